import fc from 'fast-check';
import { expect, it } from 'vitest';
import { min, shares, sum } from '../../src/model/collections';

it('shares out exactly the total, each part within a unit of its proportion and within its weight', () =>
  fc.assert(
    fc.property(fc.array(fc.bigInt(0n, 10n ** 24n), { minLength: 1 }), fc.bigInt(0n, 10n ** 24n), (weights, asked) => {
      const [parts, total] = [shares(weights, asked), min(asked, sum(weights))];
      expect(sum(parts)).toBe(total);
      for (const [at, part] of parts.entries()) {
        expect(part).toBeLessThanOrEqual(weights[at]);
        expect([0n, 1n]).toContain(part - (weights[at] * total) / (sum(weights) || 1n));
      }
    }),
    { seed: 11 },
  ));
