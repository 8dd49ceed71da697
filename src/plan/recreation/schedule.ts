// Gives each transaction of a key its nonce, and fills the nonces between them.
import type { Address } from '../../model/address';

export interface NeededTransaction {
  /** Its sender. Null if the nonces that it takes cannot be foreseen, as with a Safe's call. */
  key: Address | null;
  /** Set if only one nonce will do, as for a creation. */
  nonce?: number | undefined;
}

/** A `vault` or a `filler` only uses up a nonce. A filler is an empty transaction. */
export type ScheduledTransaction<Item> =
  | { kind: 'wanted'; item: Item; nonce: number | undefined }
  | { kind: 'vault' | 'filler'; key: Address; nonce: number };

export interface Nonces {
  /** The key's first unused nonce on this chain. */
  nextOf(key: Address): number;
  /** Whether the nonce's address has to get a vault, so that no call may use the nonce. */
  isReserved(key: Address, nonce: number): boolean;
}

/**
 * The transactions in their order, with nonces for those of a key that has to reach some fixed one.
 * Take a key at nonce 0 that has to make a call, and then a creation at nonce 3. If 0 is reserved,
 * a vault takes 0, the call 1, a filler 2, and the creation 3.
 *
 * `crowded` is the first transaction for which no nonce is left below a later, fixed one.
 */
export function schedule<Item extends NeededTransaction>(
  items: Item[],
  { nextOf, isReserved }: Nonces,
): { slots: ScheduledTransaction<Item>[] } | { crowded: Item } {
  const slots: ScheduledTransaction<Item>[] = [];
  const nextNonces = new Map<Address, number>();
  for (const [place, item] of items.entries()) {
    const { key } = item;
    const fixedAhead = items.slice(place).filter(({ nonce }) => nonce !== undefined);
    if (key === null) {
      // It might take the very nonce that a later transaction needs.
      if (fixedAhead.length > 0) return { crowded: item };
      slots.push({ kind: 'wanted', item, nonce: undefined });
      continue;
    }
    const nextFixed = fixedAhead.find((later) => later.key === key);
    if (!nextFixed && !nextNonces.has(key)) {
      slots.push({ kind: 'wanted', item, nonce: undefined });
      continue;
    }

    // A fixed transaction skips to its own nonce. Any other skips only the reserved ones.
    const isFixed = nextFixed === item;
    const limit = nextFixed?.nonce ?? Number.POSITIVE_INFINITY;
    let nonce = nextNonces.get(key) ?? nextOf(key);
    while (nonce < limit && (isFixed || isReserved(key, nonce))) {
      slots.push({ kind: isReserved(key, nonce) ? 'vault' : 'filler', key, nonce });
      nonce += 1;
    }
    const hasRoom = isFixed ? nonce === limit : nonce < limit;
    if (!hasRoom) return { crowded: item };
    slots.push({ kind: 'wanted', item, nonce });
    nextNonces.set(key, nonce + 1);
  }
  return { slots };
}
