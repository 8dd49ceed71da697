import type { Snapshot } from '../chain/chain';
import type { Profile } from '../chain/profile';
import { type Address, checksum } from '../model/address';
import { zip } from '../model/collections';
import type { History } from '../model/history';
import type { Split } from '../model/holding';
import type { ContractFacts } from './facts';
import { readWalletPayments } from './gather/wallet-payments';
import { openAccounts } from './rules/accounts';
import { type Account, type Verdict, verdictOf, verdictWithoutTrials } from './rules/evidence';
import { splitBalance } from './rules/split';
import { runTrials } from './trials/run-trials';

export interface Kept {
  /** One for each account, in order. */
  splits: Split[];
  gaps: string[];
}

/** The same facts, with accounts that turned out to control the contract. */
export function withAdmins(contract: ContractFacts, accounts: Address[]): ContractFacts {
  const add = (known: Set<Address>): Set<Address> => new Set([...known, ...accounts]);
  return { ...contract, admins: add(contract.admins), adminAccounts: add(contract.adminAccounts) };
}

async function judge(
  at: Snapshot,
  profile: Profile,
  history: History,
  contract: ContractFacts,
  all: Account[],
): Promise<Verdict[]> {
  const verdicts = new Map(all.map((account) => [account, verdictWithoutTrials(contract, account)]));
  const accounts = all.filter((account) => !verdicts.get(account));
  const trials = await runTrials(at, { profile, history, contract, all, accounts });
  for (const [account, tried] of zip(accounts, trials)) verdicts.set(account, verdictOf(account, tried));
  return all.map((account) => verdicts.get(account) as Verdict);
}

/**
 * Answers the two questions that need more of the chain, side by side: is it stuck, and has it been paid from a wallet?
 * A wallet's payment changes whose a lot is, but not how much is there, so it cannot change the evidence.
 */
export async function keepBooks(
  at: Snapshot,
  profile: Profile,
  history: History,
  contract: ContractFacts,
  accounts: Account[],
): Promise<Kept> {
  const [verdicts, payments] = await Promise.all([
    judge(at, profile, history, contract, accounts),
    readWalletPayments(at, history, contract, accounts),
  ]);
  const paid = payments.every((found) => found?.length === 0)
    ? accounts
    : openAccounts(
        contract,
        zip(accounts, payments).map(([{ facts }, walletPayments]) => ({ ...facts, walletPayments })),
      );
  const isUnread = paid.some(({ facts }) => facts.asset.token && !facts.walletPayments);
  return {
    splits: zip(paid, verdicts).map(([account, verdict]) => splitBalance(contract, account, verdict)),
    gaps: isUnread
      ? [
          `${checksum(profile.address)}: what its admins paid from their own wallets is unread, so refunds are held. Scan again.`,
        ]
      : [],
  };
}
