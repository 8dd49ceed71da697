// A file for the Safe's Transaction Builder, which anyone may have written.

import { FunctionFragment, Interface } from 'ethers';
import { z } from 'zod';
import { type Address, type Hex, isHexData, toAddress } from '../model/address';
import { InputError } from '../model/errors';
import { arrayOf } from '../model/utils/array-schema';
import { parseValue } from './abi-values';
import { quoted, refusal } from './typed-text';

export interface BuilderCall {
  to: Address;
  value: bigint;
  data: Hex;
  delegates: boolean;
  /** Its `contractMethod` describes another call than its `data` makes. */
  isMisdescribed: boolean;
}

const ADDRESS = /^0x[0-9a-f]{40}$/i;
/**
 * The size of a method and its values, as JSON. Nodes take transactions of up to 128 KiB: 262,144
 * hex digits, or 4,096 values.
 */
const METHOD_LIMITS = { characters: 500_000, values: 20_000 };
/** Decimal or hex, with no more digits than a uint256 has. */
const UINT256_DIGITS = /^(\d{1,78}|0x[0-9a-f]{1,64})$/i;

export const address = z.string().regex(ADDRESS).transform(toAddress);
export const bytes = z
  .string()
  .refine(isHexData)
  .transform((text) => text.toLowerCase());
export const wei = z
  .union([z.string().regex(UINT256_DIGITS), z.int().nonnegative()])
  .transform(BigInt)
  .refine((value) => value < 2n ** 256n);

const transaction = z.object({
  to: address,
  value: wei.nullish(),
  data: bytes.or(z.literal('')).nullish(),
  operation: z.literal([0, 1, '0', '1']).nullish(),
  contractMethod: z
    .object({ name: z.string(), inputs: arrayOf(z.looseObject({ name: z.string() })) })
    .nullish(),
  contractInputsValues: z.record(z.string(), z.unknown()).nullish(),
});

export const builderSchema = z.object({
  chainId: z.union([z.string().regex(/^\d{1,15}$/), z.int()]).transform(Number),
  meta: z.object({ createdFromSafeAddress: address.or(z.literal('')).nullish() }).nullish(),
  transactions: arrayOf(transaction),
});

type WrittenTransaction = z.output<typeof transaction>;

async function requireAddress(text: string, where: string): Promise<string> {
  if (ADDRESS.test(text.trim())) return toAddress(text.trim());
  throw refusal(where, `${quoted(text)} is not an address`, {
    next: 'Ask whoever made the file to mend it.',
  });
}

const fitsATransaction = (json: string): boolean =>
  json.length <= METHOD_LIMITS.characters && json.split(',').length <= METHOD_LIMITS.values;

/**
 * The calldata that the Builder makes of a method and its values. A value is kept under its
 * parameter's name, or under its index if the parameter has none.
 */
async function encodeMethod(
  { contractMethod: method, contractInputsValues: values }: WrittenTransaction,
  where: string,
): Promise<Hex> {
  if (!method || ['receive', 'fallback'].includes(method.name)) return '0x';
  const unreadable = (): InputError =>
    refusal(where, 'its contractMethod cannot be read', { next: 'Export the file again.' });
  if (!fitsATransaction(JSON.stringify([method, values]))) throw unreadable();
  let fragment: FunctionFragment;
  try {
    fragment = FunctionFragment.from({
      type: 'function',
      name: method.name,
      inputs: method.inputs,
      stateMutability: 'payable',
    });
  } catch {
    throw unreadable();
  }
  const parsed = fragment.inputs.map((input, place) => {
    const value = values?.[input.name || place];
    if (value === undefined || value === null) return Promise.reject(unreadable());
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    return parseValue(requireAddress, input, text, where);
  });
  const data = new Interface([]).encodeFunctionData(fragment, await Promise.all(parsed));
  // ethers joins hex a byte at a time, and V8 keeps every piece. A copy is a sixteenth of the size.
  return Buffer.from(data).toString();
}

/** The Builder sends `data` where there is some. Other importers build the call from its method. */
export async function builderCall(
  written: WrittenTransaction,
  where: string,
): Promise<BuilderCall> {
  const { to, value, data, operation } = written;
  const common = { to, value: value ?? 0n, delegates: Number(operation) === 1 };
  if (!data) return { ...common, data: await encodeMethod(written, where), isMisdescribed: false };
  const described = await encodeMethod(written, where).catch((error) => {
    if (error instanceof InputError) return '0x';
    throw error;
  });
  return { ...common, data, isMisdescribed: !data.startsWith(described) };
}
