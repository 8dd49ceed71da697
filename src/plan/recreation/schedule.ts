// Gives each transaction of a key its nonce, and fills the nonces between them.
import type { Address } from '../../model/address';

export interface NeededTransaction {
  /** Null if it takes nonces that cannot be foreseen, as a call through a Safe does. */
  key: Address | null;
  /** The nonce that it has to have. */
  nonce?: number | undefined;
}

export type ScheduledTransaction<Item> =
  | { kind: 'wanted'; item: Item; nonce: number | undefined }
  | { kind: 'vault' | 'filler'; key: Address; nonce: number };

export interface Nonces {
  nextOf(key: Address): number;
  /** A contract has to go to its address, so it cannot be spent on a call. */
  isReserved(key: Address, nonce: number): boolean;
}

/**
 * The transactions in their order. Where a key has to use some particular nonce, each of its other
 * calls takes a free one. `crowded` is the first call for which none is left before that nonce.
 */
export function schedule<Item extends NeededTransaction>(
  items: Item[],
  { nextOf, isReserved }: Nonces,
): { slots: ScheduledTransaction<Item>[] } | { crowded: Item } {
  const slots: ScheduledTransaction<Item>[] = [];
  const next = new Map<Address, number>();
  for (const [place, item] of items.entries()) {
    const { key } = item;
    const fixed = items
      .slice(place)
      .find((later) => later.nonce !== undefined && (key === null || later.key === key));
    if (key === null && fixed) return { crowded: item };
    if (key === null || (!fixed && !next.has(key))) {
      slots.push({ kind: 'wanted', item, nonce: undefined });
      continue;
    }
    const limit = fixed?.nonce ?? Number.POSITIVE_INFINITY;
    let nonce = next.get(key) ?? nextOf(key);
    while (nonce < limit && (fixed === item || isReserved(key, nonce))) {
      slots.push({ kind: isReserved(key, nonce) ? 'vault' : 'filler', key, nonce });
      nonce += 1;
    }
    const hasRoom = fixed === item ? nonce === limit : nonce < limit;
    if (!hasRoom) return { crowded: item };
    slots.push({ kind: 'wanted', item, nonce });
    next.set(key, nonce + 1);
  }
  return { slots };
}
