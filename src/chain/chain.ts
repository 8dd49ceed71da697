import type { Address, Hex } from '../model/address';
import { InputError, StuckFundsError } from '../model/errors';
import { type Observer, SILENT } from '../model/observer';
import type { ExplorerChoice, LogCache } from '../model/sources';
import { remember } from '../model/utils/collections';
import { CallMeter } from './rpc/call-meter';
import type { CallOptions } from './rpc/endpoint';
import { Rpc } from './rpc/rpc';
import { asRpcError, type RpcError } from './rpc/rpc-error';

export interface Chain {
  id: number;
  rpc: Rpc;
  observer: Observer;
  /** What the endpoint has been found to lack, so that it is not asked again. */
  lacks: Set<string>;
  limits: {
    /** The most blocks that the endpoint serves logs for in one call. */
    logWidth?: number;
    /** The endpoint's refusal, if it serves no logs at all. */
    noLogs?: RpcError;
    /** The most blocks for `trace_filter`. */
    traceWidth?: number;
    /**
     * The endpoint does not find the transactions of this block, or earlier ones, by their hashes.
     */
    unindexedTo?: number;
    /** The endpoint has been seen to apply state overrides. */
    hasOverrides?: boolean;
    /**
     * The endpoint's words, if a test of its simulation failed with a temporary fault rather than a
     * refusal.
     */
    simulationFault?: string;
  };
  /** The explorer that the user chose, and whether a key for one is set. */
  explorer: ExplorerChoice;
  /** Keeps the logs of contracts other than the one that is scanned, such as its timelock's. */
  logCache?: LogCache | undefined;
  /** The latest block when the connection was made. */
  opening: RpcBlock | null;
  /**
   * If set, the last few snapshots are kept here by block hash, so that what was read at a block is
   * not asked again.
   */
  pinned?: Map<Hex, Snapshot> | undefined;
}

/** A chain at one block. Everything read through it is read there. */
export interface Snapshot extends Chain {
  block: number;
  blockHash: Hex;
  timestamp: number;
  tag: Hex;
  header: RpcBlock;
  /** Answers that cannot change at this block. */
  memo: Map<string, unknown>;
  /** Set where calls matter more than round trips. */
  prefersFewCalls?: boolean;
}

export interface EndpointOptions {
  /** The chain id that the endpoint must have. */
  chainId?: number | undefined;
  timeoutMs?: number | undefined;
  observer?: Observer | undefined;
  maxCalls?: number | undefined;
  explorer?: ExplorerChoice | undefined;
  /** Calls that are made here travel in the first request. */
  alongside?: ((rpc: Rpc) => void) | undefined;
}

export interface RpcBlock {
  number: Hex;
  hash: Hex;
  parentHash: Hex;
  timestamp: Hex;
  gasLimit: Hex;
  logsBloom?: Hex;
  transactions: Hex[];
  baseFeePerGas?: Hex | null;
}

export interface RpcLog {
  address: string;
  topics: Hex[];
  data: Hex;
  blockNumber: Hex;
  transactionHash: Hex;
  transactionIndex?: Hex;
  logIndex: Hex;
  removed?: boolean;
}

export interface RpcTransaction {
  hash: Hex;
  from: string;
  to: string | null;
  input: Hex;
  value: Hex;
  nonce: Hex;
  type?: Hex;
  blockNumber: Hex | null;
  transactionIndex?: Hex | null;
}

export interface RpcReceipt {
  transactionHash: Hex;
  transactionIndex?: Hex;
  status: Hex;
  blockNumber: Hex;
  blockHash: Hex;
  contractAddress: string | null;
  from: string;
  gasUsed: Hex;
  effectiveGasPrice?: Hex;
  /** What a rollup charges beside gas. */
  l1Fee?: Hex;
  logs: RpcLog[];
}

export const quantity = (value: number | bigint): Hex => `0x${value.toString(16)}`;

