import type { RpcLog, RpcReceipt } from '../chain/chain';
import type { BlockGap } from '../chain/logs/page-blocks';
import { type Address, type Hex, toAddress } from '../model/address';
import { type Asset, type AssetId, tokenOrZero } from '../model/asset';
import type { History, Transfer } from '../model/history';
import { noCredits } from '../model/refunds/credit';

/** A sign that a source has left something out, though it answered for every block. */
export type Doubt =
  | { kind: 'index-is-behind'; index: string; from: number }
  | { kind: 'index-omits'; transaction: Hex; block: number }
  /**
   * The asset's transfers do not add up to its balance, and the search for the rest was stopped.
   */
  | { kind: 'unsearched'; asset: Asset; stoppedBy: 'max-calls' | 'changes' | 'endpoint' };

/** A history, and what could not be read into it. */
export interface Reading {
  history: History;
  gaps: BlockGap[];
  doubts: Doubt[];
  /** The endpoint serves logs only by token, so only the known tokens were searched. */
  refusal?: string;
  /**
   * Reading began at the contract's creation, or where a known token came before that. Nothing
   * earlier was searched for.
   */
  createdAt?: number;
  /** Only the histories of these tokens were read; zero is the native coin. */
  focus?: Address[];
  /**
   * The tokens in `focus` were read from this block on, since the holder had none of them just
   * before.
   */
  focusFrom?: number;
  /**
   * From this block on, nothing has listed the transfers: they are to be found from the balances.
   */
  searchFrom?: number;
  /**
   * Blocks known to have a transfer, by a ticket or by a payee's own history, which a search must
   * not step over. False while the history is known to lack that transfer.
   */
  landmarks: Map<number, boolean>;
  /** What the holder itself logged, in each transaction whose receipt has been read. */
  receipts: Map<Hex, RpcLog[]>;
  /** The history up to this block is whole and may be cached. */
  wholeUntil: number;
  /** Set once the holder's own logs are being read. */
  ownLogs?: Promise<void>;
}

export function startReading(history: History): Reading {
  return {
    history,
    gaps: [],
    doubts: [],
    landmarks: new Map(),
    receipts: new Map(),
    wholeUntil: history.cursor,
  };
}

/** Up to this many transactions, each is read whether or not the scan's question needs it. */
const FEW_TRANSACTIONS = 200;

export function isCrowded(transfers: Pick<Transfer, 'transaction'>[]): boolean {
  const transactions = new Set<Hex>();
  for (const { transaction } of transfers) {
    transactions.add(transaction);
    if (transactions.size > FEW_TRANSACTIONS) return true;
  }
  return false;
}

export const isInFocus = ({ focus }: Reading, asset: AssetId): boolean =>
  focus?.includes(tokenOrZero(asset)) ?? true;

export const isDoubted = ({ doubts }: Reading, { token }: AssetId): boolean =>
  doubts.some((doubt) => doubt.kind === 'unsearched' && doubt.asset.token === token);

export const noteReceipt =
  ({ history, receipts }: Reading) =>
  ({ transactionHash, logs }: RpcReceipt): void => {
    const holderLogs = logs.filter(({ address }) => toAddress(address) === history.holder);
    receipts.set(transactionHash, holderLogs);
  };

/**
 * Records that the history lacks a transfer in each of these blocks. A block that is missed again
 * after it was read stays unread, so the scan cannot pass for whole.
 */
export function noteMissedBlocks({ history, landmarks }: Reading, blocks: number[]): void {
  for (const block of blocks) landmarks.set(block, false);
  // Credits that were worked out from balances rest on the history, so they are read again with it.
  history.credits = noCredits();
}

export const unreadBlocks = ({ landmarks }: Reading): number[] =>
  [...landmarks.keys()].filter((block) => !landmarks.get(block));
