// Guesses at the arguments of functions whose meaning is unknown.
import type { ContractFunction } from '../../chain/code/bytecode';
import { type Hex, wordOf } from '../../model/address';
import { unique } from '../../model/utils/collections';

/** Words of 64 digits, the likeliest first. */
export interface Guesses {
  addresses: string[];
  numbers: string[];
  hashes?: string[];
}

function guessesFor(type: string, { addresses, numbers, hashes = [] }: Guesses): string[] {
  if (type === 'address') return unique(addresses);
  if (type === 'bool') return [wordOf(0), wordOf(1)];
  if (type === 'bytes32') return unique([...hashes, wordOf(0)]);
  const bits = /^u?int(\d+)$/.exec(type)?.[1];
  if (!bits) return [];
  const fitsType = (word: string): boolean => BigInt(`0x${word}`) >> BigInt(bits) === 0n;
  return unique(numbers).filter(fitsType);
}

export const typesOf = ({ types }: ContractFunction): string[] =>
  types === '' ? [] : types.split(',');

/**
 * Calldata for a function, with every combination of the guesses. The likeliest come first: a
 * call's rank is the sum of its guesses' places. Empty if the function takes anything but single
 * words.
 */
export function callsOf(fn: ContractFunction, guesses: Guesses): Hex[] {
  let calls = [{ data: fn.selector, rank: 0 }];
  for (const type of typesOf(fn)) {
    const words = guessesFor(type, guesses);
    calls = calls.flatMap(({ data, rank }) =>
      words.map((word, index) => ({ data: data + word, rank: rank + index })),
    );
  }
  return calls.sort((a, b) => a.rank - b.rank).map(({ data }) => data);
}

/** The arguments of calldata, as words of 64 digits. */
export const wordsIn = (data: Hex): string[] => data.slice(10).match(/.{64}/g) ?? [];
