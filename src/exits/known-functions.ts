// Rescue functions seen in public contracts, with the argument orders seen for each kind of asset.
// One selector has several orders in the wild, so this proves nothing: it names functions and
// decides what is tried first.
import { selectorOf } from '../chain/abi';
import type { Hex } from '../model/address';
import type { Standard } from '../model/asset';
import type { ArgumentRole } from '../model/holding';
import table from './known-functions.json';

export interface KnownFunction {
  signature: string;
  rank: number;
  orders(standard: Standard): ArgumentRole[][];
}

/**
 * The function's name says that it is for mistakes. `withdraw` and its kin are as often a
 * depositor's.
 */
export function isNamedRescue(selector: Hex, standard: Standard): boolean {
  const listed = knownFunction(selector);
  if (!listed || listed.orders(standard).length === 0) return false;
  return !listed.signature.startsWith('withdraw');
}

/**
 * The function's name leaves no doubt that it is for mistakes, whoever calls it. `claimTokens` or
 * `release` may be a user's.
 */
export const isRescueFunction = (selector: Hex): boolean =>
  /^(rescue|recover|reclaim|sweep|skim|drain|emergency|inCase|release(All)?E)/.test(
    knownFunction(selector)?.signature ?? '',
  );

/** By signature and then by standard. An order is written as "token to amount". */
type Table = Record<string, Partial<Record<Standard, string[]>>>;

const rolesIn = (order: string): ArgumentRole[] =>
  order.split(' ').filter(Boolean) as ArgumentRole[];

function indexTable(): Map<Hex, KnownFunction> {
  const functions = new Map<Hex, KnownFunction>();
  for (const [rank, [signature, ordersByStandard]] of Object.entries(table as Table).entries()) {
    const orders = (standard: Standard): ArgumentRole[][] =>
      (ordersByStandard[standard] ?? []).map(rolesIn);
    functions.set(selectorOf(signature), { signature, rank, orders });
  }
  return functions;
}

let bySelector: Map<Hex, KnownFunction> | undefined;

export function knownFunction(selector: Hex): KnownFunction | undefined {
  bySelector ??= indexTable();
  return bySelector.get(selector);
}
