import { AbiCoder, FunctionFragment, type ParamType, type Result } from 'ethers';
import { type Address, addressOfWord, type Hex, toAddress, wordOf } from '../model/address';
import { remember } from '../model/utils/collections';
import { keccak } from '../model/utils/hash';
import { bigintsAsStrings } from '../model/utils/text';

type Types = readonly (string | ParamType)[];

/** ethers is not touched until something needs it. */
export const coder = {
  encode: (types: Types, values: readonly unknown[]): Hex =>
    AbiCoder.defaultAbiCoder().encode(types, values),
  decode: (types: Types, data: Hex): Result => AbiCoder.defaultAbiCoder().decode(types, data),
};

/**
 * The build fills this with the hashes of the known rescue functions, and of every signature in the
 * source.
 */
declare const SIGNATURE_HASHES: [string, Hex][] | undefined;

const hashes = new Map<string, Hex>(
  typeof SIGNATURE_HASHES === 'undefined' ? [] : SIGNATURE_HASHES,
);
const fragments = new Map<string, FunctionFragment>();

export const topicOf = (signature: string): Hex =>
  remember(hashes, signature, () => `0x${keccak(signature)}`);
export const selectorOf = (signature: string): Hex => topicOf(signature).slice(0, 10);

/** The signature of a selector, if the source or one of the user's ABIs has it. */
export function knownSignature(selector: Hex): string | undefined {
  if (selector.length !== 10) return undefined;
  const entry = [...hashes].find(
    ([text, hash]) => hash.startsWith(selector) && /^\w+\(\S*\)$/.test(text),
  );
  return entry?.[0];
}

/** A call to a known function, with each argument as text. */
export function decodeCall(
  data: Hex,
  signature: string | undefined = knownSignature(data.slice(0, 10)),
): { name: string; inputs: readonly ParamType[]; values: string[] } | undefined {
  try {
    const { name, inputs } = FunctionFragment.from(signature);
    const values = coder.decode(inputs, `0x${data.slice(10)}`).toArray(true);
    return {
      name,
      inputs,
      values: values.map((value) =>
        Array.isArray(value) ? JSON.stringify(value, bigintsAsStrings) : String(value),
      ),
    };
  } catch {
    return undefined;
  }
}

/** Undefined unless the data is a call to this function. */
export function argumentsOf(signature: string, data: Hex): unknown[] | undefined {
  if (!data.startsWith(selectorOf(signature))) return undefined;
  try {
    return coder
      .decode(FunctionFragment.from(signature).inputs, `0x${data.slice(10)}`)
      .toArray(true);
  } catch {
    return undefined;
  }
}

function isWord(arg: unknown): arg is string | bigint {
  if (typeof arg === 'string') return /^0x[0-9a-f]{40}$/.test(arg);
  return typeof arg === 'bigint' && BigInt.asUintN(256, arg) === arg;
}

/** `signature` is canonical, as in `transfer(address,uint256)`. */
export function encodeCall(signature: string, ...args: unknown[]): Hex {
  if (args.length === 0) return selectorOf(signature);
  // Only for speed: addresses and amounts do without ethers' coder.
  const takesOnlyWords = /\((address|uint256)(,(address|uint256))*\)$/.test(signature);
  if (takesOnlyWords && args.every(isWord)) {
    const words = args.map((arg) => wordOf(typeof arg === 'string' ? toAddress(arg) : arg));
    return selectorOf(signature) + words.join('');
  }
  const { inputs } = remember(fragments, signature, () => FunctionFragment.from(signature));
  return selectorOf(signature) + coder.encode(inputs, args).slice(2);
}

/**
 * The first word of a reply; null if there is none. Extra bytes are ignored, as Solidity ignores
 * them.
 */
export function asNumber(data: Hex | null | undefined): bigint | null {
  return data && data.length >= 66 ? BigInt(data.slice(0, 66)) : null;
}

/** Null unless the first word of a reply is an address other than zero. */
export function asAddress(data: Hex | null | undefined): Address | null {
  if (!data || !/^0x0{24}(?!0{40})[0-9a-f]{40}/.test(data)) return null;
  return addressOfWord(data.slice(0, 66));
}

export const isTrue = (data: Hex | null | undefined): boolean => asNumber(data) === 1n;

/** The words of a reply that is one dynamic array, as far as it was read. */
export function asWords(data: Hex | null | undefined): Hex[] | null {
  if (!data || data.length < 130 || asNumber(data) !== 32n) return null;
  const words = data.slice(130).match(/.{64}/g) ?? [];
  return words.slice(0, Number(BigInt(`0x${data.slice(66, 130)}`))).map((word) => `0x${word}`);
}
