// A payment to a sender from an admin's wallet, or from whoever got a sweep, made after the mistake.
import { type Address, checksum } from '../../model/address';
import type { WalletPayment } from '../../model/history';
import { lotId } from '../../model/refunds/memo';
import { max, min, shares, sum } from '../../model/utils/collections';
import {
  addLot,
  type Books,
  type Cause,
  dueTo,
  isAbout,
  isSpeck,
  isSpokenFor,
  lotsNamed,
  type OpenLot,
  refundTo,
  type Sweep,
  setLeft,
  settle,
} from './books';
import { restore } from './sweeps';

/** What is left of the lot beyond what is still due is the payer's, unless they paid with what they swept from others. */
function pay(books: Books, { from, block }: WalletPayment, lot: OpenLot, amount: bigint, cause: Cause): void {
  if (amount === 0n) return;
  settle(lot, { ...cause, paidBy: from }, amount);
  const sweeps = (books.sweeps.get(from) ?? []).filter(({ candidates }) => candidates.has(lot));
  let rest = amount;
  for (const sweep of sweeps) {
    const fate = sweep.parts.get(lot);
    const part = min(fate?.amount ?? 0n, rest);
    if (fate) fate.amount -= part;
    sweep.held -= part;
    rest -= part;
  }
  let freed = max(0n, lot.left - lot.due);
  setLeft(books, lot, lot.left - freed);
  for (const sweep of sweeps) freed = restore(books, sweep, freed);
  if (freed > 0n) addLot(books, { transaction: lot.transaction, block, sender: from, amount: freed, source: 'repaid' });
}

/** Once all that a memo promised has been passed on, what the wallet still has of a lot is its own fee, or the token's. */
function closeFee(books: Books, payment: WalletPayment, { memo, parts }: Sweep, lot: OpenLot): void {
  const feeTo = memo.find(
    (entry) => entry.purpose === 'fee' && lotId(lot.transaction, lot.sender).startsWith(entry.lot),
  )?.payee;
  const isPaid = (to: Address): boolean =>
    to === payment.from || lot.fates.some((fate) => fate.kind === 'fee' && fate.to === to);
  const rest = min(parts.get(lot)?.amount ?? 0n, lot.due);
  const isRefunded = lot.fates.some(({ kind }) => kind === 'refunded' || kind === 'redirected');
  // No token keeps half, so with no fee to explain that, the payment was only a part of the refund.
  if (!isRefunded || (feeTo ? !isPaid(feeTo) : 2n * rest > lot.amount)) return;
  const cause: Cause = { kind: 'fee', to: feeTo === payment.from ? feeTo : null, transaction: payment.transaction };
  pay(books, payment, lot, rest, cause);
}

/** The memo of a sweep said who was to get it. Returns how much of this payment is not that. */
function passOn(books: Books, payment: WalletPayment): bigint {
  const { from, to, transaction } = payment;
  let rest = payment.amount;
  for (const sweep of books.sweeps.get(from)?.toReversed() ?? []) {
    for (const purpose of ['refund', 'fee'] as const) {
      const held = (lot: OpenLot): bigint => min(sweep.parts.get(lot)?.amount ?? 0n, lot.due);
      const parts = shares(lotsNamed(books, sweep.memo, purpose, to), held, rest);
      for (const [lot, amount] of parts) {
        pay(
          books,
          payment,
          lot,
          amount,
          purpose === 'fee' ? { kind: 'fee', to, transaction } : refundTo(lot, to, transaction, sweep.memo),
        );
        closeFee(books, payment, sweep, lot);
        rest -= amount;
      }
      if (rest === 0n || isSpeck(rest, payment.amount)) return 0n;
    }
  }
  return rest;
}

/** The lots of which a payment is exactly what is due: of one, or of all. */
function matchedBy(sweeps: Sweep[], amount: bigint, due: OpenLot[]): OpenLot[] {
  const exact = due.filter((lot) => isAbout(lot.due, amount));
  const one =
    exact.find((lot) => sweeps.some(({ parts }) => parts.get(lot)?.amount)) ??
    exact.find(({ left }) => left > 0n) ??
    exact[0];
  if (one) return [one];
  const present = due.filter(({ left }) => left > 0n);
  return [due, present].find((lots) => isAbout(sum(lots.map((lot) => lot.due)), amount)) ?? [];
}

/** The lots of a sweep that a payment passes on whole. */
function passedOnBy(sweeps: Sweep[], amount: bigint, due: OpenLot[]): OpenLot[] {
  const passed = sweeps.findLast(
    ({ held, candidates }) => isAbout(held, amount) && due.some((lot) => candidates.has(lot)),
  );
  return due.filter((lot) => passed?.candidates.has(lot));
}

/** The lots of which a payment is the refund. Each rule tries those first that no earlier payment speaks for. */
function refundedBy(books: Books, { from, amount }: WalletPayment, due: OpenLot[]): OpenLot[] {
  const [sweeps, open] = [books.sweeps.get(from) ?? [], due.filter((lot) => !isSpokenFor(lot))];
  for (const rule of [matchedBy, passedOnBy])
    for (const candidates of open.length < due.length ? [open, due] : [due]) {
      const lots = rule(sweeps, amount, candidates);
      if (lots.length > 0) return lots;
    }
  return [];
}

export function payFromWallet(books: Books, whole: WalletPayment): void {
  const { from, to, transaction, block } = whole;
  const amount = from === to ? 0n : passOn(books, whole);
  if (amount === 0n) return;
  const payment = { ...whole, amount };
  const due = dueTo(books, to).filter(({ source, sender }) => source !== 'repaid' && sender !== from);
  const lots = refundedBy(books, payment, due);
  const where = transaction ?? `block ${block}`;
  if (whole.mayBeAnother ? lots.every(isSpokenFor) : lots.length === 0) {
    for (const lot of due)
      lot.doubts.push({ reason: `${checksum(from)} has since paid its sender another amount, in ${where}` });
  } else if (whole.mayBeAnother) {
    const reason = transaction
      ? `${checksum(from)} has since paid as much to ${checksum(to)} out of another contract, in ${where}`
      : `${checksum(to)} got as much in ${where}, and only traces would show whether ${checksum(from)} paid it`;
    for (const lot of lots) lot.doubts.push({ reason, isExact: true });
  } else {
    for (const [lot, part] of shares(lots, (it) => it.due, amount))
      pay(books, payment, lot, part, refundTo(lot, to, transaction));
  }
}
