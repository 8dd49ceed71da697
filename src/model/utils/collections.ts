export function chunk<T>(items: readonly T[], size: number): T[][] {
  const chunks: T[][] = [];
  for (let at = 0; at < items.length; at += size) chunks.push(items.slice(at, at + size));
  return chunks;
}

export function halves<T>(items: readonly T[]): T[][] {
  return chunk(items, Math.ceil(items.length / 2));
}

export function groupBy<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

export function remember<K, V>(map: Map<K, V>, key: K, make: () => V): V {
  if (!map.has(key)) map.set(key, make());
  return map.get(key) as V;
}

export const unique = <T>(items: Iterable<T>): T[] => [...new Set(items)];

export function uniqueBy<T>(items: Iterable<T>, keyOf: (item: T) => unknown): T[] {
  const firsts = new Map<unknown, T>();
  for (const item of items) remember(firsts, keyOf(item), () => item);
  return [...firsts.values()];
}

/** Pairs two lists of the same length. */
export const zip = <A, B>(left: readonly A[], right: readonly B[]): [A, B][] =>
  left.map((item, at) => [item, right[at] as B]);

export const isPresent = <T>(item: T | null | undefined): item is T =>
  item !== null && item !== undefined;

export const sum = (amounts: Iterable<bigint>): bigint =>
  [...amounts].reduce((total, amount) => total + amount, 0n);
export const totalOf = (items: readonly { amount: bigint }[] = []): bigint =>
  sum(items.map(({ amount }) => amount));
export const min = (a: bigint, b: bigint): bigint => (a < b ? a : b);
export const max = (a: bigint, b: bigint): bigint => (a > b ? a : b);

export function descending(a: bigint, b: bigint): number {
  if (a === b) return 0;
  return a > b ? -1 : 1;
}

/**
 * Divides `total` in proportion, giving no item more than its weight. Rounding favours the first.
 * Those that get nothing are left out.
 */
export function shares<T>(items: T[], weightOf: (item: T) => bigint, total: bigint): [T, bigint][] {
  const weights = items.map(weightOf);
  const whole = sum(weights);
  const parts = total >= whole ? weights : weights.map((weight) => (weight * total) / whole);
  let remainder = total - sum(parts);
  const rounded = zip(parts, weights).map(([part, weight]) => {
    if (part >= weight || remainder <= 0n) return part;
    remainder -= 1n;
    return part + 1n;
  });
  return zip(items, rounded).filter(([, part]) => part > 0n);
}
