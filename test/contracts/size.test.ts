import { readFileSync } from 'node:fs';
import { dataLength } from 'ethers';
import { globSync } from 'tinyglobby';
import { expect, it } from 'vitest';

const shipped = globSync('build/artifacts/contracts/**/*.json', {
  ignore: ['**/*.dbg.json', '**/mocks/**'],
})
  .map((path) => JSON.parse(readFileSync(path, 'utf8')))
  .filter(({ bytecode }) => bytecode !== '0x');

it('finds the shipped contracts', () => {
  expect(shipped.map(({ contractName }) => contractName)).toEqual(
    expect.arrayContaining(['ReleasableVault', 'UnstuckToken']),
  );
});

it.each(shipped)(
  '$contractName fits the limits of EIP-170 and EIP-3860',
  ({ bytecode, deployedBytecode }) => {
    expect(dataLength(deployedBytecode)).toBeLessThanOrEqual(24_576);
    expect(dataLength(bytecode)).toBeLessThanOrEqual(49_152);
  },
);
