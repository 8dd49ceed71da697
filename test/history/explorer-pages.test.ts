import fc from 'fast-check';
import { expect, it } from 'vitest';
import { RpcError } from '../../src/chain/rpc/rpc-error';
import { listPages } from '../../src/history/sources/indexes/explorer-pages';

/** A service that cuts pages to its own size without a word, and times out on wide ranges. */
function serviceOf(perBlock, pageSize, widest) {
  const rows = perBlock.flatMap((count, block) =>
    Array.from({ length: count }, (_, n) => ({ blockNumber: `${block}`, n })),
  );
  async function ask({ startblock, endblock, page, offset }) {
    if (endblock - startblock >= widest)
      throw new RpcError('it', 'txlist', { message: 'Query Timeout' }, 'results');
    expect(page * offset).toBeLessThanOrEqual(10_000);
    const size = Math.min(offset, pageSize);
    const inRange = rows.filter(
      ({ blockNumber }) => blockNumber >= startblock && blockNumber <= endblock,
    );
    return inRange.slice((page - 1) * size, page * size);
  }
  return { rows, client: { label: 'it', ask } };
}

it('lists every row once and in order, wherever pages end', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.oneof(fc.nat(3), fc.constantFrom(25, 50, 100, 130, 1000, 1200)), {
        minLength: 1,
        maxLength: 12,
      }),
      fc.constantFrom(50, 100, 1000),
      fc.integer({ min: 1, max: 20 }),
      fc.constantFrom(1, 500, Number.POSITIVE_INFINITY),
      async (perBlock, pageSize, widest, mostRows) => {
        const { rows, client } = serviceOf(perBlock, pageSize, widest);
        let listed = [];
        for (let from = 0; from < perBlock.length; ) {
          const part = await listPages(client, {}, { from, to: perBlock.length - 1, mostRows });
          expect(part.reached).toBeGreaterThanOrEqual(from);
          [listed, from] = [listed.concat(part.rows), part.reached + 1];
        }
        expect(listed).toEqual(rows);
      },
    ),
    { seed: 13, numRuns: 60 },
  ));

it('stops before a block that has more rows than can be paged', async () => {
  const { client } = serviceOf([2, 10_500, 1], 1000, 99);

  expect(await listPages(client, {}, { from: 0, to: 2, mostRows: 99_999 })).toMatchObject({
    reached: 0,
    rows: { length: 2 },
  });
});

it('refuses rows from outside the blocks that it asked for', async () => {
  const client = { label: 'it', ask: async () => [{ blockNumber: '3' }] };

  await expect(listPages(client, {}, { from: 5, to: 9, mostRows: 10 })).rejects.toThrow('refused');
});

it.each([
  [25, { reached: 0, rows: { length: 25 } }],
  [1000, { reached: -1, rows: [] }],
])(
  'asks only twice for the %d logs of a block, where logs have no pages',
  async (length, listing) => {
    let asked = 0;
    async function ask() {
      asked += 1;
      return Array.from({ length }, (_, logIndex) => ({ blockNumber: '0', logIndex }));
    }

    const listed = await listPages(
      { label: 'it', ask },
      { module: 'logs' },
      { from: 0, to: 0, mostRows: 5000 },
    );

    expect(listed).toMatchObject(listing);
    expect(asked).toBeLessThanOrEqual(3);
  },
);
