// Exit code 0 means that everyone who was asked for has all that they sent, or that the output says
// who has less and why.

import { checksum } from '../../model/address';
import { type Asset, describeAmount } from '../../model/asset';
import type { Holding } from '../../model/holding';
import {
  type CheckedLot,
  describeFate,
  type Fate,
  isRefundOrFee,
  type Lot,
  lossesOf,
} from '../../model/lot';
import type { Omission } from '../../model/plan';
import { isSkipped, routingOf } from '../../model/refunds/overrides';
import { sum, totalOf, unique } from '../../model/utils/collections';
import { count } from '../../model/utils/text';
import { describeSharedLoss } from '../../scan/hold-report';
import { SAY_WHOSE } from './held-refunds';
import { isAskedFor, type RefundOptions } from './refund';

const LOTS_LISTED = 10;
const FATES_LISTED = 3;

const describeLastFates = (fates: Fate[], asset: Asset): string =>
  fates
    .slice(-FATES_LISTED)
    .map((fate) => describeFate(fate, asset))
    .join(' ');

/** The part of a lot that has been neither paid out for its sender nor left in the contract. */
function missingAmountOf({ amount, left, fates }: Lot): bigint {
  const settled = fates.filter(isRefundOrFee);
  return amount - left - totalOf(settled);
}

const isShort = (lot: Lot): boolean => lossesOf(lot).length > 0 && missingAmountOf(lot) > 0n;

const shortfall = (lot: Lot, asset: Asset): Omission => ({
  what: `${describeAmount(missingAmountOf(lot), asset)} that ${checksum(lot.sender)} sent`,
  why: describeLastFates(lossesOf(lot), asset),
});

/** For transactions that were named, anything short of a whole refund is unfinished work. */
function ofTickets({ asset, deposits }: Holding, lots: Lot[]): Omission[] {
  const settled = lots.filter((lot) => lot.left === 0n && !isShort(lot));
  return [
    ...lots.filter(isShort).map((lot) => shortfall(lot, asset)),
    ...settled.map(({ transaction, fates }) => ({
      what: `What ${transaction} brought`,
      why: describeLastFates(fates, asset),
      intended: true,
    })),
    ...unique(deposits).map((transaction) => ({
      what: `What ${transaction} brought`,
      why: 'The contract took it as a deposit.',
    })),
  ];
}

/**
 * An exact payment from an insider is taken for the refund. It may have been a wage, so each is
 * named.
 */
function settledByAmount({ asset }: Holding, lots: Lot[]): Omission[] {
  return lots.flatMap(({ sender, transaction, fates }) => {
    const payments = fates.filter(({ isByAmount }) => isByAmount);
    if (payments.length === 0) return [];
    return {
      what: `${describeAmount(totalOf(payments), asset)} from ${checksum(sender)}`,
      why: `${describeLastFates(payments, asset)} That was all that they were due.`,
      next: `If it was for something else, give ${transaction} a "paid" of 0 in --overrides.`,
      intended: true,
    };
  });
}

/** Nothing is left of these lots only if the guess about a withdrawal is right. */
function emptiedByGuess({ asset }: Holding, lots: CheckedLot[]): Omission[] {
  return lots.flatMap(({ sender, due, left, sharedLoss }) => {
    if (left > 0n || !sharedLoss) return [];
    const what = `${describeAmount(due, asset)} from ${checksum(sender)}`;
    return { what, why: `It is held: ${describeSharedLoss(sharedLoss, asset)}.`, next: SAY_WHOSE };
  });
}

export function shortfalls(holding: Holding, options: RefundOptions): Omission[] {
  const { asset, claims, evidence } = holding;
  const { transactions = [], includeUnclear, overrides } = options;
  const lots = holding.lots.filter(
    (lot) => isAskedFor(lot, options) && !isSkipped(routingOf(overrides, asset, lot), lot.amount),
  );
  const settled = holding.repaid > 0n ? settledByAmount(holding, lots) : [];
  const alwaysListed = [...settled, ...emptiedByGuess(holding, lots)];
  // What a lot lacks is not known yet if it is held over a shared loss.
  const certainLots = lots.filter(({ sharedLoss }) => !sharedLoss);
  if (transactions.length > 0) return [...alwaysListed, ...ofTickets(holding, certainLots)];

  const unclearClaims = claims.filter(({ unclear }) => unclear);
  const unclearTransactions = new Set(unclearClaims.map(({ transaction }) => transaction));
  function isWorthListing(lot: Lot): boolean {
    if (lot.left > 0n) return includeUnclear || !unclearTransactions.has(lot.transaction);
    // What a contract has spent of its own funding is no one's shortfall.
    return evidence !== null && lossesOf(lot).some(({ kind }) => kind !== 'owed');
  }
  const short = certainLots.filter(isShort).filter(isWorthListing);
  const omissions = short.slice(0, LOTS_LISTED).map((lot) => shortfall(lot, asset));
  const more = short.slice(LOTS_LISTED);
  if (more.length > 0) {
    const missing = sum(more.map(missingAmountOf));
    omissions.push({
      what: `${describeAmount(missing, asset)} of ${count(more.length, 'more transfer')}`,
      why: 'It has left the contract.',
      next: 'scan --tx tells where each went.',
    });
  }
  return [...alwaysListed, ...omissions.map((omission) => ({ ...omission, intended: true }))];
}
