import { type Address, checksum, type Hex } from '../../model/address';
import { describeAmount } from '../../model/asset';
import { type Claim, type Hold, type Holding, standingHold } from '../../model/holding';
import type { Omission, PaidLot } from '../../model/plan';
import type { Overrides } from '../../model/refunds/overrides';
import { groupBy, min, totalOf } from '../../model/utils/collections';
import { type Fee, feeOn } from './fee';
import { lotKey, type Order } from './orders';

export interface RefundOptions {
  includeUnclear?: boolean | undefined;
  /** The scan must have been given the same. */
  overrides?: Overrides | undefined;
  /** Only these transactions are refunded. */
  transactions?: Hex[] | undefined;
  fee?: Fee | undefined;
}

export const isAskedFor = ({ transaction }: { transaction: Hex }, { transactions = [] }: RefundOptions): boolean =>
  transactions.length === 0 || transactions.includes(transaction);

const NEXT: Record<Hold['liftedBy'], (transaction: Hex) => string> = {
  override: (transaction) => `Give a recipient, or "skip", for ${transaction} in --overrides.`,
  ticket: (transaction) => `If it was a mistake, name it with --tx ${transaction}.`,
  nothing: () => 'Use an endpoint with traces and all history, or check it yourself and pay it with release.',
};

function withheld(claim: Claim, { asset }: Holding): Omission | undefined {
  const what = `${describeAmount(claim.amount, asset)} from ${checksum(claim.sender)}`;
  if (claim.override === 'skip') return { what, why: 'The overrides skip it.', intended: true };
  const hold = standingHold(claim);
  return hold
    ? { what, why: `It is held: ${hold.reason}.`, next: NEXT[hold.liftedBy](claim.transaction), intended: hold.dust }
    : undefined;
}

function senderless(
  { asset, stuck, unclear, repaid, evidence }: Holding,
  eligible: Claim[],
  { includeUnclear }: RefundOptions,
): Omission[] {
  const rest = stuck + (includeUnclear ? unclear : 0n) - totalOf(eligible);
  const admins = includeUnclear || evidence === 'declared' ? min(repaid, rest) : 0n;
  const isCoin = asset.token === null;
  const omissions: [bigint, Omit<Omission, 'what'>][] = [
    [admins, { why: 'Its sender has been refunded from a wallet.', next: 'Move it with --to.', intended: true }],
    [
      rest - admins,
      {
        why: 'Its sender is unknown.',
        next: isCoin ? 'Name the transaction that brought it with --tx, or use --to.' : 'Move it with --to.',
        // A rebase has no sender to find.
        intended: !isCoin && stuck - admins <= totalOf(eligible),
      },
    ],
  ];
  return omissions.flatMap(([amount, omission]) =>
    amount > 0n ? [{ what: describeAmount(amount, asset), ...omission }] : [],
  );
}

/** One order for each recipient of a holding's refunds, one for the fee, and the reason for each part that gets none. */
export function refundOrders(holding: Holding, options: RefundOptions): { orders: Order[]; omissions: Omission[] } {
  const { includeUnclear, transactions = [], fee } = options;
  const eligible = holding.claims.filter((claim) => includeUnclear || !claim.unclear);
  const omissions = transactions.length === 0 ? senderless(holding, eligible, options) : [];
  const history = groupBy(holding.lots, lotKey);
  const lots: (PaidLot & { amount: bigint })[] = [];
  for (const claim of eligible.filter((each) => isAskedFor(each, options))) {
    const omission = withheld(claim, holding);
    if (omission) {
      omissions.push(omission);
      continue;
    }
    const { transaction, sender, amount, hold } = claim;
    const payee = (claim.override as Address | undefined) ?? sender;
    const kept = fee && fee.to !== payee ? feeOn(claim, history.get(lotKey(claim)) ?? [], holding.asset, fee) : 0n;
    const lot = { transaction, sender, lifted: hold?.reason };
    if (amount > kept) lots.push({ ...lot, amount: amount - kept, purpose: 'refund', payee });
    if (fee && kept > 0n) lots.push({ ...lot, amount: kept, purpose: 'fee', payee: fee.to });
  }
  const orders = ['refund', 'fee'].flatMap((purpose) =>
    [
      ...groupBy(
        lots.filter((lot) => lot.purpose === purpose),
        ({ payee }) => payee,
      ),
    ].map(([to, own]): Order => ({ holding, to, amount: totalOf(own), lots: own })),
  );
  return { orders, omissions };
}