export async function connect(
  urls: string | string[],
  options: EndpointOptions = {},
): Promise<Chain> {
  const { chainId, timeoutMs = 20_000, observer = SILENT, maxCalls, explorer = {} } = options;
  const rpc = new Rpc([urls].flat(), timeoutMs, observer, new CallMeter(observer, maxCalls));
  if (Array.isArray(urls) && urls.length > 1) rpc.chainId = chainId;
  const asked = rpc.call('eth_chainId', []);
  const head = rpc
    .call<RpcBlock | null>('eth_getBlockByNumber', ['latest', false])
    .catch(() => null);
  options.alongside?.(rpc);
  const id = Number(await asked);
  if (!Number.isSafeInteger(id) || id <= 0) {
    throw new StuckFundsError(`${rpc.label} gave no chain id`, {
      next: 'Check that it is an EVM JSON-RPC endpoint.',
    });
  }
  if (chainId !== undefined && id !== chainId) {
    throw new InputError(`${rpc.label} serves chain ${id}, not chain ${chainId}`, {
      next: "Check --rpc-url and ETH_RPC_URL, which beat the config, and the network's url and chainId.",
    });
  }
  rpc.chainId = id;
  return { id, rpc, observer, lacks: new Set(), limits: {}, explorer, opening: await head };
}

type BlockTag = 'latest' | 'safe' | 'finalized';

const blockParam = (block: number | string): string =>
  typeof block === 'number' ? quantity(block) : block;

export function getBlock(chain: Chain, block: number | BlockTag): Promise<RpcBlock | null> {
  return chain.rpc.call('eth_getBlockByNumber', [blockParam(block), false]);
}

const SNAPSHOTS_KEPT = 4;

function keep(pinned: Map<Hex, Snapshot>, at: Snapshot): void {
  pinned.set(at.blockHash, at);
  for (const hash of [...pinned.keys()].slice(0, -SNAPSHOTS_KEPT)) pinned.delete(hash);
}

/** `opening` is the block at which the connection was made, which saves a request. */
export async function pin(
  chain: Chain,
  block: number | BlockTag | 'opening' = 'latest',
): Promise<Snapshot> {
  const tag = block === 'opening' ? 'latest' : block;
  const opening = block === 'opening' ? chain.opening : null;
  const header = opening ?? (await getBlock(chain, tag));
  if (!header?.hash) {
    if (typeof tag !== 'number') {
      throw new StuckFundsError(`${chain.rpc.label} gave no ${tag} block`);
    }
    throw new InputError(`there is no block ${block} yet`, {
      next: 'Give an earlier block, or leave it out.',
    });
  }
  chain.rpc.head = Number(header.number);
  const at = chain.pinned?.get(header.hash) ?? {
    ...chain,
    block: Number(header.number),
    blockHash: header.hash,
    timestamp: Number(header.timestamp),
    tag: header.number,
    header,
    memo: new Map(),
  };
  if (chain.pinned) keep(chain.pinned, at);
  return at;
}

export function memoize<T>(at: Snapshot, key: string, read: () => Promise<T>): Promise<T> {
  return remember(at.memo, key, read) as Promise<T>;
}

export function getCode(at: Snapshot, address: Address): Promise<Hex> {
  return memoize(at, `code ${address}`, async () => {
    const code = await at.rpc.call('eth_getCode', [address, at.tag]);
    if (typeof code !== 'string') {
      throw new StuckFundsError(`${at.rpc.label} gave no answer to eth_getCode`);
    }
    return code;
  });
}

export async function getNonce(
  chain: Chain,
  address: Address,
  block: number | 'latest' | 'pending',
): Promise<number> {
  return Number(await chain.rpc.call('eth_getTransactionCount', [address, blockParam(block)]));
}

/** `fresh` asks again, for a caller that waits for the nonce to change. */
export function nonceAt(at: Snapshot, address: Address, { fresh = false } = {}): Promise<number> {
  if (fresh) at.memo.delete(`nonce ${address}`);
  return memoize(at, `nonce ${address}`, () => getNonce(at, address, at.block));
}

/**
 * While geth builds its index of hashes, it answers with an error for those that it has not come
 * to.
 */
function nullWhileIndexing(error: unknown): null {
  if (/indexing is in progress/i.test(asRpcError(error).said)) return null;
  throw error;
}

export const getTransaction = (chain: Chain, hash: Hex): Promise<RpcTransaction | null> =>
  chain.rpc
    .call<RpcTransaction | null>('eth_getTransactionByHash', [hash])
    .catch(nullWhileIndexing);

export async function getReceipt(
  chain: Chain,
  hash: Hex,
  options?: CallOptions,
): Promise<RpcReceipt | null> {
  const asked = chain.rpc.call<RpcReceipt | null>('eth_getTransactionReceipt', [hash], options);
  const receipt = await asked.catch(nullWhileIndexing);
  return receipt?.blockNumber ? receipt : null;
}

/** No code, or an EIP-7702 delegation: either way a key signs for it. */
export const isKeyAccount = (code: Hex): boolean =>
  code === '0x' || (code.length === 48 && code.startsWith('0xef0100'));
