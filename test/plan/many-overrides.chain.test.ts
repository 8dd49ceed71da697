import { id } from 'ethers';
import { expect, it } from 'vitest';
import { ok, scratchFile } from '../support/cli';
import { strandedFor } from '../support/refunds';
import { useChain } from '../support/world';

const w = useChain();

it('names ten of the overrides that match nothing, and counts the rest', async () => {
  const stranded = await strandedFor(w, 'DirectRescuer');
  const rows = Array.from({ length: 5000 }, (_, row) => `${id(`${row}`)},${w.dave.address}`);
  const { stderr } = await ok(w.url, [
    ...stranded.args,
    '--overrides',
    scratchFile('rows.csv', rows.join('\n')),
  ]);

  expect(stderr.match(/The override for/g)).toHaveLength(10);
  expect(stderr).toContain('4,990 more overrides match nothing');
  await stranded.expectPaidOnce();
});
