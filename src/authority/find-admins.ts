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

/** The contracts among a holder's admins that are looked into. Its own getters' come first. */
const MAX_CONTRACTS = 100;

/** A contract and those who act through it, if it is an account; nothing if it is machinery, such as a token or a pool. */
async function accountsAt(at: Snapshot, contract: Address): Promise<{ accounts: Address[]; gaps: string[] }> {
  const [authority, contractInterface] = await Promise.all([authorityOf(at, contract), interfaceOf(at, contract)]);
  if (authority.kind !== 'contract') return { accounts: accountsOf(authority), gaps: authorityGaps(authority) };
  const accounts = walletKindOf(contractInterface) ? [contract, ...(await addressesFromGetters(at, contract))] : [];
  return { accounts, gaps: [] };
}

/** Where its role changes are not all known, those whom it has dealt with are asked about one by one. */
async function unloggedAdmins(at: Snapshot, { address, has }: Profile, history: History): Promise<Address[]> {
  if (history.sampledFrom === null || !has('hasRole(bytes32,address)')) return [];
  const parties = history.transfers.flatMap(({ party, ownLogs }) => (ownLogs === 'other' ? [] : [party]));
  return withRole(at, address, await rolesOf(at, address), unique(parties));
}

export interface Admins {
  /** Its admins with those who stand behind them, and the pools, tokens and other machinery that it names. */
  admins: Set<Address>;
  /** Those of them that are somebody's account. */
  adminAccounts: Set<Address>;
  gaps: string[];
}

/** An address that the contract names, stores or has given a role. */
interface Candidate {
  address: Address;
  /** It and those who act through it. None if it is machinery. */
  accounts: Address[];
  /** Only a getter or a storage slot of unknown meaning has it, as one may have a highest bidder. */
  isInDoubt: boolean;
  gaps: string[];
}

/** Every account that may be an admin counts as one here. */
export interface PossibleAdmins extends Admins {
  candidates: Candidate[];
}

function adminsAmong(holder: Address, candidates: Candidate[]): Admins {
  const accounts = candidates.flatMap((candidate) => candidate.accounts).filter((account) => account !== holder);
  return {
    admins: new Set([...candidates.map(({ address }) => address), ...accounts]),
    adminAccounts: new Set(accounts),
    gaps: unique(candidates.flatMap(({ gaps }) => gaps)),
  };
}

/** Those whom an admin's getter names, and those who were fixed in the code when it was deployed. */
async function appointed(at: Snapshot, { address, codes }: Profile): Promise<Address[]> {
  const replies = await readGetters(at, address);
  const getters = [...ADMIN_GETTERS, ...PENDING_ADMIN_GETTERS, 'getOwners()'];
  const named = getters.flatMap((getter) => addressesIn(replies.get(selectorOf(getter)) ?? '0x'));
  return [...named, ...codes.flatMap((code) => codeFacts(code).addresses)];
}

/** Much in storage only looks like an address. One that has no coin, and has sent the contract nothing, is not worth trying. */
async function inUse(
  at: Snapshot,
  { named }: Profile,
  { transfers }: History,
  addresses: Address[],
): Promise<Address[]> {
  const balances = await readData(
    at,
    addresses.map((coinOf) => ({ coinOf })),
  );
  return addresses.filter(
    (address, place) =>
      named.includes(address) || asNumber(balances[place]) || transfers.some(({ party }) => party === address),
  );
}

export async function findAdmins(at: Snapshot, profile: Profile, history: History): Promise<PossibleAdmins> {
  const { address: holder, named, stored, proxy } = profile;
  const logged = [...history.mentions].flatMap(([account, { admin }]) => (admin ? [account] : []));
  const granted = [...logged, ...(await unloggedAdmins(at, profile, history))];
  const heads = [proxy?.admin, proxy?.beacon].filter(isPresent);
  const addresses = unique([...heads, ...named, ...granted, ...stored]).filter(
    (address) => address !== holder && !isBurnAddress(address),
  );
  const certain = new Set([...heads, ...granted, ...(await appointed(at, profile))]);
  const isWallet = profile.wallet !== null || walletKindOf(profile) !== null;
  const uncertain = isWallet ? [] : addresses.filter((address) => !certain.has(address));
  const [contracts, doubted] = await Promise.all([
    contractsAmong(at, addresses),
    inUse(at, profile, history, uncertain),
  ]);
  const tooMany = `${checksum(holder)} names more than ${MAX_CONTRACTS} contracts, so not all its admins' wallets are known.`;

  async function candidateAt(address: Address): Promise<Candidate> {
    const place = contracts.indexOf(address);
    if (place === -1) return { address, accounts: [address], isInDoubt: doubted.includes(address), gaps: [] };
    if (place >= MAX_CONTRACTS) return { address, accounts: [], isInDoubt: false, gaps: [tooMany] };
    const { accounts, gaps } = await accountsAt(at, address);
    return { address, accounts, isInDoubt: accounts.length > 0 && uncertain.includes(address), gaps };
  }
  const candidates = await Promise.all(addresses.map(candidateAt));
  return { ...adminsAmong(holder, candidates), candidates };
}

export interface SeenAdmins extends Admins {
  /** The accounts that the contract names, and that have no right in it and no stake, such as a fee's recipient. */
  namedPayees: Set<Address>;
}

/** Leaves out the accounts that are seen to have no right in the contract. */
export async function seenAdmins(
  at: Snapshot,
  { candidates }: PossibleAdmins,
  query: Omit<RightsQuery, 'accounts'>,
): Promise<SeenAdmins> {
  const accounts = candidates.filter(({ isInDoubt }) => isInDoubt).map(({ address }) => address);
  const others = await withoutRights(at, { ...query, accounts });
  const admins = candidates.filter(({ address }) => !others.includes(address));
  const namedPayees = new Set(others.filter((address) => !query.depositors.has(address)));
  return { ...adminsAmong(query.profile.address, admins), namedPayees };
}
