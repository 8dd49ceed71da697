import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readSignatures } from '../../src/input/abi-file';
import { readArtifact } from '../../src/input/artifact';
import { fileWith, folderWith, refusalOf } from './support';

const abi = [
  { type: 'function', name: 'sweep', inputs: [{ type: 'address' }] },
  { type: 'receive' },
];
const output = (object) => ({
  contracts: { 'src/Box.sol': { Box: { evm: { bytecode: { object } } } } },
});
const hardhat = { contractName: 'Box', abi, bytecode: '0x60AB', deployedBytecode: '0xAB' };

test.each([
  ['an ABI', abi],
  ['an artifact', hardhat],
  ['a human-readable ABI', ['event Swept(address)', 'function sweep(address token)']],
  ["an explorer's reply", { status: '1', result: JSON.stringify(abi) }],
  ['an ABI with no types', [{ name: 'sweep', inputs: [{ type: 'address' }] }]],
])('signatures come from %s', (_, json) => {
  const file = fileWith(Buffer.from(`\uFEFF${JSON.stringify(json)}`, 'utf16le'));
  expect(readSignatures(file)).toEqual(['sweep(address)']);
});

test.each([
  [[], 'has no functions'],
  [
    [...abi, { type: 'function', name: 'take', inputs: [{ type: 'adress' }] }],
    'entry 3: the function is not valid',
  ],
  [['function take(adress)'], 'entry 1: the function is not valid'],
])('the ABI %j is refused', async (json, message) => {
  expect(await refusalOf(() => readSignatures(fileWith(JSON.stringify(json))))).toContain(message);
});

test.each([
  [
    'Hardhat 2',
    {
      'src/Box.json': hardhat,
      'src/Box.dbg.json': { buildInfo: '..\\build-info\\a.json' },
      'build-info/a.json': { input: {}, output: output('60ab') },
    },
  ],
  [
    'Hardhat 3',
    {
      'src/Box.json': { ...hardhat, buildInfoId: 'a' },
      'build-info/a.json': { input: {} },
      'build-info/a.output.json': { output: output('60ab') },
    },
  ],
  [
    'Foundry',
    {
      'src/Box.json': { abi, bytecode: { object: '0x60ab' }, deployedBytecode: { object: '0xab' } },
      'build-info/a.json': { input: {}, output: output('60ab') },
      'build-info/other.json': { input: {}, output: output('60ff') },
    },
  ],
])('an artifact of %s is read with the build that made it', (_, files) => {
  const folder = folderWith(
    Object.fromEntries(Object.entries(files).map(([at, json]) => [at, JSON.stringify(json)])),
  );
  expect(readArtifact(join(folder, 'src/Box.json'))).toMatchObject({
    qualifiedName: 'src/Box.sol:Box',
    bytecode: '0x60ab',
    deployedBytecode: '0xab',
    buildInfo: { output: output('60ab') },
  });
});

test.each([
  [abi, 'is not an artifact'],
  [{ abi, bytecode: '0x' }, 'has no bytecode'],
  [{ abi, bytecode: '0x60__$ab$__' }, 'not ready to deploy'],
])('the artifact %j is refused', async (json, message) => {
  expect(await refusalOf(() => readArtifact(fileWith(JSON.stringify(json))))).toContain(message);
});
