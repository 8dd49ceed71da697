// Divides what is left of a lot among those whom the overrides name.
import type { Address } from '../../model/address';
import type { Claim } from '../../model/holding';
import { type Fate, isRefundFate } from '../../model/lot';
import type { Override, Part, Routing } from '../../model/refunds/overrides';
import { max, min, totalOf } from '../../model/utils/collections';

/** What the recipients of one transfer's parts have had, and what the claims so far add to that. */
export type PartsPaid = Map<Override, bigint>;

/** What each recipient of a split has had, its share of the fees included. */
export function partsPaid(
  { parts }: Routing,
  fates: Fate[],
  answered: Map<Override, bigint>,
): PartsPaid {
  const refunds = fates.filter((fate) => !fate.isAnswer && isRefundFate(fate));
  const fees = totalOf(fates.filter(({ kind }) => kind === 'fee'));
  const refunded = totalOf(refunds);
  const paidTo = (recipient: Override): bigint => {
    const net = totalOf(refunds.filter(({ to }) => to === (recipient as Address)));
    // A fee comes out of each part, in proportion. The share is rounded up, so that no crumb of
    // the part stays due.
    const feeShare = net === 0n ? 0n : (fees * net + refunded - 1n) / refunded;
    return net + feeShare + (answered.get(recipient) ?? 0n);
  };
  return new Map(parts.map(({ recipient }) => [recipient, paidTo(recipient)]));
}

function amountOf({ recipient, amount, slack }: Part, available: bigint, paid: PartsPaid): bigint {
  const due = max(0n, amount - (paid.get(recipient) ?? 0n));
  // A spreadsheet may have rounded the row's amount down, where it stood for all that is left.
  if (due > 0n && available <= due + slack) return available;
  return min(due, available);
}

/** `whole` is the claim that the sender would have with no overrides. */
export function claimsOf(whole: Claim, routing: Routing, paid: PartsPaid): Claim[] {
  const claims: Claim[] = [];
  let remaining = whole.amount;
  for (const part of routing.parts) {
    const amount = amountOf(part, remaining, paid);
    remaining -= amount;
    paid.set(part.recipient, (paid.get(part.recipient) ?? 0n) + amount);
    claims.push({ ...whole, amount, hold: null, override: part.recipient, share: part.amount });
  }
  const isSplit = routing.parts.length > 0;
  const share = isSplit ? max(0n, whole.lot.amount - totalOf(routing.parts)) : undefined;
  const hold = routing.rest ? null : whole.hold;
  claims.push({ ...whole, amount: remaining, hold, override: routing.rest, share });

  const payable = claims.filter(({ amount }) => amount > 0n);
  if (payable.length > 1) return payable;
  // A lone claim is not shown as a share.
  return payable.map((claim) => ({ ...claim, share: undefined }));
}
