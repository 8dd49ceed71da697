import { ZeroAddress } from 'ethers';
import { expect, test } from 'vitest';
import { readConfigFile } from '../../src/input/config-file';
import { fileWith, refusalOf, USDC, VAULT } from './support';

const read = (keys) =>
  readConfigFile(fileWith(`addresses: { usdc: ${USDC} }\nnetworks:\n  main:\n    url: http://127.0.0.1\n    ${keys}`));

test('ignore and thresholds take names and unquoted addresses, and keep every digit', async () => {
  const { networks } = await read(
    `ignore: [USDC, ${VAULT.toLowerCase()}]\n    thresholds: { eth: 0.000000000000000001, ${VAULT}: 9007199254740993 }`,
  );
  expect(networks.main).toMatchObject({
    ignore: [USDC, VAULT],
    thresholds: { [ZeroAddress]: '0.000000000000000001', [VAULT]: '9007199254740993' },
  });
});

test.each([
  ['ignore: [usdx]', 'Did you mean "usdc"?'],
  ['thresholds:\n      usdc: 1,500', 'line 6, networks.main.thresholds.usdc: "1,500" is ambiguous'],
  ['thresholds: { usdc: 1,500 }', 'line 5, networks.main.thresholds.500'],
  [`thresholds: { usdc: 1, ${USDC}: 2 }`, 'the token already has a threshold'],
])('%j is refused', async (keys, message) => expect(await refusalOf(() => read(keys))).toContain(message));
