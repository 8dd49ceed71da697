// The native coin has no logs, so its history comes from traces, an index, old balances, or
// transactions that the user names.
import { topicOf } from '../../chain/abi';
import { getReceipt, getTransaction, type Snapshot } from '../../chain/chain';
import type { CodeProfile } from '../../chain/code/code-profile';
import { creationBlock } from '../../chain/creation';
import { hasStateAt } from '../../chain/old-state';
import { coinMoves, type MinedCall } from '../../chain/trace-search';
import { minedBlocks } from '../../chain/transactions';
import { type Address, addressOfWord, type Hex } from '../../model/address';
import { nativeAsset } from '../../model/asset';
import type { Origin, PaidOut, Transfer } from '../../model/history';
import { unique } from '../../model/utils/collections';
import { firstFunding } from '../first-funding';
import { readEvents } from '../logs/rare-events';
import { netOf } from '../past-balances';
import type { Reading } from '../reading';
import { balancesAt } from '../sources/balance-search';
import { listCoin } from './listed-coin';
import type { Receiver } from './receiver';
import { type CoinSearch, searchCoin } from './search-coin';
import { asTransfer, type CoinHolder, paymentsIn } from './transaction-payments';

export interface CoinHistory {
  transfers: Transfer[];
  /** Every payment in and out is in `transfers`. */
  isWhole: boolean;
  /**
   * The transfers come from an index or from balances, between which a payment out and an equal one
   * in can hide.
   */
  mayLackOutflows: boolean;
  /** The payments are too many to read, rather than out of the endpoint's reach. */
  isCapped: boolean;
  /** The last block in which the coin may have left unseen, perhaps as a refund. */
  unreadUntil?: number | undefined;
}

export interface CoinSources {
  balance: bigint;
  /** Transactions that the user says brought some. */
  named: Hex[];
  /** Payments that the journal knows of. */
  journalled: Transfer[];
  /** From an alias of the coin, EIP-7708, or Polygon's own logs. */
  logged: Transfer[];
  /** Transactions whose coin the journal has paid out. */
  refunded: PaidOut[];
  /** Where the refund of an inflow may have gone. */
  payeesOf(inflow: Transfer): Address[];
  admins: Address[];
  /** Undefined for a wallet, in which nothing is stuck however it came. */
  receiver: Receiver | undefined;
  hasPayableFunctions: boolean;
}

/** Every payment; or `capped` if they are too many, and `unreachable` if no source has them. */
type Payments = Transfer[] | 'capped' | 'unreachable';

/** What all searches of one holder's old balances have in common. */
type SearchScope = Omit<CoinSearch, 'knownPayments' | 'isListed'>;

/** Below this height, asking from block zero is cheaper than finding the creation. */
const YOUNG_CHAIN = 100_000;

async function firstCoinBlock(
  at: Snapshot,
  address: Address,
  createdAt: number | undefined,
): Promise<number> {
  if (at.block <= YOUNG_CHAIN) return 0;
  const created = createdAt ?? (await creationBlock(at, address)) ?? 0;
  return firstFunding(at, address, [nativeAsset(at.id)], created);
}

async function heldCoinBeforeCode(at: Snapshot, account: Address): Promise<boolean> {
  const created = await creationBlock(at, account);
  if (created === null) return false;
  const balances = await balancesAt(at, [{ account, asset: nativeAsset(at.id) }], created - 1);
  return (balances?.[0] ?? 0n) > 0n;
}

/** What these transactions paid to the holder, checked on chain. */
async function paidIn(at: Snapshot, holder: CoinHolder, hashes: Hex[]): Promise<Transfer[]> {
  const lists = hashes.map(async (hash) => {
    const [tx, receipt] = await Promise.all([getTransaction(at, hash), getReceipt(at, hash)]);
    if (!tx?.to || !receipt) return [];
    const { transfers } = await paymentsIn(at, holder, { tx, receipt });
    return transfers;
  });
  const payments = (await Promise.all(lists)).flat();
  return payments.filter(({ incoming }) => incoming);
}

