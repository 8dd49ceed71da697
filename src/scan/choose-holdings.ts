// Which holdings need a way out, which are spam or too small, and which a way out must not lower.
import type { AssetBooks } from '../books/rules/evidence';
import type { ExitQuery } from '../exits/find-exits';
import { isChosen } from '../holdings/inventory';
import { type Asset, tokenOrZero } from '../model/asset';
import { findSpam, isBelow } from './appraise';
import { exitQueryOf, type Guards, guardsOf } from './guards';
import type { OpenInventory, ScanJob } from './open-inventory';
import { unloggedTokens } from './unread-history';

export interface ChosenHoldings extends Guards {
  /** Why each asset that is spam is taken for that. */
  spam: Map<Asset, string>;
  /** The gap of each token that no log shows arriving. */
  unlogged: Map<AssetBooks, string>;
  /** Whether `minUsd` leaves it out. */
  isSmall(asset: Asset): boolean;
  needsExit(asset: Asset): boolean;
  exitQuery: Omit<ExitQuery, 'profile'>;
}

export async function chooseHoldings(
  { at, inventory, options }: ScanJob,
  { books, worths }: OpenInventory,
): Promise<ChosenHoldings> {
  const { holder } = inventory.reading.history;
  const held = books.filter(({ facts }) => facts.balance > 0n);
  const unlogged = unloggedTokens(inventory, held);

  const followedTokens = (options.follow?.(holder) ?? []).map(tokenOrZero);
  const namedTokens = [...(options.only ?? []), ...followedTokens];
  const listedTokens = new Set([...(options.tokens ?? []), ...namedTokens]);
  const spam = options.withoutExits
    ? new Map<Asset, string>()
    : await findSpam(at, holder, held, listedTokens, worths);

  function isSmall(asset: Asset): boolean {
    if (namedTokens.includes(tokenOrZero(asset))) return false;
    return isBelow(options.minUsd, asset, worths);
  }
  function needsExit(asset: Asset): boolean {
    if (options.withoutExits || !isChosen(asset, inventory.only) || isSmall(asset)) return false;
    return !(options.passesOverSpam && spam.has(asset));
  }

  const { guards, bystanders } = guardsOf(held, { unlogged, spam, ignored: inventory.ignored });
  const exitQuery = exitQueryOf(holder, held, guards, needsExit);
  return { spam, unlogged, isSmall, needsExit, guards, bystanders, exitQuery };
}
