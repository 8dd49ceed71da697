import fc from 'fast-check';
import { expect, it } from 'vitest';
import { min, shares, sum } from '../../src/model/utils/collections';

it('shares out exactly the total, each part within a unit of its proportion and within its weight', () =>
  fc.assert(
    fc.property(
      fc.array(fc.bigInt(0n, 10n ** 24n), { minLength: 1 }),
      fc.bigInt(0n, 10n ** 24n),
      (weights, asked) => {
        const total = min(asked, sum(weights));
        const parts = shares(weights, (weight) => weight, asked);
        expect(sum(parts.map(([, part]) => part))).toBe(total);
        for (const [weight, part] of parts) {
          expect(part).toBeLessThanOrEqual(weight);
          expect([0n, 1n]).toContain(part - (weight * total) / sum(weights));
        }
      },
    ),
    { seed: 11 },
  ));
