// Files within the stated limits, made of the tokens that cost the most to parse.
import { expect, it } from 'vitest';
import { scratchFile, spawnCli } from '../support/cli';
import { artifact } from '../support/contracts';
import { useChain } from '../support/world';

const w = useChain();
const MIB = 1024 * 1024;
const ADDRESS = `0x${'12'.repeat(20)}`;
const SMALL_HEAP = { env: { NODE_OPTIONS: '--max-old-space-size=512' } };

const filled = (token, mebibytes) => token.repeat(Math.floor((mebibytes * MIB) / token.length));
const listOf = (item, mebibytes) => `[${filled(`${item},`, mebibytes)}${item}]`;
const scanWith = (flag) => ['scan', ADDRESS, flag];

it.each([
  ['an ABI of empty lists', scanWith('--abi'), () => listOf('[]', 60), 'would not fit in memory'],
  [
    'an ABI of spaces',
    scanWith('--abi'),
    () => `[0${filled(' ', 60)},]`,
    'would not fit in memory',
  ],
  [
    'an ABI of stray words',
    scanWith('--abi'),
    () => `[${filled('x ', 20)}]`,
    'line 1: this is not valid JSON',
  ],
  [
    'an ABI of one function',
    scanWith('--abi'),
    () => `["f(${filled('bool,', 20)}bool)"]`,
    'the ABI is too large',
  ],
  [
    'a list of carriage returns',
    scanWith('--token-list'),
    () => filled('\r', 31),
    'the list is too long',
  ],
  [
    'a config of brackets',
    scanWith('--config'),
    () => `a: ${filled(']', 0.99)}`,
    'too many values',
  ],
  [
    'a batch of empty calls',
    ['verify'],
    () => `{"chainId":1,"transactions":${listOf('{}', 6)}}`,
    'is damaged',
  ],
  [
    'a file to sign',
    ['sign'],
    () => `{"schema":1,"safeTransactions":${listOf('{}', 6)}}`,
    'not a file to sign',
  ],
  [
    "a distributor's list",
    ['claim'],
    () => `{"values":${listOf('{}', 6)}}`,
    "is not a distributor's list",
  ],
])('refuses %s in a heap of 512 MB', async (_what, args, content, message) => {
  const { code, stderr } = await spawnCli(
    w.url,
    [...args, scratchFile('file', content())],
    SMALL_HEAP,
  );

  expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
});

it("reads an artifact of a large build's size in it", async () => {
  const { abi } = artifact('ReleasableVault');
  const ast = Array(Math.floor((40 * MIB) / JSON.stringify(abi).length)).fill(abi);
  const path = scratchFile('Vault.json', JSON.stringify({ abi, ast }));
  const { code, stderr } = await spawnCli(
    w.url,
    ['scan', await w.vault(), '--abi', path],
    SMALL_HEAP,
  );

  expect([code, stderr]).toEqual([0, expect.not.stringContaining('error')]);
});