/** Joins lists that may tell of the same transactions; the first to tell of one is believed. */
function merged(...lists: Transfer[][]): Transfer[] {
  const keyOf = ({ transaction, incoming }: Transfer): string => `${transaction} ${incoming}`;
  const inEarlierLists = new Set<string>();
  const kept: Transfer[] = [];
  for (const list of lists) {
    for (const transfer of list) {
      if (!transfer.transaction || !inEarlierLists.has(keyOf(transfer))) kept.push(transfer);
    }
    for (const transfer of list) inEarlierLists.add(keyOf(transfer));
  }
  return kept.sort((a, b) => a.block - b.block);
}

interface Outflows {
  /** Payments to those who are due a refund. */
  refunds: Transfer[];
  /** The last block in which coin left for someone else, who may have passed it on. */
  doubtUntil: number;
}

function splitOutflows(
  outflows: Transfer[],
  payees: Address[],
  doubtedBlocks: number[] = [],
): Outflows {
  const toPayees = outflows.filter(({ party }) => payees.includes(party));
  const toStrangers = outflows.filter(({ party }) => !payees.includes(party));
  // With only part of the history, a payment to a sender has to count as their refund, whoever
  // asked for it.
  const refunds = toPayees.map((outflow): Transfer => ({ ...outflow, ownLogs: 'release' }));
  const doubtUntil = Math.max(-1, ...toStrangers.map(({ block }) => block), ...doubtedBlocks);
  return { refunds, doubtUntil };
}

/** Payments out of our own Releasable, which logs them all. */
async function loggedReleases(
  at: Snapshot,
  holder: CoinHolder,
  since: number,
): Promise<Transfer[] | undefined> {
  const events = [topicOf('ReleasedETH(address,uint256)')];
  const { logs, complete } = await readEvents(at, holder.address, events, since);
  const releases: Transfer[] = [];
  for (const { data, blockNumber, transactionHash } of logs) {
    // The data is two words: the recipient and the amount.
    if (data.length !== 130) continue;
    const to = addressOfWord(data.slice(0, 66));
    const value = BigInt(`0x${data.slice(66)}`);
    const call = { from: holder.address, to, input: '0x', value };
    releases.push(asTransfer(holder, call, Number(blockNumber), transactionHash));
  }
  return complete ? releases : undefined;
}

/** All payments by an index and old balances, or why they cannot be had. */
async function withoutTraces(
  at: Snapshot,
  { history, focusFrom }: Reading,
  search: SearchScope,
  { balance, receiver }: CoinSources,
): Promise<Payments> {
  const hasLandmarks = search.landmarks.length > 0;
  const cached = focusFrom || hasLandmarks ? null : history.coin;
  const firstUncached = Math.max(search.from, (cached?.cursor ?? -1) + 1);
  const listFrom = cached ? firstUncached : (focusFrom ?? history.from);
  const listed = firstUncached > at.block ? [] : await listCoin(at, search.holder, listFrom);
  if (listed === 'too-many') return 'capped';
  let transfers = merged(cached?.transfers ?? [], listed ?? []);
  const needsSearch = !listed || netOf(transfers) !== balance || hasLandmarks;
  if (needsSearch) {
    if (!(await hasStateAt(at, Math.max(0, search.from - 1)))) return 'unreachable';
    // Where every payment is a deposit, a search has no mistake to find.
    if (receiver?.records && !(await heldCoinBeforeCode(at, search.holder.address))) {
      return 'unreachable';
    }
    const from = listed ? search.from : firstUncached;
    const searched = await searchCoin(at, {
      ...search,
      from,
      knownPayments: transfers,
      isListed: listed !== undefined,
    });
    if (searched.outcome !== 'whole') return searched.outcome;
    // A contract that pays in ways that cannot be seen may have refunded anyone.
    if (searched.unexplained.some(({ incoming }) => !incoming)) return 'unreachable';
    transfers = merged(transfers, searched.transfers);
  }
  history.coin = netOf(transfers) === balance ? { cursor: at.block, transfers } : null;
  return transfers;
}

