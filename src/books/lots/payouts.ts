// What the contract pays out by itself. This is the lowest intermediate balance rule: a mistake is spent last, so it
// stays whole for as long as the balance never fell below it.
import type { Address } from '../../model/address';
import { min } from '../../model/utils/collections';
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
  isAbout,
  largestFirst,
  lotsNamed,
  type OpenLot,
} from './books';
import type { Payout } from './events';
import { matchAmount } from './sweeps';
import { takeOut } from './takes';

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
  dueTo(books, to).filter(({ due, source }) => source !== 'admin' && isAbout(due, amount));

const isCovered = (books: Books, { to, amount }: Payout): boolean => (books.credits.get(to) ?? 0n) >= amount;

/** Someone who is no admin, or no known one, may have refunded a lot, or have taken it by a rescue that is open to all. */
function rescueIn(books: Books, payout: Payout): 'refund' | 'sweep' | undefined {
  const { amount, asked, byRescueFunction, memo } = payout;
  const mayBeTheirOwn = !byRescueFunction && (asked || isCovered(books, payout));
  if (!mayBeTheirOwn && exactlyDue(books, payout).length > 0) return 'refund';
  return byRescueFunction && (memo.length > 0 || matchAmount(books, amount)) ? 'sweep' : undefined;
}

/**
 * A payment that a sender did not ask for may be their refund, or part of it. So may one of exactly what they are due
 * that is no withdrawal, and one whose memo says so, whoever wrote that.
 */
export function doubtPayout(books: Books, payout: Payout): void {
  const { to, asked, memo, transaction } = payout;
  const doubted = !asked ? dueTo(books, to) : isCovered(books, payout) ? [] : exactlyDue(books, payout);
  for (const lot of doubted)
    lot.doubts.push({ reason: `the contract has since paid its sender in ${transaction}, perhaps as its refund` });
  for (const lot of lotsNamed(books, memo))
    lot.doubts.push({ reason: `${transaction} says that it refunded it, but no known admin sent that` });
}

export function payOut(books: Books, payout: Payout, admins: Set<Address>): void {
  const { to, amount, caller, block, transaction, memo } = payout;
  const rescue = rescueIn(books, payout);
  if (rescue !== 'refund') books.paysOut = true;
  if (rescue) {
    const payments = [{ to, amount }];
    takeOut(books, { type: 'take', block, transaction, payments, memo: rescue === 'sweep' ? memo : [] }, admins);
    return;
  }
  doubtPayout(books, payout);
  // A depositor may have it paid to someone else, or lose part of it as a fee.
  const depositor = caller && !books.credits.get(to) ? caller : to;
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
