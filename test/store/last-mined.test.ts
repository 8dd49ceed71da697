import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Journal } from '../../src/store/journal';

const task = { step: fc.nat(3), phase: fc.constantFrom('call', 'schedule') };
const result = fc.record({
  status: fc.constant('done'),
  block: fc.option(fc.nat(6), { nil: undefined }),
});
const anyEntry = fc.oneof(
  fc.record({ type: fc.constant('result'), ...task, result }),
  fc.record({ type: fc.constantFrom('unmined', 'void', 'signed'), ...task }),
);

it('knows the standing result in the highest block, whatever was taken back or replaced', () => {
  fc.assert(
    fc.property(fc.array(anyEntry, { maxLength: 30, size: 'max' }), (entries) => {
      const journal = new Journal('unwritten.jsonl', { plan: { steps: [] } }, entries);
      const standing = [0, 1, 2, 3].flatMap((step) =>
        journal.tasksOf(step).flatMap((state) => state.result ?? []),
      );
      const highest = Math.max(...standing.map(({ block }) => block ?? -1), 0);
      const latest = standing.filter(({ block }) => block === highest);
      expect(latest.length > 0 ? latest : [undefined]).toContain(journal.lastMined);
    }),
    { seed: 26, numRuns: 300 },
  );
});
