// What the gate is asked about one asset, and whose payments have to be read for that.
import type { CreditWatch } from '../history/credits/watch';
import type { Address } from '../model/address';
import type { Asset } from '../model/asset';
import type { Transfer } from '../model/history';
import type { Credit } from '../model/refunds/credit';
import { groupBy, min, totalOf, unique } from '../model/utils/collections';
import type { Answers, RefundableLot, WaitingCall } from './facts';
import { checkedFor } from './tally';

export interface RefundCase {
  asset: Asset;
  lots: RefundableLot[];
  /** The lots whose standing matters, and those of them that are about to be paid. */
  open: Set<RefundableLot>;
  paying: Set<RefundableLot>;
  /** Senders such as exchanges, which are paid far too often for that to say anything. */
  busySenders: Set<Address>;
  /** Those who got a sweep of the asset. */
  sweptTo: Address[];
  /** The contract's own transfers of it, and those of its payments that its books do not account for. */
  transfers: Transfer[];
  payouts: Credit[];
  /** Up to this block, the contract may have paid some that `transfers` lacks. */
  unreadUntil: number | undefined;
  /** `transfers` came from an index or from balances, so only a payee's own history rules out a payment to them. */
  mayLackOutflows: boolean;
  answers: Answers;
  waiting: WaitingCall[];
}

const lowest = (blocks: number[]): number => blocks.reduce((a, b) => Math.min(a, b), Number.POSITIVE_INFINITY);

const bookedDueOf = ({ amount, refunds }: RefundableLot): bigint => amount - totalOf(refunds);

/** An NFT that has been in the contract ever since cannot have been paid from anywhere else. */
function cannotHaveBeenPaid({ asset, sweptTo, mayLackOutflows, unreadUntil }: RefundCase): boolean {
  return asset.standard === 'erc721' && sweptTo.length === 0 && !mayLackOutflows && unreadUntil === undefined;
}

/** The open lots for which credits can make a difference. The others are held whatever those show. */
export function lotsToCheck(refundCase: RefundCase): RefundableLot[] {
  const { open, answers, unreadUntil = -1 } = refundCase;
  if (cannotHaveBeenPaid(refundCase)) return [];
  return [...open].filter((lot) => lot.block > unreadUntil || answers.byLot.has(lot));
}

/** With a sender's open lots go the earlier ones whose refund may have been meant for those: see `passQuestionsOn`. */
function withEarlierLots(open: RefundableLot[], ofSender: RefundableLot[]): RefundableLot[] {
  const lots = [...open];
  let first = lowest(open.map(({ block }) => block));
  for (const lot of ofSender.toReversed()) {
    if (lot.block >= first || !lot.refunds.some(({ isUnnamed, block }) => isUnnamed && block >= first)) continue;
    lots.push(lot);
    first = lot.block;
  }
  return lots;
}

function lotsThatMatter(refundCase: RefundCase): RefundableLot[] {
  const bySender = groupBy(refundCase.lots, ({ sender }) => sender);
  const open = groupBy(lotsToCheck(refundCase), ({ sender }) => sender);
  return [...open].flatMap(([sender, lots]) => withEarlierLots(lots, bySender.get(sender) ?? []));
}

/** The first block in which an insider's payment can have settled something. Infinite if no lot is to be checked. */
export function firstBlockToRead(refundCase: RefundCase): number {
  const lots = lotsThatMatter(refundCase);
  const stillDue = lots.length > 0 ? refundCase.lots.filter((lot) => bookedDueOf(lot) > 0n) : [];
  return lowest([...lots, ...stillDue].map(({ block }) => block));
}

function restartsOf({ answers }: RefundCase, lots: RefundableLot[]): number[] {
  const checked = lots.flatMap((lot) => answers.byLot.get(lot)?.checked ?? []);
  return unique(checked.map((block) => block + 1)).sort((a, b) => a - b);
}

function payeeWatch(refundCase: RefundCase, account: Address, lots: RefundableLot[]): CreditWatch {
  const { asset, answers, paying } = refundCase;
  const starts = lots.map((lot) => {
    const answer = answers.byLot.get(lot);
    return Math.max(lot.block, answer ? checkedFor(answer, account) + 1 : 0);
  });
  return {
    side: 'received',
    account,
    asset,
    from: lowest(starts),
    restarts: restartsOf(refundCase, lots),
    need: lots.some((lot) => paying.has(lot)) ? 'always' : 'if-few',
    slack: lots.map(({ amount }) => amount).reduce(min) / 10n,
  };
}

/** The contract's own payments are read where its history may lack some. */
function holderWatches(refundCase: RefundCase, holder: Address, template: Omit<CreditWatch, 'account'>): CreditWatch[] {
  const { mayLackOutflows, unreadUntil = -1 } = refundCase;
  const answered = lotsToCheck(refundCase).filter(({ block }) => block <= unreadUntil);
  const restarts = restartsOf(refundCase, answered);
  const [from] = restarts;
  if (from !== undefined) return [{ ...template, account: holder, from, restarts }];
  return mayLackOutflows ? [{ ...template, account: holder, need: 'if-cheap' }] : [];
}

export function watchesOf(refundCase: RefundCase, holder: Address, insiders: Set<Address>): CreditWatch[] {
  const { asset, busySenders } = refundCase;
  const lots = lotsThatMatter(refundCase);
  if (lots.length === 0) return [];
  const payees = lots.flatMap((lot) => {
    const senders = busySenders.has(lot.sender) ? [] : [lot.sender];
    return unique([...senders, ...lot.recipients]).map((payee) => ({ payee, lot }));
  });
  const received = [...groupBy(payees, ({ payee }) => payee)].map(([account, own]) =>
    payeeWatch(
      refundCase,
      account,
      own.map(({ lot }) => lot),
    ),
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
