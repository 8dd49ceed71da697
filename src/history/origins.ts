// Gives each inflow its origin, and looks up the transactions that this takes.
import type { RpcTransaction, Snapshot } from '../chain/chain';
import type { CodeProfile } from '../chain/code/code-profile';
import { asRpcError } from '../chain/rpc/rpc-error';
import { findTransaction, receiptAt } from '../chain/transactions';
import { type Address, type Hex, ZERO } from '../model/address';
import type { Authority } from '../model/authority';
import type { History, Origin, Transfer } from '../model/history';
import { chunk, groupBy, isPresent } from '../model/utils/collections';
import { groupDigits } from '../model/utils/text';
import { callOf, LOOKUPS_PER_ROUND } from './calls';
import { summarizeLogs } from './logs/own-events';
import { noteReceipt, type Reading } from './reading';
import { mayBeRelogged, restoreParties } from './relogged';
import { type InflowJudging, isLoggedDeposit, startJudging, TransactionJudge } from './took-part';
import { asksFor } from './transfer-calls';

/** The most transactions that one scan looks up; the cache lets the next go on. */
const MAX_LOOKUPS = 50_000;

/** What the look-ups of all of one holder's transactions share. */
interface OriginSearch {
  reading: Reading;
  judging: InflowJudging;
  /** From this block on, only a transaction's receipt shows what the holder logged in it. */
  ownLogsUnreadFrom: number;
  /** All that each transaction brought to the holder, whether or not it is to be judged. */
  inflowsByTransaction: Map<Hex, Transfer[]>;
}

/**
 * Like `isLoggedDeposit`, but false if others paid in the same transaction: the holder may have
 * logged for them alone.
 */
export const isDepositByLogs = (
  transfer: Transfer,
  holder: Address,
  inflowsOfTransaction: Transfer[],
): boolean =>
  isLoggedDeposit(transfer, holder) &&
  inflowsOfTransaction.every(({ party }) => party === transfer.party);

function originInWallet({ token, party, ownLogs }: Transfer): Origin {
  if (ownLogs && token !== null) return 'deposit';
  return party === ZERO ? 'indirect' : 'direct';
}

function originOf(
  inflow: Transfer,
  tx: RpcTransaction,
  holder: Address,
  holderTookPart: boolean | null,
): Origin {
  if (holderTookPart === null) return 'doubtful';
  if (holderTookPart) return 'deposit';
  if (inflow.token === null) return 'direct';
  // An alias of the native coin logs a plain payment as a token's transfer.
  const isPlainPayment = tx.input === '0x' && BigInt(tx.value) === inflow.amount;
  return isPlainPayment || asksFor(inflow, tx, holder) ? 'direct' : 'indirect';
}

function firstBlockWithUnreadOwnLogs({ busyFrom, sampledFrom, ownCursor }: History): number {
  return Math.min(...[busyFrom, sampledFrom, ownCursor + 1].filter(isPresent));
}

/**
 * Gives one transaction's unjudged inflows their origins. They get none if the endpoint lacks the
 * transaction, or a receipt that is needed.
 */
async function judgeTransaction(
  at: Snapshot,
  { reading, judging, ownLogsUnreadFrom, inflowsByTransaction }: OriginSearch,
  hash: Hex,
  unjudged: Transfer[],
): Promise<void> {
  const holder = judging.profile.address;
  const [place] = unjudged as [Transfer];
  const needsReceipt = place.block >= ownLogsUnreadFrom && !reading.receipts.has(hash);
  const [tx, receipt] = await Promise.all([
    findTransaction(at, place),
    needsReceipt ? receiptAt(at, place) : undefined,
  ]);
  if (!tx || receipt === null) return;
  if (receipt) noteReceipt(reading)(receipt);

  const inflows = inflowsByTransaction.get(hash) ?? unjudged;
  if (unjudged.some((inflow) => mayBeRelogged(inflow, tx, holder))) {
    const logs = (receipt ?? (await receiptAt(at, place)))?.logs;
    if (!logs) return;
    restoreParties(holder, inflows, tx, logs);
  }

  const ownLogs = reading.receipts.get(hash);
  const call = callOf(tx);
  const judge = new TransactionJudge(judging, tx, inflows);
  for (const inflow of unjudged) {
    if (ownLogs) inflow.ownLogs = summarizeLogs(ownLogs);
    const holderTookPart = await judge.holderTookPart(inflow);
    inflow.origin = originOf(inflow, tx, holder, holderTookPart);
    if (!holderTookPart) inflow.call = call;
  }
}

