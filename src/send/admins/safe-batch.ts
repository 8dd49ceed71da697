import { id } from 'ethers';
import { type Address, checksum } from '../../model/address';
import type { Call } from './safe-transaction';

/** The Transaction Builder's own serialization, which its checksum is taken over. */
function serialize(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(serialize).join(',')}]`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value ?? null);
  const keys = Object.keys(value).sort();
  return `{${JSON.stringify(keys)}${keys.map((key) => `${serialize((value as Record<string, unknown>)[key])},`).join('')}}`;
}

export const batchChecksum = (file: { meta: object }): string =>
  id(serialize({ ...file, meta: { ...file.meta, name: null } }));

export interface SafeBatch {
  safe: Address;
  chainId: number;
  title: string;
  description: string;
  calls: Call[];
}

/** A file that the Safe Transaction Builder imports. */
export function safeBatchFile({ safe, chainId, title, description, calls }: SafeBatch): string {
  const file = {
    version: '1.0',
    chainId: String(chainId),
    createdAt: Date.now(),
    meta: { name: title, description, createdFromSafeAddress: checksum(safe) },
    transactions: calls.map(({ to, value, data }) => ({ to: checksum(to as Address), value: value.toString(), data })),
  };
  return `${JSON.stringify({ ...file, meta: { ...file.meta, checksum: batchChecksum(file) } }, null, 2)}\n`;
}
