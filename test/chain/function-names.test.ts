import { expect, it } from 'vitest';
import { selectorOf } from '../../src/chain/abi';
import { signatureAmong } from '../../src/chain/code/function-names';

const PUBLISHED = [
  'burn(uint256)',
  'setLabel(bytes32,string)',
  'pay((address,uint256),address[])',
  'sweep(address)',
];
const list = {
  signatures: Object.fromEntries(PUBLISHED.map((signature) => [selectorOf(signature), signature])),
  names: PUBLISHED.map((signature) => signature.split('(')[0]),
};
const named = (signature: string, types: string) =>
  signatureAmong(list, { selector: selectorOf(signature), types });

it.each([
  ['burn(uint256)', 'uint256'],
  ['setLabel(bytes32,string)', 'uint256,bytes'],
  ['pay((address,uint256),address[])', 'uint160,uint256,uint256[]'],
])('names %s, whose arguments the bytecode shows as %s', (signature, types) => {
  expect(named(signature, types)).toBe(signature);
});

it('names a function that has a listed name and other arguments', () => {
  expect(named('sweep(address,address,uint256)', 'address,uint160,uint256')).toBe(
    'sweep(address,address,uint256)',
  );
});

it('does not name a function after another with the same selector', () => {
  expect(selectorOf('collate_propagate_storage(bytes16)')).toBe(selectorOf('burn(uint256)'));
  expect(named('collate_propagate_storage(bytes16)', 'bytes16')).toBeUndefined();
});
