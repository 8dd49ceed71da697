// Types are read from how the code uses its arguments. Vyper checks an address in a way that passes
// for a number's, and so does Solidity with some arrays.
import type { ContractFunction } from '../../chain/code/bytecode';

/** An exit has a token and a recipient, and no more addresses that matter. */
const MOST_ADDRESSES = 2;

/**
 * Every choice of at least one and at most `most` of the places: [1, 3] gives [1], [1, 3] and [3].
 */
function choicesOf(places: number[], most: number): number[][] {
  if (most === 0) return [];
  return places.flatMap((place, index) => {
    const tails = choicesOf(places.slice(index + 1), most - 1);
    return [[place], ...tails.map((tail) => [place, ...tail])];
  });
}

/** The function with one or two of its numbers as addresses, in every way. */
export function withAddresses(fn: ContractFunction, onlyArrays: boolean): ContractFunction[] {
  // The split keeps what it matches, so the numbers are the odd parts.
  const parts = fn.types.split(/(uint256|bytes32)/);
  const numbers = [...parts.keys()].filter((place) => place % 2 === 1);
  const isArray = (place: number): boolean => parts[place + 1]?.startsWith('[]') ?? false;
  const places = onlyArrays ? numbers.filter(isArray) : numbers;
  return choicesOf(places, MOST_ADDRESSES).map((chosen) => ({
    ...fn,
    types: parts.map((part, place) => (chosen.includes(place) ? 'address' : part)).join(''),
  }));
}
