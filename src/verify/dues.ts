// Matches payouts to the refunds that one holding has due. Pure.
import { claimsOf, partsPaid } from '../books/rules/claims';
import type { Address, Hex } from '../model/address';
import type { Claim, Holding } from '../model/holding';
import { isHeld } from '../model/holding';
import type { PaidLot } from '../model/plan';
import { lotId, type MemoEntry } from '../model/refunds/memo';
import { type Overrides, routingOf } from '../model/refunds/overrides';
import { isSameAmount, isSpeck } from '../model/refunds/rounding';
import { groupBy, min, totalOf } from '../model/utils/collections';
import { type Fee, feeOn } from '../plan/payouts/fee';
import { lotKey } from '../plan/payouts/orders';
import type { SimulatedPayment } from './payouts';

/** What the verifier lets a subject pay. */
export interface Accepted {
  overrides: Overrides;
  fee?: Fee | undefined;
  includeUnclear?: boolean | undefined;
  /** If there are any, only these. */
  transactions: Hex[];
}

/** One refund that may be paid, and how far the subject pays it. */
export interface Due {
  claim: Claim;
  payee: Address;
  /** The part of it that the fee may take. */
  fee: bigint;
  refunded: bigint;
  charged: bigint;
}

export interface Matched extends SimulatedPayment {
  lots: (PaidLot & { claim: Claim })[];
  /** What of it no refund accounts for. */
  excess: bigint;
  /** The payee's refunds that must not be paid now, and that it may be. */
  held: Claim[];
}

export const payeeOf = ({ override, sender }: Claim): Address => (override as Address | undefined) ?? sender;

/** What an admin has taken into one of these wallets is still due, though the contract no longer has it. */
function sweptClaims({ asset, lots }: Holding, wallets: Set<Address>, overrides: Overrides): Claim[] {
  return lots.flatMap((lot) => {
    const swept = totalOf(lot.fates.filter(({ kind, to }) => kind === 'swept' && to !== null && wallets.has(to)));
    const amount = min(swept, lot.due - lot.left);
    if (amount <= 0n) return [];
    const { sender, transaction, block } = lot;
    const whole = {
      lot: { ...lot, sharedLoss: undefined },
      sender,
      transaction,
      block,
      amount,
      unclear: false,
      hold: null,
    };
    const routing = routingOf(overrides, asset, lot);
    return claimsOf(whole, routing, partsPaid(routing, lot.fates, new Map()));
  });
}

export function isAccepted(claim: Claim, { includeUnclear, transactions }: Accepted): boolean {
  if (claim.override === 'skip' || (claim.unclear && !includeUnclear)) return false;
  return transactions.length === 0 || transactions.includes(claim.transaction);
}

/** `payers` are the wallets that pay in the contract's place. */
export function duesOf(holding: Holding, accepted: Accepted, payers: Set<Address>): Due[] {
  const { fee, overrides } = accepted;
  const history = groupBy(holding.lots, lotKey);
  const claims = [...sweptClaims(holding, payers, overrides), ...holding.claims].filter((claim) =>
    isAccepted(claim, accepted),
  );
  return claims.map((claim) => {
    const payee = payeeOf(claim);
    const kept = fee && fee.to !== payee ? feeOn(claim, history.get(lotKey(claim)) ?? [], holding.asset, fee) : 0n;
    return { claim, payee, fee: kept, refunded: 0n, charged: 0n };
  });
}

const leftOf = ({ claim, refunded, charged }: Due): bigint => claim.amount - refunded - charged;
const netLeftOf = (due: Due): bigint => min(leftOf(due), due.claim.amount - due.fee - due.refunded);

/** A fee is taken only on what is refunded, in proportion. */
function feeLeftOf(due: Due): bigint {
  const net = due.claim.amount - due.fee;
  const earned = net === 0n ? due.fee : min(due.fee, (due.fee * due.refunded + net - 1n) / net);
  const left = leftOf(due);
  return isSameAmount(due.claim.amount, due.claim.amount - left + earned - due.charged)
    ? left
    : min(left, earned - due.charged);
}

export const isPaidButForFee = (due: Due): boolean => netLeftOf(due) <= 0n || isSpeck(netLeftOf(due), due.claim.amount);

export const isNamedBy = ({ claim }: Due, { lot }: Pick<MemoEntry, 'lot'>): boolean =>
  lotId(claim.transaction, claim.sender).startsWith(lot);

function fill(matched: Matched, dues: Due[], roomOf: (due: Due) => bigint, purpose: 'refund' | 'fee'): void {
  for (const due of dues) {
    const amount = min(matched.excess, roomOf(due));
    if (amount <= 0n) continue;
    const { claim } = due;
    matched.excess -= amount;
    due[purpose === 'fee' ? 'charged' : 'refunded'] += amount;
    matched.lots.push({
      claim,
      transaction: claim.transaction,
      sender: claim.sender,
      amount,
      purpose,
      payee: matched.to,
    });
  }
}

/** With nothing to say which refund a payment is, a question about any of its payee's holds it. */
function heldAmong(candidates: Due[], matched: Matched): Claim[] {
  const paid = new Set(matched.lots.map(({ claim }) => claim));
  const claims = candidates.map(({ claim }) => claim);
  return claims.filter((claim) => claim.lot.questions.length > 0 || (paid.has(claim) && isHeld(claim)));
}

/** `named` says which lots the payments are for, where a memo or a file does. */
export function matchPayouts(
  payouts: SimulatedPayment[],
  dues: Due[],
  named: MemoEntry[],
  fee: Fee | undefined,
): Matched[] {
  const byPayee = groupBy(dues, ({ payee }) => payee);
  const entries = groupBy(
    named.filter(({ purpose }) => purpose === 'refund'),
    ({ payee }) => payee,
  );
  const all = payouts.map((payout): Matched => ({ ...payout, lots: [], excess: payout.amount, held: [] }));
  const candidatesOf = (matched: Matched): Due[] => {
    const own = byPayee.get(matched.to) ?? [];
    const naming = [...(entries.get(matched.to) ?? []), ...((matched.through && entries.get(matched.through)) ?? [])];
    const chosen = own.filter((due) => naming.some((entry) => isNamedBy(due, entry)));
    const isExact = (due: Due): number => Number(netLeftOf(due) === matched.excess);
    const isFree = ({ claim }: Due): number => Number(!isHeld(claim));
    return (chosen.length > 0 ? chosen : own).toSorted((a, b) => isFree(b) - isFree(a) || isExact(b) - isExact(a));
  };
  for (const matched of all) {
    const candidates = candidatesOf(matched);
    fill(matched, candidates, netLeftOf, 'refund');
    fill(matched, candidates, leftOf, 'refund');
    matched.held = heldAmong(candidates, matched);
  }
  const charged = dues.filter((due) => due.fee > 0n && (due.refunded > 0n || !isHeld(due.claim)));
  for (const matched of all.filter(({ to }) => to === fee?.to)) fill(matched, charged, feeLeftOf, 'fee');
  for (const matched of all) if (isSpeck(matched.excess, matched.amount)) matched.excess = 0n;
  return all;
}
