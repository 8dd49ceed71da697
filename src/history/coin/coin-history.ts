// The native coin has no logs, so its history comes from traces, an index, old balances, or transactions that the user names.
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
  traced: boolean;
  /** They come from an index or from balances, between which a payment out and an equal one in can hide. */
  mayLackOutflows: boolean;
  /** They are too many to read, rather than out of the endpoint's reach. */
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

/** Below this height, asking from block zero is cheaper than finding the creation. */
const YOUNG_CHAIN = 100_000;

async function firstCoinBlock(at: Snapshot, address: Address, createdAt: number | undefined): Promise<number> {
  if (at.block <= YOUNG_CHAIN) return 0;
  return firstFunding(at, address, [nativeAsset(at.id)], createdAt ?? (await creationBlock(at, address)) ?? 0);
}

async function heldCoinBeforeCode(at: Snapshot, account: Address): Promise<boolean> {
  const created = await creationBlock(at, account);
  if (created === null) return false;
  const [held = 0n] = (await balancesAt(at, [{ account, asset: nativeAsset(at.id) }], created - 1)) ?? [];
  return held > 0n;
}

/** What a transaction paid to the holder, checked on chain. */
async function paidIn(at: Snapshot, holder: CoinHolder, hashes: Hex[]): Promise<Transfer[]> {
  const lists = hashes.map(async (hash) => {
    const [tx, receipt] = await Promise.all([getTransaction(at, hash), getReceipt(at, hash)]);
    return tx?.to && receipt ? (await paymentsIn(at, holder, { tx, receipt })).transfers : [];
  });
  return (await Promise.all(lists)).flat().filter(({ incoming }) => incoming);
}

/** Joins lists that may tell of the same transactions; the first to tell of one is believed. */
function merged(...lists: Transfer[][]): Transfer[] {
  const seen = new Set<string>();
  const fresh = (list: Transfer[]): Transfer[] => {
    const kept = list.filter(({ transaction, incoming }) => !transaction || !seen.has(transaction + incoming));
    for (const { transaction, incoming } of list) seen.add(transaction + incoming);
    return kept;
  };
  return lists.flatMap(fresh).sort((a, b) => a.block - b.block);
}

interface Outflows {
  /** Payments to those who are due a refund. */
  refunds: Transfer[];
  /** The last block in which coin left for someone else, who may have passed it on. */
  doubtUntil: number;
}

function sortOut(outflows: Transfer[], payees: Address[], doubted: number[] = []): Outflows {
  const others = outflows.flatMap(({ party, block }) => (payees.includes(party) ? [] : [block]));
  // With only part of the history, a payment to a sender has to count as their refund, whoever asked for it.
  const refunds = outflows.flatMap((it): Transfer[] =>
    payees.includes(it.party) ? [{ ...it, ownLogs: 'release' }] : [],
  );
  return { refunds, doubtUntil: Math.max(-1, ...others, ...doubted) };
}

/** Payments out of our own Releasable, which logs them all. */
async function loggedReleases(at: Snapshot, holder: CoinHolder, since: number): Promise<Transfer[] | undefined> {
  const { logs, complete } = await readEvents(at, holder.address, [topicOf('ReleasedETH(address,uint256)')], since);
  const releases = logs
    .filter(({ data }) => data.length === 130)
    .map(({ data, blockNumber, transactionHash }) => {
      const [to, value] = [addressOfWord(data.slice(0, 66)), BigInt(`0x${data.slice(66)}`)];
      return asTransfer(holder, { from: holder.address, to, input: '0x', value }, Number(blockNumber), transactionHash);
    });
  return complete ? releases : undefined;
}

/** All payments by an index and old balances, or why they cannot be had. */
async function withoutTraces(
  at: Snapshot,
  { history, focusFrom }: Reading,
  search: Omit<CoinSearch, 'known' | 'isListed'>,
  { balance, receiver }: CoinSources,
): Promise<Transfer[] | 'capped' | 'unreachable'> {
  const cached = focusFrom || search.landmarks.length > 0 ? null : history.coin;
  const next = Math.max(search.from, (cached?.cursor ?? -1) + 1);
  const listed = next > at.block ? [] : await listCoin(at, search.holder, cached ? next : (focusFrom ?? history.from));
  if (listed === 'too-many') return 'capped';
  const known = merged(cached?.transfers ?? [], listed ?? []);
  let transfers = known;
  if (!listed || netOf(known) !== balance || search.landmarks.length > 0) {
    if (!(await hasStateAt(at, Math.max(0, search.from - 1)))) return 'unreachable';
    // Where every payment is a deposit, a search has no mistake to find.
    if (receiver?.records && !(await heldCoinBeforeCode(at, search.holder.address))) return 'unreachable';
    const from = listed ? search.from : next;
    const found = await searchCoin(at, { ...search, from, known, isListed: listed !== undefined });
    if (found.outcome !== 'whole') return found.outcome;
    // A contract that pays in ways that cannot be seen may have refunded anyone.
    if (found.unexplained.some(({ incoming }) => !incoming)) return 'unreachable';
    transfers = merged(known, found.transfers);
  }
  history.coin = netOf(transfers) === balance ? { cursor: at.block, transfers } : null;
  return transfers;
}

