// Types are read from how the code uses its arguments. Vyper checks an address in a way that passes for a number's, and
// so does Solidity with some arrays.
import type { ContractFunction } from '../../chain/code/bytecode';

/** An exit has a token and a recipient, and no more addresses that matter. */
const MOST_ADDRESSES = 2;

function choicesOf(places: number[], most: number): number[][] {
  return most === 0
    ? []
    : places.flatMap((place, at) => [
        [place],
        ...choicesOf(places.slice(at + 1), most - 1).map((rest) => [place, ...rest]),
      ]);
}

/** The function with one or two of its numbers as addresses, in every way. */
export function withAddresses(found: ContractFunction, onlyArrays: boolean): ContractFunction[] {
  const parts = found.types.split(/(uint256|bytes32)/);
  const places = [...parts.keys()].filter((at) => at % 2 === 1 && (!onlyArrays || parts[at + 1]?.startsWith('[]')));
  return choicesOf(places, MOST_ADDRESSES).map((chosen) => ({
    ...found,
    types: parts.map((part, at) => (chosen.includes(at) ? 'address' : part)).join(''),
  }));
}
