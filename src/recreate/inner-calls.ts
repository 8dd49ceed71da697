// The calls that a transaction may carry, read from its calldata alone: in a Safe's transaction, a
// batch, or ERC-4337's `initCode`. Most are no calls at all, which a simulation then shows.
import { type Address, type Hex, toAddress } from '../model/address';
import { unique, uniqueBy } from '../model/utils/collections';

interface InnerCall {
  to: Address;
  data: Hex;
}

/** Lengths, in hex digits. */
const WORD = 64;
const ADDRESS = 40;
const SELECTOR = 8;
/**
 * A call's target is taken to be among this many addresses before its data. A number that is read
 * with the padding of the next word looks like an address too, so in a Safe's transaction that
 * refunds its gas the real target can be the 13th.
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

/** Each word of 12 zero bytes and then an address. One with 5 more zero bytes is a number. */
function addressWordsIn(digits: string): { place: number; address: Address }[] {
  const words = matchesIn(digits, /(?=0{24}(?!0{10})([0-9a-f]{40}))/g);
  // Zeros before a word make it match some bytes early too, as an address that begins with 00. So
  // such an address is believed only where an argument's word begins.
  const isAligned = ({ place }: { place: number }): boolean => (place - SELECTOR) % WORD === 0;
  return words
    .filter((word) => isAligned(word) || !word.text.startsWith('00'))
    .map(({ place, text }) => ({ place, address: toAddress(`0x${text}`) }));
}

/** The addresses that calldata has as words, at any offset. */
export function addressesNamedIn(data: Hex): Address[] {
  const words = addressWordsIn(data.slice(2).toLowerCase());
  return unique(words.map(({ address }) => address));
}

/** What may be a `bytes` argument: a word with a length, and then that many bytes. */
interface Run {
  /** Of the word with the length. */
  place: number;
  content: string;
}

function runsIn(digits: string): Run[] {
  const runs: Run[] = [];
  for (const { place, text } of matchesIn(digits, /(?=0{58}([0-9a-f]{6}))/g)) {
    const length = 2 * Number.parseInt(text, 16);
    const start = place + WORD;
    if (length < SELECTOR || start + length > digits.length) continue;
    runs.push({ place, content: digits.slice(start, start + length) });
  }
  return runs;
}

/** Every call that the calldata may carry, the shortest first. */
export function innerCallsOf(calldata: Hex): InnerCall[] {
  const digits = calldata.slice(2).toLowerCase();
  const words = addressWordsIn(digits);
  const calls: InnerCall[] = [];
  for (const { place, content } of runsIn(digits)) {
    const data = `0x${content}`;
    const wordsBefore = words.filter((word) => word.place < place).slice(-TARGETS_BEFORE);
    for (const { address } of wordsBefore) calls.push({ to: address, data });

    // MultiSend packs the target's 20 bytes, then a word with the value, and then the length.
    const targetPlace = place - WORD - ADDRESS;
    if (targetPlace >= 0) {
      const target = digits.slice(targetPlace, targetPlace + ADDRESS);
      calls.push({ to: toAddress(`0x${target}`), data });
    }
    // An `initCode` is a factory's 20 bytes, and then the calldata for that factory.
    if (content.length > ADDRESS) {
      const factory = content.slice(0, ADDRESS);
      calls.push({ to: toAddress(`0x${factory}`), data: `0x${content.slice(ADDRESS)}` });
    }
  }
  return uniqueBy(calls, ({ to, data }) => to + data).sort((a, b) => a.data.length - b.data.length);
}