/** A payment and its refund cancel out, so a search can step over both. Where the journal shows that, it is repeated. */
async function withJournalled(
  at: Snapshot,
  reading: Reading,
  search: Omit<CoinSearch, 'known' | 'isListed'>,
  sources: CoinSources,
): ReturnType<typeof withoutTraces> {
  const found = await withoutTraces(at, reading, search, sources);
  if (!Array.isArray(found)) return found;
  const seen = new Set(found.map(({ transaction }) => transaction));
  const passed = sources.refunded.filter(({ transaction, leftAt }) => leftAt >= search.from && !seen.has(transaction));
  if (passed.length === 0) return found;
  const blocks = await minedBlocks(at, unique(passed.map(({ transaction }) => transaction)));
  const landmarks = [...search.landmarks, ...blocks, ...passed.map(({ leftAt }) => leftAt)];
  return withoutTraces(at, reading, { ...search, landmarks: landmarks.filter((it) => it <= at.block) }, sources);
}

/** Only the payments that are named or logged, with what may have refunded them. */
async function namedOnly(
  at: Snapshot,
  profile: CodeProfile,
  search: Pick<CoinSearch, 'holder' | 'likelyPayees' | 'landmarks'>,
  given: Transfer[],
  { logged, journalled, refunded, payeesOf }: CoinSources,
): Promise<Pick<CoinHistory, 'transfers' | 'unreadUntil' | 'mayLackOutflows'>> {
  const since = merged(logged, given).find(({ incoming }) => incoming)?.block;
  if (since === undefined) return { transfers: [], mayLackOutflows: false };
  // Without the payments that they refund, earlier refunds would look like losses for today's senders to share.
  const earlier = await paidIn(at, search.holder, unique(refunded.map(({ transaction }) => transaction)));
  const inflows = merged(logged, given, earlier).filter(({ incoming }) => incoming);
  const first = (inflows[0] as Transfer).block;
  const known = merged(
    logged,
    inflows,
    journalled.filter(({ block }) => block >= first),
  );
  const payees = unique(inflows.flatMap(payeesOf));
  const told = new Set(known.map(({ transaction }) => transaction));

  async function searched(from: number): Promise<Outflows> {
    const { transfers, unexplained, outcome } = await searchCoin(at, { ...search, from, known, isListed: false });
    const doubted = outcome === 'whole' ? unexplained.flatMap((it) => (it.incoming ? [] : [it.block])) : [at.block];
    return sortOut(
      transfers.filter(({ incoming }) => !incoming),
      payees,
      doubted,
    );
  }
  const releases = profile.releasable?.ours ? await loggedReleases(at, search.holder, since) : undefined;
  const { refunds, doubtUntil } = releases
    ? sortOut(
        releases.filter(({ transaction }) => !told.has(transaction)),
        payees,
      )
    : await searched(since + 1);
  const unreadUntil = Math.max(doubtUntil, since - 1);
  return { transfers: merged(known, refunds), unreadUntil, mayLackOutflows: !releases };
}

export async function readCoinHistory(
  at: Snapshot,
  profile: CodeProfile,
  reading: Reading,
  sources: CoinSources,
): Promise<CoinHistory> {
  const { address, functions } = profile;
  const { history, focusFrom, createdAt } = reading;
  const { balance, named, logged, payeesOf, admins, receiver, hasPayableFunctions } = sources;
  function originOf(input: Hex | null): Origin {
    if (input === null && !receiver?.records) return hasPayableFunctions ? 'doubtful' : 'direct';
    const isNote = receiver?.ignoresData && !functions.some(({ selector }) => input?.startsWith(selector));
    return !receiver?.records && (input === '0x' || isNote) ? 'direct' : 'deposit';
  }
  const holder = { address, originOf };
  function whole(transfers: Transfer[], mayLackOutflows = false): CoinHistory {
    if (receiver?.records) for (const transfer of transfers) if (transfer.incoming) transfer.origin = 'deposit';
    return { transfers, traced: true, mayLackOutflows, isCapped: false };
  }
  if (receiver?.records) for (const transfer of logged) if (transfer.incoming) transfer.origin = 'deposit';
  if (logged.length > 0 && history.indexedTo === null && netOf(logged) === balance) return whole(logged);

  at.observer.progress('Looking for the senders of the native coin');
  const from = focusFrom || history.from || (await firstCoinBlock(at, address, createdAt));
  const given = await paidIn(at, holder, named);
  const transfersOf = (moves: MinedCall[]): Transfer[] =>
    moves.map((move) => asTransfer(holder, move, move.block, move.transaction));
  const addsUp = (moves: MinedCall[]): boolean =>
    netOf(transfersOf(moves)) === balance &&
    given.every(({ transaction }) => moves.some((move) => move.transaction === transaction));
  const moves = await coinMoves(at, address, from, addsUp);
  if (Array.isArray(moves)) return whole(merged(transfersOf(moves), logged, given));
  const likelyPayees = (inflows: Transfer[]): Address[] => unique([...inflows.flatMap(payeesOf), ...admins]);
  const search = { holder, from, likelyPayees, landmarks: [...reading.landmarks.keys()] };
  const found =
    moves === 'capped' ? moves : receiver ? await withJournalled(at, reading, search, sources) : 'unreachable';
  // A named payment that the search has passed over shows that it missed a refund of the same amount too.
  const isAll =
    Array.isArray(found) &&
    given.every((it) => it.block < from || found.some((own) => own.transaction === it.transaction));
  if (isAll) return whole(found, true);
  history.coin = null;
  return { ...(await namedOnly(at, profile, search, given, sources)), traced: false, isCapped: found === 'capped' };
}
