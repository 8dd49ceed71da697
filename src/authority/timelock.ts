import { asAddress, asNumber, selectorOf, topicOf } from '../chain/abi';
import type { Snapshot } from '../chain/chain';
import { interfaceOf } from '../chain/code/contract-interface';
import { ROLE_GRANTED } from '../history/logs/own-events';
import { readEvents } from '../history/logs/rare-events';
import { type Address, isBurnAddress, ZERO } from '../model/address';
import { isPresent, unique } from '../model/utils/collections';
import type { AuthorityKind } from './authority-kind';
import { withRole } from './roles';

/** A timelock cannot list its members, so they come from its logs. */
async function timelockMembers(at: Snapshot, timelock: Address, hints: Address[]) {
  const { logs, complete } = await readEvents(at, timelock, [topicOf(ROLE_GRANTED)]);
  const candidates = unique([...hints, ...logs.map(({ topics }) => asAddress(topics[2])).filter(isPresent), ZERO]);
  const [proposers = [], executors = []] = await Promise.all(
    ['PROPOSER_ROLE', 'EXECUTOR_ROLE'].map((role) => withRole(at, timelock, [topicOf(role)], candidates)),
  );
  return {
    proposers: proposers.filter((who) => who !== timelock && !isBurnAddress(who)),
    executors: executors.filter((who) => who !== timelock),
    complete,
  };
}

/** OpenZeppelin's TimelockController. */
export const timelock: AuthorityKind = {
  reads: (to) => [{ to, data: selectorOf('getMinDelay()') }],
  async recognise({ at, address, replies: [reply], hints, behind }) {
    const delay = asNumber(reply);
    if (!behind || delay === null || !(await interfaceOf(at, address)).has('getTimestamp(bytes32)')) return undefined;
    const { proposers, executors, complete } = await timelockMembers(at, address, hints);
    return {
      kind: 'timelock',
      address,
      delay: Number(delay),
      proposers: await Promise.all(proposers.map(behind)),
      executors: executors.includes(ZERO) ? 'anyone' : await Promise.all(executors.map(behind)),
      ...(!complete && { mayHaveOthers: true }),
    };
  },
};
