// Whether an account has signed a text: by its key (EIP-191), or by asking its code (ERC-1271).
import { hashMessage, recoverAddress, toBeHex } from 'ethers';
import { type Address, type Hex, toAddress } from '../model/address';
import { encodeCall, selectorOf } from './abi';
import type { Snapshot } from './chain';
import { readData } from './read';

const CURVE_ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;
const TOP_BIT = 1n << 255n;
/** A Ledger gives 0 or 1 as the last byte, where other wallets give 27 or 28. */
const PARITY_OF_LAST_BYTE: Record<string, number> = { '00': 0, '01': 1, '1b': 0, '1c': 1 };
/**
 * Safes before 1.3 know only the second, from a draft of ERC-1271. Each answers "yes" with its own
 * selector.
 */
const VALIDATORS = ['isValidSignature(bytes32,bytes)', 'isValidSignature(bytes,bytes)'];

interface KeySignature {
  r: Hex;
  s: bigint;
  parity: number;
}

/** 65 bytes, or the 64 of EIP-2098. */
function parseKeySignature(signature: Hex): KeySignature | undefined {
  const bytes = signature.length / 2 - 1;
  if (bytes !== 64 && bytes !== 65) return undefined;
  const r = signature.slice(0, 66);
  const word = BigInt(`0x${signature.slice(66, 130)}`);
  if (bytes === 64) return { r, s: word % TOP_BIT, parity: Number(word / TOP_BIT) };
  const parity = PARITY_OF_LAST_BYTE[signature.slice(130)];
  return parity === undefined ? undefined : { r, s: word, parity };
}

/**
 * Every signature has a twin with a high `s`, which ethers refuses. The twin proves as much, so it
 * is converted.
 */
function withLowS({ r, s, parity }: KeySignature): KeySignature {
  return s > CURVE_ORDER / 2n ? { r, s: CURVE_ORDER - s, parity: 1 - parity } : { r, s, parity };
}

/** Undefined if no key can have made the signature. */
export function keyThatSigned(text: string, signature: Hex): Address | undefined {
  const parsed = parseKeySignature(signature);
  if (!parsed) return undefined;
  const { r, s, parity } = withLowS(parsed);
  try {
    return toAddress(recoverAddress(hashMessage(text), { r, s: toBeHex(s, 32), v: 27 + parity }));
  } catch {
    return undefined;
  }
}

/**
 * The reply must be that one word and no more, or an account that echoes its calldata would seem to
 * say yes.
 */
async function codeAccepts(
  at: Snapshot,
  account: Address,
  text: string,
  signature: Hex,
): Promise<boolean> {
  const digest = hashMessage(text);
  const reads = VALIDATORS.map((validator) => ({
    to: account,
    data: encodeCall(validator, digest, signature),
    size: 64,
  }));
  const replies = await readData(at, reads);
  return VALIDATORS.some(
    (validator, place) => replies[place] === selectorOf(validator).padEnd(66, '0'),
  );
}

/** An EIP-7702 account has both a key and code, and either can speak for it. */
export async function hasSigned(
  at: Snapshot,
  account: Address,
  text: string,
  signature: Hex,
): Promise<boolean> {
  return keyThatSigned(text, signature) === account || codeAccepts(at, account, text, signature);
}
