import { type Chain, getReceipt, quantity, type Snapshot } from '../../../chain/chain';
import { asRpcError, type RpcError } from '../../../chain/rpc/rpc-error';
import { type Place, receiptAt } from '../../../chain/transactions';
import type { Address } from '../../../model/address';
import type { HistoryIndex } from './history-index';

interface Indexes {
  explorer?: Promise<HistoryIndex>;
  transfersApi?: Promise<HistoryIndex | undefined>;
  /** The explorer has named a transaction of this chain. */
  isVouchedFor?: boolean;
  /** For each index that has failed, the time until which it is passed over. */
  passedOverUntil: Map<HistoryIndex, number>;
}

const PASSED_OVER_MS = 60_000;

/** An explorer's pace is kept across all that one connection asks of it. */
const byConnection = new WeakMap<Chain['rpc'], Indexes>();

function indexesOf({ rpc }: Chain): Indexes {
  const indexes = byConnection.get(rpc) ?? { passedOverUntil: new Map() };
  byConnection.set(rpc, indexes);
  return indexes;
}

export function explorerOf(chain: Chain): Promise<HistoryIndex> | undefined {
  const { api } = chain.explorer;
  const indexes = indexesOf(chain);
  if (api) {
    indexes.explorer ??= import('./explorer').then(({ openExplorer }) => openExplorer(chain, api));
  }
  return indexes.explorer;
}

async function probeTransfersApi(at: Snapshot): Promise<HistoryIndex | undefined> {
  const { openTransfersApi, isBehindItsNode, TRANSFERS_METHOD } = await import('./transfers-api');
  const query = { fromBlock: at.tag, toBlock: at.tag, category: ['erc20'], maxCount: quantity(1) };
  const options = { alone: true, impatient: true };
  try {
    const reply = await at.rpc.call<{ transfers?: unknown }>(TRANSFERS_METHOD, [query], options);
    return Array.isArray(reply?.transfers) ? openTransfersApi(at) : undefined;
  } catch (caught) {
    const error = asRpcError(caught);
    if (isBehindItsNode(error)) return openTransfersApi(at);
    // An outage does not show that the API is lacking, so the next caller probes again.
    if (error.isOutage) indexesOf(at).transfersApi = undefined;
    return undefined;
  }
}

export function transfersApiOf(at: Snapshot): Promise<HistoryIndex | undefined> {
  const indexes = indexesOf(at);
  indexes.transfersApi ??= probeTransfersApi(at);
  return indexes.transfersApi;
}

function isPassedOver(chain: Chain, index: HistoryIndex): boolean {
  return (indexesOf(chain).passedOverUntil.get(index) ?? 0) > Date.now();
}

/** Warns of an index's failure, once, and has the index passed over for a while. */
function noteFailure(chain: Chain, index: HistoryIndex, { said, kind }: RpcError): undefined {
  if (kind !== 'max-calls' && !isPassedOver(chain, index)) {
    chain.observer.warn(`The scan goes on without ${index.name}, which said: ${said}`);
  }
  // One list that is too long to produce says nothing of the others.
  if (kind === 'results') return;
  indexesOf(chain).passedOverUntil.set(index, Date.now() + PASSED_OVER_MS);
}

/**
 * Does some work with the first index that manages it: the explorer that the user chose, then the
 * endpoint's own. The work returns undefined for an index that cannot do it.
 */
export async function withIndex<T>(
  at: Snapshot,
  work: (index: HistoryIndex) => Promise<T | undefined> | undefined,
): Promise<T | undefined> {
  for (const open of [explorerOf, transfersApiOf]) {
    const index = await open(at);
    if (!index || isPassedOver(at, index)) continue;
    const result = await work(index)?.catch((error) => noteFailure(at, index, asRpcError(error)));
    if (result !== undefined) return result;
  }
  return undefined;
}

/**
 * An explorer of another chain lists nothing, which looks like an empty history. So it has to name
 * one transaction that this chain has: one of those that it listed, or the contract's creation.
 */
export async function knowsChain(
  at: Snapshot,
  index: HistoryIndex,
  contract: Address,
  listed: Place[],
): Promise<boolean> {
  const indexes = indexesOf(at);
  if (!index.creation || indexes.isVouchedFor) return true;
  async function namesMinedTransaction(): Promise<boolean> {
    const lastListed = listed.at(-1);
    if (lastListed && (await receiptAt(at, lastListed))) return true;
    const creation = await index.creation?.(contract);
    if (!creation) return false;
    return Boolean(await getReceipt(at, creation));
  }
  const knows = await namesMinedTransaction();
  indexes.isVouchedFor ||= knows;
  if (!knows) {
    at.observer.warn(
      `The scan goes on without ${index.name}, which names no transaction of this chain.`,
    );
  }
  return knows;
}
