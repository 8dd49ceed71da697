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
const OF_WORTH = 5;

/** Undefined where the endpoint will not quote. */
export type Worths = Map<Asset, number | null> | undefined;

export async function readWorths(
  at: Snapshot,
  holder: Address,
  held: { asset: Asset; balance: bigint }[],
): Promise<Worths> {
  try {
    return new Map(
      zip(
        held.map(({ asset }) => asset),
        await worthOf(at, held),
      ),
    );
  } catch (error) {
    if (!(error instanceof StuckFundsError) || (error instanceof RpcError && error.isOutage)) throw error;
    at.observer.warn(
      `What ${checksum(holder)} holds could not be priced, so nothing is passed over as spam or for its worth.`,
    );
    return undefined;
  }
}

/** Nothing that someone sent or deposited, that the contract knows of, or that the user has listed can be spam. */
function isUnasked({ facts, books, ties }: AssetBooks, holder: Address, listed: Set<Address>): boolean {
  const { asset, transfers, blind, reserved } = facts;
  const inflows = transfers.filter(({ incoming }) => incoming);
  const isUsed =
    ties.some((tie) => !['mayBeApproved', 'mayBeUsed', 'payouts'].includes(tie)) ||
    books.deposits > 0n ||
    Boolean(reserved);
  if (!asset.token || asset.token === holder || listed.has(asset.token) || isMajorToken(asset.token) || isUsed || blind)
    return false;
  // Where the holder has a hook and nothing can be traced, even a sender's own transfer is doubtful.
  const isPushed = (inflow: Transfer): boolean =>
    inflow.origin === 'indirect' || (inflow.origin === 'doubtful' && !cameByTransferCall(inflow));
  return inflows.length > 0 && inflows.every(isPushed);
}

/** The holdings that are spam, with why. One that has a price is spam only if it lures, and cannot be moved to be sold. */
export async function findSpam(
  at: Snapshot,
  holder: Address,
  held: AssetBooks[],
  listed: Set<Address>,
  worths: Promise<Worths>,
): Promise<Map<Asset, string>> {
  const trusted = new Set([...listed, ...knownTokens(at.id)]);
  // One id that someone sent clears its whole collection.
  const cleared = new Set(
    held.flatMap((account) => (isUnasked(account, holder, trusted) ? [] : [account.facts.asset.token])),
  );
  const unasked = held.flatMap(({ facts: { asset, balance, transfers } }) =>
    cleared.has(asset.token) ? [] : [{ asset, balance, inflows: transfers.filter(({ incoming }) => incoming) }],
  );
  const worth = unasked.length > 0 ? await worths : undefined;
  if (!worth) return new Map();
  const priced = unasked.filter(({ asset }) => (worth.get(asset) ?? 0) >= OF_WORTH);
  const baited = priced.filter(({ asset }) => isLure(asset.symbol ?? ''));
  const traps = zip(baited, await cannotMove(at, holder, baited)).flatMap(([each, isTrap]) => (isTrap ? [each] : []));
  const suspects = [...unasked.filter((each) => !priced.includes(each)), ...traps];
  return new Map(
    zip(suspects, await spamEvidence(at, holder, suspects)).flatMap(([{ asset }, evidence]) =>
      evidence ? [[asset, `No one sent it by a transfer of their own, and ${evidence}.`]] : [],
    ),
  );
}

export function appraisalOf(asset: Asset, worths: Worths, spam: Map<Asset, string>): Appraisal {
  const usd = worths?.get(asset) ?? null;
  // The price of a token that cannot be sold is bait.
  return { usd: spam.has(asset) && (usd ?? 0) >= OF_WORTH ? null : usd, spam: spam.get(asset) ?? null };
}

/** A token with no market would fetch nothing. An NFT has no price here, so it is never left out for one. */
export function isBelow(minUsd: number | undefined, asset: Asset, worths: Worths): boolean {
  return minUsd !== undefined && worths !== undefined && !isNft(asset) && (worths.get(asset) ?? 0) < minUsd;
}
