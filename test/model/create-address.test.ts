import { getCreateAddress } from 'ethers';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { childrenOf, createAddress, nonceThatMakes } from '../../src/model/create-address';
import { anyAddress, SEEDED } from '../recreate/arbitraries';

const CREATOR = `0x${'c4'.repeat(20)}`;
const byEthers = (from, nonce) => getCreateAddress({ from, nonce }).toLowerCase();

it('gives the address that ethers does', () => {
  fc.assert(
    fc.property(anyAddress, fc.oneof(fc.nat(300), fc.maxSafeNat()), (creator, nonce) => {
      expect(createAddress(creator, nonce)).toBe(byEthers(creator, nonce));
    }),
    SEEDED,
  );
});

it("agrees with ethers wherever a nonce's encoding changes its length", () => {
  const nonces = [0, 1, 15, 16, 127, 128, 255, 256, 4095, 4096, 65_535, 65_536, 2 ** 24, 2 ** 32];
  expect(nonces.map((nonce) => createAddress(CREATOR, nonce))).toEqual(
    nonces.map((nonce) => byEthers(CREATOR, nonce)),
  );
});

it('seeks a nonce from the first of a range, and short of its end', () => {
  const address = byEthers(CREATOR, 130);
  expect(nonceThatMakes(address, CREATOR, 130, 131)).toBe(130);
  expect(nonceThatMakes(address, CREATOR, 0, 130)).toBeUndefined();
  expect(nonceThatMakes(address, CREATOR, 131, 200)).toBeUndefined();
});

it("counts a contract's children from nonce 1", () => {
  expect(childrenOf(CREATOR).slice(0, 2)).toEqual([byEthers(CREATOR, 1), byEthers(CREATOR, 2)]);
});
