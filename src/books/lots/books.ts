// The state of one asset's books while its history is walked, and the few ways in which it changes.

import type { Address, Hex } from '../../model/address';
import type { AssetId } from '../../model/asset';
import type { Fate, Lot } from '../../model/lot';
import type { Credit, Position } from '../../model/refunds/credit';
import {
  fundsDistributor,
  lotId,
  type MemoEntry,
  TRANSACTION_DIGITS,
} from '../../model/refunds/memo';
import { isRoundingRemainder } from '../../model/refunds/rounding';
import { descending, max, min, remember, shares, sum } from '../../model/utils/collections';
import type { BookedRefund, Forward } from '../../refunds/facts';
import type { Source } from './who-moved';

/**
 * A lot while the books are kept.
 * `due` is what its sender has not had back, and `left` what is still in the contract.
 */
export interface OpenLot extends Lot {
  /** Identifies the lot, and stays the same when the books are kept again. */
  key: string;
  /** Its transaction's place in its block, where that is known. */
  index?: number | undefined;
  /** `repaid`: left behind by a refund that its `sender` paid from their own wallet. */
  source: Source | 'repaid';
  /** It is known to be a mistake, so the contract spends it last. */
  protected: boolean;
  /** The overrides skip it. */
  skipped: boolean;
  /** It came from the parent chain, so its sender may be an alias to which no one has a key. */
  unsigned: boolean;
  /** Nothing shows that its sender asked for the transfer. */
  unasked: boolean;
  /** A sweep that gave the lot's sender the same amount, which they may be returning. */
  mayReturn?: Sweep | undefined;
  /** Its place in `Books.lots`. */
  order: number;
  /** How many lots had arrived when it was first drawn on. Only those can have shared its loss. */
  shortAmong?: number;
  /** Where its refund may go, besides to its sender. */
  recipients: Address[];
  /** The payments by the contract itself that have settled some of the lot. */
  refunds: BookedRefund[];
  /** What the contract has given a wallet to send on. */
  forwards: Forward[];
  /** What a person says that its sender has had by some later block. */
  answered: bigint;
  /**
   * A person has said what its sender has had, so no withdrawal is its refund only because the
   * amounts are equal.
   */
  hasAnswer: boolean;
}

/** A sweep or an undated loss: something that took from the lots, and was no refund. */
export interface Taking {
  transaction: Hex | null;
  taken: bigint;
  /** The part of `taken` that has been neither passed on, put back nor answered for. */
  held: bigint;
  /** What the books have charged to each lot. */
  parts: Map<OpenLot, Fate>;
  /** The lots that the taking may have fallen on. */
  candidates: Set<OpenLot>;
  /** Nothing shows which of the candidates it fell on. */
  isGuess: boolean;
  memo: MemoEntry[];
}

/** What one address got of an admin's take, other than as a refund. */
export interface Sweep extends Taking {
  to: Address;
  /**
   * It matches neither a lot nor the whole balance, and went to an outsider, as a payment from a
   * treasury does.
   */
  isSpending: boolean;
}

/**
 * A payment by the contract that may have been a refund, though the books cannot tie it to a lot.
 */
export type UnbookedPayout = Omit<Credit, keyof AssetId>;

export interface Books {
  lots: OpenLot[];
  /** The lots of which something is left in the contract. */
  present: Set<OpenLot>;
  /** The lots by each account that their refund may go to. */
  byPayee: Map<Address, OpenLot[]>;
  /** The lots by the start of their transaction's hash, as a memo has it. */
  byTransaction: Map<string, OpenLot[]>;
  byKey: Map<string, OpenLot>;
  /** What is left of the deposits. */
  deposits: bigint;
  /** The part of the balance that no transfer explains. */
  unexplained: bigint;
  /** What each depositor has put in and not withdrawn. */
  depositsByAccount: Map<Address, bigint>;
  /** What each borrower has drawn from the deposits. */
  loans: Map<Address, bigint>;
  /** The total of `depositsByAccount`. */
  credited: bigint;
  /**
   * The deposits have been short by more than all the lots together, so the contract lends or
   * trades them.
   */
  lends: boolean;
  /** What admins took from the deposits and have not put back. */
  takenFromDeposits: bigint;
  /** The accounts that those takes went to. */
  gotDeposits: Set<Address>;
  /** By recipient. */
  sweeps: Map<Address, Sweep[]>;
  /** All sweeps, and the losses that could not be dated, in order. */
  takings: Taking[];
  payouts: UnbookedPayout[];
  /** How far the walk has come. */
  now: Position;
  /** The last block whose balance was read, and how many lots had arrived by then. */
  lastReconciled: { block: number; lots: number };
  /** Whether the contract has paid any of the asset out by itself. */
  paysOut: boolean;
}

