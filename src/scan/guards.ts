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

/** All of it came by strangers' plain transfers to a contract with no use for it, or the contract says that it owes none. */
const looksStuck = ({ facts, books, ties }: AssetBooks): boolean =>
  facts.reserved === 0n || (ties.length === 0 && leftOf(presentFrom(books, 'stranger')) === facts.balance);

export interface Guards {
  /** Watched around every step. What is owed comes first. */
  guards: Asset[];
  /** The rest, which a plan watches once. Spam is always among these, since its balance may change by itself. */
  bystanders: Asset[];
}

/** The holdings that a release must not lower. */
export function guardsOf(
  held: AssetBooks[],
  isUnlogged: (account: AssetBooks) => boolean,
  ignored: Asset[],
  isSpam: (asset: Asset) => boolean,
): Guards {
  const real = held.filter(({ facts }) => !isSpam(facts.asset));
  // A token's second address shows the same balance and has no transfers; it falls with the first, and harmlessly.
  const isEcho = (echo: AssetBooks): boolean =>
    isUnlogged(echo) &&
    !echo.facts.reserved &&
    real.some((other) => !isUnlogged(other) && other.facts.balance === echo.facts.balance);
  const concern = (account: AssetBooks): number =>
    account.books.deposits > 0n ? 0 : looksStuck(account) ? 3 : account.ties.length > 0 ? 1 : 2;
  const ranked = [
    ...real
      .filter((account) => !isEcho(account))
      .map((account) => ({ asset: account.facts.asset, rank: concern(account) })),
    // Nothing is known of a token that is passed over, so it may be owed.
    ...ignored.map((asset) => ({ asset, rank: 2 })),
  ].sort((a, b) => a.rank - b.rank);
  const watched = (assets: Asset[]): Asset[] =>
    uniqueBy(
      assets.map((asset) => (asset.standard === 'erc721' ? { ...asset, tokenId: null } : asset)),
      assetKey,
    );
  const [assets, spam] = [
    watched(ranked.map(({ asset }) => asset)),
    held.map(({ facts }) => facts.asset).filter(isSpam),
  ];
  return { guards: assets.slice(0, MAX_GUARDS), bystanders: [...assets.slice(MAX_GUARDS), ...watched(spam)] };
}

export function exitQueryOf(
  holder: Address,
  held: AssetBooks[],
  guards: Asset[],
  isChosen: (asset: Asset) => boolean,
): Omit<ExitQuery, 'profile'> {
  const movable = held.filter(
    ({ facts: { asset } }) => isChosen(asset) && (asset.standard !== 'erc721' || asset.tokenId !== null),
  );
  const atRisk = new Set(
    held
      .filter((account) => held.length <= SEARCH_GUARDS || !looksStuck(account))
      .map(({ facts }) => facts.asset.token),
  );
  return {
    subjects: movable.map(({ facts: { asset, balance }, books }) => ({
      asset,
      amount: balance - books.deposits || balance,
    })),
    guards: guards.filter(({ token }) => atRisk.has(token)).slice(0, SEARCH_GUARDS),
    used: new Set(
      held.flatMap(({ facts: { asset }, ties }) =>
        asset.token && (ties.length > 0 || asset.token === holder) ? [asset.token] : [],
      ),
    ),
    depositors: new Set(held.flatMap(({ books }) => [...books.credits.keys()])),
  };
}
