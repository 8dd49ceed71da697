import type { Profile } from '../../authority/profile';
import { asAddress, encodeCall } from '../../chain/abi';
import { getCode, isKeyAccount, type Snapshot } from '../../chain/chain';
import {
  addressesFromGetters,
  type ContractInterface,
  interfaceOf,
  readGetters,
} from '../../chain/code/contract-interface';
import { possibleCreators } from '../../chain/creation';
import { collectLogs } from '../../chain/logs';
import { readData } from '../../chain/read';
import { addressesInLog, adminTopics } from '../../history/own-logs';
import { type Address, isBurnAddress, wordOf } from '../../model/address';
import type { Mention } from '../../model/history';
import { isPresent, unique, zip } from '../../model/utils/collections';
import { COIN_MARKERS } from '../call-template';

export interface Candidate {
  address: Address;
  /** Found where admins are kept, rather than merely seen in a log, as any user is. */
  trusted: boolean;
}

export interface CallerSources {
  profile: Profile;
  mentions: Map<Address, Mention>;
  /** The signer, or `--from`. */
  hints: Address[];
  /** Tokens and depositors, which are not followed or tried for being merely mentioned. */
  bystanders: Set<Address>;
}

const MAX_PER_WAVE = 30;
const MAX_HOPS = 3;
const MAX_CONTRACTS_PER_HOP = 8;

async function roleMembers(at: Snapshot, { address, has }: ContractInterface): Promise<Address[]> {
  if (!has('getRoleMember(bytes32,uint256)')) return [];
  const words = [...(await readGetters(at, address)).values()].filter(
    (reply) => reply.length === 66 && !reply.startsWith('0x0000'),
  );
  const reads = unique([`0x${wordOf(0)}`, ...words]).flatMap((role) =>
    [0, 1, 2].map((index) => ({ to: address, data: encodeCall('getRoleMember(bytes32,uint256)', role, index) })),
  );
  return (await readData(at, reads)).map(asAddress).filter(isPresent);
}

/** The admins of a contract that the holder refers to, such as an access-control list. */
async function adminsOf(at: Snapshot, contract: Address): Promise<Address[]> {
  const contractInterface = await interfaceOf(at, contract);
  // A token's logs are its transfers; any other contract's may hand out rights under a name of its own.
  const filter = contractInterface.has('totalSupply()') ? { topics: [[...adminTopics()]] } : {};
  const [named, members, { logs }] = await Promise.all([
    addressesFromGetters(at, contract),
    roleMembers(at, contractInterface),
    collectLogs(at, [{ address: [contract], ...filter }], 0, at.block, { mostLogs: 2000, mostPages: 100 }),
  ]);
  const granted = logs.filter(({ topics }) => adminTopics().has(topics[0] ?? '')).toReversed();
  return unique([...named, ...members, ...[...granted, ...logs.slice(0, 100)].flatMap(addressesInLog)]);
}

/** Those whom a contract's logs name as admins, for a contract whose history has not been read. */
export async function loggedAdmins(at: Snapshot, contract: Address): Promise<Map<Address, Mention>> {
  const filter = { address: [contract], topics: [[...adminTopics()]] };
  const { logs } = await collectLogs(at, [filter], 0, at.block, { mostLogs: 2000, mostPages: 200 });
  return new Map(logs.flatMap(addressesInLog).map((address) => [address, { first: 0, last: 0, admin: true }]));
}

/** Who might be allowed to call, in waves from the likeliest to the farthest, so that a search can stop early. */
export async function* callerWaves(
  at: Snapshot,
  { profile, mentions, hints, bystanders }: CallerSources,
): AsyncGenerator<Candidate[]> {
  const { address: holder, named, stored, listed, proxy } = profile;
  const seen = new Set([...Object.values(COIN_MARKERS), holder, proxy?.implementation, ...(proxy?.facets ?? [])]);
  // Some functions are tried only for the trusted, so an account comes up again once it is found to be one.
  const seenUntrusted = new Set<Address>();
  const wave = (addresses: Address[], trusted: boolean): Candidate[] => {
    const fresh = unique(addresses)
      .filter((address) => !seen.has(address) && (trusted || !seenUntrusted.has(address)) && !isBurnAddress(address))
      .slice(0, MAX_PER_WAVE);
    for (const address of fresh) (trusted ? seen : seenUntrusted).add(address);
    return fresh.map((address) => ({ address, trusted }));
  };
  const mentioned = (admin: boolean): Address[] =>
    [...mentions].filter(([, mention]) => mention.admin === admin).map(([address]) => address);

  const near = [...named, ...mentioned(true).reverse()];
  const first = [
    ...wave(
      hints.filter((hint) => near.includes(hint)),
      true,
    ),
    ...wave(hints, false),
    ...wave(near, true),
  ];
  yield first;

  const heads = [proxy?.admin, proxy?.beacon].filter(isPresent);
  const users = [...listed, ...mentioned(false)].filter((address) => !bystanders.has(address));
  const second = [...wave([...heads, ...(await roleMembers(at, profile)), ...stored], true), ...wave(users, false)];
  yield second;

  let frontier = [...first, ...second].filter(({ trusted }) => trusted).map(({ address }) => address);
  for (let hop = 0; hop < MAX_HOPS && frontier.length > 0; hop += 1) {
    const codes = await Promise.all(frontier.map((address) => getCode(at, address)));
    const contracts = zip(frontier, codes).flatMap(([address, code]) =>
      isKeyAccount(code) || bystanders.has(address) ? [] : [address],
    );
    const found = await Promise.all(
      contracts.slice(0, MAX_CONTRACTS_PER_HOP).map((contract) => adminsOf(at, contract)),
    );
    const next = found.flatMap((addresses) => wave(addresses.slice(0, 15), true));
    yield next;
    frontier = next.map(({ address }) => address);
  }
  // A constructor may put its caller in a mapping and log nothing.
  yield wave(await possibleCreators(at, holder), true);
}
