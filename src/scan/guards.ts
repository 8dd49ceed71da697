// What the books tell the search for exits: how much to ask for, and what must not fall meanwhile.
import { leftOf, presentFrom } from '../books/lots/books';
import type { AssetBooks } from '../books/rules/evidence';
import type { ExitQuery } from '../exits/find-exits';
import type { Address } from '../model/address';
import { type Asset, assetKey } from '../model/asset';
import { uniqueBy } from '../model/utils/collections';

const MAX_GUARDS = 100;
/** A search repeats its guards for each try, so it watches fewer than a plan does. */
export const SEARCH_GUARDS = 12;

/**
 * The whole balance came by strangers' plain transfers and has no tie to the contract, or the
 * contract says that it owes none.
 */
const looksStuck = ({ facts, books, ties }: AssetBooks): boolean =>
  facts.reserved === 0n ||
  (ties.length === 0 && leftOf(presentFrom(books, 'stranger')) === facts.balance);

export interface Guards {
  /** Watched around every step. What is owed comes first. */
  guards: Asset[];
  /**
   * The other holdings, which a plan watches once. Spam is always among these, since its balance
   * may change by itself.
   */
  bystanders: Asset[];
}

/** The order in which holdings are guarded: the likelier one is to be owed, the lower. */
const RANK = { deposited: 0, tied: 1, unknown: 2, stuck: 3 };

function rankOf(assetBooks: AssetBooks): number {
  if (assetBooks.books.deposits > 0n) return RANK.deposited;
  if (looksStuck(assetBooks)) return RANK.stuck;
  return assetBooks.ties.length > 0 ? RANK.tied : RANK.unknown;
}

/** An ERC-721 collection is watched as a whole, by its count. */
function asWatched(assets: Asset[]): Asset[] {
  const watched = assets.map((asset) =>
    asset.standard === 'erc721' ? { ...asset, tokenId: null } : asset,
  );
  return uniqueBy(watched, assetKey);
}

interface UnusualHoldings {
  /** The tokens that no log shows arriving. */
  unlogged: Map<AssetBooks, string>;
  spam: Map<Asset, string>;
  /** The tokens that the user passes over. */
  ignored: Asset[];
}

/** The holdings that a release must not lower. */
export function guardsOf(held: AssetBooks[], { unlogged, spam, ignored }: UnusualHoldings): Guards {
  const genuine = held.filter(({ facts }) => !spam.has(facts.asset));
  // A token's second address shows the same balance and has no transfers; it falls with the first,
  // and harmlessly.
  function isSecondAddress(assetBooks: AssetBooks): boolean {
    if (!unlogged.has(assetBooks) || assetBooks.facts.reserved) return false;
    return genuine.some(
      (twin) => !unlogged.has(twin) && twin.facts.balance === assetBooks.facts.balance,
    );
  }
  const ranked = genuine
    .filter((assetBooks) => !isSecondAddress(assetBooks))
    .map((assetBooks) => ({ asset: assetBooks.facts.asset, rank: rankOf(assetBooks) }));
  // Nothing is known of a token that is passed over, so it may be owed.
  for (const asset of ignored) ranked.push({ asset, rank: RANK.unknown });
  ranked.sort((a, b) => a.rank - b.rank);

  const assets = asWatched(ranked.map(({ asset }) => asset));
  const spamAssets = held.map(({ facts }) => facts.asset).filter((asset) => spam.has(asset));
  return {
    guards: assets.slice(0, MAX_GUARDS),
    bystanders: [...assets.slice(MAX_GUARDS), ...asWatched(spamAssets)],
  };
}

export function exitQueryOf(
  holder: Address,
  held: AssetBooks[],
  guards: Asset[],
  needsExit: (asset: Asset) => boolean,
): Omit<ExitQuery, 'profile'> {
  const subjects: ExitQuery['subjects'] = [];
  const tokensAtRisk = new Set<Address | null>();
  const used = new Set<Address>();
  for (const assetBooks of held) {
    const { asset, balance } = assetBooks.facts;
    const isWholeCollection = asset.standard === 'erc721' && asset.tokenId === null;
    if (needsExit(asset) && !isWholeCollection) {
      // Of 100 with 70 deposited, 30 is asked for. If all of it is deposited, the exit is tried
      // with all of it.
      const surplus = balance - assetBooks.books.deposits;
      subjects.push({ asset, amount: surplus === 0n ? balance : surplus });
    }
    if (held.length <= SEARCH_GUARDS || !looksStuck(assetBooks)) tokensAtRisk.add(asset.token);
    if (asset.token && (assetBooks.ties.length > 0 || asset.token === holder)) {
      used.add(asset.token);
    }
  }
  return {
    subjects,
    guards: guards.filter(({ token }) => tokensAtRisk.has(token)).slice(0, SEARCH_GUARDS),
    used,
    depositors: new Set(held.flatMap(({ books }) => [...books.depositsByAccount.keys()])),
  };
}
