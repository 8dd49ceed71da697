// Gives each transaction of a key its nonce, and fills the nonces between them.
import type { Address } from '../../model/address';

export interface NeededTransaction {
  /** Null if it takes nonces that cannot be foreseen, as a call through a Safe does. */
  key: Address | null;
  /** The nonce that it has to have. */
  nonce?: number | undefined;
}

export type ScheduledTransaction<Item> =
  { kind: 'wanted'; item: Item; nonce: number | undefined } | { kind: 'vault' | 'filler'; key: Address; nonce: number };

export interface Nonces {
  nextOf(key: Address): number;
  /** A contract has to go to its address, so it cannot be spent on a call. */
  isReserved(key: Address, nonce: number): boolean;
}

/**
 * The transactions in their order. One that needs no particular nonce takes a free one on the way to the next that
 * does. `crowded` is the first for which there is none.
 */
export function schedule<Item extends NeededTransaction>(
  items: Item[],
  { nextOf, isReserved }: Nonces,
): { slots: ScheduledTransaction<Item>[] } | { crowded: Item } {
  const slots: ScheduledTransaction<Item>[] = [];
  const next = new Map<Address, number>();
  for (const [place, item] of items.entries()) {
    const { key } = item;
    const fixed = items.slice(place).find((later) => later.nonce !== undefined && (key === null || later.key === key));
    if (fixed?.nonce === undefined) {
      slots.push({ kind: 'wanted', item, nonce: undefined });
      continue;
    }
    if (key === null) return { crowded: item };
    let nonce = next.get(key) ?? nextOf(key);
    const isPassedOver = (): boolean => fixed === item || isReserved(key, nonce);
    for (; nonce < fixed.nonce && isPassedOver(); nonce += 1)
      slots.push({ kind: isReserved(key, nonce) ? 'vault' : 'filler', key, nonce });
    if (fixed === item ? nonce > fixed.nonce : nonce >= fixed.nonce) return { crowded: item };
    slots.push({ kind: 'wanted', item, nonce });
    next.set(key, nonce + 1);
  }
  return { slots };
}
