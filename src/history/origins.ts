import { selectorOf } from '../chain/abi';
import { getReceipt, getTransaction, type RpcTransaction, type Snapshot } from '../chain/chain';
import { isReadOnly } from '../chain/code/bytecode';
import type { CodeProfile } from '../chain/code/code-profile';
import { asRpcError } from '../chain/rpc/rpc-error';
import { callsHolder } from '../chain/simulate/replay';
import { traceTransaction } from '../chain/traces';
import { type Address, type Hex, toAddress, ZERO } from '../model/address';
import type { Standard } from '../model/asset';
import type { Authority } from '../model/authority';
import type { History, Origin, Transfer } from '../model/history';
import { chunk, groupBy, remember } from '../model/utils/collections';
import { groupDigits } from '../model/utils/text';
import { callOf, LOOKUPS_PER_ROUND } from './calls';
import { summarizeLogs } from './own-logs';
import { asksFor, isTransferCall, transferCallsIn } from './transfer-calls';

/** The most transactions that one scan looks up; the cache lets the next go on. */
const MAX_LOOKUPS = 50_000;
/** A token with this many deposits that log nothing is taken to have no other kind of transfer. */
const SILENT_DEPOSITS = 500;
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
  history: History,
  matters: (transfer: Transfer) => boolean,
): Promise<string | undefined> {
  const { address: holder, functions } = profile;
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
    const ownLogsUnread = transfers.some(({ block }) => block >= (history.busyFrom ?? Number.POSITIVE_INFINITY));
    const [tx, receipt] = await Promise.all([
      getTransaction(at, hash),
      ownLogsUnread ? getReceipt(at, hash) : undefined,
    ]);
    if (!tx || receipt === null) return;
    const call = callOf(tx);
    const traced = new Map<Address | null, Promise<boolean | null>>();
    for (const transfer of transfers) {
      if (receipt)
        transfer.ownLogs = summarizeLogs(receipt.logs.filter(({ address }) => toAddress(address) === holder));
      const took = tookPart(transfer, tx) ?? (await remember(traced, transfer.token, () => trace(transfer, tx)));
      transfer.origin = originOf(transfer, tx, took);
      if (!took) transfer.call = call;
    }
  }

  const unknown = history.transfers.filter((transfer) => transfer.incoming && !transfer.origin && matters(transfer));
  const ownTokenLookups = unknown.filter(({ token }) => token === holder).length <= SILENT_DEPOSITS;
  for (const transfer of unknown) {
    // A token may log events of its own on a plain transfer, so for its own token the transaction decides.
    const logged = transfer.token === holder ? transfer.ownLogs === 'other' && !ownTokenLookups : transfer.ownLogs;
    if (logged && transfer.token !== null) transfer.origin = 'deposit';
    // Nothing in a wallet is stuck, however it came.
    else if (profile.wallet) transfer.origin = transfer.party === ZERO ? 'indirect' : 'direct';
  }

  const pending = [
    ...groupBy(
      unknown.filter(({ origin }) => !origin),
      ({ transaction }) => transaction,
    ),
  ];
  const silentDeposits = new Map<Address | null, number>();
  const presumed = ({ token }: Transfer): boolean => (silentDeposits.get(token) ?? 0) >= SILENT_DEPOSITS;
  let lookups = 0;
  let why = 'the endpoint does not know them';
  for (const round of chunk(pending, LOOKUPS_PER_ROUND)) {
    const asked = round.filter(([, transfers]) => !transfers.every(presumed));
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
    for (const transfer of round.flatMap(([, transfers]) => transfers)) {
      if (transfer.origin === 'deposit')
        silentDeposits.set(transfer.token, (silentDeposits.get(transfer.token) ?? 0) + 1);
      else if (!transfer.origin && presumed(transfer)) transfer.origin = 'deposit';
    }
  }
  const left = pending.filter(([, transfers]) => transfers.some(({ origin }) => !origin)).length;
  return left === 0
    ? undefined
    : `${groupDigits(left)} of its transactions are unread (${why}), so what they brought is unclear. Scan again.`;
}
