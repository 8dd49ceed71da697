// What the contract pays out by itself. This is the lowest intermediate balance rule: a mistake is spent last, so it
// stays whole for as long as the balance never fell below it.
import type { Address } from '../../model/address';
import { min } from '../../model/collections';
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
import { matchAmount, takeOut } from './takes';

const SPENDING_ORDER: OpenLot['source'][][] = [['admin'], ['repaid'], ['indirect'], ['treasury', 'stranger']];

/** Spends the admins' transfers, then unclear lots from the largest down, and last those known to be mistakes. */
export function spendLots(books: Books, amount: bigint, draw: Draw): bigint {
  let rest = amount;
  for (const sources of SPENDING_ORDER) {
    if (rest === 0n) break;
    rest = largestFirst(
      [...books.present].filter((lot) => !lot.protected && sources.includes(lot.source)),
      rest,
      draw,
    );
  }
  return rest === 0n ? rest : inProportion([...books.present], rest, draw);
}

/** Someone who is no admin, or no known one, may have refunded a lot, or have taken it by a rescue that is open to all. */
function isRescue(books: Books, { to, amount, asked, byRescueFunction, memo }: Payout): 'refund' | 'sweep' | undefined {
  if (asked && (books.credits.get(to) ?? 0n) >= amount) return undefined;
  if (dueTo(books, to).some(({ due, source }) => source !== 'admin' && isAbout(due, amount))) return 'refund';
  return byRescueFunction && (memo.length > 0 || matchAmount(books, amount)) ? 'sweep' : undefined;
}

/** A payment that a sender did not ask for may be part of their refund. So may one whose memo says so, whoever wrote that. */
export function doubtPayout(books: Books, { to, asked, memo, transaction }: Payout): void {
  for (const lot of asked ? [] : dueTo(books, to))
    lot.doubts.push({ reason: `the contract has since paid its sender another amount, in ${transaction}` });
  for (const lot of lotsNamed(books, memo))
    lot.doubts.push({ reason: `${transaction} says that it refunded it, but no known admin sent that` });
}

export function payOut(books: Books, payout: Payout, admins: Set<Address>): void {
  const { to, amount, caller, block, transaction, memo } = payout;
  const rescue = isRescue(books, payout);
  if (rescue !== 'refund') books.paysOut = true;
  if (rescue) {
    takeOut(
      books,
      { type: 'take', block, transaction, payments: [{ to, amount }], memo: rescue === 'sweep' ? memo : [] },
      admins,
    );
    return;
  }
  doubtPayout(books, payout);
  // A depositor may have it paid to someone else, or lose part of it as a fee.
  const depositor = caller && !books.credits.get(to) ? caller : to;
  const withdrawn = min(books.credits.get(depositor) ?? 0n, amount);
  if (withdrawn > 0n) credit(books, depositor, -withdrawn);
  const rest = fromPot(books, 'deposits', amount);
  if (amount - rest > withdrawn) books.loans.set(to, (books.loans.get(to) ?? 0n) + amount - rest - withdrawn);
  spendLots(books, fromPot(books, 'unexplained', rest), drawFor(books, { kind: 'spent', to, transaction }));
  books.lends ||= amount > withdrawn && depositsShort(books) > balanceOf(books) - books.deposits;
}
