// A contract may say that it owes more than the books know of. No rescue goes below that count.
import type { Profile } from '../../authority/profile';
import type { Snapshot } from '../../chain/chain';
import { hasStateAt, stateAt } from '../../chain/old-state';
import { supportsOverrides } from '../../chain/simulate/state-overrides';
import type { Hex } from '../../model/address';
import type { History } from '../../model/history';
import { max, totalOf } from '../../model/utils/collections';
import type { ContractFacts } from '../facts';
import type { AssetBooks } from '../rules/evidence';
import { typesOf } from './arguments';
import { tryTakingOut } from './take-out';
import { findPayouts, timesToTry } from './user-calls';
import { findUsers } from './users';
import { readViews, viewsOf } from './views';

export interface CountQuery {
  profile: Profile;
  history: History;
  contract: ContractFacts;
  assetBooks: AssetBooks;
}

/** One word of a view's answer, which may be the contract's count of what it owes. */
interface Total {
  data: Hex;
  word: number;
  value: bigint;
}

async function readTotals(at: Snapshot, profile: Profile, calls: Hex[]): Promise<Total[]> {
  const [views = []] = await readViews(at, profile, [calls]);
  return views.flatMap(({ data, words }) => words.map((value, word) => ({ data, word, value })));
}

/** The totals that fall by just what a user takes out. */
async function fallingWithWithdrawals(
  at: Snapshot,
  query: CountQuery,
  totals: Total[],
): Promise<Total[]> {
  const { profile, history, contract, assetBooks } = query;
  const { asset, balance } = assetBooks.facts;
  const [users, times] = await Promise.all([
    findUsers(at, profile, history, [assetBooks], contract.admins),
    timesToTry(at),
  ]);
  const payouts = await findPayouts({ at, profile, contract, times }, asset, users, totals);
  return totals.filter(({ value }, index) =>
    payouts.some((payout) => {
      if (payout.balance === null) return false;
      const withdrawn = balance - payout.balance;
      return payout.views[index] === value - withdrawn;
    }),
  );
}

/** The totals that rose by just what the latest deposit brought. */
async function risingWithDeposit(
  at: Snapshot,
  { profile, assetBooks }: CountQuery,
  totals: Total[],
): Promise<Total[]> {
  const { transfers } = assetBooks.facts;
  const block = transfers.findLast(({ origin }) => origin === 'deposit')?.block;
  if (block === undefined || !(await hasStateAt(at, block - 1))) return [];
  const inBlock = transfers.filter((transfer) => transfer.block === block);
  const brought = totalOf(inBlock.filter(({ origin }) => origin === 'deposit'));
  const calls = totals.map(({ data }) => data);
  const [before, after] = await Promise.all([
    readTotals(stateAt(at, block - 1), profile, calls),
    readTotals(stateAt(at, block), profile, calls),
  ]);
  return totals.filter(({ data, word }) => {
    const isSameTotal = (total: Total): boolean => total.data === data && total.word === word;
    const old = before.find(isSameTotal);
    const raised = after.find(isSameTotal);
    return old && raised && raised.value - old.value === brought;
  });
}

/**
 * What a view of the contract says that it owes, if that is more than the deposits in the books.
 */
export async function readOwnCount(at: Snapshot, query: CountQuery): Promise<bigint | undefined> {
  const { profile, assetBooks } = query;
  const { asset, balance } = assetBooks.facts;
  const withoutArguments = viewsOf(profile).filter((view) => typesOf(view).length === 0);
  const calls = withoutArguments.map(({ selector }) => selector);
  // A count above the balance is one of a contract that is short. Far above, it is some other
  // number.
  const isPossible = ({ value }: Total): boolean =>
    value > assetBooks.books.deposits && value <= 2n * balance;
  const totals = (await readTotals(at, profile, calls)).filter(isPossible);
  if (totals.length === 0 || !(await supportsOverrides(at))) return undefined;
  const falling = await fallingWithWithdrawals(at, query, totals);
  const counts = falling.length > 0 ? falling : await risingWithDeposit(at, query, totals);
  // A view that only reads the token's balance moves with deposits and withdrawals too. Unlike a
  // true count, it also changes when the surplus is taken out.
  const takeOuts = counts.map(({ data }) => ({
    asset,
    amount: balance - assetBooks.books.deposits,
    views: [data],
  }));
  const tried = await Promise.all(takeOuts.map((takeOut) => tryTakingOut(at, profile, [takeOut])));
  const trueCounts = counts.filter((_, index) => {
    const result = tried[index]?.[0];
    return result?.moves && !result.changedView;
  });
  if (trueCounts.length === 0) return undefined;
  return trueCounts.map(({ value }) => value).reduce(max);
}
