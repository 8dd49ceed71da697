import { asAddress, asNumber, encodeCall, isTrue, selectorOf, topicOf } from '../chain/abi';
import type { Snapshot } from '../chain/chain';
import { interfaceOf } from '../chain/code/contract-interface';
import { creationBlock } from '../chain/creation';
import { collectLogs } from '../chain/logs';
import { readData } from '../chain/read';
import { type Address, type Hex, isBurnAddress, ZERO } from '../model/address';
import { isPresent, unique, zip } from '../model/utils/collections';
import type { AuthorityKind } from './authority-kind';

/** A timelock cannot list its members, so they come from its logs. */
async function timelockMembers(at: Snapshot, timelock: Address, hints: Address[]): Promise<[Address[], Address[]]> {
  const roles = [topicOf('PROPOSER_ROLE'), topicOf('EXECUTOR_ROLE')];
  const filters = [{ address: [timelock], topics: [[topicOf('RoleGranted(bytes32,address,address)')], roles] }];
  let { logs, complete } = await collectLogs(at, filters, 0, at.block, { mostPages: 1 });
  if (!complete) {
    const from = (await creationBlock(at, timelock)) ?? 0;
    ({ logs } = await collectLogs(at, filters, from, at.block, { mostPages: 500 }));
  }
  const granted = logs.map(({ topics }) => asAddress(topics[2])).filter(isPresent);
  const candidates = unique([...hints, ...granted.slice(-50), ZERO]);
  const members = async (role: Hex): Promise<Address[]> => {
    const reads = candidates.map((who) => ({ to: timelock, data: encodeCall('hasRole(bytes32,address)', role, who) }));
    return zip(candidates, await readData(at, reads)).flatMap(([who, reply]) => (isTrue(reply) ? [who] : []));
  };
  const [proposers = [], executors = []] = await Promise.all(roles.map(members));
  return [
    proposers.filter((who) => who !== timelock && !isBurnAddress(who)),
    executors.filter((who) => who !== timelock),
  ];
}

/** OpenZeppelin's TimelockController. */
export const timelock: AuthorityKind = {
  reads: (to) => [{ to, data: selectorOf('getMinDelay()') }],
  async recognise({ at, address, replies: [reply], hints, behind }) {
    const delay = asNumber(reply);
    if (!behind || delay === null || !(await interfaceOf(at, address)).has('getTimestamp(bytes32)')) return undefined;
    const [proposers, executors] = await timelockMembers(at, address, hints);
    return {
      kind: 'timelock',
      address,
      delay: Number(delay),
      proposers: await Promise.all(proposers.map(behind)),
      executors: executors.includes(ZERO) ? 'anyone' : await Promise.all(executors.map(behind)),
    };
  },
};
