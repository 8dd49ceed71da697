// What the gate is asked about one asset, and whose payments have to be read for that.
import type { CreditWatch } from '../history/credits/watch';
import type { Address } from '../model/address';
import type { Asset } from '../model/asset';
import type { Transfer } from '../model/history';
import type { Credit } from '../model/refunds/credit';
import { groupBy, min, remember, totalOf, unique } from '../model/utils/collections';
import type { Answers, RefundableLot, WaitingCall } from './facts';
import { checkedFor } from './tally';

export interface RefundCase {
  asset: Asset;
  lots: RefundableLot[];
  /** The lots whose standing matters. */
  open: Set<RefundableLot>;
  /** The open lots that are about to be paid. */
  paying: Set<RefundableLot>;
  /** Senders such as exchanges, which are paid far too often for that to say anything. */
  busySenders: Set<Address>;
  /** Those who got a sweep of the asset. */
  sweptTo: Address[];
  /** The contract's own transfers of the asset. */
  transfers: Transfer[];
  /** The contract's payments that its books tie to no lot. */
  payouts: Credit[];
  /** Up to this block, the contract may have paid some that `transfers` lacks. */
  unreadUntil: number | undefined;
  /**
   * `transfers` came from an index or from balances, so only a payee's own history rules out a
   * payment to them.
   */
  mayLackOutflows: boolean;
  answers: Answers;
  waiting: WaitingCall[];
}

const lowest = (blocks: number[]): number =>
  blocks.reduce((a, b) => Math.min(a, b), Number.POSITIVE_INFINITY);

const bookedDueOf = ({ amount, refunds }: RefundableLot): bigint => amount - totalOf(refunds);

/** An NFT that has been in the contract ever since cannot have been paid from anywhere else. */
function cannotHaveBeenPaid({ asset, sweptTo, mayLackOutflows, unreadUntil }: RefundCase): boolean {
  const areOutflowsKnown = !mayLackOutflows && unreadUntil === undefined;
  return asset.standard === 'erc721' && sweptTo.length === 0 && areOutflowsKnown;
}

/**
 * The open lots for which credits can make a difference. The others are held whatever those show.
 */
function lotsToCheck(refundCase: RefundCase): RefundableLot[] {
  const { open, answers, unreadUntil = -1 } = refundCase;
  if (cannotHaveBeenPaid(refundCase)) return [];
  return [...open].filter((lot) => lot.block > unreadUntil || answers.byLot.has(lot));
}

/**
 * A sender's open lots, and their earlier ones whose refund may really have been meant for an open
 * one. `passQuestionsOn` has an example.
 */
function withEarlierLots(open: RefundableLot[], senderLots: RefundableLot[]): RefundableLot[] {
  const lots = [...open];
  let firstBlock = lowest(open.map(({ block }) => block));
  for (const lot of senderLots.toReversed()) {
    if (lot.block >= firstBlock) continue;
    const hasLaterUnnamedRefund = lot.refunds.some(
      ({ isUnnamed, block }) => isUnnamed && block >= firstBlock,
    );
    if (!hasLaterUnnamedRefund) continue;
    lots.push(lot);
    firstBlock = lot.block;
  }
  return lots;
}

function lotsThatMatter(refundCase: RefundCase): RefundableLot[] {
  const bySender = groupBy(refundCase.lots, ({ sender }) => sender);
  const open = groupBy(lotsToCheck(refundCase), ({ sender }) => sender);
  return [...open].flatMap(([sender, lots]) => withEarlierLots(lots, bySender.get(sender) ?? []));
}

/**
 * The first block in which an insider's payment can have settled something. Infinite if no lot is
 * to be checked.
 */
export function firstBlockToRead(refundCase: RefundCase): number {
  const lots = lotsThatMatter(refundCase);
  if (lots.length === 0) return Number.POSITIVE_INFINITY;
  const stillDue = refundCase.lots.filter((lot) => bookedDueOf(lot) > 0n);
  return lowest([...lots, ...stillDue].map(({ block }) => block));
}

/** The first block after each of these lots' answers, in order. Reading may start again there. */
function restartsOf({ answers }: RefundCase, lots: RefundableLot[]): number[] {
  const checked = lots.flatMap((lot) => answers.byLot.get(lot)?.checked ?? []);
  return unique(checked.map((block) => block + 1)).sort((a, b) => a - b);
}

function payeeWatch(refundCase: RefundCase, account: Address, lots: RefundableLot[]): CreditWatch {
  const { asset, answers, paying } = refundCase;
  const starts = lots.map((lot) => {
    const answer = answers.byLot.get(lot);
    return answer ? Math.max(lot.block, checkedFor(answer, account) + 1) : lot.block;
  });
  const smallestLot = lots.map(({ amount }) => amount).reduce(min);
  return {
    side: 'received',
    account,
    asset,
    from: lowest(starts),
    restarts: restartsOf(refundCase, lots),
    need: lots.some((lot) => paying.has(lot)) ? 'always' : 'if-few',
    slack: smallestLot / 10n,
  };
}

/** The contract's own payments are read where its history may lack some. */
function holderWatches(
  refundCase: RefundCase,
  holder: Address,
  template: Omit<CreditWatch, 'account'>,
): CreditWatch[] {
  const { mayLackOutflows, unreadUntil = -1 } = refundCase;
  const answered = lotsToCheck(refundCase).filter(({ block }) => block <= unreadUntil);
  const restarts = restartsOf(refundCase, answered);
  const [from] = restarts;
  if (from !== undefined) return [{ ...template, account: holder, from, restarts }];
  return mayLackOutflows ? [{ ...template, account: holder, need: 'if-cheap' }] : [];
}

/**
 * The lots by each account that their refund may have gone to. A busy sender's payments are not
 * read.
 */
function lotsByPayee(
  lots: RefundableLot[],
  busySenders: Set<Address>,
): Map<Address, RefundableLot[]> {
  const byPayee = new Map<Address, RefundableLot[]>();
  for (const lot of lots) {
    const payees = busySenders.has(lot.sender) ? lot.recipients : [lot.sender, ...lot.recipients];
    for (const payee of unique(payees)) {
      remember(byPayee, payee, () => []).push(lot);
    }
  }
  return byPayee;
}

export function watchesOf(
  refundCase: RefundCase,
  holder: Address,
  insiders: Set<Address>,
): CreditWatch[] {
  const { asset, busySenders } = refundCase;
  const lots = lotsThatMatter(refundCase);
  if (lots.length === 0) return [];
  const byPayee = lotsByPayee(lots, busySenders);
  const received = [...byPayee].map(([payee, payeeLots]) =>
    payeeWatch(refundCase, payee, payeeLots),
  );
  const paid: Omit<CreditWatch, 'account'> = {
    side: 'paid',
    asset,
    from: firstBlockToRead(refundCase),
    restarts: restartsOf(refundCase, lots),
    need: 'always',
    slack: 0n,
  };
  return [
    // What an admin sent is most often funding, and an admin's own history is long.
    ...received.filter(({ account, need }) => need === 'always' || !insiders.has(account)),
    ...[...insiders].map((account) => ({ ...paid, account })),
    ...holderWatches(refundCase, holder, paid),
  ];
}
