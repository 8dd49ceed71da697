import { readFileSync } from 'node:fs';
import { Interface } from 'ethers';
import { expect, it } from 'vitest';
import { functionsOf, isReadOnly } from '../../src/chain/code/bytecode';
import { mayChangeStateIn } from '../../src/chain/code/state-changes';

it.each([
  ['reads a slot', false, '5f5400'],
  ['makes a static call', false, '5f5f5f5f5f5ffa00'],
  ['loops', false, '5b5f5460005700'],
  ['returns from a subroutine that others share', false, '60056009565b005b555b56'],
  ['pushes a byte that would be a store', false, '605500'],
  ['stores on one side of a branch', true, '5f54600657005b5f5f55'],
  ['calls out', true, '5f5f5f5f5f5f5ff1'],
  ['jumps to a place that it reads from storage', true, '5f5456'],
  ['calls itself without end', true, '5b6000600056'],
  ['has an opcode that is not known', true, '0c'],
])('tells whether code that %s may change state', (_, expected, code) => {
  expect(mayChangeStateIn(Buffer.from(code, 'hex'))(0)).toBe(expected);
});

it.each([
  'oz3/build/contracts/TimelockController.json',
  'oz4/build/contracts/ERC1155PresetMinterPauser.json',
  '@uniswap/v3-core/artifacts/contracts/UniswapV3Pool.sol/UniswapV3Pool.json',
  'canonical-weth/build/contracts/WETH9.json',
])('agrees with the ABI of %s on what is read-only', async (path) => {
  const { abi, deployedBytecode } = JSON.parse(readFileSync(`node_modules/${path}`, 'utf8'));
  const declared = new Interface(abi);
  const disagreements = (await functionsOf(deployedBytecode)).flatMap((read) => {
    const { constant, name } = declared.getFunction(read.selector);
    return constant === isReadOnly(read) ? [] : [name];
  });
  expect(disagreements).toEqual([]);
});
