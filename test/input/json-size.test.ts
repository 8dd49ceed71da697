import { expect, it } from 'vitest';
import { z } from 'zod';
import { readCallsFile } from '../../src/input/calls-file';
import { limitPassedBy } from '../../src/input/json-size';
import { replaceInSlices } from '../../src/input/memory';
import { arrayOf } from '../../src/model/utils/array-schema';
import { fileWith, refusalOf, VAULT } from './support';

const LIMITS = { depth: 3, heap: 200_000 };
const objectsWith = (keyOf: (place: number) => string): string =>
  JSON.stringify(Array.from({ length: 1000 }, (_, place) => ({ [keyOf(place)]: 0 })));

it('charges for objects that share no keys, and for keys that are numbers', () => {
  expect(
    limitPassedBy(
      objectsWith(() => 'same'),
      LIMITS,
    ),
  ).toBeUndefined();
  expect(
    limitPassedBy(
      objectsWith((place) => `key${place}`),
      LIMITS,
    ),
  ).toBe('heap');
  expect(
    limitPassedBy(
      objectsWith(() => '30'),
      LIMITS,
    ),
  ).toBe('heap');
});

it.each([
  ['["[[[[", "\\"[[[["]', undefined],
  ['/* [[[[ */ []', undefined],
  ['// a lone "\n[[[[]]]]', 'depth'],
])('tells brackets from strings and comments in %j', (text, passed) => {
  expect(limitPassedBy(text, LIMITS)).toBe(passed);
});

it.each(['', 'a'])('keeps CR LF together where a long text is cut', (start) => {
  const lines = 600_000;
  const text = replaceInSlices(start + '\r\n'.repeat(lines), /\r\n?/, '\n');

  expect(text.length).toBe(start.length + lines);
});

it('reports only the first bad item of a list, with its place', () => {
  const schema = z.object({ rows: arrayOf(z.object({ id: z.int() })) });

  expect(schema.safeParse({ rows: [{ id: 1 }, {}, {}] }).error?.issues).toMatchObject([
    { path: ['rows', 1, 'id'] },
  ]);
  expect(schema.safeParse({}).error?.issues).toMatchObject([{ path: ['rows'] }]);
});

it('does not encode a method with more values than a transaction holds', async () => {
  const contractMethod = { name: 'f', inputs: [{ name: 'ids', type: 'uint8[]' }] };
  const contractInputsValues = { ids: `[${Array(30_000).fill(1)}]` };
  const batch = { chainId: 1, transactions: [{ to: VAULT, contractMethod, contractInputsValues }] };

  expect(await refusalOf(() => readCallsFile(fileWith(JSON.stringify(batch)), 1))).toContain(
    'cannot be read',
  );
});
