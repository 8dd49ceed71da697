// The one gate. Whatever is about to pay a refund, or to say that one is due, asks here.
import type { Snapshot } from '../chain/chain';
import { lookUpCreditCalls } from '../history/credits/credit-calls';
import { readOtherCredits } from '../history/credits/other-assets';
import { readCredits, type UnreadWatch } from '../history/credits/read-credits';
import { accountsOn, type CreditWatch, firstBlockOf, isWatchedBy } from '../history/credits/watch';
import { type Address, ZERO } from '../model/address';
import { assetKey, isNft } from '../model/asset';
import type { History } from '../model/history';
import type { Credit, JournalledPayment, Unread } from '../model/refunds/credit';
import { groupBy, totalOf, unique, zip } from '../model/utils/collections';
import type { Insiders, RefundableLot, Standing, StandingFacts } from './facts';
import { withPastSigners } from './insiders';
import { stillOnChain, withJournal } from './journalled-credits';
import { firstBlockToRead, type RefundCase, watchesOf } from './refund-case';
import { standing } from './standing';

/** The most transactions that one scan looks up for an insider, and for a payee. The cache lets the next go on. */
const MAX_LOOKUPS = { insider: 5000, payee: 300 };

export interface Gate {
  /** The contract's. What is read is kept in it. */
  history: History;
  /** Its admins and their signers, and the wallets that pay refunds. */
  insiders: Address[];
  journalled: JournalledPayment[];
  /** The scan is about a few named transactions. */
  isTicket: boolean;
  /** The refunds are to be paid from another account than the contract. */
  paysFromElsewhere: boolean;
  sharedCredits?: StandingFacts['sharedCredits'];
}

export interface Checked {
  standings: Map<RefundableLot, Standing>;
  /** Payments by the contract that its own history lacks. */
  unlistedPayouts: Credit[];
  /** Its payees may have got another asset, unseen. */
  areOtherAssetsUnread: boolean;
}

/** What has been read for one case. */
interface Evidence {
  insiders: Insiders;
  credits: Credit[];
  otherCredits: Credit[];
  unread: UnreadWatch[];
}

function insidersOf(gate: Gate, known: Insiders, { sweptTo }: RefundCase): Insiders {
  const accounts = [...known.accounts, ...sweptTo].filter((account) => account !== gate.history.holder);
  return { ...known, accounts: new Set(accounts) };
}

function unreadOf({ side, account, from, to, cause }: UnreadWatch): Unread {
  return { of: side === 'received' ? 'payee' : 'insiders', account, from, to, cause };
}

/** Returns the test for a credit that is one of the contract's own transfers, which its books have judged. */
function isBookedIn({ transfers }: RefundCase, holder: Address): (credit: Credit) => boolean {
  const outflows = transfers.filter(({ incoming }) => !incoming);
  const places = new Set(outflows.map(({ transaction, block, party }) => transaction || `${block} ${party}`));
  const payees = new Set(outflows.map(({ transaction, party }) => `${transaction} ${party}`));
  return ({ from, to, block, transaction }) => {
    // Some tokens log the contract's transfer as a burn and a mint.
    if (from === ZERO) return payees.has(`${transaction} ${to}`);
    return from === holder && (places.has(transaction ?? '') || places.has(`${block} ${to}`));
  };
}

function withCalls({ calls }: History['credits'], credits: Credit[]): Credit[] {
  return credits.map((credit) => {
    const call = credit.call ?? calls.get(credit.transaction ?? '');
    return call ? { ...credit, call } : credit;
  });
}

function unknownCalls({ calls }: History['credits'], credits: Credit[]): Credit[] {
  return credits.filter(({ call, transaction }) => !call && transaction && !calls.has(transaction));
}

/** Any payment by an insider may carry a memo. Returns the blocks of those that could not be looked up. */
async function readMemos(
  at: Snapshot,
  { history }: Gate,
  refundCase: RefundCase,
  evidence: Evidence,
): Promise<Unread[]> {
  const { holder } = history;
  const payees = new Set(refundCase.lots.flatMap(({ sender, recipients }) => [sender, ...recipients]));
  const mostDue = totalOf(refundCase.lots);
  const mayRefund = ({ from, to, amount }: Credit): boolean =>
    from !== null &&
    (from === holder || evidence.insiders.accounts.has(from)) &&
    to !== holder &&
    (amount <= mostDue || payees.has(to));
  const byPayer = groupBy(unknownCalls(history.credits, evidence.credits.filter(mayRefund)), ({ from }) => from);
  const lookups = [...byPayer].map(async ([payer, payments]): Promise<Unread[]> => {
    await lookUpCreditCalls(at, history.credits, payments.slice(-MAX_LOOKUPS.insider));
    const blocks = unknownCalls(history.credits, payments).map(({ block }) => block);
    if (blocks.length === 0) return [];
    const cause = payments.length > MAX_LOOKUPS.insider ? 'busy' : 'endpoint';
    const sorted = blocks.sort((a, b) => a - b);
    return [
      { of: 'insiders', account: payer as Address, from: sorted[0] as number, to: sorted.at(-1) as number, cause },
    ];
  });
  return (await Promise.all(lookups)).flat();
}

