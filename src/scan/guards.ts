// What the books tell the search for exits: how much to ask for, and what must not fall meanwhile.
import { leftOf, presentFrom } from '../books/lots/books';
import type { AssetBooks } from '../books/rules/evidence';
import type { ExitQuery } from '../exits/find-exits';
import { type Address, checksum } from '../model/address';
import { type Asset, assetKey } from '../model/asset';
import { uniqueBy } from '../model/utils/collections';

const MAX_GUARDS = 100;
/** A search repeats its guards for each try, so it watches fewer than a plan does. */
export const SEARCH_GUARDS = 12;

/** All of it came by strangers' plain transfers to a contract with no use for it, or the contract says that it owes none. */
const looksStuck = ({ facts, books, ties }: AssetBooks): boolean =>
  facts.reserved === 0n || (ties.length === 0 && leftOf(presentFrom(books, 'stranger')) === facts.balance);

/** The holdings that a release must not lower, what is owed first. */
export function guardsOf(held: AssetBooks[], isUnlogged: (account: AssetBooks) => boolean, ignored: Asset[]): Asset[] {
  // A token's second address shows the same balance and has no transfers; it falls with the first, and harmlessly.
  const isEcho = (echo: AssetBooks): boolean =>
    isUnlogged(echo) &&
    !echo.facts.reserved &&
    held.some((real) => !isUnlogged(real) && real.facts.balance === echo.facts.balance);
  const concern = (account: AssetBooks): number => (account.books.deposits > 0n ? 0 : looksStuck(account) ? 2 : 1);
  const ranked = [
    ...held
      .filter((account) => !isEcho(account))
      .map((account) => ({ asset: account.facts.asset, rank: concern(account) })),
    // Nothing is known of a token that is passed over, so it may be owed.
    ...ignored.map((asset) => ({ asset, rank: 1 })),
  ].sort((a, b) => a.rank - b.rank);
  const assets = ranked.map(({ asset }) => (asset.standard === 'erc721' ? { ...asset, tokenId: null } : asset));
  return uniqueBy(assets, assetKey).slice(0, MAX_GUARDS);
}

/** What is owed comes first among the guards, so only a contract that owes very many assets has any left out. */
export function unguardedGap(holder: Address, held: AssetBooks[]): string[] {
  const atRisk = uniqueBy(
    held.filter(({ books }) => books.deposits > 0n),
    ({ facts: { asset } }) => (asset.standard === 'erc721' ? asset.token : assetKey(asset)),
  );
  return atRisk.length > MAX_GUARDS
    ? [`${checksum(holder)} owes users more than ${MAX_GUARDS} assets, and a simulation watches only that many.`]
    : [];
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
