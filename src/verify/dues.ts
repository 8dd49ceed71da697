// Matches payouts to the refunds that one holding has due. Pure.
import { claimsOf, partsPaid } from '../books/rules/claims';
import type { Address, Hex } from '../model/address';
import type { Claim, Holding } from '../model/holding';
import { isHeld } from '../model/holding';
import { lotId, type MemoEntry } from '../model/refunds/memo';
import { type Overrides, routingOf } from '../model/refunds/overrides';
import { isRoundingRemainder, isSameAmount } from '../model/refunds/rounding';
import type { PaidLot } from '../model/step';
import { groupBy, min, totalOf } from '../model/utils/collections';
import { type Fee, feeOn } from '../plan/payouts/fee';
import { lotKey } from '../plan/payouts/orders';
import type { SimulatedPayment } from './payouts';

/** What the person who verifies lets the calls pay. */
export interface AcceptedTerms {
  overrides: Overrides;
  fee?: Fee | undefined;
  includeUnclear?: boolean | undefined;
  /** If this is not empty, only what these transactions brought may be refunded. */
  transactions: Hex[];
}

/** One refund that may be paid, and how much of it the calls pay. */
export interface Due {
  claim: Claim;
  payee: Address;
  /** The part of the claim that may be kept as a fee. */
  fee: bigint;
  /** What the calls pay to the payee. */
  refunded: bigint;
  /** What the calls pay as a fee. */
  charged: bigint;
}

export interface MatchedPayment extends SimulatedPayment {
  lots: (PaidLot & { claim: Claim })[];
  /** The part of the payment that no refund accounts for. */
  excess: bigint;
  /** The payee's held refunds that this payment may be paying. */
  held: Claim[];
}

export const payeeOf = ({ override, sender }: Claim): Address =>
  (override as Address | undefined) ?? sender;

/**
 * What an admin has swept into one of `wallets` is still due, though the contract no longer has it.
 */
