import type { Profile } from '../../authority/profile';
import { rolesOf } from '../../authority/roles';
import { asAddress, encodeCall } from '../../chain/abi';
import type { RpcLog, Snapshot } from '../../chain/chain';
import {
  addressesFromGetters,
  type ContractInterface,
  interfaceOf,
} from '../../chain/code/contract-interface';
import { contractsAmong } from '../../chain/contracts-among';
import { possibleCreators } from '../../chain/creation';
import { readData } from '../../chain/read';
import { addressesInLog, adminTopics } from '../../history/logs/own-events';
import { readEvents } from '../../history/logs/rare-events';
import { earliestLogs } from '../../history/logs/sample-logs';
import { type Address, checksum, isBurnAddress } from '../../model/address';
import type { Mention } from '../../model/history';
import { chunk, isPresent, unique } from '../../model/utils/collections';
import { COIN_MARKERS } from '../call-template';
import { STRANGER } from '../exit';

export interface CandidateCaller {
  address: Address;
  /** Found where admins are kept, rather than merely seen in a log, as any user is. */
  trusted: boolean;
}

export const ANYONE: CandidateCaller = { address: STRANGER, trusted: true };

export interface CallerSources {
  profile: Profile;
  mentions: Map<Address, Mention>;
  /** `mentions` may lack some whom the contract's logs name as admins. */
  lacksRoles?: boolean | undefined;
  /** The signer, or `--from`. */
  hints: Address[];
  /** Tokens and depositors, which are not followed or tried for being merely mentioned. */
  bystanders: Set<Address>;
}

const PER_WAVE = 30;
/** How far from the contract its admins are looked for. */
const HOPS = 3;
/** How many of a contract's users stand for the rest. */
const USERS_SAMPLED = 15;
const MAX_TRUSTED = 300;
const MAX_CONTRACTS = 48;

/** One member of a role can do what any other can, so the first few will do. */
async function roleMembers(at: Snapshot, { address, has }: ContractInterface): Promise<Address[]> {
  if (!has('getRoleMember(bytes32,uint256)')) return [];
  const reads = (await rolesOf(at, address)).flatMap((role) =>
    [0, 1, 2].map((index) => ({
      to: address,
      data: encodeCall('getRoleMember(bytes32,uint256)', role, index),
    })),
  );
  return (await readData(at, reads)).map(asAddress).filter(isPresent);
}

/**
 * Who might be allowed to call a contract, in waves from the likeliest to the farthest, so that a
 * search can stop early.
 */
export class CandidateCallers {
  /** Why the waves so far may lack someone. Each completes "The search could not be finished: ". */
  readonly unsearched = new Set<string>();
  private readonly trusted = new Set<Address>();
  // Some functions are tried only for the trusted, so an account comes up again once it is found to
  // be one.
  private readonly untrusted = new Set<Address>();
  private readonly excluded: Set<Address | null | undefined>;

  constructor(
    private readonly at: Snapshot,
    private readonly sources: CallerSources,
  ) {
    const { address, proxy } = sources.profile;
    this.excluded = new Set([
      ...Object.values(COIN_MARKERS),
      address,
      proxy?.implementation,
      ...(proxy?.facets ?? []),
    ]);
  }

  /** Those of the addresses that no earlier wave had, as far as there is room. */
  private fresh(addresses: Address[], trusted: boolean): CandidateCaller[] {
    const offered = trusted ? this.trusted : this.untrusted;
    const unoffered = unique(addresses)
      .filter((address) => !this.excluded.has(address) && !isBurnAddress(address))
      .filter((address) => !this.trusted.has(address) && !offered.has(address));
    const room = trusted ? MAX_TRUSTED - offered.size : PER_WAVE;
    if (trusted && unoffered.length > room) {
      this.unsearched.add(`more than ${MAX_TRUSTED} accounts may be admins`);
    }
    const kept = unoffered.slice(0, room);
    for (const address of kept) offered.add(address);
    return kept.map((address) => ({ address, trusted }));
  }

  /** Those whom a contract has handed rights, the latest first. */
  private async granted(contract: Address): Promise<Address[]> {
    const { logs, complete } = await readEvents(this.at, contract, [...adminTopics()]);
    if (!complete) {
      this.unsearched.add(`not all role changes of ${checksum(contract)} could be read`);
    }
    return logs.toReversed().flatMap(addressesInLog);
  }

  /** The admins of a contract that the holder refers to, such as an access-control list. */
  private async adminsOf(contract: Address): Promise<Address[]> {
    const { at } = this;
    const contractInterface = await interfaceOf(at, contract);
    const [named, members, granted, logs] = await Promise.all([
      addressesFromGetters(at, contract),
      roleMembers(at, contractInterface),
      this.granted(contract),
      // A token's logs are its transfers; any other contract's may hand out rights under a name of
      // its own.
      contractInterface.has('totalSupply()') ? ([] as RpcLog[]) : earliestLogs(at, contract),
    ]);
    return [
      ...named,
      ...members,
      ...granted,
      ...unique(logs.flatMap(addressesInLog)).slice(0, USERS_SAMPLED),
    ];
  }

  /** Those whom the contract itself names, stores or logs. */
  async *ownWaves(): AsyncGenerator<CandidateCaller[]> {
    const { at, sources } = this;
    const { profile, mentions, lacksRoles, hints, bystanders } = sources;
    const { address: holder, named, stored, listed, proxy } = profile;
    const mentioned = (admin: boolean): Address[] =>
      [...mentions].filter(([, mention]) => mention.admin === admin).map(([address]) => address);

    const near = [...named, ...mentioned(true).reverse()];
    const nearHints = hints.filter((hint) => near.includes(hint));
    const first = [
      ...this.fresh(nearHints, true),
      ...this.fresh(hints, false),
      ...this.fresh(near, true),
    ];
    yield first.slice(0, PER_WAVE);
    yield* chunk(first.slice(PER_WAVE), PER_WAVE);

    const proxyControllers = [proxy?.admin, proxy?.beacon].filter(isPresent);
    const users = [...listed, ...mentioned(false)].filter((address) => !bystanders.has(address));
    const kept = [...proxyControllers, ...(await roleMembers(at, profile)), ...stored];
    yield* chunk([...this.fresh(kept, true), ...this.fresh(users, false)], 2 * PER_WAVE);
    if (lacksRoles) yield* chunk(this.fresh(await this.granted(holder), true), PER_WAVE);
  }

  /** `ownWaves`, and then the admins of the contracts in those waves. */
  async *waves(): AsyncGenerator<CandidateCaller[]> {
    const { at, sources } = this;
    const { profile, bystanders } = sources;
    yield* this.ownWaves();
    let frontier = [...this.trusted];
    let contractsLeft = MAX_CONTRACTS;
    for (let hop = 0; hop < HOPS && frontier.length > 0; hop += 1) {
      const contracts = (await contractsAmong(at, frontier)).filter(
        (address) => !bystanders.has(address),
      );
      if (contracts.length > contractsLeft) {
        this.unsearched.add(`it refers to more than ${MAX_CONTRACTS} other contracts`);
      }
      const admins = await Promise.all(
        contracts.slice(0, contractsLeft).map((contract) => this.adminsOf(contract)),
      );
      contractsLeft = Math.max(0, contractsLeft - contracts.length);
      const next = this.fresh(admins.flat(), true);
      yield* chunk(next, 2 * PER_WAVE);
      frontier = next.map(({ address }) => address);
    }
    // A constructor may put its caller in a mapping and log nothing.
    yield this.fresh(await possibleCreators(at, profile.address), true);
  }
}
