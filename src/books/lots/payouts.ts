// What the contract pays out by itself. This is the lowest intermediate balance rule: a mistake is spent last, so it
// stays whole for as long as the balance never fell below it.
import { isSameAmount } from '../../model/refunds/rounding';
import { min } from '../../model/utils/collections';
import type { ContractFacts } from '../facts';
import {
  type Books,
  balanceOf,
  credit,
  type Draw,
  depositsShort,
  drawFor,
  dueTo,
  fromPot,
  inProportion,
  largestFirst,
  type OpenLot,
} from './books';
import type { Payout } from './events';
import { matchAmount } from './sweeps';
import { takeOut } from './takes';
import { noteUnbooked } from './unbooked';

const SPENDING_ORDER: OpenLot['source'][][] = [['admin'], ['repaid'], ['indirect'], ['treasury', 'stranger']];

/** Spends the admins' transfers, then unclear lots from the largest down, and last those known to be mistakes. */
export function spendLots(books: Books, amount: bigint, draw: Draw): bigint {
  let rest = amount;
  for (const sources of SPENDING_ORDER) {
    if (rest === 0n) break;
    const lots = [...books.present].filter((lot) => !lot.protected && sources.includes(lot.source));
    rest = largestFirst(lots, rest, draw);
  }
  return rest === 0n ? rest : inProportion([...books.present], rest, draw);
}

const exactlyDue = (books: Books, { to, amount }: Payout): OpenLot[] =>
  dueTo(books, to).filter(({ due, source }) => source !== 'admin' && isSameAmount(due, amount));

const isCovered = (books: Books, { to, amount }: Payout): boolean => (books.credits.get(to) ?? 0n) >= amount;

/** Someone who is no admin, or no known one, may have refunded a lot, or have taken it by a rescue that is open to all. */
function rescueIn(books: Books, payout: Payout): 'refund' | 'sweep' | undefined {
  const { amount, asked, byRescueFunction, isUnusual, memo } = payout;
  const mayBeTheirOwn = !byRescueFunction && !isUnusual && (asked || isCovered(books, payout));
  if (!mayBeTheirOwn && exactlyDue(books, payout).length > 0) return 'refund';
  return byRescueFunction && (memo.length > 0 || matchAmount(books, amount)) ? 'sweep' : undefined;
}

export function payOut(books: Books, payout: Payout, contract: ContractFacts): void {
  const { to, amount, asked, call, block, index, transaction, memo } = payout;
  const rescue = rescueIn(books, payout);
  if (rescue !== 'refund') books.paysOut = true;
  if (rescue) {
    const payments = [{ to, amount }];
    const named = rescue === 'sweep' ? memo : [];
    takeOut(books, { type: 'take', block, index, transaction, payments, memo: named, call }, contract);
    return;
  }
  const isOwnWithdrawal = asked && isCovered(books, payout) && memo.length === 0;
  if (!isOwnWithdrawal) noteUnbooked(books, contract, payout, payout);
  // A depositor may have it paid to someone else, or lose part of it as a fee.
  const depositor = call && !books.credits.get(to) ? call.from : to;
  const withdrawn = min(books.credits.get(depositor) ?? 0n, amount);
  if (withdrawn > 0n) credit(books, depositor, -withdrawn);
  const rest = fromPot(books, 'deposits', amount);
  if (amount - rest > withdrawn) books.loans.set(to, (books.loans.get(to) ?? 0n) + amount - rest - withdrawn);
  const draw = drawFor(books, { kind: 'spent', to, transaction });
  // If it may have been a refund, it must not be paid from other senders' lots.
  const own = exactlyDue(books, payout).filter((lot) => !lot.protected);
  spendLots(books, largestFirst(own, fromPot(books, 'unexplained', rest), draw), draw);
  books.lends ||= amount > withdrawn && depositsShort(books) > balanceOf(books) - books.deposits;
}
