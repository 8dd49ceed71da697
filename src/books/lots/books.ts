// The state of one asset's books while its history is walked, and the few ways in which it changes.
import type { Address, Hex } from '../../model/address';
import type { Fate, Lot } from '../../model/lot';
import { lotId, type MemoEntry, TRANSACTION_DIGITS } from '../../model/refunds/memo';
import { descending, max, min, remember, shares, sum } from '../../model/utils/collections';
import type { Source } from './who-moved';

/** A payment that may have been a lot's refund. */
export interface Doubt {
  reason: string;
  /** It is settled once this sweep is accounted for. */
  sweep?: Sweep;
  /** It was exactly this refund, if it was one. An override may be older than it, and so does not lift it. */
  isExact?: boolean;
}

export interface OpenLot extends Lot {
  /** `repaid`: left behind by a refund that its `sender` paid from their own wallet. */
  source: Source | 'repaid';
  /** It is known to be a mistake, so the contract spends it last. */
  protected: boolean;
  /** Its refund cannot go to its sender, so a payment of its amount to another address may well be that refund. */
  diverted: boolean;
  unsigned: boolean;
  /** Its place among the lots, and how many had arrived when it first fell short. */
  order: number;
  shortAmong?: number;
  doubts: Doubt[];
}

/** What one address got of an admin's take, other than as a refund. */
export interface Sweep {
  to: Address;
  transaction: Hex | null;
  taken: bigint;
  /** What of that has been neither passed on nor put back. */
  held: bigint;
  parts: Map<OpenLot, Fate>;
  /** The lots that it may have been meant for. */
  candidates: Set<OpenLot>;
  memo: MemoEntry[];
}

export interface Books {
  lots: OpenLot[];
  /** Those of which something is left. */
  present: Set<OpenLot>;
  /** By whom a refund would be paid to, and by the start of their transaction's hash. */
  byPayee: Map<Address, OpenLot[]>;
  byTransaction: Map<string, OpenLot[]>;
  /** What is left of the deposits, and what no transfer explains. */
  deposits: bigint;
  unexplained: bigint;
  /** What each depositor has put in and not withdrawn, and what each borrower has drawn from the deposits. */
  credits: Map<Address, bigint>;
  loans: Map<Address, bigint>;
  /** The total of `credits`. */
  credited: bigint;
  /** The deposits have been short by more than all the lots together, so it lends or trades them. */
  lends: boolean;
  /** What admins took from the deposits and have not put back, and who got it. */
  takenFromDeposits: bigint;
  gotDeposits: Set<Address>;
  sweeps: Map<Address, Sweep[]>;
  /** Whether the contract has paid any out by itself. */
  paysOut: boolean;
  /** Those whom an admin paid amounts that match neither a lot nor the whole balance. */
  outsidersPaid: Set<Address>;
}

export const emptyBooks = (): Books => ({
  lots: [],
  present: new Set(),
  byPayee: new Map(),
  byTransaction: new Map(),
  deposits: 0n,
  unexplained: 0n,
  credits: new Map(),
  loans: new Map(),
  credited: 0n,
  lends: false,
  takenFromDeposits: 0n,
  gotDeposits: new Set(),
  sweeps: new Map(),
  paysOut: false,
  outsidersPaid: new Set(),
});

/** A token that keeps shares rounds each transfer down by a few units. Only a large amount can be off by that. */
const ROUNDING = 4n;
const LARGE = 1_000_000n;
export const isSpeck = (rest: bigint, whole: bigint): boolean => rest <= ROUNDING && whole >= LARGE;
export const isAbout = (a: bigint, b: bigint): boolean => a === b || isSpeck(a > b ? a - b : b - a, a);

export const leftOf = (lots: Iterable<OpenLot>): bigint => sum([...lots].map(({ left }) => left));
export const balanceOf = (books: Books): bigint => books.deposits + books.unexplained + leftOf(books.present);

export const depositsShort = ({ credited, deposits }: Books): bigint => max(0n, credited - deposits);

export function credit(books: Books, depositor: Address, change: bigint): void {
  books.credits.set(depositor, (books.credits.get(depositor) ?? 0n) + change);
  books.credited += change;
}

export const presentFrom = (books: Books, ...sources: OpenLot['source'][]): OpenLot[] =>
  [...books.present].filter(({ source }) => sources.includes(source));

/** An earlier payment was exactly its refund, if it was one. */
export const isSpokenFor = ({ doubts }: OpenLot): boolean => doubts.some(({ isExact }) => isExact);

/** The lots that a payment to this address may be the refund of. Those that are spoken for come last. */
export function dueTo(books: Books, payee: Address): OpenLot[] {
  const due = (books.byPayee.get(payee) ?? []).filter((lot) => lot.due > 0n);
  return [...due.filter((lot) => !isSpokenFor(lot)), ...due.filter(isSpokenFor)];
}

