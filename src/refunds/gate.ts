// Reads the facts that `standing` needs. Whatever is about to pay a refund, or to say that one is
// due, asks here.
import type { Snapshot } from '../chain/chain';
import { lookUpCreditCalls } from '../history/credits/credit-calls';
import { readOtherCredits } from '../history/credits/other-assets';
import { readCredits, type UnreadWatch } from '../history/credits/read-credits';
import { accountsOn, type CreditWatch, firstBlockOf, isWatchedBy } from '../history/credits/watch';
import { type Address, ZERO } from '../model/address';
import { assetKey, isNft } from '../model/asset';
import type { History } from '../model/history';
import type { Credit, JournalledPayment, Unread } from '../model/refunds/credit';
import { groupBy, isPresent, totalOf, unique } from '../model/utils/collections';
import type { Insiders, RefundableLot, Standing, StandingFacts } from './facts';
import { withPastSigners } from './insiders';
import { stillOnChain, withJournal } from './journalled-credits';
import { firstBlockToRead, type RefundCase, watchesOf } from './refund-case';
import { standing } from './standing';

/**
 * The most transactions that one scan looks up for an insider, and for a payee. The cache keeps
 * them, so the next scan goes on from there.
 */
const MAX_LOOKUPS = { insider: 5000, payee: 300 };

export interface GateInput {
  /** The contract's history. The credits that are read are kept there. */
  history: History;
  /** The contract's admins and their signers, and the wallets that pay refunds. */
  insiders: Address[];
  journalled: JournalledPayment[];
  /** The scan is about a few named transactions. */
  isTicket: boolean;
  /** The refunds are to be paid from another account than the contract. */
  paysFromElsewhere: boolean;
  sharedCredits?: StandingFacts['sharedCredits'];
}

export interface CheckedRefunds {
  standings: Map<RefundableLot, Standing>;
  /** Payments by the contract that its own history lacks. */
  unlistedPayouts: Credit[];
  /** The lots' payees may have been paid in another asset, unseen. */
  areOtherAssetsUnread: boolean;
}

/** One case, with the accounts whose payments have to be read for it. */
interface WatchedCase {
  refundCase: RefundCase;
  insiders: Insiders;
  watches: CreditWatch[];
}

/** What has been read for one case. */
interface CaseReads {
  insiders: Insiders;
  credits: Credit[];
  otherAssetCredits: Credit[];
  unread: UnreadWatch[];
}

interface CreditFacts extends Pick<StandingFacts, 'credits' | 'unread' | 'insiders'> {
  /** This tool's own payments that are not among `credits`, and are still on the chain. */
  onlyInJournal: Credit[];
}

/** Whoever got a sweep of the asset is an insider too. */
function insidersOf(
  gate: GateInput,
  contractInsiders: Insiders,
  { sweptTo }: RefundCase,
): Insiders {
  const accounts = [...contractInsiders.accounts, ...sweptTo].filter(
    (account) => account !== gate.history.holder,
  );
  return { ...contractInsiders, accounts: new Set(accounts) };
}

function unreadOf({ side, account, from, to, cause }: UnreadWatch): Unread {
  return { of: side === 'received' ? 'payee' : 'insiders', account, from, to, cause };
}

/**
 * Returns the test for a credit that is one of the contract's own transfers, which its books have
 * judged.
 */
function isBookedIn({ transfers }: RefundCase, holder: Address): (credit: Credit) => boolean {
  const outflows = transfers.filter(({ incoming }) => !incoming);
  // An outflow that was found from balances has no hash, and is known by its block and payee.
  const outflowIds = new Set(
    outflows.map(({ transaction, block, party }) => transaction || `${block} ${party}`),
  );
  const payments = new Set(outflows.map(({ transaction, party }) => `${transaction} ${party}`));
  return ({ from, to, block, transaction }) => {
    // Some tokens log the contract's transfer as a burn and a mint.
    if (from === ZERO) return payments.has(`${transaction} ${to}`);
    if (from !== holder) return false;
    return outflowIds.has(transaction ?? '') || outflowIds.has(`${block} ${to}`);
  };
}

function withCalls({ calls }: History['credits'], credits: Credit[]): Credit[] {
  return credits.map((credit) => {
    const call = credit.call ?? calls.get(credit.transaction ?? '');
    return call ? { ...credit, call } : credit;
  });
}

