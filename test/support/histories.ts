// Lets fast-check choose what happens in a model's history, so that one which fails shrinks to a
// short one.
import fc from 'fast-check';
import { remember } from '../../src/model/utils/collections';

const SEED = 1;
const FINE_STEPS = 2 ** 30;

/**
 * Amounts never shrink, since that would make them alike, and a model may rest on their being
 * different.
 */
const fineStep = () => fc.noShrink(fc.nat(FINE_STEPS - 1));
/** By its limit. fast-check would search all earlier arguments at each draw. */
const dieByLimit = new Map();
const dieOf = (limit) => remember(dieByLimit, limit, () => () => fc.nat(limit - 1));

const diceOf = (draw) => ({
  below: (limit) => draw(dieOf(limit)),
  partOf: (amount) => (amount * BigInt(draw(fineStep))) / BigInt(FINE_STEPS),
});

/** A history has all its events, until it fails and is shrunk. */
const lengthOf = (events) => fc.nat().map((drawn) => Math.min(drawn, events));

/**
 * Calls `play(dice, length)` for each of `runs` histories. Returns the message of the first that
 * throws, or null. With `shrinks`, it is the message of the simplest history that throws too.
 */
export async function failureOf(play, { events, runs, shrinks = true }) {
  const property = fc.asyncProperty(lengthOf(events), fc.gen(), (length, draw) =>
    play(diceOf(draw), length),
  );
  const result = await fc.check(property, {
    seed: SEED,
    numRuns: runs,
    unbiased: true,
    endOnFailure: !shrinks,
  });
  return result.failed ? `history ${result.numRuns}, ${result.errorInstance}` : null;
}
