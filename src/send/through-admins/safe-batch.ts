import { id } from 'ethers';
import { decodeCall } from '../../chain/abi';
import type { Message } from '../../chain/assets';
import { isGuardCall } from '../../chain/contracts/refund-guard';
import { type Address, checksum, type Hex } from '../../model/address';

/** The Transaction Builder's own serialization, which its checksum is taken over. */
function serialize(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(serialize).join(',')}]`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value ?? null);
  const keys = Object.keys(value).sort();
  const values = keys.map((key) => `${serialize((value as Record<string, unknown>)[key])},`);
  return `{${JSON.stringify(keys)}${values.join('')}}`;
}

export const batchChecksum = (file: { meta: object }): string =>
  id(serialize({ ...file, meta: { ...file.meta, name: null } }));

export interface SafeBatch {
  safe: Address;
  chainId: number;
  title: string;
  description: string;
  calls: Message[];
}

/**
 * Only for display. The Builder sends `data` if a call has it, and must: a call built from the
 * method would lose its memo.
 */
function methodOf(data: Hex, value: bigint): object {
  const decoded = decodeCall(data);
  if (!decoded) return {};
  const inputs = decoded.inputs.map((input, index) => {
    const { type, components } = JSON.parse(input.format('json'));
    return { internalType: type, name: `arg${index}`, type, ...(components && { components }) };
  });
  return {
    contractMethod: { name: decoded.name, payable: value > 0n, inputs },
    contractInputsValues: Object.fromEntries(
      decoded.values.map((text, index) => [`arg${index}`, text]),
    ),
  };
}

function callJson({ to, value, data }: Message): object {
  const json = { to: checksum(to), value: value.toString(), data };
  // An importer has to send the guard's call as it is, so it is given no method to build it from.
  if (isGuardCall({ to, value, data })) return json;
  return { ...json, ...methodOf(data, value) };
}

/**
 * Part of the format of a batch file: its description starts with this. The Transaction Builder's
 * format has no field for who wrote a file, so this is how ours are known, those of earlier
 * releases too. It must not be reworded.
 */
export const BATCH_MARKER = 'Simulated at block';

/** A file that the Safe Transaction Builder imports. */
export function safeBatchFile({ safe, chainId, title, description, calls }: SafeBatch): string {
  const file = {
    version: '1.0',
    chainId: String(chainId),
    createdAt: Date.now(),
    meta: { name: title, description, createdFromSafeAddress: checksum(safe) },
    transactions: calls.map(callJson),
  };
  const meta = { ...file.meta, checksum: batchChecksum(file) };
  return `${JSON.stringify({ ...file, meta }, null, 2)}\n`;
}
