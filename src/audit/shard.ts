import { createHash } from 'node:crypto';
import { quoted, refusal } from '../input/typed-text';
import type { Address } from '../model/address';

export interface Shard {
  index: number;
  of: number;
}

/**
 * Schedulers count from 0 or from 1, so `n/n` is the same shard as `0/n`, and either way covers the
 * fleet once.
 */
export function parseShard(text: string): Shard {
  const match = /^\s*(\d{1,6})\s*\/\s*(\d{1,6})\s*$/.exec(text) ?? [];
  const [index, of] = match.slice(1).map(Number);
  if (index !== undefined && of && index <= of) return { index: index % of, of };
  throw refusal('--shard', `${quoted(text.replace('/', ' of '))} is not a shard`, {
    next: 'Write it as i/n, such as 2/8.',
  });
}

/** A contract's shard depends on its address alone, so adding contracts moves no other. */
export const isInShard = (address: Address, { index, of }: Shard): boolean =>
  createHash('sha256').update(address).digest().readUInt32BE() % of === index;