/**
 * A payment and its refund cancel out, so a search can step over both. Where the journal shows that
 * it did, the search is made again with their blocks as landmarks.
 */
async function withJournalled(
  at: Snapshot,
  reading: Reading,
  search: SearchScope,
  sources: CoinSources,
): Promise<Payments> {
  const payments = await withoutTraces(at, reading, search, sources);
  if (!Array.isArray(payments)) return payments;
  const hashes = new Set(payments.map(({ transaction }) => transaction));
  const missed = sources.refunded.filter(
    ({ transaction, leftAt }) => leftAt >= search.from && !hashes.has(transaction),
  );
  if (missed.length === 0) return payments;
  const inflowBlocks = await minedBlocks(at, unique(missed.map(({ transaction }) => transaction)));
  const refundBlocks = missed.map(({ leftAt }) => leftAt);
  const landmarks = [...search.landmarks, ...inflowBlocks, ...refundBlocks].filter(
    (block) => block <= at.block,
  );
  return withoutTraces(at, reading, { ...search, landmarks }, sources);
}

/** What left the holder, as far as old balances show. A search that stops doubts every block. */
async function searchOutflows(
  at: Snapshot,
  search: CoinSearch,
  payees: Address[],
): Promise<Outflows> {
  const { transfers, unexplained, outcome } = await searchCoin(at, search);
  const outflows = transfers.filter(({ incoming }) => !incoming);
  if (outcome !== 'whole') return splitOutflows(outflows, payees, [at.block]);
  const losses = unexplained.filter(({ incoming }) => !incoming);
  const lossBlocks = losses.map(({ block }) => block);
  return splitOutflows(outflows, payees, lossBlocks);
}

/** Only the payments that are named or logged, with what may have refunded them. */
async function namedOnly(
  at: Snapshot,
  profile: CodeProfile,
  search: SearchScope,
  namedPayments: Transfer[],
  { logged, journalled, refunded, payeesOf }: CoinSources,
): Promise<Pick<CoinHistory, 'transfers' | 'unreadUntil' | 'mayLackOutflows'>> {
  const { holder } = search;
  const since = merged(logged, namedPayments).find(({ incoming }) => incoming)?.block;
  if (since === undefined) return { transfers: [], mayLackOutflows: false };
  // Without the payments that they refund, earlier refunds would look like losses for today's
  // senders to share.
  const refundedHashes = unique(refunded.map(({ transaction }) => transaction));
  const refundedPayments = await paidIn(at, holder, refundedHashes);
  const inflows = merged(logged, namedPayments, refundedPayments).filter(
    ({ incoming }) => incoming,
  );
  const firstBlock = (inflows[0] as Transfer).block;
  const journalledSince = journalled.filter(({ block }) => block >= firstBlock);
  const knownPayments = merged(logged, inflows, journalledSince);
  const payees = unique(inflows.flatMap(payeesOf));

  const releases = profile.releasable?.ours ? await loggedReleases(at, holder, since) : undefined;
  let outflows: Outflows;
  if (releases) {
    const knownHashes = new Set(knownPayments.map(({ transaction }) => transaction));
    const newReleases = releases.filter(({ transaction }) => !knownHashes.has(transaction));
    outflows = splitOutflows(newReleases, payees);
  } else {
    const laterSearch = { ...search, from: since + 1, knownPayments, isListed: false };
    outflows = await searchOutflows(at, laterSearch, payees);
  }
  return {
    transfers: merged(knownPayments, outflows.refunds),
    unreadUntil: Math.max(outflows.doubtUntil, since - 1),
    mayLackOutflows: !releases,
  };
}

