// The native coin has no logs, so its history comes from traces, or from transactions that the user names.
import { topicOf } from '../../chain/abi';
import { getReceipt, getTransaction, type Snapshot } from '../../chain/chain';
import type { CodeProfile } from '../../chain/code/code-profile';
import { creationBlock } from '../../chain/creation';
import { collectLogs } from '../../chain/logs';
import { coinMoves, type TracedCall, traceTransaction } from '../../chain/traces';
import { type Address, addressOfWord, type Hex, toAddress } from '../../model/address';
import type { History, Origin, Transfer } from '../../model/history';
import { min, sum, unique } from '../../model/utils/collections';
import { findFalls, gainIn } from '../sources/balance-search';
import type { Receiver } from './receiver';

export interface CoinHistory {
  transfers: Transfer[];
  /** Every payment in and out is in `transfers`. */
  traced: boolean;
  /** Transactions after which the coin left in ways that cannot be seen, perhaps as their refund. */
  maybeRefunded: Set<Hex>;
}

type OriginOf = (input: Hex) => Origin;

function asTransfer(holder: Address, call: TracedCall, block: number, transaction: Hex, originOf?: OriginOf): Transfer {
  const incoming = call.to === holder;
  const coin = { standard: 'native' as const, token: null, tokenId: null, amount: call.value, block, transaction };
  return incoming
    ? { ...coin, incoming, party: call.from, origin: originOf?.(call.input) }
    : { ...coin, incoming, party: call.to };
}

/** What a transaction paid to the holder, checked on chain. */
async function paidIn(at: Snapshot, holder: Address, hash: Hex, originOf: OriginOf): Promise<Transfer[]> {
  const [tx, receipt, traced] = await Promise.all([
    getTransaction(at, hash),
    getReceipt(at, hash),
    traceTransaction(at, hash),
  ]);
  if (!tx?.to || !receipt || Number(receipt.status) !== 1 || Number(receipt.blockNumber) > at.block) return [];
  const calls = traced ?? [
    { from: toAddress(tx.from), to: toAddress(tx.to), input: tx.input, value: BigInt(tx.value) },
  ];
  return calls
    .filter(({ from, to, value }) => to === holder && from !== holder && value > 0n)
    .map((call) => asTransfer(holder, call, Number(receipt.blockNumber), hash, originOf));
}

async function loggedReleases(at: Snapshot, holder: Address, from: number): Promise<Transfer[] | null> {
  const filter = { address: [holder], topics: [[topicOf('ReleasedETH(address,uint256)')]] };
  const { logs, complete } = await collectLogs(at, [filter], from, at.block);
  if (!complete) return null;
  return logs
    .filter(({ data }) => data.length === 130)
    .map(({ data, blockNumber, transactionHash }) => {
      const call = {
        from: holder,
        to: addressOfWord(data.slice(0, 66)),
        input: '0x',
        value: BigInt(`0x${data.slice(66)}`),
      };
      return { ...asTransfer(holder, call, Number(blockNumber), transactionHash), ownLogs: 'release' };
    });
}

