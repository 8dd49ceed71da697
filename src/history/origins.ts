import { selectorOf } from '../chain/abi';
import type { RpcTransaction, Snapshot } from '../chain/chain';
import { isReadOnly } from '../chain/code/bytecode';
import type { CodeProfile } from '../chain/code/code-profile';
import { asRpcError } from '../chain/rpc/rpc-error';
import { callsHolder } from '../chain/simulate/replay';
import { traceTransaction } from '../chain/traces';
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
};

/** A Safe or a smart account carries the transfer in its own calldata. A call to the holder would name it again. */
function carriesOnlyTransfer(input: Hex, holder: Address): boolean {
  return transferCallsIn(input, holder).length > 0 && input.split(holder.slice(2)).length === 2;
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

  /** Whether the holder took part, by the transaction alone; undefined where only a trace can tell. */
  function tookPart({ token, standard, party, ownLogs }: Transfer, tx: RpcTransaction): boolean | undefined {
    const callee = tx.to && toAddress(tx.to);
    // Any mint of a token is a call to it, so that alone makes no deposit.
    if (token === holder && callee === holder) return party !== ZERO && !isOwnTransfer(tx.input);
    if (token === null && callee === holder) return tx.input !== '0x';
    if (callee === holder || (ownLogs && (token !== holder || ownLogs !== 'token'))) return true;
    if (hasActiveHook(standard)) return undefined;
    return callee === token && (isOwnTransfer(tx.input) || party === ZERO) ? false : undefined;
  }

  /** The same by a trace or a replay; null where neither tells. */
  async function trace(
    { token, tokenId, standard, transaction }: Transfer,
    tx: RpcTransaction,
  ): Promise<boolean | null> {
    const affordable = traces++ < MAX_TRACES;
    const calls = affordable ? await traceTransaction(at, transaction) : null;
    if (calls) {
      const entries = calls.filter(({ to, input }) => to === holder && !readOnly.has(input.slice(0, 10)));
      // A plain payment of the coin beside it may be a second mistake, or may tell the holder of this one.
      if (
        token !== null &&
        entries.length > 0 &&
        entries.every(({ input, value }) => input === '0x' && value > 0n) &&
        !calls.some(({ from }) => from === holder)
      )
        return null;
      return entries.some(({ input }) => (token === null ? input !== '0x' : token !== holder || !isOwnTransfer(input)));
    }
    const hooked = hasActiveHook(standard);
    if (!hooked && carriesOnlyTransfer(tx.input, holder)) return false;
    if (token === holder) return null;
    const asset = { standard, token, tokenId, symbol: null, decimals: null };
    const harmless = HOOKS[standard].map(selectorOf).filter((selector) => readOnly.has(selector));
    const called = affordable ? await callsHolder(at, tx, { asset, account: holder }, harmless) : null;
    if (called !== null) return called;
    const withinToken = tx.to !== null && toAddress(tx.to) === token;
    return withinToken && !hooked && !profile.pullsTokens ? false : null;
  }

  function originOf(transfer: Transfer, tx: RpcTransaction, took: boolean | null): Origin {
    if (took !== false) return took ? 'deposit' : 'doubtful';
    const isPayment = transfer.token === null || (tx.input === '0x' && BigInt(tx.value) === transfer.amount);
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
    const ownLogs = receipts.get(hash);
    const call = callOf(tx);
    const traced = new Map<Address | null, Promise<boolean | null>>();
    for (const transfer of transfers) {
      if (ownLogs) transfer.ownLogs = summarizeLogs(ownLogs);
      const took = tookPart(transfer, tx) ?? (await remember(traced, transfer.token, () => trace(transfer, tx)));
      transfer.origin = originOf(transfer, tx, took);
      if (!took) transfer.call = call;
    }
  }

  const unknown = history.transfers.filter((transfer) => transfer.incoming && !transfer.origin && matters(transfer));
  for (const transfer of unknown) {
    // A token may log events of its own on a plain transfer, so for its own token the transaction decides.
    if (transfer.ownLogs && transfer.token !== null && transfer.token !== holder) transfer.origin = 'deposit';
    // Nothing in a wallet is stuck, however it came.
    else if (profile.wallet) transfer.origin = transfer.party === ZERO ? 'indirect' : 'direct';
  }

  const pending = [
    ...groupBy(
      unknown.filter(({ origin }) => !origin),
      ({ transaction }) => transaction,
    ),
  ];
  let lookups = 0;
  let why = 'the endpoint does not know them';
  // Each of their senders is asked for its nonce afterwards.
  const senders = new Set(pending.slice(0, MAX_LOOKUPS).flatMap(([, own]) => own.map(({ party }) => party)));
  const calls = Math.min(pending.length, MAX_LOOKUPS) + senders.size;
  const advice = 'Each transaction is looked up once, and then cached.';
  const mayLookUp = await at.rpc.meter.agree({ what: 'Looking up how the transfers came about', calls, advice });
  if (!mayLookUp) why = 'looking them up was declined';
  for (const asked of mayLookUp ? chunk(pending, LOOKUPS_PER_ROUND) : []) {
    lookups += asked.length;
    if (lookups > MAX_LOOKUPS) {
      why = `one scan looks up at most ${groupDigits(MAX_LOOKUPS)}`;
      break;
    }
    at.observer.progress(`Looking up transactions: ${groupDigits(lookups)} of ${groupDigits(pending.length)}`);
    const failure = (await Promise.allSettled(asked.map((entry) => lookUp(...entry)))).find(
      ({ status }) => status === 'rejected',
    );
    if (failure) {
      why = asRpcError((failure as PromiseRejectedResult).reason).said;
      break;
    }
  }
  const left = pending.filter(([, transfers]) => transfers.some(({ origin }) => !origin)).length;
  return left === 0
    ? undefined
    : `${groupDigits(left)} of its transactions are unread (${why}), so what they brought is unclear. Scan again.`;
}
