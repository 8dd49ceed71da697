import type { Profile } from '../authority/profile';
import type { Snapshot } from '../chain/chain';
import type { Reading } from '../history/reading';
import { type Address, checksum } from '../model/address';
import type { History } from '../model/history';
import type { FromExits, Split } from '../model/holding';
import { zip } from '../model/utils/collections';
import type { ContractFacts } from './facts';
import { readWalletPayments } from './gather/wallet-payments';
import { type AssetBooks, type Verdict, verdictOf, verdictWithoutSimulations } from './rules/evidence';
import { openBooks } from './rules/open-books';
import { splitBalance } from './rules/split';
import { runSimulations } from './simulations/run-simulations';

export interface Kept {
  /** One for each account, in order. */
  splits: Split[];
  gaps: string[];
}

/** The same facts, with what the search for exits has shown. */
export function withExits(contract: ContractFacts, { admins, withdrawalFunctions }: FromExits): ContractFacts {
  const add = (known: Set<Address>): Set<Address> => new Set([...known, ...admins]);
  return {
    ...contract,
    admins: add(contract.admins),
    adminAccounts: add(contract.adminAccounts),
    withdrawalFunctions: new Set(withdrawalFunctions),
  };
}

async function judge(
  at: Snapshot,
  profile: Profile,
  history: History,
  contract: ContractFacts,
  all: AssetBooks[],
): Promise<Verdict[]> {
  const verdicts = new Map(all.map((account) => [account, verdictWithoutSimulations(contract, account)]));
  const accounts = all.filter((account) => !verdicts.get(account));
  const simulations = await runSimulations(at, { profile, history, contract, all, accounts });
  for (const [account, tried] of zip(accounts, simulations)) verdicts.set(account, verdictOf(account, tried));
  return all.map((account) => verdicts.get(account) as Verdict);
}

/** Answers the two questions that need more of the chain: has it been paid from a wallet, and is it stuck? */
export async function keepBooks(
  at: Snapshot,
  profile: Profile,
  reading: Reading,
  contract: ContractFacts,
  accounts: AssetBooks[],
): Promise<Kept> {
  const { history } = reading;
  // Most often no wallet has paid anything, so the simulations need not wait to learn that.
  const [unpaid, payments] = await Promise.all([
    judge(at, profile, history, contract, accounts),
    readWalletPayments(at, reading, contract, accounts),
  ]);
  const assets = zip(accounts, payments).map(([{ facts }, paid]) => ({ ...facts, ...paid }));
  const isPlain = assets.every(({ walletPayments, unverified }) => walletPayments?.length === 0 && !unverified?.size);
  const paid = isPlain ? accounts : openBooks(contract, assets);
  const anyPaid = assets.some(({ walletPayments }) => walletPayments?.length);
  const verdicts = anyPaid ? await judge(at, profile, history, contract, paid) : unpaid;
  const gaps = [
    assets.some(({ asset, walletPayments }) => asset.token && !walletPayments) &&
      'what its admins paid from their own wallets is unread, so refunds are held. Scan again.',
    assets.some(({ unverified }) => unverified?.size) &&
      'some senders have got more than the index shows, so their refunds are held. Use an endpoint with old state.',
  ];
  return {
    splits: zip(paid, verdicts).map(([account, verdict]) => splitBalance(contract, account, verdict)),
    gaps: gaps.flatMap((gap) => (gap ? [`${checksum(profile.address)}: ${gap}`] : [])),
  };
}