/**
 * Finds out, for each incoming transfer, how it came about.
 * Returns a gap if some could not be looked up; those stay without an origin.
 */
export async function findOrigins(
  at: Snapshot,
  profile: CodeProfile & { wallet: Authority | null },
  reading: Reading,
  matters: (transfer: Transfer) => boolean,
): Promise<string | undefined> {
  const { history } = reading;
  const inflows = history.transfers.filter(({ incoming }) => incoming);
  const unjudged = inflows.filter((inflow) => !inflow.origin && matters(inflow));
  const hashes = new Set(unjudged.map(({ transaction }) => transaction));
  const inflowsByTransaction = groupBy(
    inflows.filter(({ transaction }) => hashes.has(transaction)),
    ({ transaction }) => transaction,
  );
  for (const inflow of unjudged) {
    const inflowsOfTransaction = inflowsByTransaction.get(inflow.transaction) ?? [];
    if (isDepositByLogs(inflow, profile.address, inflowsOfTransaction)) {
      inflow.origin = 'deposit';
    } else if (profile.wallet) {
      // Nothing in a wallet is stuck, however it came, so no transaction is looked up.
      inflow.origin = originInWallet(inflow);
    }
  }

  const search: OriginSearch = {
    reading,
    judging: startJudging(at, profile),
    ownLogsUnreadFrom: firstBlockWithUnreadOwnLogs(history),
    inflowsByTransaction,
  };
  const toLookUp = unjudged.filter(({ origin }) => !origin);
  const pending = [...groupBy(toLookUp, ({ transaction }) => transaction)];
  const whyStopped = await judgeInRounds(at, search, pending);
  const unread = pending.filter(([, transfers]) => transfers.some(({ origin }) => !origin));
  if (unread.length === 0) return undefined;
  const why = whyStopped ?? 'the endpoint does not know them';
  return `${groupDigits(unread.length)} of its transactions are unread (${why}), so what they brought is unclear. Scan again.`;
}

/** Judges the transactions once the cost is agreed to. Returns the reason, if it stops early. */
async function judgeInRounds(
  at: Snapshot,
  search: OriginSearch,
  pending: [hash: Hex, inflows: Transfer[]][],
): Promise<string | undefined> {
  const withinLimit = pending.slice(0, MAX_LOOKUPS);
  // Each sender is asked for its nonce afterwards, which takes a call too.
  const senders = new Set(withinLimit.flatMap(([, inflows]) => inflows.map(({ party }) => party)));
  const calls = withinLimit.length + senders.size;
  const advice = 'Each transaction is looked up once, and then cached.';
  const isAgreed = await at.rpc.meter.agree({
    what: 'Looking up how the transfers came about',
    calls,
    advice,
  });
  if (!isAgreed) return 'looking them up was declined';

  let lookups = 0;
  for (const round of chunk(pending, LOOKUPS_PER_ROUND)) {
    lookups += round.length;
    if (lookups > MAX_LOOKUPS) return `one scan looks up at most ${groupDigits(MAX_LOOKUPS)}`;
    at.observer.progress(
      `Looking up transactions: ${groupDigits(lookups)} of ${groupDigits(pending.length)}`,
    );
    const outcomes = await Promise.allSettled(
      round.map(([hash, inflows]) => judgeTransaction(at, search, hash, inflows)),
    );
    const failure = outcomes.find((outcome) => outcome.status === 'rejected');
    if (failure) return asRpcError(failure.reason).said;
  }
  return undefined;
}
