// A refund may stop on its way: in the admin's wallet, or in a distributor. The contract's books
// know who is to get it.
import type { Address } from '../model/address';
import { byPosition, type Credit } from '../model/refunds/credit';
import { fundsDistributor, type MemoEntry } from '../model/refunds/memo';
import { isRoundingRemainder } from '../model/refunds/rounding';
import { min, remember, shares, sum, totalOf } from '../model/utils/collections';
import type { Forward, Settlement } from './facts';
import { namedRoom, type Tally } from './tally';

/** One payment that a wallet is to make out of a lot that it took. */
export interface Forwarding {
  tally: Tally;
  forward: Forward;
  entry: MemoEntry;
}

/** The payments that wallets are to make, by wallet and payee. */
export function forwardingsOf(tallies: Tally[]): Map<string, Forwarding[]> {
  const byWallet = new Map<string, Forwarding[]>();
  for (const tally of tallies) {
    for (const forward of tally.lot.forwards) {
      for (const entry of forward.memo) {
        const key = `${forward.wallet} ${entry.payee}`;
        remember(byWallet, key, () => []).push({ tally, forward, entry });
      }
    }
  }
  return byWallet;
}

function stillInWallet({ tally, forward }: Forwarding, credit: Credit): bigint {
  const passedOn = tally.passedOn.get(forward) ?? 0n;
  return min(forward.amount - passedOn, namedRoom(tally, credit));
}

function passOn({ tally, forward }: Forwarding, settlement: Omit<Settlement, 'by'>): void {
  tally.settlements.push({ ...settlement, by: 'memo' });
  tally.passedOn.set(forward, (tally.passedOn.get(forward) ?? 0n) + settlement.amount);
}

/**
 * Once every payee has had theirs, what the wallet still has of the lot is its own fee, or the
 * token's.
 */
function closeAsFee(forwarding: Forwarding, credit: Credit): void {
  const { tally, forward } = forwarding;
  const isPaid = ({ payee }: MemoEntry): boolean =>
    payee === forward.wallet || tally.settlements.some(({ to }) => to === payee);
  const kept = stillInWallet(forwarding, credit);
  if (kept === 0n || !forward.memo.every(isPaid)) return;
  const keepsFee = forward.memo.some(
    ({ purpose, payee }) => purpose === 'fee' && payee === forward.wallet,
  );
  // 100 was taken and 98 sent on: the missing 2 is the token's fee. If more than half is missing,
  // it is still due.
  if (!keepsFee && 2n * kept > forward.amount) return;
  const to = keepsFee ? forward.wallet : null;
  passOn(forwarding, { credit, amount: kept, purpose: 'fee', to });
}

/**
 * `promised` are the lots that the credit's payer is to send on to its payee. Returns the credit,
 * less what has settled those.
 */
export function settleForwards(credit: Credit, promised: Forwarding[]): Credit {
  const inWallet = promised.filter(({ forward }) => byPosition(forward, credit) <= 0);
  if (inWallet.length === 0) return credit;
  const { to } = credit;
  let remaining = credit.amount;
  for (const purpose of ['refund', 'fee'] as const) {
    const forPurpose = inWallet.filter(({ entry }) => entry.purpose === purpose);
    const parts = shares(forPurpose, (forwarding) => stillInWallet(forwarding, credit), remaining);
    for (const [forwarding, amount] of parts) {
      const isDistributor = fundsDistributor([forwarding.entry], to);
      passOn(forwarding, { credit, amount, purpose, to, isDistributor });
      closeAsFee(forwarding, credit);
      remaining -= amount;
    }
  }
  return { ...credit, amount: isRoundingRemainder(remaining, credit.amount) ? 0n : remaining };
}

/** What a distributor has been given of the lot, and has not yet paid out. */
function setAsideWith({ lot, settlements, passedOn }: Tally, distributor: Address): bigint {
  const fromContract = lot.refunds.filter((refund) => refund.distributor === distributor);
  const fromWallets = settlements.filter(
    ({ isDistributor, to }) => isDistributor && to === distributor,
  );
  return totalOf(fromContract) + totalOf(fromWallets) - (passedOn.get(distributor) ?? 0n);
}

/**
 * A lot is settled when a distributor is funded for it, so the distributor's later payout refunds
 * no other lot. Returns the part of the credit that is no such payout.
 */
export function lessDistributorPayouts(credit: Credit, payeeTallies: Tally[]): Credit {
  const { from } = credit;
  if (!from) return credit;
  const parts = shares(payeeTallies, (tally) => setAsideWith(tally, from), credit.amount);
  if (parts.length === 0) return credit;
  for (const [{ passedOn }, amount] of parts) {
    passedOn.set(from, (passedOn.get(from) ?? 0n) + amount);
  }
  const paidOut = sum(parts.map(([, amount]) => amount));
  return { ...credit, amount: credit.amount - paidOut };
}
