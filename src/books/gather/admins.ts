import { authorityOf, isWallet } from '../../chain/authority';
import { isKeyAccount, type Snapshot } from '../../chain/chain';
import type { Profile } from '../../chain/profile';
import { readData } from '../../chain/read';
import { addressesFromGetters, type Surface, surfaceOf } from '../../chain/surface';
import { type Address, isBurnAddress } from '../../model/address';
import { accountsOf } from '../../model/authority';
import { isPresent, unique, zip } from '../../model/collections';
import type { History } from '../../model/history';
import type { ContractFacts } from '../facts';

/** The contracts among a holder's admins that are looked into. Its own getters' come first. */
const MAX_CONTRACTS = 24;

const WALLET_INTERFACES: Record<string, string[]> = {
  'a smart account': [
    'validateUserOp((address,uint256,bytes,bytes,uint256,uint256,uint256,uint256,uint256,bytes,bytes),bytes32,uint256)',
    'validateUserOp((address,uint256,bytes,bytes,bytes32,uint256,bytes32,bytes,bytes),bytes32,uint256)',
    'isValidSignature(bytes32,bytes)',
    'isValidSignature(bytes,bytes)',
  ],
  'a multisig': ['getOwners()', 'confirmTransaction(uint256)'],
  'a timelock': ['getMinDelay()', 'queuedTransactions(bytes32)', 'isActionQueued(bytes32)'],
  "a Governor's treasury": ['relay(address,uint256,bytes)'],
  'a vesting contract': [
    'vestedAmount(uint64)',
    'vestedAmount(address,uint64)',
    'vestedAmount(address)',
    'vestedAmount()',
    'releasableAmount(address)',
    'releaseTime()',
    'cliff()',
    'vestingSchedule()',
    'getVestingSchedulesCount()',
  ],
};

/** What kind of wallet a contract is by its interface; null if none. An admin's arbitrary call alone makes none. */
export const walletKindOf = ({ has }: Pick<Surface, 'has'>): string | null =>
  Object.entries(WALLET_INTERFACES).find(([, signatures]) => signatures.some(has))?.[0] ?? null;

/** A contract and those who act through it, if it is an account; nothing if it is machinery, such as a token or a pool. */
async function accountsAt(at: Snapshot, contract: Address): Promise<Address[]> {
  const [authority, surface] = await Promise.all([authorityOf(at, contract), surfaceOf(at, contract)]);
  if (isWallet(authority) || authority.kind === 'proxy-admin') return accountsOf(authority);
  return walletKindOf(surface) ? [contract, ...(await addressesFromGetters(at, contract))] : [];
}

export type Admins = Pick<ContractFacts, 'admins' | 'adminAccounts'>;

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
