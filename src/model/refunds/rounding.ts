/** A token that keeps shares rounds each transfer down by a few units. Only a large amount can be off by that. */
const ROUNDING = 4n;
const LARGE = 1_000_000n;

export const isSpeck = (rest: bigint, whole: bigint): boolean => rest <= ROUNDING && whole >= LARGE;

/** Equal, but for that rounding. */
export const isSameAmount = (a: bigint, b: bigint): boolean => a === b || isSpeck(a > b ? a - b : b - a, a);
