/**
 * A token that keeps shares rounds each transfer down by a few units. Only a large amount can be
 * off by that.
 */
const ROUNDING = 4n;
const LARGE = 1_000_000n;

/**
 * Whether a remainder is only that rounding: 3 base units of 5,000,000 are, but 3 of 500 are not.
 */
export const isRoundingRemainder = (remainder: bigint, whole: bigint): boolean =>
  remainder <= ROUNDING && whole >= LARGE;

/** Equal, but for that rounding. */
export const isSameAmount = (a: bigint, b: bigint): boolean =>
  a === b || isRoundingRemainder(a > b ? a - b : b - a, a);
