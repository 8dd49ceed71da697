import fc from 'fast-check';
import { expect, it } from 'vitest';
import { pageBlocks } from '../../src/chain/logs/page-blocks';
import { RpcError } from '../../src/chain/rpc/rpc-error';

it('paging covers every served block once and in order, whatever the limits', () =>
  fc.assert(
    fc.asyncProperty(
      fc.nat(3000),
      fc.integer({ min: 1, max: 4000 }),
      fc.nat(3000),
      fc.boolean(),
      async (to, limit, pruned, worded) => {
        fc.pre(pruned <= to);
        const taken = [];
        const refuse = (message) =>
          Promise.reject(new RpcError('it', 'eth_getLogs', { message: worded ? message : 'no' }));
        const fetch = (from, end) => {
          if (end - from >= limit) return refuse(`max range ${limit}`);
          return from < pruned ? refuse('pruned') : Promise.resolve([]);
        };
        const gaps = await pageBlocks({
          from: 0,
          to,
          fetch,
          take: (_, from, end) => taken.push([from, end]) > 0,
        });

        expect(gaps.map(({ from, to: end }) => [from, end])).toEqual(
          pruned > 0 ? [[0, pruned - 1]] : [],
        );
        expect(taken.map(([from]) => from)).toEqual([
          pruned,
          ...taken.slice(0, -1).map(([, end]) => end + 1),
        ]);
        expect(taken.at(-1)[1]).toBe(to);
      },
    ),
    { seed: 7, numRuns: 150 },
  ));