/** The credits that are questions, so far, for want of their transactions. */
function creditsToLookUp({ history }: Gate, { open }: RefundCase, standings: Map<RefundableLot, Standing>): Credit[] {
  const asked = [...open].flatMap((lot) => {
    const { questions = [], waived = [] } = standings.get(lot) ?? {};
    return [...questions, ...waived].flatMap((question) => (question.kind === 'payment' ? [question.credit] : []));
  });
  const byPayee = groupBy(unknownCalls(history.credits, unique(asked)), ({ to }) => to);
  return [...byPayee.values()].flatMap((credits) => credits.slice(0, MAX_LOOKUPS.payee));
}

async function judge(
  at: Snapshot,
  gate: Gate,
  refundCase: RefundCase,
  read: Evidence,
): Promise<Omit<Checked, 'areOtherAssetsUnread'>> {
  const { history, journalled } = gate;
  const { holder } = history;
  const { asset, lots, answers, waiting, payouts, unreadUntil } = refundCase;
  const isBooked = isBookedIn(refundCase, holder);
  const evidence = { ...read, credits: read.credits.filter((credit) => !isBooked(credit)) };
  const all = [...evidence.credits, ...payouts, ...evidence.otherCredits];
  const unjournalled = withJournal(evidence.credits, journalled, holder, asset);
  const [unreadMemos, missing] = await Promise.all([
    readMemos(at, gate, refundCase, { ...evidence, credits: unjournalled.credits }),
    stillOnChain(at, unjournalled.missing),
  ]);
  const unread: Unread[] = [...evidence.unread.map(unreadOf), ...unreadMemos];
  if (unreadUntil !== undefined) unread.push({ of: 'contract', from: 0, to: unreadUntil, cause: 'endpoint' });

  const standingsNow = (): Map<RefundableLot, Standing> => {
    const { credits } = withJournal(withCalls(history.credits, all), journalled, holder, asset);
    return standing({
      holder,
      asset,
      lots,
      credits: [...credits, ...missing],
      unread,
      waiting,
      insiders: evidence.insiders,
      answers,
      refundsAreOffBooks: refundCase.mayLackOutflows || gate.paysFromElsewhere,
      sharedCredits: gate.sharedCredits,
    });
  };
  const provisional = standingsNow();
  const toLookUp = creditsToLookUp(gate, refundCase, provisional);
  await lookUpCreditCalls(at, history.credits, toLookUp);
  return {
    standings: toLookUp.length > 0 ? standingsNow() : provisional,
    unlistedPayouts: evidence.credits.filter(({ from }) => from === holder),
  };
}

/** An amount of an NFT is no sum of money, so nothing in another asset is "as much". */
function watchesForOtherAssets(watches: CreditWatch[]): CreditWatch[] {
  return watches.filter(({ side, asset }) => side === 'received' && !isNft(asset) && asset.decimals !== null);
}

function otherCreditsOf(watches: CreditWatch[], byPayee: Map<Address, Credit[]>): Credit[] {
  return watchesForOtherAssets(watches).flatMap(({ account, asset, from }) =>
    (byPayee.get(account) ?? []).filter(({ token, block }) => token !== asset.token && block >= from),
  );
}

/** Reads what has reached the payees of these lots, and says of each lot what it is still due. One result for each case. */
export async function checkRefunds(at: Snapshot, gate: Gate, cases: RefundCase[]): Promise<Checked[]> {
  const { history, journalled, isTicket } = gate;
  const since = firstBlockOf(cases.map((refundCase) => ({ from: firstBlockToRead(refundCase) })));
  const unchecked = { accounts: new Set(gate.insiders), isComplete: true };
  const known = since <= at.block ? await withPastSigners(at, gate.insiders, since) : unchecked;
  const insiders = cases.map((refundCase) => insidersOf(gate, known, refundCase));
  const watchLists = zip(cases, insiders).map(([each, { accounts }]) => watchesOf(each, history.holder, accounts));
  const watches = watchLists.flat();

  const forOthers = watchesForOtherAssets(watches);
  const othersQuery = {
    payees: [...accountsOn('received', forOthers)],
    paying: unique(forOthers.flatMap(({ account, need }) => (need === 'always' ? [account] : []))),
    from: firstBlockOf(forOthers),
  };
  const transfers = cases.flatMap((refundCase) => refundCase.transfers);
  const isPaying = cases.some(({ paying }) => paying.size > 0);
  const [{ credits, unread }, others] = await Promise.all([
    readCredits(at, { history, transfers, journalled, watches, isTicket, isPaying }),
    readOtherCredits(at, othersQuery),
  ]);

  const creditsByAsset = groupBy(credits, assetKey);
  const unreadByAsset = groupBy(unread, ({ asset }) => assetKey(asset));
  const othersByPayee = groupBy(others.credits, ({ to }) => to);
  const checks = zip(cases, watchLists).map(async ([refundCase, own], place): Promise<Checked> => {
    const key = assetKey(refundCase.asset);
    const judged = await judge(at, gate, refundCase, {
      insiders: insiders[place] as Insiders,
      credits: (creditsByAsset.get(key) ?? []).filter(isWatchedBy(own)),
      otherCredits: otherCreditsOf(own, othersByPayee),
      unread: unreadByAsset.get(key) ?? [],
    });
    return { ...judged, areOtherAssetsUnread: !others.isComplete && watchesForOtherAssets(own).length > 0 };
  });
  return Promise.all(checks);
}
