import type { Snapshot } from '../chain/chain';
import { addressesFromGetters, interfaceOf } from '../chain/code/contract-interface';
import { contractsAmong } from '../chain/contracts-among';
import { type Address, checksum, isBurnAddress } from '../model/address';
import { accountsOf, authorityGaps } from '../model/authority';
import type { History } from '../model/history';
import { isPresent, unique } from '../model/utils/collections';
import type { Profile } from './profile';
import { authorityOf } from './resolve-authority';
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
  /** Every address that the contract names, stores or has given a role, with those who stand behind them. */
  admins: Set<Address>;
  /** Those of them that are somebody's account. */
  adminAccounts: Set<Address>;
  gaps: string[];
}

export async function findAdmins(at: Snapshot, profile: Profile, history: History): Promise<Admins> {
  const { address, named, stored, proxy } = profile;
  const logged = [...history.mentions].flatMap(([account, { admin }]) => (admin ? [account] : []));
  const granted = [...logged, ...(await unloggedAdmins(at, profile, history))];
  const heads = [proxy?.admin, proxy?.beacon].filter(isPresent);
  const found = unique([...heads, ...named, ...granted, ...stored]).filter(
    (it) => it !== address && !isBurnAddress(it),
  );
  const contracts = await contractsAmong(at, found);
  const keys = found.filter((account) => !contracts.includes(account));
  const behind = await Promise.all(contracts.slice(0, MAX_CONTRACTS).map((contract) => accountsAt(at, contract)));
  const accounts = [...keys, ...behind.flatMap((each) => each.accounts)].filter((account) => account !== address);
  const tooMany = `${checksum(address)} names more than ${MAX_CONTRACTS} contracts, so not all its admins' wallets are known.`;
  return {
    admins: new Set([...found, ...accounts]),
    adminAccounts: new Set(accounts),
    gaps: [...behind.flatMap(({ gaps }) => gaps), ...(contracts.length > MAX_CONTRACTS ? [tooMany] : [])],
  };
}
