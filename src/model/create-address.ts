// The address that CREATE gives. ethers has this too, but is too slow where a factory's nonce has
// to be sought among millions.
import { type Address, toAddress } from './address';
import { keccak } from './utils/hash';

function rlpOfNumber(value: number): string {
  if (value === 0) return '80';
  const digits = value.toString(16);
  const bytes = digits.length % 2 === 0 ? digits : `0${digits}`;
  if (value < 0x80) return bytes;
  const lengthPrefix = (0x80 + bytes.length / 2).toString(16);
  return lengthPrefix + bytes;
}

export function createAddress(creator: Address, nonce: number): Address {
  // The RLP of the list [creator, nonce]. 0x94 is the prefix of a string of 20 bytes.
  const items = `94${creator.slice(2)}${rlpOfNumber(nonce)}`;
  const list = (0xc0 + items.length / 2).toString(16) + items;
  return toAddress(`0x${keccak(Buffer.from(list, 'hex')).slice(-40)}`);
}

/** The nonce, from `first` and below `end`, at which `creator` makes this address. */
export function nonceThatMakes(
  address: Address,
  creator: Address,
  first: number,
  end: number,
): number | undefined {
  for (let nonce = first; nonce < end; nonce += 1) {
    if (createAddress(creator, nonce) === address) return nonce;
  }
  return undefined;
}

const CHILDREN = 12;

/**
 * Where a contract's constructor puts the first contracts that it makes, such as a proxy's admin.
 */
export const childrenOf = (parent: Address): Address[] =>
  Array.from({ length: CHILDREN }, (_, place) => createAddress(parent, place + 1));
