// The calls that a transaction may carry, read from its calldata alone: in a Safe's transaction, a
// batch, or ERC-4337's `initCode`. Most are no calls at all, which a simulation then shows.
import { type Address, type Hex, toAddress } from '../model/address';
import { uniqueBy } from '../model/utils/collections';

export interface CandidateCall {
  to: Address;
  data: Hex;
}

const WORD = 64;
const ADDRESS = 40;
const SELECTOR = 8;
/**
 * A call's target is taken to be among the last few addresses before its data. A number, read with
 * the padding of the next word, looks like one too, so a Safe's transaction that refunds its gas
 * has up to 13.
 */
const TARGETS_BEFORE = 16;

/** Each match at a whole byte, with its place in hex digits. */
function matchesIn(digits: string, pattern: RegExp): { place: number; text: string }[] {
  const matches = [...digits.matchAll(pattern)].map((match) => ({
    place: match.index,
    text: match[1] as string,
  }));
  return matches.filter(({ place }) => place % 2 === 0);
}

function addressWordsIn(digits: string): { place: number; address: Address }[] {
  const words = matchesIn(digits, /(?=0{24}(?!0{10})([0-9a-f]{40}))/g);
  // An address that begins with a zero byte also matches one byte on, and any address matches some
  // bytes early.
  const isAligned = ({ place }: { place: number }): boolean => (place - SELECTOR) % WORD === 0;
  return words
    .filter((word) => isAligned(word) || !word.text.startsWith('00'))
    .map(({ place, text }) => ({ place, address: toAddress(`0x${text}`) }));
}

/** The addresses that calldata has as words, at any offset. */
export const addressesNamedIn = (data: Hex): Address[] => [
  ...new Set(addressWordsIn(data.slice(2).toLowerCase()).map(({ address }) => address)),
];

/** Every run of bytes that follows a word with its length. `place` is that of the word. */
function runsIn(digits: string): { place: number; run: string }[] {
  return matchesIn(digits, /(?=0{58}([0-9a-f]{6}))/g).flatMap(({ place, text }) => {
    const length = 2 * Number.parseInt(text, 16);
    const start = place + WORD;
    return length >= SELECTOR && start + length <= digits.length
      ? [{ place, run: digits.slice(start, start + length) }]
      : [];
  });
}

/** The shortest first. */
export function innerCallsOf(calldata: Hex): CandidateCall[] {
  const digits = calldata.slice(2).toLowerCase();
  const words = addressWordsIn(digits);
  const calls = runsIn(digits).flatMap(({ place, run }) => {
    const named = words.filter((word) => word.place < place).slice(-TARGETS_BEFORE);
    const readings = named.map(({ address }) => ({ to: address, data: `0x${run}` }));
    // MultiSend packs the target, the value and the length. An `initCode` begins with its factory.
    const packed = place - WORD - ADDRESS;
    if (packed >= 0)
      readings.push({
        to: toAddress(`0x${digits.slice(packed, packed + ADDRESS)}`),
        data: `0x${run}`,
      });
    if (run.length > ADDRESS)
      readings.push({
        to: toAddress(`0x${run.slice(0, ADDRESS)}`),
        data: `0x${run.slice(ADDRESS)}`,
      });
    return readings;
  });
  return uniqueBy(calls, ({ to, data }) => to + data).sort((a, b) => a.data.length - b.data.length);
}
