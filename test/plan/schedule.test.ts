import fc from 'fast-check';
import { expect, it } from 'vitest';
import { schedule } from '../../src/plan/recreation/schedule';

const SEEDED = { seed: 26, numRuns: 1000 };
const KEYS = ['alice', 'bob'];

const noncesOf = (first, reserved) => ({
  nextOf: () => first,
  isReserved: (_key, nonce) => reserved.includes(nonce),
});
const fixed = (nonce, key = 'alice') => ({ key, nonce });
const free = (key = 'alice') => ({ key });

/** Each key's fixed nonces rise, as those of a real history do. */
const anyCase = fc
  .record({
    first: fc.nat(5),
    reserved: fc.uniqueArray(fc.nat(25), { maxLength: 10 }),
    wishes: fc.array(
      fc.record({ key: fc.constantFrom(...KEYS), gap: fc.option(fc.nat(5), { freq: 3 }) }),
    ),
  })
  .map(({ first, reserved, wishes }) => {
    const next = { alice: first, bob: first };
    const items = wishes.map(({ key, gap }) => {
      if (gap === null) return free(key);
      next[key] += gap + 1;
      return fixed(next[key] - 1, key);
    });
    return { first, reserved, items };
  });

/**
 * Before each fixed nonce, there are as many unreserved ones as there are calls that come first.
 */
function hasRoom({ first, reserved, items }, key) {
  let next = first;
  let waiting = 0;
  for (const { nonce } of items.filter((item) => item.key === key)) {
    if (nonce === undefined) {
      waiting += 1;
      continue;
    }
    const between = Array.from({ length: nonce - next }, (_, place) => next + place);
    if (between.filter((spare) => !reserved.includes(spare)).length < waiting) return false;
    next = nonce + 1;
    waiting = 0;
  }
  return true;
}

it('is crowded exactly where a call has no spare nonce before the next fixed one', () => {
  fc.assert(
    fc.property(anyCase, (given) => {
      const result = schedule(given.items, noncesOf(given.first, given.reserved));
      expect('slots' in result).toBe(KEYS.every((key) => hasRoom(given, key)));
    }),
    SEEDED,
  );
});

it('keeps the order, meets every fixed nonce, uses each nonce once, and gives reserved ones only to vaults', () => {
  const roomy = anyCase.filter((given) => KEYS.every((key) => hasRoom(given, key)));
  fc.assert(
    fc.property(roomy, ({ first, reserved, items }) => {
      const { slots } = schedule(items, noncesOf(first, reserved));
      expect(slots.flatMap(({ item }) => item ?? [])).toEqual(items);
      for (const { kind, item, nonce } of slots) {
        if (item?.nonce === undefined) expect(kind === 'vault').toBe(reserved.includes(nonce));
        else expect(nonce).toBe(item.nonce);
      }
      for (const key of KEYS) {
        const used = slots
          .filter((slot) => (slot.item ?? slot).key === key)
          .map(({ nonce }) => nonce);
        // A key with no fixed nonce takes whichever comes next.
        const hasFixed = items.some((item) => item.key === key && item.nonce !== undefined);
        expect(used).toEqual(used.map((_, place) => (hasFixed ? first + place : undefined)));
      }
    }),
    SEEDED,
  );
});

it('spends a spare nonce on a call before it spends one on nothing', () => {
  const { slots } = schedule([free(), fixed(4), free()], noncesOf(1, [1]));
  expect(slots.map(({ kind, nonce }) => [kind, nonce])).toEqual([
    ['vault', 1],
    ['wanted', 2],
    ['filler', 3],
    ['wanted', 4],
    ['wanted', 5],
  ]);
});

it('puts a vault at a reserved nonce that follows the last fixed one', () => {
  const { slots } = schedule([fixed(0), free()], noncesOf(0, [1]));
  expect(slots.map(({ kind }) => kind)).toEqual(['wanted', 'vault', 'wanted']);
});

it.each([
  ['a call before the very next nonce', [free(), fixed(2)], [], 0],
  ['a call with only reserved nonces before it', [free(), fixed(4)], [2, 3], 0],
  ['the second call, where one nonce is spare', [free(), free(), fixed(3)], [], 1],
  ['a nonce that has passed', [fixed(1)], [], 0],
  ['a nonce that is wanted twice', [fixed(3), fixed(3)], [], 1],
  ['a call through a Safe before any fixed nonce', [free(null), fixed(9)], [], 0],
])('names as crowded %s', (_what, items, reserved, place) => {
  expect(schedule(items, noncesOf(2, reserved)).crowded).toBe(items[place]);
});

it('lets a call through a Safe follow the last fixed nonce', () => {
  const { slots } = schedule([fixed(0), free(null)], noncesOf(0, []));
  expect(slots.map(({ nonce }) => nonce)).toEqual([0, undefined]);
});
