import type { AssetBooks } from '../books/rules/evidence';
import type { Snapshot } from '../chain/chain';
import { RpcError } from '../chain/rpc/rpc-error';
import { cameByTransferCall } from '../history/transfer-calls';
import { cannotMove, spamEvidence } from '../holdings/spam';
import { worthOf } from '../holdings/worth';
import { type Address, checksum } from '../model/address';
import { type Asset, isNft } from '../model/asset';
import { StuckFundsError } from '../model/errors';
import type { Transfer } from '../model/history';
import type { Appraisal } from '../model/holding';
import { isMajorToken, knownTokens } from '../model/tokens/known-tokens';
import { isLure } from '../model/tokens/lure';
import { zip } from '../model/utils/collections';

/** In dollars. A spammer can afford to put less than this into a pool. */
const REAL_WORTH_USD = 5;

/** Undefined where the endpoint will not quote. */
export type Worths = Map<Asset, number | null> | undefined;

export async function readWorths(
  at: Snapshot,
  holder: Address,
  held: { asset: Asset; balance: bigint }[],
): Promise<Worths> {
  try {
    const assets = held.map(({ asset }) => asset);
    return new Map(zip(assets, await worthOf(at, held)));
  } catch (error) {
    if (!(error instanceof StuckFundsError)) throw error;
    if (error instanceof RpcError && error.isOutage) throw error;
    at.observer.warn(
      `What ${checksum(holder)} holds could not be priced, so nothing is passed over as spam or for its worth.`,
    );
    return undefined;
  }
}

/**
 * Nothing that someone sent or deposited, that the contract knows of, or that the user has listed
 * can be spam.
 */
function isUnasked(
  { facts, books, ties }: AssetBooks,
  holder: Address,
  listed: Set<Address>,
): boolean {
  const { asset, transfers, isPartlyUnread, reserved } = facts;
  const { token } = asset;
  if (!token || token === holder || listed.has(token) || isMajorToken(token) || isPartlyUnread) {
    return false;
  }
  const hasFirmTie = ties.some((tie) => !['mayBeApproved', 'mayBeUsed', 'payouts'].includes(tie));
  if (hasFirmTie || books.deposits > 0n || reserved) return false;
  const inflows = transfers.filter(({ incoming }) => incoming);
  // Where the holder has a hook and nothing can be traced, even a sender's own transfer is
  // doubtful.
  const isPushed = (inflow: Transfer): boolean =>
    inflow.origin === 'indirect' || (inflow.origin === 'doubtful' && !cameByTransferCall(inflow));
  return inflows.length > 0 && inflows.every(isPushed);
}

/**
 * The holdings that are spam, with why. One that has a price is spam only if it lures, and cannot
 * be moved to be sold.
 */
export async function findSpam(
  at: Snapshot,
  holder: Address,
  held: AssetBooks[],
  listed: Set<Address>,
  worths: Worths,
): Promise<Map<Asset, string>> {
  const trusted = new Set([...listed, ...knownTokens(at.id)]);
  // One id that someone sent clears its whole collection.
  const askedFor = held.filter((assetBooks) => !isUnasked(assetBooks, holder, trusted));
  const clearedTokens = new Set(askedFor.map(({ facts }) => facts.asset.token));
  const unasked = held
    .filter(({ facts }) => !clearedTokens.has(facts.asset.token))
    .map(({ facts: { asset, balance, transfers } }) => {
      return { asset, balance, inflows: transfers.filter(({ incoming }) => incoming) };
    });
  const spam = new Map<Asset, string>();
  if (unasked.length === 0) return spam;
  if (!worths) return spam;

  const priced = unasked.filter(({ asset }) => (worths.get(asset) ?? 0) >= REAL_WORTH_USD);
  const worthless = unasked.filter((holding) => !priced.includes(holding));
  const lures = priced.filter(({ asset }) => isLure(asset.symbol ?? ''));
  const isUnmovable = await cannotMove(at, holder, lures);
  const traps = lures.filter((_, index) => isUnmovable[index]);
  const suspects = [...worthless, ...traps];
  for (const [{ asset }, evidence] of zip(suspects, await spamEvidence(at, holder, suspects))) {
    if (evidence) spam.set(asset, `No one sent it by a transfer of their own, and ${evidence}.`);
  }
  return spam;
}

export function appraisalOf(asset: Asset, worths: Worths, spam: Map<Asset, string>): Appraisal {
  const usd = worths?.get(asset) ?? null;
  // The price of a token that cannot be sold is bait.
  const isBait = spam.has(asset) && (usd ?? 0) >= REAL_WORTH_USD;
  return { usd: isBait ? null : usd, spam: spam.get(asset) ?? null };
}

/**
 * A token with no market would fetch nothing. An NFT has no price here, so it is never below
 * `minUsd`.
 */
export function isBelow(minUsd: number | undefined, asset: Asset, worths: Worths): boolean {
  if (minUsd === undefined || worths === undefined || isNft(asset)) return false;
  return (worths.get(asset) ?? 0) < minUsd;
}