export const emptyBooks = (): Books => ({
  lots: [],
  present: new Set(),
  byPayee: new Map(),
  byTransaction: new Map(),
  byKey: new Map(),
  deposits: 0n,
  unexplained: 0n,
  depositsByAccount: new Map(),
  loans: new Map(),
  credited: 0n,
  lends: false,
  takenFromDeposits: 0n,
  gotDeposits: new Set(),
  sweeps: new Map(),
  takings: [],
  payouts: [],
  now: { block: 0 },
  lastReconciled: { block: -1, lots: 0 },
  paysOut: false,
});

export const leftOf = (lots: Iterable<OpenLot>): bigint => sum([...lots].map(({ left }) => left));
export const balanceOf = (books: Books): bigint =>
  books.deposits + books.unexplained + leftOf(books.present);

/** How much more the depositors have put in than is left of the deposits. */
export const depositsShort = ({ credited, deposits }: Books): bigint =>
  max(0n, credited - deposits);

export function creditDepositor(books: Books, depositor: Address, change: bigint): void {
  books.depositsByAccount.set(depositor, (books.depositsByAccount.get(depositor) ?? 0n) + change);
  books.credited += change;
}

export const presentFrom = (books: Books, ...sources: OpenLot['source'][]): OpenLot[] =>
  [...books.present].filter(({ source }) => sources.includes(source));

/** The lots that a payment to this address may be the refund of. */
export function dueTo(books: Books, payee: Address): OpenLot[] {
  return (books.byPayee.get(payee) ?? []).filter((lot) => lot.due > 0n);
}

/** The lots that a memo names: all, those for one purpose, or those for one purpose and payee. */
export function lotsNamed(
  books: Books,
  memo: MemoEntry[],
  purpose?: MemoEntry['purpose'],
  payee?: Address,
): OpenLot[] {
  const named = new Set<OpenLot>();
  for (const entry of memo) {
    if (purpose && entry.purpose !== purpose) continue;
    if (payee && entry.payee !== payee) continue;
    const inTransaction = books.byTransaction.get(entry.lot.slice(0, TRANSACTION_DIGITS)) ?? [];
    for (const lot of inTransaction) {
      if (lotId(lot.transaction, lot.sender).startsWith(entry.lot)) named.add(lot);
    }
  }
  return [...named];
}

type NewLot = Pick<OpenLot, 'transaction' | 'block' | 'sender' | 'amount' | 'source'> &
  Partial<OpenLot>;

/**
 * A key that no lot has yet. One sender can bring two lots in a transaction, if they came about in
 * different ways, and the second one's key then ends in `+`.
 */
export function nextKey({ byKey }: Books, transaction: Hex, sender: Address): string {
  let key = transaction + sender;
  while (byKey.has(key)) key += '+';
  return key;
}

export function addLot(books: Books, fields: NewLot): OpenLot {
  const { amount, transaction, sender, source } = fields;
  const lot: OpenLot = {
    key: '',
    protected: false,
    skipped: false,
    unsigned: false,
    unasked: false,
    due: amount,
    left: amount,
    fates: [],
    recipients: [],
    refunds: [],
    forwards: [],
    answered: 0n,
    hasAnswer: false,
    order: books.lots.length,
    ...fields,
  };
  books.lots.push(lot);
  books.present.add(lot);
  for (const payee of new Set([sender, ...lot.recipients])) {
    remember(books.byPayee, payee, () => []).push(lot);
  }
  if (source === 'repaid') return lot;
  remember(books.byTransaction, lotId(transaction), () => []).push(lot);
  books.byKey.set(lot.key, lot);
  return lot;
}

