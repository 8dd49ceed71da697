import { expect, test } from 'vitest';
import { suggest } from '../../src/input/suggest';

test.each([
  ['mainet', 'mainnet'],
  ['ulr', 'url'],
  ['TOKEN', 'tokens'],
  ['polygon', undefined],
  ['', undefined],
])('for "%s", suggests %s', (word, likely) => {
  expect(suggest(word, ['url', 'mainnet', 'tokens'])).toBe(likely);
});
