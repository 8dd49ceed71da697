import type { Snapshot } from '../../chain/chain';
import { type Address, checksum, type Hex } from '../../model/address';
import { type Asset, describeAmount, nativeAsset } from '../../model/asset';
import type { Claim, Holding } from '../../model/holding';
import type { Lot } from '../../model/lot';
import type { Omission, PaidLot } from '../../model/plan';
import { type Overrides, signedRows } from '../../model/refunds/overrides';
import type { HeldRefundReport } from '../../model/reports/question-report';
import { groupBy, isPresent, min, totalOf } from '../../model/utils/collections';
import { type Fee, feeOn } from './fee';
import { doubleCountWarnings, heldRefunds, waivedWarnings, withheld } from './held-refunds';
import { lotKey, type Order } from './orders';
import { worthSending } from './prices';
import { releaseAdvice } from './release-advice';

export interface RefundOptions {
  includeUnclear?: boolean | undefined;
  /** The scan must have been given the same, and `checkOverrides` must have passed them. */
  overrides?: Overrides | undefined;
  /** Only these transactions are refunded. */
  transactions?: Hex[] | undefined;
  /** Only what the overrides give to this recipient is refunded. */
  onlyTo?: Address | undefined;
  fee?: Fee | undefined;
  /** In dollars. */
  minRefund?: number | undefined;
}

export const isAskedFor = ({ transaction }: { transaction: Hex }, { transactions = [] }: RefundOptions): boolean =>
  transactions.length === 0 || transactions.includes(transaction);

function senderless(
  { asset, stuck, unclear, repaid, evidence }: Holding,
  eligible: Claim[],
  { includeUnclear }: RefundOptions,
): Omission[] {
  const rest = stuck + (includeUnclear ? unclear : 0n) - totalOf(eligible);
  const admins = includeUnclear || evidence === 'declared' ? min(repaid, rest) : 0n;
  const isCoin = asset.token === null;
  const moveIt = (amount: bigint): string => `Move it with ${releaseAdvice(asset, amount)}.`;
  const omissions: [bigint, Omit<Omission, 'what'>][] = [
    [admins, { why: 'Its sender has been refunded from a wallet.', next: moveIt(admins), intended: true }],
    [
      rest - admins,
      {
        why: 'Its sender is unknown.',
        next: isCoin ? 'Name the transaction that brought it with --tx.' : moveIt(rest - admins),
        // A rebase has no sender to find.
        intended: !isCoin && stuck - admins <= totalOf(eligible),
      },
    ],
  ];
  return omissions.flatMap(([amount, omission]) =>
    amount > 0n ? [{ what: describeAmount(amount, asset), ...omission }] : [],
  );
}

const staysDue = ({ amount, sender }: Claim, asset: Asset): Omission => ({
  what: `${describeAmount(amount, asset)} from ${checksum(sender)}`,
  why: 'It is not redirected, and stays due to its sender.',
  intended: true,
});

export interface Refunds {
  orders: Order[];
  omissions: Omission[];
  questions: HeldRefundReport[];
  warnings: string[];
}

type Share = PaidLot & { amount: bigint; isPart: boolean };

function sharesOf(claim: Claim, history: Lot[], asset: Asset, { fee, overrides = [] }: RefundOptions): Share[] {
  const { transaction, sender, amount } = claim;
  const payee = (claim.override as Address | undefined) ?? sender;
  const kept = fee && fee.to !== payee ? feeOn(claim, history, asset, fee) : 0n;
  const lot = { transaction, sender, isPart: claim.share !== undefined };
  const shares: Share[] = [];
  const consent = signedRows(overrides, asset, { transaction, sender, payee }).length > 0 && { isSigned: true };
  if (amount > kept) shares.push({ ...lot, ...consent, amount: amount - kept, purpose: 'refund', payee });
  if (fee && kept > 0n) shares.push({ ...lot, amount: kept, purpose: 'fee', payee: fee.to });
  return shares;
}

function ordersOf(holding: Holding, shares: Share[]): Order[] {
  const byPayment = groupBy(shares, (share) => share.payee + (share.isPart ? lotKey(share) : ''));
  return [...byPayment.values()].map((own) => {
    const { payee: to, isPart } = own[0] as Share;
    return { holding, to, amount: totalOf(own), lots: own.map(({ isPart: _, ...lot }) => lot), isPart };
  });
}

const OTHER_ASSETS_UNREAD =
  'The endpoint does not list what these senders got in other assets. If one was made whole in another, say so in --overrides.';

/** One order for each recipient of a holding's refunds, one for the fee, and the reason for each part that gets none. */
export function refundOrders(at: Pick<Snapshot, 'id' | 'block'>, holding: Holding, options: RefundOptions): Refunds {
  const { includeUnclear, transactions = [], onlyTo } = options;
  const assets = { asset: holding.asset, coin: nativeAsset(at.id) };
  const eligible = holding.claims.filter((claim) => includeUnclear || !claim.unclear);
  const named = eligible.filter((claim) => isAskedFor(claim, options));
  const isPassedOver = ({ override }: Claim): boolean => onlyTo !== undefined && override !== onlyTo;
  const wanted = named.filter((claim) => !isPassedOver(claim));
  const { claims: asked, omissions: tooSmall } = worthSending(holding, wanted, options.minRefund);
  const held = asked.map((claim) => withheld(claim, assets));
  const paid = asked.filter((_, place) => !held[place]);
  const history = groupBy(holding.lots, lotKey);
  const shares = paid.flatMap((claim) => sharesOf(claim, history.get(lotKey(claim)) ?? [], holding.asset, options));
  const refunds = shares.filter(({ purpose }) => purpose === 'refund');
  const fees = shares.filter(({ purpose }) => purpose === 'fee');
  const warnings = [...waivedWarnings(paid, assets), ...doubleCountWarnings(paid, holding.asset)];
  if (paid.length > 0 && holding.areOtherAssetsUnread) warnings.push(OTHER_ASSETS_UNREAD);
  return {
    orders: [...ordersOf(holding, refunds), ...ordersOf(holding, fees)],
    omissions: [
      ...(transactions.length === 0 ? senderless(holding, eligible, options) : []),
      ...held.filter(isPresent),
      ...tooSmall,
      ...named.filter(isPassedOver).map((claim) => staysDue(claim, holding.asset)),
    ],
    questions: heldRefunds(holding, asked, assets, at.block, options.overrides),
    warnings,
  };
}
