import { asNumber, selectorOf } from '../chain/abi';
import type { Snapshot } from '../chain/chain';
import { ADMIN_GETTERS, PENDING_ADMIN_GETTERS } from '../chain/code/admin-getters';
import { codeFacts } from '../chain/code/bytecode';
import { addressesFromGetters, interfaceOf, readGetters } from '../chain/code/contract-interface';
import { contractsAmong } from '../chain/contracts-among';
import { readData } from '../chain/read';
import { type Address, addressesIn, checksum, isBurnAddress } from '../model/address';
import { accountsOf, authorityGaps } from '../model/authority';
import type { History } from '../model/history';
import { isPresent, unique } from '../model/utils/collections';
import type { Profile } from './profile';
import { authorityOf } from './resolve-authority';
import { type RightsQuery, withoutRights } from './rights';
import { rolesOf, withRole } from './roles';
import { walletKindOf } from './wallet-kind';

/**
 * How many contracts among a holder's admins are looked into. Those that its getters name come
 * before those in its logs.
 */
const MAX_CONTRACTS = 100;

/**
 * A contract and those who act through it, if it is an account; nothing if it is machinery, such as
 * a token or a pool.
 */
async function accountsAt(
  at: Snapshot,
  contract: Address,
): Promise<{ accounts: Address[]; gaps: string[] }> {
  const [authority, contractInterface] = await Promise.all([
    authorityOf(at, contract),
    interfaceOf(at, contract),
  ]);
  if (authority.kind !== 'contract') {
    return { accounts: accountsOf(authority), gaps: authorityGaps(authority) };
  }
  if (!walletKindOf(contractInterface)) return { accounts: [], gaps: [] };
  return { accounts: [contract, ...(await addressesFromGetters(at, contract))], gaps: [] };
}

/**
 * Where the holder's role changes are not all known, `hasRole` is asked about the accounts that it
 * has dealt with.
 */
async function unloggedAdmins(
  at: Snapshot,
  { address, has }: Profile,
  history: History,
): Promise<Address[]> {
  if (history.sampledFrom === null || !has('hasRole(bytes32,address)')) return [];
  const parties = history.transfers
    .filter(({ ownLogs }) => ownLogs !== 'other')
    .map(({ party }) => party);
  return withRole(at, address, await rolesOf(at, address), unique(parties));
}

export interface Admins {
  /**
   * The holder's admins with those who stand behind them, and the pools, tokens and other machinery
   * that it names.
   */
  admins: Set<Address>;
  /** Those of them that are somebody's account. */
  adminAccounts: Set<Address>;
  gaps: string[];
}

/** An address that the contract names, stores or has given a role. */
interface Candidate {
  address: Address;
  /** The address and those who act through it. None if it is machinery, such as a pool. */
  accounts: Address[];
  /**
   * The address is only in a getter or a storage slot of unknown meaning, so it may be a highest
   * bidder and no admin.
   */
  isInDoubt: boolean;
  gaps: string[];
}

/** Every account that may be an admin counts as one here. */
export interface PossibleAdmins extends Admins {
  candidates: Candidate[];
}

function adminsAmong(holder: Address, candidates: Candidate[]): Admins {
  const accounts = candidates
    .flatMap((candidate) => candidate.accounts)
    .filter((account) => account !== holder);
  return {
    admins: new Set([...candidates.map(({ address }) => address), ...accounts]),
    adminAccounts: new Set(accounts),
    gaps: unique(candidates.flatMap(({ gaps }) => gaps)),
  };
}

/**
 * Those whom an admin's getter names, and those who were fixed in the code when it was deployed.
 */
async function appointed(at: Snapshot, { address, codes }: Profile): Promise<Address[]> {
  const replies = await readGetters(at, address);
  const getters = [...ADMIN_GETTERS, ...PENDING_ADMIN_GETTERS, 'getOwners()'];
  const named = getters.flatMap((getter) => addressesIn(replies.get(selectorOf(getter)) ?? '0x'));
  return [...named, ...codes.flatMap((code) => codeFacts(code).addresses)];
}

/**
 * Much in storage only looks like an address. One that has no coin, and has sent the contract
 * nothing, is not worth trying.
 */
async function inUse(
  at: Snapshot,
  { named }: Profile,
  { transfers }: History,
  addresses: Address[],
): Promise<Address[]> {
  const coinReads = addresses.map((coinOf) => ({ coinOf }));
  const balances = await readData(at, coinReads);
  return addresses.filter(
    (address, index) =>
      named.includes(address) ||
      asNumber(balances[index]) ||
      transfers.some(({ party }) => party === address),
  );
}

export async function findAdmins(
  at: Snapshot,
  profile: Profile,
  history: History,
): Promise<PossibleAdmins> {
  const { address: holder, named, stored, proxy } = profile;
  const logged = [...history.mentions].filter(([, { admin }]) => admin).map(([account]) => account);
  const granted = [...logged, ...(await unloggedAdmins(at, profile, history))];
  const proxyControllers = [proxy?.admin, proxy?.beacon].filter(isPresent);
  const addresses = unique([...proxyControllers, ...named, ...granted, ...stored]).filter(
    (address) => address !== holder && !isBurnAddress(address),
  );
  const certain = new Set([...proxyControllers, ...granted, ...(await appointed(at, profile))]);
  const isWallet = profile.wallet !== null || walletKindOf(profile) !== null;
  const uncertain = isWallet ? [] : addresses.filter((address) => !certain.has(address));
  const [contracts, uncertainInUse] = await Promise.all([
    contractsAmong(at, addresses),
    inUse(at, profile, history, uncertain),
  ]);
  const tooManyGap = `${checksum(holder)} names more than ${MAX_CONTRACTS} contracts, so not all its admins' wallets are known.`;

  async function candidateAt(address: Address): Promise<Candidate> {
    const index = contracts.indexOf(address);
    if (index === -1) {
      const isInDoubt = uncertainInUse.includes(address);
      return { address, accounts: [address], isInDoubt, gaps: [] };
    }
    if (index >= MAX_CONTRACTS) {
      return { address, accounts: [], isInDoubt: false, gaps: [tooManyGap] };
    }
    const { accounts, gaps } = await accountsAt(at, address);
    const isInDoubt = accounts.length > 0 && uncertain.includes(address);
    return { address, accounts, isInDoubt, gaps };
  }
  const candidates = await Promise.all(addresses.map(candidateAt));
  return { ...adminsAmong(holder, candidates), candidates };
}

export interface SeenAdmins extends Admins {
  /**
   * The accounts that the contract names, and that have no right in it and no stake, such as a
   * fee's recipient.
   */
  namedPayees: Set<Address>;
}

/** Leaves out the accounts that are seen to have no right in the contract. */
export async function seenAdmins(
  at: Snapshot,
  { candidates }: PossibleAdmins,
  query: Omit<RightsQuery, 'accounts'>,
): Promise<SeenAdmins> {
  const accounts = candidates.filter(({ isInDoubt }) => isInDoubt).map(({ address }) => address);
  const rightless = await withoutRights(at, { ...query, accounts });
  const admins = candidates.filter(({ address }) => !rightless.includes(address));
  const namedPayees = new Set(rightless.filter((address) => !query.depositors.has(address)));
  return { ...adminsAmong(query.profile.address, admins), namedPayees };
}
