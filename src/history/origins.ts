import { selectorOf } from '../chain/abi';
import { isReadOnly } from '../chain/bytecode';
import { getReceipt, getTransaction, type RpcTransaction, type Snapshot } from '../chain/chain';
import type { Profile } from '../chain/profile';
import { callsHolder } from '../chain/replay';
import { asRpcError } from '../chain/rpc/rpc-error';
import { traceTransaction } from '../chain/traces';
import { type Address, type Hex, toAddress, wordOf, ZERO } from '../model/address';
import type { Standard } from '../model/asset';
import { chunk, groupBy } from '../model/collections';
import type { History, Origin, Transfer } from '../model/history';
import { groupDigits } from '../model/text';
import { summarizeLogs } from './own-logs';

/** The most transactions that one scan looks up; the cache lets the next go on. */
export const MAX_LOOKUPS = 50_000;
/** A token with this many deposits that log nothing is taken to have no other kind of transfer. */
const SILENT_DEPOSITS = 500;
const MAX_TRACES = 1000;
const LOOKUPS_PER_ROUND = 600;

/** A token's own ways to move it, with the argument that names the recipient. */
const PLAIN_CALLS: [string, number][] = [
  ['transfer(address,uint256)', 0],
  ['transferFrom(address,address,uint256)', 1],
  ['safeTransferFrom(address,address,uint256)', 1],
  ['safeTransferFrom(address,address,uint256,bytes)', 1],
  ['safeTransferFrom(address,address,uint256,uint256,bytes)', 1],
  ['safeBatchTransferFrom(address,address,uint256[],uint256[],bytes)', 1],
  ['transferPunk(address,uint256)', 0],
  ['send(address,uint256,bytes)', 0],
  ['transfer(address,uint256,bytes)', 0],
  ['transferAndCall(address,uint256,bytes)', 0],
  ['mint(address,uint256)', 0],
];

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

/** Where in some calldata a plain transfer to `holder` begins; -1 if nowhere. */
function findPlainCall(input: Hex, holder: Address): number {
  for (const [signature, position] of PLAIN_CALLS) {
    const selector = selectorOf(signature).slice(2);
    for (let at = input.indexOf(selector); at !== -1; at = input.indexOf(selector, at + 1)) {
      if (input.startsWith(wordOf(holder), at + 8 + 64 * position)) return at;
    }
  }
  return -1;
}

/** A Safe or a smart account carries the transfer in its own calldata. A call to the holder would name it again. */
function carriesOnlyTransfer(input: Hex, holder: Address): boolean {
  return findPlainCall(input, holder) !== -1 && input.split(holder.slice(2)).length === 2;
}

/**
 * Finds out, for each incoming transfer, whether the holder took part in its transaction.
 * Returns a gap if some could not be looked up; those stay without an origin.
 */
export async function findOrigins(
  at: Snapshot,
  profile: Profile,
  history: History,
  matters: (transfer: Transfer) => boolean,
): Promise<string | undefined> {
  const { address: holder, functions } = profile;
  const readOnly = new Set(functions.filter(isReadOnly).map(({ selector }) => selector));
  const hasActiveHook = (standard: Standard): boolean =>
    HOOKS[standard].some((hook) => profile.has(hook) && !readOnly.has(selectorOf(hook)));
  const isOwnTransfer = (input: Hex): boolean => findPlainCall(input, holder) === 2;
  let traces = 0;

  /** By the transaction alone; undefined where only a trace can tell. */
  function judge({ token, standard, party, ownLogs }: Transfer, tx: RpcTransaction): Origin | undefined {
    const callee = tx.to && toAddress(tx.to);
    // What a token mints to itself may be a reserve for a sale or for rewards.
    if (token === holder && callee === holder)
      return !isOwnTransfer(tx.input) ? 'took-part' : party === ZERO ? 'doubtful' : 'plain';
    if (token === null && callee === holder) return tx.input === '0x' ? 'plain' : 'took-part';
    if (callee === holder || (ownLogs && (token !== holder || ownLogs !== 'token'))) return 'took-part';
    if (hasActiveHook(standard)) return undefined;
    if (callee === token && (isOwnTransfer(tx.input) || party === ZERO)) return 'plain';
    return undefined;
  }

  async function trace({ token, tokenId, standard, transaction }: Transfer, tx: RpcTransaction): Promise<Origin> {
    const affordable = traces++ < MAX_TRACES;
    const calls = affordable ? await traceTransaction(at, transaction) : null;
    if (calls) {
      const entries = calls.filter(({ to, input }) => to === holder && !readOnly.has(input.slice(0, 10)));
      return entries.some(({ input }) => token !== holder || !isOwnTransfer(input)) ? 'took-part' : 'plain';
    }
    const hooked = hasActiveHook(standard);
    if (!hooked && carriesOnlyTransfer(tx.input, holder)) return 'plain';
    if (token === holder) return 'doubtful';
    const asset = { standard, token, tokenId, symbol: null, decimals: null };
    const harmless = HOOKS[standard].map(selectorOf).filter((selector) => readOnly.has(selector));
    const called = affordable ? await callsHolder(at, tx, { asset, account: holder }, harmless) : null;
    if (called !== null) return called ? 'took-part' : 'plain';
    const withinToken = tx.to !== null && toAddress(tx.to) === token;
    return withinToken && !hooked && !profile.pullsTokens ? 'plain' : 'doubtful';
  }

  async function lookUp(hash: Hex, transfers: Transfer[]): Promise<void> {
    const ownLogsUnread = transfers.some(({ block }) => block >= (history.busyFrom ?? Number.POSITIVE_INFINITY));
    const [tx, receipt] = await Promise.all([
      getTransaction(at, hash),
      ownLogsUnread ? getReceipt(at, hash) : undefined,
    ]);
    if (!tx || receipt === null) return;
    const traced = new Map<Address | null, Origin>();
    for (const transfer of transfers) {
      if (receipt)
        transfer.ownLogs = summarizeLogs(receipt.logs.filter(({ address }) => toAddress(address) === holder));
      transfer.origin = judge(transfer, tx) ?? traced.get(transfer.token) ?? (await trace(transfer, tx));
      traced.set(transfer.token, transfer.origin);
    }
  }

  const unknown = history.transfers.filter((transfer) => transfer.incoming && !transfer.origin && matters(transfer));
  const ownTokenLookups = unknown.filter(({ token }) => token === holder).length <= SILENT_DEPOSITS;
  for (const transfer of unknown) {
    // A token may log events of its own on a plain transfer, so for its own token the transaction decides.
    const logged = transfer.token === holder ? transfer.ownLogs === 'other' && !ownTokenLookups : transfer.ownLogs;
    if (logged && transfer.token !== null) transfer.origin = 'took-part';
    else if (profile.wallet) transfer.origin = 'plain';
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
      if (transfer.origin === 'took-part')
        silentDeposits.set(transfer.token, (silentDeposits.get(transfer.token) ?? 0) + 1);
      else if (!transfer.origin && presumed(transfer)) transfer.origin = 'took-part';
    }
  }
  const left = pending.filter(([, transfers]) => transfers.some(({ origin }) => !origin)).length;
  return left === 0
    ? undefined
    : `${groupDigits(left)} of its transactions are unread (${why}), so what they brought is unclear. Scan again.`;
}
