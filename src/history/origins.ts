import { selectorOf } from '../chain/abi';
import type { RpcTransaction, Snapshot } from '../chain/chain';
import { isReadOnly } from '../chain/code/bytecode';
import type { CodeProfile } from '../chain/code/code-profile';
import { asRpcError } from '../chain/rpc/rpc-error';
import { callsHolder } from '../chain/simulate/replay';
import { type NestedCall, traceTransaction } from '../chain/traces';
import { findTransaction, receiptAt } from '../chain/transactions';
import { type Address, type Hex, toAddress, ZERO } from '../model/address';
import type { Standard } from '../model/asset';
import type { Authority } from '../model/authority';
import type { Origin, Transfer } from '../model/history';
import { chunk, groupBy, isPresent, remember } from '../model/utils/collections';
import { groupDigits } from '../model/utils/text';
import { callOf, LOOKUPS_PER_ROUND } from './calls';
import { summarizeLogs } from './logs/own-events';
import { noteReceipt, type Reading } from './reading';
import { mayBeRelogged, restoreParties } from './relogged';
import { callsByCalldata, callsByTrace, plainInflowsOfOwnToken } from './senders-calls';
import { asksFor, isTransferCall, transferCallsIn } from './transfer-calls';

/** The most transactions that one scan looks up; the cache lets the next go on. */
const MAX_LOOKUPS = 50_000;
/** Past this, an inflow that only a trace could explain is unclear. */
const MAX_TRACES = 1000;

const HOOKS: Record<Standard, string[]> = {
  native: [],
  erc20: [
    'tokensReceived(address,address,address,uint256,bytes,bytes)',
    'tokenReceived(address,uint256,bytes)',
    'tokenFallback(address,uint256,bytes)',
    'onTokenTransfer(address,uint256,bytes)',
    'onTransferReceived(address,address,uint256,bytes)',
  ],
  erc721: ['onERC721Received(address,address,uint256,bytes)'],
  erc1155: [
    'onERC1155Received(address,address,uint256,uint256,bytes)',
    'onERC1155BatchReceived(address,address,uint256[],uint256[],bytes)',
  ],
  erc6909: [],
};

interface Inflow {
  transfer: Transfer;
  tx: RpcTransaction;
  /** All that the transaction brought to the holder. */
  inflows: Transfer[];
}

/**
 * Whether the calldata names the holder only as the recipient of transfers, as that of a Safe or a
 * smart account may. A call to the holder would name it once more.
 */
function carriesOnlyTransfers(input: Hex, holder: Address): boolean {
  const transferCount = transferCallsIn(input, holder).length;
  const mentionCount = input.split(holder.slice(2)).length - 1;
  return transferCount > 0 && mentionCount === transferCount;
}

/**
 * Whether the holder's logs alone show an inflow to be a deposit. They do not for its own token,
 * which may log anything on a plain transfer, nor where others only paid each other in that token,
 * as in a payroll.
 */
