import type { Snapshot } from '../../chain/chain';
import { type Address, checksum, type Hex } from '../../model/address';
import { type Asset, describeAmount, nativeAsset } from '../../model/asset';
import type { Claim, Holding } from '../../model/holding';
import type { Lot } from '../../model/lot';
import type { Omission } from '../../model/plan';
import { type Overrides, signedRows } from '../../model/refunds/overrides';
import type { HeldRefundReport } from '../../model/reports/question-report';
import type { PaidLot } from '../../model/step';
import { groupBy, isPresent, min, totalOf } from '../../model/utils/collections';
import { type Fee, feeOn } from './fee';
import { doubleCountWarnings, heldRefunds, omissionIfHeld, waivedWarnings } from './held-refunds';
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

export const isAskedFor = (
  { transaction }: { transaction: Hex },
  { transactions = [] }: RefundOptions,
): boolean => transactions.length === 0 || transactions.includes(transaction);

/** Explains the part of a holding that may move, but is due to no known sender. */
function senderless(
  { asset, stuck, unclear, repaid, evidence }: Holding,
  eligible: Claim[],
  { includeUnclear }: RefundOptions,
): Omission[] {
  const movable = includeUnclear ? stuck + unclear : stuck;
  const unclaimed = movable - totalOf(eligible);
  const refundedFromWallet =
    includeUnclear || evidence === 'declared' ? min(repaid, unclaimed) : 0n;
  const ofUnknownSender = unclaimed - refundedFromWallet;
  const moveIt = (amount: bigint): string => `Move it with ${releaseAdvice(asset, amount)}.`;

  const omissions: Omission[] = [];
  if (refundedFromWallet > 0n) {
    omissions.push({
      what: describeAmount(refundedFromWallet, asset),
      why: 'Its sender has been refunded from a wallet.',
      next: moveIt(refundedFromWallet),
      intended: true,
    });
  }
  if (ofUnknownSender > 0n) {
    const isCoin = asset.token === null;
    omissions.push({
      what: describeAmount(ofUnknownSender, asset),
      why: 'Its sender is unknown.',
      next: isCoin ? 'Name the transaction that brought it with --tx.' : moveIt(ofUnknownSender),
      // Tokens that are only unclear may have come from a rebase, which has no sender to find.
      intended: !isCoin && stuck - refundedFromWallet <= totalOf(eligible),
    });
  }
  return omissions;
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

/** Divides a claim into the refund and the fee on it. */
function sharesOf(
  claim: Claim,
  history: Lot[],
  asset: Asset,
  { fee, overrides = [] }: RefundOptions,
): Share[] {
  const { transaction, sender, amount } = claim;
  const payee = (claim.override as Address | undefined) ?? sender;
  const kept = fee && fee.to !== payee ? feeOn(claim, history, asset, fee) : 0n;
  const lot = { transaction, sender, isPart: claim.share !== undefined };
  const shares: Share[] = [];
  const isSigned = signedRows(overrides, asset, { transaction, sender, payee }).length > 0;
  const consent = isSigned ? { isSigned } : {};
  if (amount > kept) {
    shares.push({ ...lot, ...consent, amount: amount - kept, purpose: 'refund', payee });
  }
  if (fee && kept > 0n) shares.push({ ...lot, amount: kept, purpose: 'fee', payee: fee.to });
  return shares;
}

function ordersOf(holding: Holding, shares: Share[]): Order[] {
  const byPayment = groupBy(shares, (share) => share.payee + (share.isPart ? lotKey(share) : ''));
  return [...byPayment.values()].map((paidTogether) => {
    const { payee: to, isPart } = paidTogether[0] as Share;
    const lots = paidTogether.map(({ isPart: _, ...lot }) => lot);
    return { holding, to, amount: totalOf(paidTogether), lots, isPart };
  });
}

const OTHER_ASSETS_UNREAD =
  'The endpoint does not list what these senders got in other assets. If one was made whole in another, say so in --overrides.';

/**
 * One order for each recipient of a holding's refunds, one for the fee, and the reason for each
 * part that gets none.
 */
export function refundOrders(
  at: Pick<Snapshot, 'id' | 'block'>,
  holding: Holding,
  options: RefundOptions,
): Refunds {
  const { includeUnclear, transactions = [], onlyTo } = options;
  const assets = { asset: holding.asset, coin: nativeAsset(at.id) };
  const eligible = holding.claims.filter((claim) => includeUnclear || !claim.unclear);
  const named = eligible.filter((claim) => isAskedFor(claim, options));
  const isPassedOver = ({ override }: Claim): boolean =>
    onlyTo !== undefined && override !== onlyTo;
  const wanted = named.filter((claim) => !isPassedOver(claim));
  const { claims: asked, omissions: tooSmall } = worthSending(holding, wanted, options.minRefund);
  const holds = asked.map((claim) => omissionIfHeld(claim, assets));
  const payable = asked.filter((_, place) => !holds[place]);

  const history = groupBy(holding.lots, lotKey);
  const shares = payable.flatMap((claim) =>
    sharesOf(claim, history.get(lotKey(claim)) ?? [], holding.asset, options),
  );
  const refunds = shares.filter(({ purpose }) => purpose === 'refund');
  const fees = shares.filter(({ purpose }) => purpose === 'fee');
  const warnings = [
    ...waivedWarnings(payable, assets),
    ...doubleCountWarnings(payable, holding.asset),
  ];
  if (payable.length > 0 && holding.areOtherAssetsUnread) warnings.push(OTHER_ASSETS_UNREAD);
  return {
    orders: [...ordersOf(holding, refunds), ...ordersOf(holding, fees)],
    omissions: [
      ...(transactions.length === 0 ? senderless(holding, eligible, options) : []),
      ...holds.filter(isPresent),
      ...tooSmall,
      ...named.filter(isPassedOver).map((claim) => staysDue(claim, holding.asset)),
    ],
    questions: heldRefunds(holding, asked, assets, at.block, options.overrides),
    warnings,
  };
}
