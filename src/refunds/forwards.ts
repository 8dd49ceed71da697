// A refund may stop on its way: in the admin's wallet, or in a distributor. The contract's books know who is to get it.
import type { Address } from '../model/address';
import { type Credit, inOrder } from '../model/refunds/credit';
import { fundsDistributor, type MemoEntry } from '../model/refunds/memo';
import { isSpeck } from '../model/refunds/rounding';
import { min, remember, shares, sum, totalOf } from '../model/utils/collections';
import type { Forward, Settlement } from './facts';
import { namedRoom, type Tally } from './tally';

export interface Forwarding {
  tally: Tally;
  forward: Forward;
  entry: MemoEntry;
}

/** By wallet and payee. */
export function forwardingsOf(tallies: Tally[]): Map<string, Forwarding[]> {
  const byWallet = new Map<string, Forwarding[]>();
  for (const tally of tallies) {
    for (const forward of tally.lot.forwards) {
      for (const entry of forward.memo)
        remember(byWallet, `${forward.wallet} ${entry.payee}`, () => []).push({ tally, forward, entry });
    }
  }
  return byWallet;
}

function stillInWallet({ tally, forward }: Forwarding, credit: Credit): bigint {
  return min(forward.amount - (tally.passedOn.get(forward) ?? 0n), namedRoom(tally, credit));
}

function passOn({ tally, forward }: Forwarding, settlement: Omit<Settlement, 'by'>): void {
  tally.settlements.push({ ...settlement, by: 'memo' });
  tally.passedOn.set(forward, (tally.passedOn.get(forward) ?? 0n) + settlement.amount);
}

/** Once every payee has had theirs, what the wallet still has of the lot is its own fee, or the token's. */
function closeAsFee(forwarding: Forwarding, credit: Credit): void {
  const { tally, forward } = forwarding;
  const isPaid = ({ payee }: MemoEntry): boolean =>
    payee === forward.wallet || tally.settlements.some(({ to }) => to === payee);
  const rest = stillInWallet(forwarding, credit);
  if (rest === 0n || !forward.memo.every(isPaid)) return;
  const keepsFee = forward.memo.some(({ purpose, payee }) => purpose === 'fee' && payee === forward.wallet);
  // 100 was taken and 98 sent on: the missing 2 is the token's fee. If more than half is missing, it is still due.
  if (!keepsFee && 2n * rest > forward.amount) return;
  passOn(forwarding, { credit, amount: rest, purpose: 'fee', to: keepsFee ? forward.wallet : null });
}

/** `promised` are the lots that the credit's payer is to send on to its payee. Returns what is over of the credit. */
export function settleForwards(credit: Credit, promised: Forwarding[]): Credit {
  const taken = promised.filter(({ forward }) => inOrder(forward, credit) <= 0);
  if (taken.length === 0) return credit;
  const { to } = credit;
  let rest = credit.amount;
  for (const purpose of ['refund', 'fee'] as const) {
    const named = taken.filter(({ entry }) => entry.purpose === purpose);
    for (const [forwarding, amount] of shares(named, (each) => stillInWallet(each, credit), rest)) {
      passOn(forwarding, { credit, amount, purpose, to, isDistributor: fundsDistributor([forwarding.entry], to) });
      closeAsFee(forwarding, credit);
      rest -= amount;
    }
  }
  return { ...credit, amount: isSpeck(rest, credit.amount) ? 0n : rest };
}

function setAsideWith({ lot, settlements, passedOn }: Tally, distributor: Address): bigint {
  const fromContract = lot.refunds.filter((refund) => refund.distributor === distributor);
  const fromWallets = settlements.filter(({ isDistributor, to }) => isDistributor && to === distributor);
  return totalOf(fromContract) + totalOf(fromWallets) - (passedOn.get(distributor) ?? 0n);
}

/** Funding a distributor settled the lot, so its payment is no refund of any other. Returns what is over of the credit. */
export function lessSetAside(credit: Credit, ofPayee: Tally[]): Credit {
  const { from } = credit;
  const parts = from ? shares(ofPayee, (tally) => setAsideWith(tally, from), credit.amount) : [];
  if (!from || parts.length === 0) return credit;
  for (const [{ passedOn }, amount] of parts) passedOn.set(from, (passedOn.get(from) ?? 0n) + amount);
  return { ...credit, amount: credit.amount - sum(parts.map(([, amount]) => amount)) };
}