export const isLoggedDeposit = ({ token, ownLogs }: Transfer, holder: Address): boolean =>
  token !== null && token !== holder && ownLogs !== undefined && ownLogs !== 'token';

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
  const { address: holder, functions } = profile;
  const { history, receipts } = reading;
  const ownLogsUnreadFrom = Math.min(
    ...[history.busyFrom, history.sampledFrom, history.ownCursor + 1].filter(isPresent),
  );
  const readOnly = new Set(functions.filter(isReadOnly).map(({ selector }) => selector));
  const hasActiveHook = (standard: Standard): boolean =>
    HOOKS[standard].some((hook) => profile.has(hook) && !readOnly.has(selectorOf(hook)));
  const isOwnTransfer = (input: Hex): boolean => isTransferCall(input, holder);
  let traces = 0;

  const isCarried = (transfer: Transfer, tx: RpcTransaction): boolean =>
    asksFor(transfer, tx, holder) && !isOwnTransfer(tx.input);

  /**
   * Whether the holder took part, by the transaction alone; undefined where its calls have to tell.
   */
  function tookPart(transfer: Transfer, tx: RpcTransaction): boolean | undefined {
    const { token, standard, party, ownLogs } = transfer;
    const callee = tx.to && toAddress(tx.to);
    // Any mint of a token is a call to it, so that alone makes no deposit.
    if (token === holder && callee === holder) return party !== ZERO && !isOwnTransfer(tx.input);
    if (token === null && callee === holder) return tx.input !== '0x';
    if (callee === holder) return true;
    const isOwnTokensLog = token === holder && (ownLogs === 'token' || ownLogs === 'issue');
    // In a batch, the holder may have logged for another call.
    if (ownLogs && !isOwnTokensLog) return isCarried(transfer, tx) ? undefined : true;
    if (hasActiveHook(standard)) return undefined;
    return callee === token && (isOwnTransfer(tx.input) || party === ZERO) ? false : undefined;
  }

  /** Whether the holder took part, by the transaction's calls; null if they do not tell. */
  function tookPartByTrace({ tx, inflows, transfer }: Inflow, calls: NestedCall[]): boolean | null {
    const { token, party } = transfer;
    const callsToHolder = calls.filter(
      ({ to, input }) => to === holder && !readOnly.has(input.slice(0, 10)),
    );
    if (token === null) return callsToHolder.some(({ input }) => input !== '0x');
    if (callsToHolder.length === 0) return isLoggedDeposit(transfer, holder);
    if (callsToHolder.every(({ input }) => token === holder && isOwnTransfer(input))) return false;
    // A plain payment of the coin beside it may be a second mistake, or may tell the holder of this
    // one.
    const isOnlyPaid = callsToHolder.every(({ input, value }) => input === '0x' && value > 0n);
    const callsOut = calls.some(({ from }) => from === holder);
    if (isOnlyPaid && !callsOut) return transfer.ownLogs === 'other' ? true : null;
    if (!asksFor(transfer, tx, holder)) return true;
    const sendersCalls = callsByTrace(profile, transfer, calls);
    if (token !== holder)
      return sendersCalls.transfers.length === 0 || sendersCalls.business.length > 0;
    const alike = inflows.filter((inflow) => inflow.token === token && inflow.party === party);
    return !plainInflowsOfOwnToken(alike, sendersCalls).includes(transfer);
  }

  /**
   * Calldata does not show who makes a carried call, or to which token, so any other inflow may be
   * what it asks for.
   */
  function ownTokenByCalldata({ tx, inflows, transfer }: Inflow): boolean | null {
    const sendersCalls = callsByCalldata(profile, transfer, tx.input);
    const isSenders = ({ token, party }: Transfer): boolean =>
      token === holder && party === transfer.party;
    const othersFirst = inflows.toSorted((a, b) => Number(isSenders(a)) - Number(isSenders(b)));
    const hasBusinessLogs = transfer.ownLogs === 'other';
    const isUnexplained = hasBusinessLogs && sendersCalls.business.length === 0;
    const isPlain =
      asksFor(transfer, tx, holder) &&
      plainInflowsOfOwnToken(othersFirst, sendersCalls).includes(transfer);
    if (isPlain) return isUnexplained ? null : false;
    return hasBusinessLogs || sendersCalls.business.length > 0 ? true : null;
  }

  /** Whether the holder took part, by the calldata or else by a replay; null if neither tells. */
  async function tookPartWithoutTrace(
    inflow: Inflow,
    replay: () => Promise<boolean | null>,
  ): Promise<boolean | null> {
    const { tx, transfer } = inflow;
    const { token, standard, ownLogs } = transfer;
    const hasHook = hasActiveHook(standard);
    if (token === holder) {
      if (!hasHook) return ownTokenByCalldata(inflow);
      return ownLogs === 'other' ? true : null;
    }
    if (ownLogs) {
      if (ownLogs !== 'token' || hasHook) return true;
      return callsByCalldata(profile, transfer, tx.input).business.length > 0;
    }
    if (!hasHook && carriesOnlyTransfers(tx.input, holder)) return false;
    const called = await replay();
    if (called !== null) return called;
    const withinToken = tx.to !== null && toAddress(tx.to) === token;
    return withinToken && !hasHook && !profile.pullsTokens ? false : null;
  }

  /**
   * Returns the test of whether the holder took part in an inflow of this transaction; null where
   * nothing tells.
   */
  function judgeOf(
    tx: RpcTransaction,
    inflows: Transfer[],
  ): (transfer: Transfer) => Promise<boolean | null> {
    const replays = new Map<Address | null, Promise<boolean | null>>();
    let isAffordable = true;
    let tracing: Promise<NestedCall[] | null> | undefined;
    async function trace(): Promise<NestedCall[] | null> {
      isAffordable = traces++ < MAX_TRACES;
      return isAffordable ? traceTransaction(at, tx.hash) : null;
    }
    async function replay({ standard, token, tokenId }: Transfer): Promise<boolean | null> {
      const asset = { standard, token, tokenId, symbol: null, decimals: null };
      const harmless = HOOKS[standard].map(selectorOf).filter((selector) => readOnly.has(selector));
      return isAffordable ? callsHolder(at, tx, { asset, account: holder }, harmless) : null;
    }
    return async (transfer) => {
      const holderTookPart = tookPart(transfer, tx);
      if (holderTookPart !== undefined) return holderTookPart;
      tracing ??= trace();
      const calls = await tracing;
      const inflow = { tx, inflows, transfer };
      if (calls) return tookPartByTrace(inflow, calls);
      return tookPartWithoutTrace(inflow, () =>
        remember(replays, transfer.token, () => replay(transfer)),
      );
    };
  }

  function originOf(
    transfer: Transfer,
    tx: RpcTransaction,
    holderTookPart: boolean | null,
  ): Origin {
    if (holderTookPart === null) return 'doubtful';
    if (holderTookPart) return 'deposit';
    const isPayment =
      transfer.token === null || (tx.input === '0x' && BigInt(tx.value) === transfer.amount);
    return isPayment || asksFor(transfer, tx, holder) ? 'direct' : 'indirect';
  }

  async function lookUp(hash: Hex, transfers: Transfer[]): Promise<void> {
    const [place] = transfers as [Transfer];
    const needsReceipt = place.block >= ownLogsUnreadFrom && !receipts.has(hash);
    const [tx, receipt] = await Promise.all([
      findTransaction(at, place),
      needsReceipt ? receiptAt(at, place) : undefined,
    ]);
    if (!tx || receipt === null) return;
    if (receipt) noteReceipt(reading)(receipt);
    const inflows = inflowsOf.get(hash) ?? transfers;
    if (transfers.some((transfer) => mayBeRelogged(transfer, tx, holder))) {
      const logs = (receipt ?? (await receiptAt(at, place)))?.logs;
      if (!logs) return;
      restoreParties(holder, inflows, tx, logs);
    }
    const ownLogs = receipts.get(hash);
    const call = callOf(tx);
    const judge = judgeOf(tx, inflows);
    for (const transfer of transfers) {
      if (ownLogs) transfer.ownLogs = summarizeLogs(ownLogs);
      const holderTookPart = await judge(transfer);
      transfer.origin = originOf(transfer, tx, holderTookPart);
      if (!holderTookPart) transfer.call = call;
    }
  }

  const unjudged = history.transfers.filter(
    (transfer) => transfer.incoming && !transfer.origin && matters(transfer),
  );
  const hashes = new Set(unjudged.map(({ transaction }) => transaction));
  const inflowsOf = groupBy(
    history.transfers.filter(({ incoming, transaction }) => incoming && hashes.has(transaction)),
    ({ transaction }) => transaction,
  );
  for (const transfer of unjudged) {
    if (isDepositByLogs(transfer, holder, inflowsOf.get(transfer.transaction) ?? []))
      transfer.origin = 'deposit';
    // Nothing in a wallet is stuck, however it came.
    else if (profile.wallet) transfer.origin = originInWallet(transfer);
  }

  const toLookUp = unjudged.filter(({ origin }) => !origin);
  const pending = [...groupBy(toLookUp, ({ transaction }) => transaction)];
  const why = (await lookUpAll(at, pending, lookUp)) ?? 'the endpoint does not know them';
  const unreadCount = pending.filter(([, transfers]) =>
    transfers.some(({ origin }) => !origin),
  ).length;
  if (unreadCount === 0) return undefined;
  return `${groupDigits(unreadCount)} of its transactions are unread (${why}), so what they brought is unclear. Scan again.`;
}

/**
 * Looks up the transactions in rounds, once their cost is agreed to. If it stops early, it returns
 * why.
 */
async function lookUpAll(
  at: Snapshot,
  pending: [hash: Hex, inflows: Transfer[]][],
  lookUp: (hash: Hex, inflows: Transfer[]) => Promise<void>,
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
      round.map(([hash, inflows]) => lookUp(hash, inflows)),
    );
    const failure = outcomes.find((outcome) => outcome.status === 'rejected');
    if (failure) return asRpcError(failure.reason).said;
  }
  return undefined;
}
