import { type Address, addressOfWord, type Hex, isBurnAddress, ZERO } from '../model/address';
import type { Authority } from '../model/authority';
import { isPresent, unique, zip } from '../model/collections';
import { asAddress, asNumber, asWords, encodeCall, isTrue, selectorOf, topicOf } from './abi';
import { getCode, isKeyAccount, memoize, type Snapshot } from './chain';
import { creationBlock } from './creation';
import { collectLogs } from './logs';
import { readData } from './read';
import { surfaceOf } from './surface';

const MAX_DEPTH = 5;

/**
 * Who stands behind an account. A timelock cannot list its members, so they come from its logs;
 * `hints`, such as the signer, are checked as well.
 */
export function authorityOf(at: Snapshot, address: Address, hints: Address[] = [], depth = 0): Promise<Authority> {
  return memoize(at, `authority ${address} ${hints} ${depth}`, async (): Promise<Authority> => {
    if (isKeyAccount(await getCode(at, address))) return { kind: 'key', address };
    const [threshold, owners, delay, owner] = await readData(at, [
      { to: address, data: selectorOf('getThreshold()') },
      { to: address, data: selectorOf('getOwners()'), size: 4096 },
      { to: address, data: selectorOf('getMinDelay()') },
      { to: address, data: selectorOf('owner()') },
    ]);
    const ownerList = asWords(owners)?.map(addressOfWord);
    const needed = Number(asNumber(threshold));
    if (ownerList && needed > 0 && needed <= ownerList.length) {
      return { kind: 'safe', address, threshold: needed, owners: ownerList };
    }
    if (depth >= MAX_DEPTH) return { kind: 'contract', address };
    const behind = (account: Address): Promise<Authority> => authorityOf(at, account, hints, depth + 1);
    const surface = await surfaceOf(at, address);
    if (asNumber(delay) !== null && surface.has('getTimestamp(bytes32)')) {
      const [proposers, executors] = await timelockMembers(at, address, hints);
      return {
        kind: 'timelock',
        address,
        delay: Number(asNumber(delay)),
        proposers: await Promise.all(proposers.map(behind)),
        executors: executors.includes(ZERO) ? 'anyone' : await Promise.all(executors.map(behind)),
      };
    }
    const admin = asAddress(owner);
    if (admin && surface.has('upgradeAndCall(address,address,bytes)')) {
      return { kind: 'proxy-admin', address, owner: await behind(admin) };
    }
    return { kind: 'contract', address };
  });
}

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

/** An account that holds assets for its own signers and can move any of them. */
export const isWallet = ({ kind }: Authority): boolean => kind === 'key' || kind === 'safe' || kind === 'timelock';
