import { isKeyAccount, type Snapshot } from '../chain/chain';
import { addressesFromGetters, interfaceOf } from '../chain/code/contract-interface';
import { readData } from '../chain/read';
import { type Address, isBurnAddress } from '../model/address';
import { accountsOf } from '../model/authority';
import type { History } from '../model/history';
import { isPresent, unique, zip } from '../model/utils/collections';
import type { Profile } from './profile';
import { authorityOf, isWallet } from './resolve-authority';
import { walletKindOf } from './wallet-kind';

/** The contracts among a holder's admins that are looked into. Its own getters' come first. */
const MAX_CONTRACTS = 24;

/** A contract and those who act through it, if it is an account; nothing if it is machinery, such as a token or a pool. */
async function accountsAt(at: Snapshot, contract: Address): Promise<Address[]> {
  const [authority, contractInterface] = await Promise.all([authorityOf(at, contract), interfaceOf(at, contract)]);
  if (isWallet(authority) || authority.kind === 'proxy-admin') return accountsOf(authority);
  return walletKindOf(contractInterface) ? [contract, ...(await addressesFromGetters(at, contract))] : [];
}

export interface Admins {
  /** Every address that the contract names, stores or has given a role, with those who stand behind them. */
  admins: Set<Address>;
  /** Those of them that are somebody's account. */
  adminAccounts: Set<Address>;
}

export async function findAdmins(
  at: Snapshot,
  { address, named, stored, proxy }: Profile,
  { mentions }: History,
): Promise<Admins> {
  const granted = [...mentions].flatMap(([account, { admin }]) => (admin ? [account] : []));
  const heads = [proxy?.admin, proxy?.beacon].filter(isPresent);
  const found = unique([...heads, ...named, ...granted, ...stored]).filter(
    (it) => it !== address && !isBurnAddress(it),
  );
  const codes = await readData(
    at,
    found.map((codeOf) => ({ codeOf, size: 24 })),
  );
  const keys = zip(found, codes).flatMap(([account, code]) => (isKeyAccount(code ?? '0x') ? [account] : []));
  const contracts = found.filter((account) => !keys.includes(account)).slice(0, MAX_CONTRACTS);
  const behind = (await Promise.all(contracts.map((contract) => accountsAt(at, contract)))).flat();
  const accounts = [...keys, ...behind].filter((account) => account !== address);
  return { admins: new Set([...found, ...accounts]), adminAccounts: new Set(accounts) };
}