function notLookedUp({ calls }: History['credits'], credits: Credit[]): Credit[] {
  return credits.filter(({ call, transaction }) => !call && transaction && !calls.has(transaction));
}

/** Looks up the transactions of one insider's payments. Returns the blocks of any that are left. */
async function lookUpPayments(
  at: Snapshot,
  history: History,
  payer: Address,
  payments: Credit[],
): Promise<Unread | undefined> {
  await lookUpCreditCalls(at, history.credits, payments.slice(-MAX_LOOKUPS.insider));
  const unreadBlocks = notLookedUp(history.credits, payments).map(({ block }) => block);
  if (unreadBlocks.length === 0) return undefined;
  unreadBlocks.sort((a, b) => a - b);
  const from = unreadBlocks[0] as number;
  const to = unreadBlocks.at(-1) as number;
  const cause = payments.length > MAX_LOOKUPS.insider ? 'busy' : 'endpoint';
  return { of: 'insiders', account: payer, from, to, cause };
}

/**
 * Any payment by an insider may carry a memo. Returns the blocks of those that could not be looked
 * up.
 */
async function readMemos(
  at: Snapshot,
  { history }: GateInput,
  refundCase: RefundCase,
  { insiders, credits }: Pick<CaseReads, 'insiders' | 'credits'>,
): Promise<Unread[]> {
  const { holder } = history;
  const payees = new Set(
    refundCase.lots.flatMap(({ sender, recipients }) => [sender, ...recipients]),
  );
  const mostDue = totalOf(refundCase.lots);
  function mayBeRefund({ from, to, amount }: Credit): boolean {
    if (from === null || to === holder) return false;
    if (from !== holder && !insiders.accounts.has(from)) return false;
    return amount <= mostDue || payees.has(to);
  }
  const candidates = notLookedUp(history.credits, credits.filter(mayBeRefund));
  const byPayer = groupBy(candidates, ({ from }) => from as Address);
  const lookups = [...byPayer].map(([payer, payments]) =>
    lookUpPayments(at, history, payer, payments),
  );
  return (await Promise.all(lookups)).filter(isPresent);
}

/**
 * The credits that have raised a question, and whose transactions are yet to be looked up. A
 * look-up may show that no insider took part, and so lift the question.
 */
function creditsToLookUp(
  { history }: GateInput,
  { open }: RefundCase,
  standings: Map<RefundableLot, Standing>,
): Credit[] {
  const questioned = new Set<Credit>();
  for (const lot of open) {
    const { questions = [], waived = [] } = standings.get(lot) ?? {};
    for (const question of [...questions, ...waived]) {
      if (question.kind === 'payment') questioned.add(question.credit);
    }
  }
  const byPayee = groupBy(notLookedUp(history.credits, [...questioned]), ({ to }) => to);
  return [...byPayee.values()].flatMap((credits) => credits.slice(0, MAX_LOOKUPS.payee));
}

/** The standings, by all the transactions that have been looked up so far. */
function standingsOf(
  gate: GateInput,
  refundCase: RefundCase,
  { credits, onlyInJournal, unread, insiders }: CreditFacts,
): Map<RefundableLot, Standing> {
  const { history, journalled } = gate;
  const { holder } = history;
  const { asset, lots, answers, waiting } = refundCase;
  const explained = withJournal(withCalls(history.credits, credits), journalled, holder, asset);
  return standing({
    holder,
    asset,
    lots,
    credits: [...explained.credits, ...onlyInJournal],
    unread,
    waiting,
    insiders,
    answers,
    refundsAreOffBooks: refundCase.mayLackOutflows || gate.paysFromElsewhere,
    sharedCredits: gate.sharedCredits,
  });
}

