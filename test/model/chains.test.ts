import { expect, it } from 'vitest';
import { coinSymbol } from '../../src/model/chains';

it("knows each chain's coin", () => {
  expect([1, 100, 137, 250, 5000, 1337, 123_456_789_012].map(coinSymbol)).toEqual([
    'ETH',
    'xDAI',
    'POL',
    'FTM',
    'MNT',
    'ETH',
    'ETH',
  ]);
});
