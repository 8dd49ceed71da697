// What the contract pays out by itself. This is the lowest intermediate balance rule: a mistake is
// spent last, so it stays whole for as long as the balance never fell below it.
import { isSameAmount } from '../../model/refunds/rounding';
import { min } from '../../model/utils/collections';
import type { ContractFacts } from '../facts';
import {
  type Books,
  balanceOf,
  creditDepositor,
  type Draw,
  depositsShort,
  drawFor,
  dueTo,
  fromPot,
  inProportion,
  largestFirst,
  type OpenLot,
} from './books';
import type { Payout, Take } from './events';
import { matchAmount } from './sweeps';
import { takeOut } from './takes';
import { noteUnbooked } from './unbooked';

const SPENDING_ORDER: OpenLot['source'][][] = [
  ['admin'],
  ['repaid'],
  ['indirect'],
  ['treasury', 'stranger'],
];

/**
 * Spends the admins' transfers, then unclear lots from the largest down, and last those known to be
 * mistakes. Returns what the lots could not cover.
 */
export function spendLots(books: Books, amount: bigint, draw: Draw): bigint {
  let uncovered = amount;
  for (const sources of SPENDING_ORDER) {
    if (uncovered === 0n) break;
    const lots = [...books.present].filter((lot) => !lot.protected && sources.includes(lot.source));
    uncovered = largestFirst(lots, uncovered, draw);
  }
  if (uncovered === 0n) return 0n;
  return inProportion([...books.present], uncovered, draw);
}

/** The recipient's lots that are due just the amount of the payout. */
const exactlyDue = (books: Books, { to, amount }: Payout): OpenLot[] =>
  dueTo(books, to).filter(({ due, source }) => source !== 'admin' && isSameAmount(due, amount));

const isWithinDeposit = (books: Books, { to, amount }: Payout): boolean =>
  (books.depositsByAccount.get(to) ?? 0n) >= amount;

/**
 * Whether a payout is really a rescue, though no known admin made it. It is a `refund` if it gives
 * a sender just what they are due, and a `sweep` if a rescue function took the lots elsewhere.
 */
function rescueIn(books: Books, payout: Payout): 'refund' | 'sweep' | undefined {
  const { amount, asked, byRescueFunction, isUnusual, memo } = payout;
  const isOrdinary = !byRescueFunction && !isUnusual;
  const mayBeWithdrawal = isOrdinary && (asked || isWithinDeposit(books, payout));
  if (!mayBeWithdrawal && exactlyDue(books, payout).length > 0) return 'refund';
  if (!byRescueFunction) return undefined;
  if (memo.length > 0 || matchAmount(books, amount)) return 'sweep';
  return undefined;
}

/** Charges a payout to the deposits, then to what no transfer explains, and last to the lots. */
function chargePayout(books: Books, payout: Payout): void {
  const { to, amount, call, transaction } = payout;
  // A depositor may have a withdrawal paid to someone else, or lose part of it as a fee.
  const depositor = call && !books.depositsByAccount.get(to) ? call.from : to;
  const withdrawn = min(books.depositsByAccount.get(depositor) ?? 0n, amount);
  if (withdrawn > 0n) creditDepositor(books, depositor, -withdrawn);

  let uncovered = fromPot(books, 'deposits', amount);
  // With 30 deposited, 100 paid from the deposits is a withdrawal of 30 and a loan of 70.
  const borrowed = amount - uncovered - withdrawn;
  if (borrowed > 0n) books.loans.set(to, (books.loans.get(to) ?? 0n) + borrowed);

  const draw = drawFor(books, { kind: 'spent', to, transaction });
  // A payout that may have been a refund must not be charged to other senders' lots.
  const possiblyRefunded = exactlyDue(books, payout).filter((lot) => !lot.protected);
  uncovered = fromPot(books, 'unexplained', uncovered);
  uncovered = largestFirst(possiblyRefunded, uncovered, draw);
  spendLots(books, uncovered, draw);

  if (books.lends || amount <= withdrawn) return;
  const besidesDeposits = balanceOf(books) - books.deposits;
  books.lends = depositsShort(books) > besidesDeposits;
}

export function payOut(books: Books, payout: Payout, contract: ContractFacts): void {
  const { to, amount, asked, call, block, index, transaction, memo } = payout;
  const rescue = rescueIn(books, payout);
  if (rescue !== 'refund') books.paysOut = true;
  if (rescue) {
    const take: Take = {
      type: 'take',
      block,
      index,
      transaction,
      payments: [{ to, amount }],
      memo: rescue === 'sweep' ? memo : [],
      call,
    };
    takeOut(books, take, contract);
    return;
  }
  const isOwnWithdrawal = asked && isWithinDeposit(books, payout) && memo.length === 0;
  if (!isOwnWithdrawal) noteUnbooked(books, contract, payout, { to, amount });
  chargePayout(books, payout);
}