/** The lots that a memo names: all, those for one purpose, or those for one purpose and payee. */
export function lotsNamed(books: Books, memo: MemoEntry[], purpose?: MemoEntry['purpose'], payee?: Address): OpenLot[] {
  const entries = memo.filter(
    (entry) => entry.purpose === (purpose ?? entry.purpose) && entry.payee === (payee ?? entry.payee),
  );
  const named = entries.flatMap(({ lot: id }) =>
    (books.byTransaction.get(id.slice(0, TRANSACTION_DIGITS)) ?? []).filter(({ transaction, sender }) =>
      lotId(transaction, sender).startsWith(id),
    ),
  );
  return [...new Set(named)];
}

type NewLot = Pick<OpenLot, 'transaction' | 'block' | 'sender' | 'amount' | 'source'> & Partial<OpenLot>;

export function addLot(books: Books, fields: NewLot, payees: Address[] = []): OpenLot {
  const { amount, transaction, sender, source } = fields;
  const flags = { protected: false, diverted: false, unsigned: false };
  const lot: OpenLot = {
    ...flags,
    due: amount,
    left: amount,
    fates: [],
    doubts: [],
    order: books.lots.length,
    ...fields,
  };
  books.lots.push(lot);
  books.present.add(lot);
  for (const payee of new Set([sender, ...payees])) remember(books.byPayee, payee, () => []).push(lot);
  if (source !== 'repaid') remember(books.byTransaction, lotId(transaction), () => []).push(lot);
  return lot;
}

export type Cause = Omit<Fate, 'amount'>;

/** A busy contract spends a lot in thousands of payouts, so past a few they are kept as one, with the last transaction. */
const FATES_KEPT = 8;

export function record(lot: OpenLot, cause: Cause, amount: bigint): Fate {
  const last = lot.fates.at(-1);
  const isRepeat =
    last?.kind === cause.kind && (cause.kind === 'lost' || (cause.kind === 'spent' && lot.fates.length >= FATES_KEPT));
  if (last && isRepeat) return Object.assign(last, cause, { to: null, amount: last.amount + amount });
  const fate = { ...cause, amount };
  lot.fates.push(fate);
  return fate;
}

/** Sets what is left of a lot. A speck that rounding leaves cannot be moved, so it is no longer counted as the lot's. */
export function setLeft(books: Books, lot: OpenLot, left: bigint): void {
  const speck = left < lot.left && isSpeck(left, lot.left) ? left : 0n;
  books.unexplained += speck;
  lot.left = left - speck;
  if (lot.left > 0n) books.present.add(lot);
  else books.present.delete(lot);
}

/** Lowers what a lot's sender is due. */
export function settle(lot: OpenLot, cause: Cause, amount: bigint): void {
  record(lot, cause, amount);
  lot.due = isSpeck(lot.due - amount, lot.due) ? 0n : lot.due - amount;
}

export const refundTo = (lot: OpenLot, to: Address, transaction: Hex | null, memo: MemoEntry[] = []): Cause => ({
  kind: to === lot.sender ? 'refunded' : 'redirected',
  to,
  transaction,
  ...(memo.some(({ payee, distributes }) => distributes && payee === to) && { isDistributor: true }),
});

/** Takes from a lot for something other than its refund, so that its sender is still due it. */
export type Draw = (lot: OpenLot, amount: bigint) => Fate;

export const drawFor =
  (books: Books, cause: Cause): Draw =>
  (lot, amount) => {
    lot.shortAmong ??= books.lots.length;
    setLeft(books, lot, lot.left - amount);
    return record(lot, cause, amount);
  };

/** Each of these takes up to `amount`, and returns what it could not cover. */
export function inProportion(lots: OpenLot[], amount: bigint, draw: (lot: OpenLot, amount: bigint) => unknown): bigint {
  if (amount === 0n) return 0n;
  const parts = shares(lots, ({ left }) => left, amount);
  for (const [lot, part] of parts) draw(lot, part);
  return amount - sum(parts.map(([, part]) => part));
}

export function largestFirst(lots: OpenLot[], amount: bigint, draw: (lot: OpenLot, amount: bigint) => unknown): bigint {
  let rest = amount;
  for (const lot of rest > 0n ? lots.sort((a, b) => descending(a.amount, b.amount)) : []) {
    const part = min(lot.left, rest);
    draw(lot, part);
    rest -= part;
    if (rest === 0n) break;
  }
  return rest;
}

export function fromPot(books: Books, pot: 'deposits' | 'unexplained', amount: bigint): bigint {
  const part = min(books[pot], amount);
  books[pot] -= part;
  return amount - part;
}