export interface CoinSources {
  balance: bigint;
  /** Transactions that the user says brought some. */
  named: Hex[];
  /** Payments that the journal knows of. */
  journalled: Transfer[];
  /** From an alias of the coin, or EIP-7708. */
  logged: Transfer[];
  /** Transactions whose coin the journal has refunded. */
  refunded: Hex[];
  /** Where the refund of an inflow may have gone. */
  payeesOf(inflow: Transfer): Address[];
  admins: Address[];
  receiver: Receiver | undefined;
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

interface Unlisted {
  /** Payments to those who are due a refund. */
  refunds: Transfer[];
  /** The last block in which coin left for someone else, who may have passed it on. */
  doubtUntil: number;
}

/** Payments out of our own Releasable, which logs them all. */
function releasesBesides(known: Transfer[], releases: Transfer[], payees: Address[]): Unlisted {
  const told = new Set(known.map(({ transaction }) => transaction));
  const others = releases.filter(({ transaction }) => !told.has(transaction));
  return {
    refunds: others.filter(({ party }) => payees.includes(party)),
    doubtUntil: others.findLast(({ party }) => !payees.includes(party))?.block ?? -1,
  };
}

/** Payments out of any other contract: a fall of its balance, in the block in which a payee's rose. */
async function fallsBesides(
  at: Snapshot,
  holder: Address,
  known: Transfer[],
  { since, payees, admins }: { since: number; payees: Address[]; admins: Address[] },
): Promise<Unlisted> {
  const falls = await findFalls(at, holder, since, admins);
  const unlisted: Unlisted = { refunds: [], doubtUntil: falls ? -1 : at.block };
  for (const { block, amount } of falls ?? []) {
    const told = known.filter((transfer) => !transfer.incoming && transfer.block === block);
    let left = amount - sum(told.map((transfer) => transfer.amount));
    for (const to of payees) {
      const value = left > 0n ? min(left, await gainIn(at, to, block)) : 0n;
      if (value <= 0n) continue;
      const payment = asTransfer(holder, { from: holder, to, input: '0x', value }, block, '');
      // Who asked for it is unknown, so it counts as the refund.
      unlisted.refunds.push({ ...payment, ownLogs: 'release' });
      left -= value;
    }
    if (left > 0n) unlisted.doubtUntil = block;
  }
  return unlisted;
}

export async function readCoinHistory(
  at: Snapshot,
  profile: CodeProfile,
  history: History,
  sources: CoinSources,
): Promise<CoinHistory> {
  const { address: holder, functions } = profile;
  const { balance, named, journalled, logged, refunded, payeesOf, admins, receiver } = sources;
  const originOf = (input: Hex): Origin => {
    const isNote = receiver?.ignoresData && !functions.some(({ selector }) => input.startsWith(selector));
    return !receiver?.records && (input === '0x' || isNote) ? 'direct' : 'deposit';
  };
  const readPayments = async (hashes: Hex[]): Promise<Transfer[]> =>
    (await Promise.all(hashes.map((hash) => paidIn(at, holder, hash, originOf)))).flat();
  const whole = (transfers: Transfer[]): CoinHistory => ({ transfers, traced: true, maybeRefunded: new Set() });
  if (receiver?.records) for (const transfer of logged) if (transfer.incoming) transfer.origin = 'deposit';
  if (logged.length > 0 && sum(logged.map(({ incoming, amount }) => (incoming ? amount : -amount))) === balance)
    return whole(logged);

  at.observer.progress('Looking for the senders of the native coin');
  const from = history.from || (at.block > 100_000 ? ((await creationBlock(at, holder)) ?? 0) : 0);
  const [moves, given] = await Promise.all([coinMoves(at, holder, from), readPayments(named)]);
  const traced = moves?.map((move) => asTransfer(holder, move, move.block, move.transaction, originOf));
  if (traced) return whole(merged(traced, logged, given));

  const since = merged(logged, given).find(({ incoming }) => incoming)?.block;
  if (since === undefined) return { transfers: [], traced: false, maybeRefunded: new Set() };
  // Without the payments that they refund, earlier refunds would look like losses for today's senders to share.
  const inflows = merged(logged, given, await readPayments(unique(refunded))).filter(({ incoming }) => incoming);
  const first = (inflows[0] as Transfer).block;
  const known = merged(
    logged,
    inflows,
    journalled.filter(({ block }) => block >= first),
  );
  const payees = unique(inflows.flatMap(payeesOf));
  const releases = profile.releasable?.ours ? await loggedReleases(at, holder, since) : null;
  const { refunds, doubtUntil } = releases
    ? releasesBesides(known, releases, payees)
    : await fallsBesides(at, holder, known, { since, payees, admins });
  const doubted = inflows.filter(({ block }) => block <= doubtUntil || block < since);
  return {
    transfers: merged(known, refunds),
    traced: false,
    maybeRefunded: new Set(doubted.map(({ transaction }) => transaction)),
  };
}