export type Cause = Omit<Fate, 'amount'>;

/**
 * A busy contract spends a lot in thousands of payouts, so past a few they are kept as one, with
 * the last transaction.
 */
const FATES_KEPT = 8;

function canMerge(lot: OpenLot, last: Fate, { kind }: Cause): boolean {
  if (last.kind !== kind) return false;
  return kind === 'lost' || (kind === 'spent' && lot.fates.length >= FATES_KEPT);
}

function recordFate(lot: OpenLot, cause: Cause, amount: bigint): Fate {
  const last = lot.fates.at(-1);
  if (last && canMerge(lot, last, cause)) {
    Object.assign(last, cause, { to: null, amount: last.amount + amount });
    return last;
  }
  const fate = { ...cause, amount };
  lot.fates.push(fate);
  return fate;
}

/**
 * Sets what is left of a lot. A speck that rounding leaves cannot be moved, so it is no longer
 * counted as the lot's.
 */
export function setLeft(books: Books, lot: OpenLot, left: bigint): void {
  const speck = left < lot.left && isRoundingRemainder(left, lot.left) ? left : 0n;
  books.unexplained += speck;
  lot.left = left - speck;
  if (lot.left > 0n) books.present.add(lot);
  else books.present.delete(lot);
}

/** Lowers what a lot's sender is due. */
export function settle(lot: OpenLot, cause: Cause, amount: bigint): void {
  recordFate(lot, cause, amount);
  const stillDue = lot.due - amount;
  lot.due = isRoundingRemainder(stillDue, lot.due) ? 0n : stillDue;
}

/**
 * Settles a lot by a payment in the contract's own history. `isUnnamed`: no memo says that it was
 * for this lot.
 */
export function settleHere(
  books: Books,
  lot: OpenLot,
  cause: Cause,
  amount: bigint,
  isUnnamed = false,
): void {
  settle(lot, cause, amount);
  const distributor = cause.isDistributor && cause.to ? cause.to : undefined;
  lot.refunds.push({ ...books.now, amount, isUnnamed, distributor });
}

export function refundTo(
  lot: OpenLot,
  to: Address,
  transaction: Hex | null,
  memo: MemoEntry[] = [],
): Cause {
  const cause: Cause = { kind: to === lot.sender ? 'refunded' : 'redirected', to, transaction };
  if (fundsDistributor(memo, to)) cause.isDistributor = true;
  return cause;
}

/** Takes from a lot for something other than its refund, so that its sender is still due it. */
export type Draw = (lot: OpenLot, amount: bigint) => Fate;

export function drawFor(books: Books, cause: Cause): Draw {
  return (lot, amount) => {
    lot.shortAmong ??= books.lots.length;
    setLeft(books, lot, lot.left - amount);
    return recordFate(lot, cause, amount);
  };
}

/**
 * Draws up to `amount` from the lots, in proportion to what is left of each. Returns what they
 * could not cover.
 */
export function inProportion(
  lots: OpenLot[],
  amount: bigint,
  draw: (lot: OpenLot, amount: bigint) => unknown,
): bigint {
  if (amount === 0n) return 0n;
  const parts = shares(lots, ({ left }) => left, amount);
  for (const [lot, part] of parts) draw(lot, part);
  return amount - sum(parts.map(([, part]) => part));
}

/**
 * Draws up to `amount` from the lots, emptying the largest first. Returns what they could not
 * cover.
 */
export function largestFirst(
  lots: OpenLot[],
  amount: bigint,
  draw: (lot: OpenLot, amount: bigint) => unknown,
): bigint {
  if (amount <= 0n) return amount;
  lots.sort((a, b) => descending(a.amount, b.amount));
  let uncovered = amount;
  for (const lot of lots) {
    const part = min(lot.left, uncovered);
    draw(lot, part);
    uncovered -= part;
    if (uncovered === 0n) break;
  }
  return uncovered;
}

/**
 * Takes up to `amount` from a part of the balance that is in no lot. Returns what that could not
 * cover.
 */
export function fromPot(books: Books, pot: 'deposits' | 'unexplained', amount: bigint): bigint {
  const part = min(books[pot], amount);
  books[pot] -= part;
  return amount - part;
}
