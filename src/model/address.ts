import { remember } from './utils/collections';
import { keccak } from './utils/hash';

/** Always lower case, so that `===` compares addresses. `checksum` is for output. */
export type Address = string & { readonly lowerCaseAddress: true };
export type Hex = string;

export const toAddress = (text: string): Address => text.toLowerCase() as Address;

export const ZERO: Address = toAddress('0x0000000000000000000000000000000000000000');

const checksummed = new Map<Address, string>();

/** EIP-55. */
export function checksum(address: Address): string {
  return remember(checksummed, address, () => {
    const digits = address.slice(2);
    const hash = keccak(digits);
    const cased = digits.replace(/[a-f]/g, (letter, at: number) =>
      hash.charAt(at) >= '8' ? letter.toUpperCase() : letter,
    );
    return `0x${cased}`;
  });
}

export function shorten(address: Address): string {
  const full = checksum(address);
  return `${full.slice(0, 6)}…${full.slice(-4)}`;
}

/** Zero, the precompiles and the customary burn addresses: no one holds a key to them. */
export const isBurnAddress = (address: Address): boolean =>
  /^0x(0{36}|dead0{14}|f{40}$)/.test(address);

/** The low 20 bytes of a 32-byte word. */
export const addressOfWord = (word: Hex): Address => toAddress(`0x${word.slice(-40)}`);

/** An ABI word: 64 hex digits, without `0x`. */
export function wordOf(value: Address | bigint | number): string {
  const digits = typeof value === 'string' ? value.slice(2) : value.toString(16);
  return digits.padStart(64, '0');
}

/** At any offset, since calldata may hold calls inside calls. */
export const hasAddress = (data: Hex, address: Address): boolean => data.includes(address.slice(2));

/** The words of ABI-encoded data that look like addresses rather than numbers. */
export function addressesIn(data: Hex): Address[] {
  const addresses: Address[] = [];
  for (let at = 2; at + 64 <= data.length; at += 64) {
    const word = data.slice(at, at + 64);
    if (/^0{24}(?!0{10})/.test(word)) addresses.push(addressOfWord(word));
  }
  return addresses;
}

/** Stands for the signer in a dry run that has none. */
export const ANY_SIGNER: Address = toAddress('0x5161e20000000000000000000000000000005afe');

/** What many contracts take for the native coin, where they want a token's address. */
export const COIN_MARKER: Address = toAddress(`0x${'e'.repeat(40)}`);

/**
 * The standard CREATE2 deployer, which most chains have. It takes a salt followed by creation code.
 */
export const CREATE2_DEPLOYER: Address = toAddress('0x4e59b44847b379578588920cA78FbF26c0B4956C');

/** `0x` and whole bytes. A pattern that repeats a group overflows the stack on a few megabytes. */
export const isHexData = (text: string): boolean =>
  text.length % 2 === 0 && /^0x[0-9a-f]*$/i.test(text);
