// The two ways in which a credit settles a lot with no one asked: by an insider's memo, and by its
// exact amount.
import type { Address } from '../model/address';
import type { Credit } from '../model/refunds/credit';
import { fundsDistributor, type MemoEntry } from '../model/refunds/memo';
import { isSameAmount } from '../model/refunds/rounding';
import { shares, sum, unique } from '../model/utils/collections';
import type { Settlement } from './facts';
import { dueAt, namedRoom, type Tally, unansweredRoom } from './tally';

/** A lot, with the entry of a memo that names it. */
export interface NamedLot {
  tally: Tally;
  entry: MemoEntry;
}

/**
 * Shares up to `amount` among lots by what they are due, first where no answer counts it as paid.
 * Returns the part of `amount` that no lot took.
 */
function settle(tallies: Tally[], amount: bigint, settlement: Omit<Settlement, 'amount'>): bigint {
  let remaining = amount;
  for (const roomOf of [unansweredRoom, namedRoom]) {
    const parts = shares(tallies, (tally) => roomOf(tally, settlement.credit), remaining);
    for (const [tally, part] of parts) {
      tally.settlements.push({ ...settlement, amount: part });
      remaining -= part;
    }
  }
  return remaining;
}

function namedFor(
  named: NamedLot[],
  purpose: MemoEntry['purpose'],
  payee: Address | null,
): Tally[] {
  const matching = named.filter(({ entry }) => entry.purpose === purpose && entry.payee === payee);
  return unique(matching.map(({ tally }) => tally));
}

/**
 * Settles the lots that a memo names, by as much as the credit really paid: refunds first, and then
 * fees. Returns how much of the credit is left.
 */
export function settleByMemo(credit: Credit, named: NamedLot[]): bigint {
  const { to } = credit;
  const refunded = namedFor(named, 'refund', to);
  const entries = named.map(({ entry }) => entry);
  const isDistributor = fundsDistributor(entries, to);
  const afterRefunds = settle(refunded, credit.amount, {
    credit,
    to,
    purpose: 'refund',
    by: 'memo',
    isDistributor,
  });
  return settle(namedFor(named, 'fee', to), afterRefunds, {
    credit,
    to,
    purpose: 'fee',
    by: 'memo',
  });
}

/**
 * A payer who keeps the fee makes no transfer of it. If they pay 95 of a lot of 100, with a memo
 * that names them for the fee, then the other 5 are that fee.
 */
export function settleKeptFee(credit: Credit, named: NamedLot[]): void {
  const refunded = namedFor(named, 'refund', credit.to);
  const charged = namedFor(named, 'fee', credit.from).filter((tally) => refunded.includes(tally));
  const fee = sum(charged.map((tally) => unansweredRoom(tally, credit)));
  settle(charged, fee, { credit, to: credit.from, purpose: 'fee', by: 'memo' });
}

/**
 * 100 was paid, and the token logged 98 to the sender and 2 to its collector. `credit` is the 2,
 * which counts as a fee on the named lots. Returns how much of it is left.
 */
export function settleTokenFee(credit: Credit, named: NamedLot[]): bigint {
  const tallies = unique(named.map(({ tally }) => tally));
  return settle(tallies, credit.amount, { credit, to: credit.to, purpose: 'fee', by: 'memo' });
}

/**
 * `owed` are all the lots that the payee is due.
 * Of 30 and 70, only 100 matches: no lot is picked out by its amount.
 */
export function isAllThatIsDue(credit: Credit, owed: Tally[]): boolean {
  return isSameAmount(sum(owed.map((tally) => dueAt(tally, credit))), credit.amount);
}

export function settleByAmount(credit: Credit, owed: Tally[]): void {
  for (const tally of owed) {
    const amount = dueAt(tally, credit);
    tally.settlements.push({ credit, to: credit.to, amount, purpose: 'refund', by: 'amount' });
  }
}