/** Judges the lots, and again if there were credits in question whose transactions were unread. */
async function judgeCase(
  at: Snapshot,
  gate: GateInput,
  refundCase: RefundCase,
  reads: CaseReads,
): Promise<Omit<CheckedRefunds, 'areOtherAssetsUnread'>> {
  const { history, journalled } = gate;
  const { holder } = history;
  const { asset, payouts, unreadUntil } = refundCase;
  const { insiders } = reads;
  const isBooked = isBookedIn(refundCase, holder);
  const unbooked = reads.credits.filter((credit) => !isBooked(credit));
  const matched = withJournal(unbooked, journalled, holder, asset);
  const [unreadMemos, onlyInJournal] = await Promise.all([
    readMemos(at, gate, refundCase, { insiders, credits: matched.credits }),
    stillOnChain(at, matched.missing),
  ]);
  const unread: Unread[] = [...reads.unread.map(unreadOf), ...unreadMemos];
  if (unreadUntil !== undefined) {
    unread.push({ of: 'contract', from: 0, to: unreadUntil, cause: 'endpoint' });
  }

  const credits = [...unbooked, ...payouts, ...reads.otherAssetCredits];
  const facts = { credits, onlyInJournal, unread, insiders };
  let standings = standingsOf(gate, refundCase, facts);
  const toLookUp = creditsToLookUp(gate, refundCase, standings);
  await lookUpCreditCalls(at, history.credits, toLookUp);
  if (toLookUp.length > 0) standings = standingsOf(gate, refundCase, facts);
  return { standings, unlistedPayouts: unbooked.filter(({ from }) => from === holder) };
}

/**
 * The payees who may have been refunded in another asset. An NFT is no sum of money, so no payment
 * equals it.
 */
function watchesForOtherAssets(watches: CreditWatch[]): CreditWatch[] {
  return watches.filter(
    ({ side, asset }) => side === 'received' && !isNft(asset) && asset.decimals !== null,
  );
}

function otherAssetCreditsOf(watches: CreditWatch[], byPayee: Map<Address, Credit[]>): Credit[] {
  return watchesForOtherAssets(watches).flatMap(({ account, asset, from }) =>
    (byPayee.get(account) ?? []).filter(
      ({ token, block }) => token !== asset.token && block >= from,
    ),
  );
}

async function watchCases(
  at: Snapshot,
  gate: GateInput,
  cases: RefundCase[],
): Promise<WatchedCase[]> {
  const since = firstBlockOf(cases.map((refundCase) => ({ from: firstBlockToRead(refundCase) })));
  let contractInsiders: Insiders = { accounts: new Set(gate.insiders), isComplete: true };
  if (since <= at.block) contractInsiders = await withPastSigners(at, gate.insiders, since);
  return cases.map((refundCase) => {
    const insiders = insidersOf(gate, contractInsiders, refundCase);
    const watches = watchesOf(refundCase, gate.history.holder, insiders.accounts);
    return { refundCase, insiders, watches };
  });
}

/**
 * Reads what has reached the payees of these lots, and says of each lot what it is still due. One
 * result for each case.
 */
export async function checkRefunds(
  at: Snapshot,
  gate: GateInput,
  cases: RefundCase[],
): Promise<CheckedRefunds[]> {
  const { history, journalled, isTicket } = gate;
  const watchedCases = await watchCases(at, gate, cases);
  const watches = watchedCases.flatMap((watched) => watched.watches);

  const otherAssetWatches = watchesForOtherAssets(watches);
  const aboutToBePaid = otherAssetWatches.filter(({ need }) => need === 'always');
  const otherAssetsQuery = {
    payees: [...accountsOn('received', otherAssetWatches)],
    paying: unique(aboutToBePaid.map(({ account }) => account)),
    from: firstBlockOf(otherAssetWatches),
  };
  const transfers = cases.flatMap((refundCase) => refundCase.transfers);
  const isPaying = cases.some(({ paying }) => paying.size > 0);
  const [{ credits, unread }, otherAssets] = await Promise.all([
    readCredits(at, { history, transfers, journalled, watches, isTicket, isPaying }),
    readOtherCredits(at, otherAssetsQuery),
  ]);

  const creditsByAsset = groupBy(credits, assetKey);
  const unreadByAsset = groupBy(unread, ({ asset }) => assetKey(asset));
  const otherAssetsByPayee = groupBy(otherAssets.credits, ({ to }) => to);
  const checks = watchedCases.map(async (watched): Promise<CheckedRefunds> => {
    const key = assetKey(watched.refundCase.asset);
    const judged = await judgeCase(at, gate, watched.refundCase, {
      insiders: watched.insiders,
      credits: (creditsByAsset.get(key) ?? []).filter(isWatchedBy(watched.watches)),
      otherAssetCredits: otherAssetCreditsOf(watched.watches, otherAssetsByPayee),
      unread: unreadByAsset.get(key) ?? [],
    });
    const watchesOtherAssets = watchesForOtherAssets(watched.watches).length > 0;
    return { ...judged, areOtherAssetsUnread: watchesOtherAssets && !otherAssets.isComplete };
  });
  return Promise.all(checks);
}