function sweptClaims(
  { asset, lots }: Holding,
  wallets: Set<Address>,
  overrides: Overrides,
): Claim[] {
  return lots.flatMap((lot) => {
    const swept = totalOf(
      lot.fates.filter(({ kind, to }) => kind === 'swept' && to !== null && wallets.has(to)),
    );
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

export function isAccepted(claim: Claim, { includeUnclear, transactions }: AcceptedTerms): boolean {
  if (claim.override === 'skip' || (claim.unclear && !includeUnclear)) return false;
  return transactions.length === 0 || transactions.includes(claim.transaction);
}

/** `payers` are the wallets that pay in the contract's place. */
export function duesOf(holding: Holding, accepted: AcceptedTerms, payers: Set<Address>): Due[] {
  const { fee, overrides } = accepted;
  const lotsByKey = groupBy(holding.lots, lotKey);
  const claims = [...sweptClaims(holding, payers, overrides), ...holding.claims];
  const acceptedClaims = claims.filter((claim) => isAccepted(claim, accepted));
  return acceptedClaims.map((claim) => {
    const payee = payeeOf(claim);
    const lots = lotsByKey.get(lotKey(claim)) ?? [];
    const kept = fee && fee.to !== payee ? feeOn(claim, lots, holding.asset, fee) : 0n;
    return { claim, payee, fee: kept, refunded: 0n, charged: 0n };
  });
}

const leftOf = ({ claim, refunded, charged }: Due): bigint => claim.amount - refunded - charged;
/** What is still to be refunded, if the whole fee is kept. */
const netLeftOf = (due: Due): bigint => min(leftOf(due), due.claim.amount - due.fee - due.refunded);

/** A fee is earned in proportion: of 100 with a fee of 10, a refund of 45 earns 5. */
function feeLeftOf(due: Due): bigint {
  const net = due.claim.amount - due.fee;
  const earned = net === 0n ? due.fee : min(due.fee, (due.fee * due.refunded + net - 1n) / net);
  const left = leftOf(due);
  const uncharged = earned - due.charged;
  const totalWithFee = due.claim.amount - left + uncharged;
  // If refund and fee make up the claim but for rounding, the fee may take all that is left.
  if (isSameAmount(due.claim.amount, totalWithFee)) return left;
  return min(left, uncharged);
}

export const isPaidButForFee = (due: Due): boolean =>
  netLeftOf(due) <= 0n || isRoundingRemainder(netLeftOf(due), due.claim.amount);

export const isNamedBy = ({ claim }: Due, { lot }: Pick<MemoEntry, 'lot'>): boolean =>
  lotId(claim.transaction, claim.sender).startsWith(lot);

/** Assigns the payment's excess to the dues in order, to each as much as `roomOf` allows. */
function fill(
  matched: MatchedPayment,
  dues: Due[],
  roomOf: (due: Due) => bigint,
  purpose: 'refund' | 'fee',
): void {
  for (const due of dues) {
    const amount = min(matched.excess, roomOf(due));
    if (amount <= 0n) continue;
    const { claim } = due;
    matched.excess -= amount;
    if (purpose === 'fee') due.charged += amount;
    else due.refunded += amount;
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

/**
 * With nothing to say which refund a payment is, a question about any refund of its payee holds the
 * payment.
 */
function heldAmong(candidates: Due[], matched: MatchedPayment): Claim[] {
  const paid = new Set(matched.lots.map(({ claim }) => claim));
  const claims = candidates.map(({ claim }) => claim);
  return claims.filter(
    (claim) => claim.lot.questions.length > 0 || (paid.has(claim) && isHeld(claim)),
  );
}

/**
 * The dues that a payment may be for, the likeliest first. `entries` narrow them down, if they name
 * any of them.
 */
function candidatesFor(payment: MatchedPayment, payeeDues: Due[], entries: MemoEntry[]): Due[] {
  const namedDues = payeeDues.filter((due) => entries.some((entry) => isNamedBy(due, entry)));
  const candidates = namedDues.length > 0 ? namedDues : payeeDues;
  // Refunds that are not held come first, and among those the ones of exactly this amount.
  const isExact = (due: Due): number => Number(netLeftOf(due) === payment.excess);
  const isFree = ({ claim }: Due): number => Number(!isHeld(claim));
  return candidates.toSorted((a, b) => isFree(b) - isFree(a) || isExact(b) - isExact(a));
}

/** `named` says which lots the payments are for, where a memo or a file does. */
export function matchPayouts(
  payouts: SimulatedPayment[],
  dues: Due[],
  named: MemoEntry[],
  fee: Fee | undefined,
): MatchedPayment[] {
  const duesByPayee = groupBy(dues, ({ payee }) => payee);
  const refundEntries = named.filter(({ purpose }) => purpose === 'refund');
  const entriesByPayee = groupBy(refundEntries, ({ payee }) => payee);
  const payments = payouts.map(
    (payout): MatchedPayment => ({ ...payout, lots: [], excess: payout.amount, held: [] }),
  );
  for (const matched of payments) {
    const entries = [...(entriesByPayee.get(matched.to) ?? [])];
    if (matched.through) entries.push(...(entriesByPayee.get(matched.through) ?? []));
    const candidates = candidatesFor(matched, duesByPayee.get(matched.to) ?? [], entries);
    // Each due first gets its amount less the fee. What is left over means that fees are waived.
    fill(matched, candidates, netLeftOf, 'refund');
    fill(matched, candidates, leftOf, 'refund');
    matched.held = heldAmong(candidates, matched);
  }
  const chargeable = dues.filter(
    (due) => due.fee > 0n && (due.refunded > 0n || !isHeld(due.claim)),
  );
  for (const matched of payments.filter(({ to }) => to === fee?.to)) {
    fill(matched, chargeable, feeLeftOf, 'fee');
  }
  for (const matched of payments) {
    if (isRoundingRemainder(matched.excess, matched.amount)) matched.excess = 0n;
  }
  return payments;
}
