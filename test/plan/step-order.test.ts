import fc from 'fast-check';
import { expect, it } from 'vitest';
import { partsOf } from '../../src/plan/payouts/exits/in-parts';
import { bracket } from '../../src/plan/step-order';
import { bundlesOf } from '../../src/plan/through-admins/bundles';

const seeded = { seed: 15, numRuns: 300 };
const address = (n) => `0x${String(n).padStart(40, '0')}`;

const steps = fc
  .array(
    fc.record({
      actor: fc.nat(2),
      needs: fc.subarray([1, 2, 3]),
      wait: fc.constantFrom(0, 0, 60),
      mark: fc.boolean(),
    }),
    {
      maxLength: 12,
    },
  )
  .map((drafts) =>
    drafts.map(({ actor, needs, wait, mark }, id) => ({
      ...{ id, mark, wait, to: address(9), actor: { kind: 'key', address: address(actor) } },
      after: needs.filter((back) => back <= id),
    })),
  );
const needsOf = (all, place) => all[place].after.map((back) => all[place - back].id);

it('bundles each step once, with one actor, after what it needs and never across a wait', () => {
  fc.assert(
    fc.property(steps, (all) => {
      const bundles = bundlesOf(all, ({ actor }) => actor.address !== address(0));
      const order = bundles.flat();
      expect(order.toSorted((a, b) => a - b)).toEqual([...all.keys()]);
      for (const bundle of bundles) {
        expect(new Set(bundle.map((id) => all[id].actor.address)).size).toBe(1);
        for (const id of bundle)
          for (const needed of needsOf(all, id)) {
            expect(order.indexOf(needed)).toBeLessThan(order.indexOf(id));
            if (all[id].wait) expect(bundle).not.toContain(needed);
          }
      }
    }),
    seeded,
  );
});

it('brackets its members, and keeps what each step needed', () => {
  fc.assert(
    fc.property(steps, (all) => {
      const [opening, closing] = ['open', 'close'].map((id) => ({ id, after: [] }));
      const result = bracket(all, ({ mark }) => mark, opening, closing);
      const members = all.filter(({ mark }) => mark).map(({ id }) => id);
      for (const [place, { id, mark, after }] of result.entries()) {
        expect(after.every((back) => back > 0)).toBe(true);
        const own = { open: [], close: ['open', ...members] }[id] ?? [
          ...needsOf(all, id),
          ...(mark ? ['open'] : []),
        ];
        expect(needsOf(result, place)).toEqual(own);
      }
      expect(result).toHaveLength(all.length + (members.length > 0 ? 2 : 0));
    }),
    seeded,
  );
});

it('splits an order into parts under the cap that pay each lot exactly', () => {
  const amount = fc.bigInt(1n, 500n);
  const sum = (items) => items.reduce((total, item) => total + item.amount, 0n);
  fc.assert(
    fc.property(
      fc.array(amount, { maxLength: 6 }),
      fc.bigInt(0n, 300n),
      fc.bigInt(20n, 400n),
      (amounts, rest, cap) => {
        const lots = amounts.map((amount, id) => ({ id, amount }));
        const parts = partsOf({ lots, amount: sum(lots) + rest }, cap);
        expect(sum(parts)).toBe(sum(lots) + rest);
        expect(parts.every((part) => part.amount > 0n && part.amount <= cap)).toBe(true);
        const paid = parts.flatMap((part) => part.lots ?? []);
        expect(lots.map(({ id }) => sum(paid.filter((lot) => lot.id === id)))).toEqual(amounts);
      },
    ),
    seeded,
  );
});