/** How a payment with this calldata came about. Null stands for calldata that is not known. */
function originOfPayment(
  { functions }: CodeProfile,
  { receiver, hasPayableFunctions }: CoinSources,
  input: Hex | null,
): Origin {
  if (receiver?.records) return 'deposit';
  if (input === null) return hasPayableFunctions ? 'doubtful' : 'direct';
  if (input === '0x') return 'direct';
  // Calldata that calls no function, and that the contract ignores, is only the sender's note.
  const isNote =
    receiver?.ignoresData && !functions.some(({ selector }) => input.startsWith(selector));
  return isNote ? 'direct' : 'deposit';
}

/** In a contract that records plain payments, every inflow is a deposit. */
function markDeposits(transfers: Transfer[], receiver: Receiver | undefined): void {
  if (!receiver?.records) return;
  for (const transfer of transfers) {
    if (transfer.incoming) transfer.origin = 'deposit';
  }
}

function wholeHistory(transfers: Transfer[], receiver: Receiver | undefined): CoinHistory {
  markDeposits(transfers, receiver);
  return { transfers, isWhole: true, mayLackOutflows: false, isCapped: false };
}

/** Every payment, by traces that add up to the balance and have the payments that were named. */
async function fromTraces(
  at: Snapshot,
  holder: CoinHolder,
  from: number,
  balance: bigint,
  namedPayments: Transfer[],
): Promise<Payments> {
  const transfersOf = (moves: MinedCall[]): Transfer[] =>
    moves.map((move) => asTransfer(holder, move, move.block, move.transaction));
  function addsUp(moves: MinedCall[]): boolean {
    if (netOf(transfersOf(moves)) !== balance) return false;
    const hashes = new Set(moves.map(({ transaction }) => transaction));
    return namedPayments.every(({ transaction }) => hashes.has(transaction));
  }
  const moves = await coinMoves(at, holder.address, from, addsUp);
  if (Array.isArray(moves)) return transfersOf(moves);
  return moves === 'capped' ? 'capped' : 'unreachable';
}

/** A search that passed over a named payment has missed a refund of the same amount too. */
function lacksNamedPayment(payments: Transfer[], namedPayments: Transfer[], from: number): boolean {
  const hashes = new Set(payments.map(({ transaction }) => transaction));
  return namedPayments.some(({ block, transaction }) => block >= from && !hashes.has(transaction));
}

/** Tries the logs, traces, an index with old balances, and last the transactions that are named. */
export async function readCoinHistory(
  at: Snapshot,
  profile: CodeProfile,
  reading: Reading,
  sources: CoinSources,
): Promise<CoinHistory> {
  const { address } = profile;
  const { history, focusFrom, createdAt } = reading;
  const { balance, named, logged, payeesOf, admins, receiver } = sources;
  markDeposits(logged, receiver);
  const areLogsWhole = logged.length > 0 && history.indexedTo === null && netOf(logged) === balance;
  if (areLogsWhole) return wholeHistory(logged, receiver);

  at.observer.progress('Looking for the senders of the native coin');
  const holder: CoinHolder = {
    address,
    originOf: (input) => originOfPayment(profile, sources, input),
  };
  const from = focusFrom || history.from || (await firstCoinBlock(at, address, createdAt));
  const namedPayments = await paidIn(at, holder, named);
  let payments = await fromTraces(at, holder, from, balance, namedPayments);
  if (Array.isArray(payments)) {
    return wholeHistory(merged(payments, logged, namedPayments), receiver);
  }

  const search: SearchScope = {
    holder,
    from,
    likelyPayees: (inflows) => unique([...inflows.flatMap(payeesOf), ...admins]),
    landmarks: [...reading.landmarks.keys()],
  };
  if (payments === 'unreachable' && receiver) {
    payments = await withJournalled(at, reading, search, sources);
  }
  if (Array.isArray(payments) && !lacksNamedPayment(payments, namedPayments, from)) {
    return { ...wholeHistory(payments, receiver), mayLackOutflows: true };
  }

  history.coin = null;
  const partial = await namedOnly(at, profile, search, namedPayments, sources);
  return { ...partial, isWhole: false, isCapped: payments === 'capped' };
}
