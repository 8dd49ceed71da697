// Where the refund of one transfer stands, in a word. Pure.
import type { Address, Hex } from '../model/address';
import { type AssetId, assetKey } from '../model/asset';
import { type Claim, isHeld } from '../model/holding';
import { type CheckedLot, lossesOf } from '../model/lot';
import type { TransferState } from '../model/reports/report';

/** Something under way that bears on a transfer's refund, and that the books do not show. */
export interface Pending {
  /**
   * `refund`: it would pay this one. `obstacle`: it may, or could not be read, so nothing else can
   * be sent yet.
   */
  kind: 'refund' | 'obstacle';
  sentence: string;
}

/** By `transferKey`. */
export type PendingByTransfer = Map<string, Pending[]>;

export const transferKey = (
  contract: Address,
  asset: AssetId,
  transaction: Hex,
  sender: Address,
): string => [contract, assetKey(asset), transaction, sender].join();

export interface TransferFacts {
  lots: CheckedLot[];
  claims: Claim[];
  pending: Pending[];
  /** False if the books lack the transfer because something could not be read. */
  isFollowed: boolean;
}

const needsDecision = (claim: Claim): boolean =>
  isHeld(claim) || claim.unclear || claim.override === 'skip';

/** What is not known is `held`: it is never called due, refunded or gone on a guess. */
export function stateOf({ lots, claims, pending, isFollowed }: TransferFacts): TransferState {
  if (pending.some(({ kind }) => kind === 'refund')) return 'waiting';
  if (!isFollowed || pending.length > 0) return 'held';
  if (claims.length > 0) return claims.some(needsDecision) ? 'held' : 'due';
  if (lots.some(({ sharedLoss }) => sharedLoss)) return 'held';
  const isMadeWhole =
    lots.length > 0 && lots.every((lot) => lot.due === 0n && lossesOf(lot).length === 0);
  return isMadeWhole ? 'refunded' : 'gone';
}
