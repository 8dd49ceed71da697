import { solidityPackedKeccak256 } from 'ethers';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { assetTag, encodeMemo, isAboutAsset, lotId, memosIn } from '../../src/model/refunds/memo';

const hex = (bytes) =>
  fc
    .uint8Array({ minLength: bytes[0], maxLength: bytes[1] })
    .map((data) => Buffer.from(data).toString('hex'));
const entries = fc.array(
  fc.record({
    purpose: fc.constantFrom('refund', 'fee', 'put-back'),
    lot: hex([12, 12]),
    payee: hex([20, 20]).map((digits) => `0x${digits}`),
  }),
  { maxLength: 5 },
);
const SEED = { seed: 11 };

it('keeps the format that is on chain', () => {
  const [transaction, sender, payee] = [
    `0x${'ab'.repeat(32)}`,
    `0x${'cd'.repeat(20)}`,
    `0x${'ef'.repeat(20)}`,
  ];

  expect(encodeMemo([{ purpose: 'fee', lot: lotId(transaction, sender), payee }])).toBe(
    `737475636b01000102${'ab'.repeat(8)}${'cd'.repeat(4)}${'ef'.repeat(20)}`,
  );
});

it('is found wherever other calls carry it', () =>
  fc.assert(
    fc.property(
      hex([4, 100]),
      entries,
      hex([0, 100]),
      entries,
      hex([0, 31]),
      (start, first, middle, second, padding) => {
        expect(
          memosIn(`0x${start}${encodeMemo(first)}${middle}${encodeMemo(second)}${padding}`),
        ).toEqual([...first, ...second]);
      },
    ),
    SEED,
  ));

it('is passed over if it is cut short', () =>
  fc.assert(
    fc.property(entries, fc.nat(), (some, cut) => {
      const memo = encodeMemo(some);
      expect(memosIn(`0x12345678${memo.slice(0, cut % memo.length)}`)).toEqual([]);
    }),
    SEED,
  ));

it("gives a distributor's lots a preface, after which they are a plain memo of redirects", () => {
  const [payee, distributes] = [`0x${'ef'.repeat(20)}`, `0x${'12'.repeat(20)}`];
  const listed = (lots) => lots.map((lot) => ({ purpose: 'refund', lot, payee, distributes }));
  expect(encodeMemo(listed(['ab'.repeat(12)]))).toBe(
    `737475636b02${'12'.repeat(20)}${encodeMemo([{ purpose: 'refund', lot: 'ab'.repeat(12), payee }])}`,
  );
  fc.assert(
    fc.property(hex([4, 100]), entries, fc.array(hex([12, 12])), (start, own, lots) => {
      const all = [...own, ...listed(lots)];
      const input = `0x${start}${encodeMemo(all)}`;
      expect(memosIn(input)).toEqual(all);
      if (lots.length > 0) expect(memosIn(input.slice(0, -2))).toEqual(own);
    }),
    SEED,
  );
});

it('names its asset in a preface, and is about every asset without one', () => {
  const token = `0x${'12'.repeat(20)}`;
  const assets = [
    { token, tokenId: 1n },
    { token, tokenId: 2n },
    { token: null, tokenId: null },
  ];
  const plain = { purpose: 'refund', lot: 'ab'.repeat(12), payee: token };
  const tag = solidityPackedKeccak256(['address', 'uint256'], [token, 1]).slice(2, 18);
  expect(encodeMemo([{ ...plain, asset: assetTag(assets[0]) }])).toBe(
    `737475636b03${tag}${encodeMemo([plain])}`,
  );
  fc.assert(
    fc.property(hex([4, 100]), entries, entries, entries, (start, ...lists) => {
      const named = lists.map((own, at) =>
        own.map((entry) => ({ ...entry, asset: assetTag(assets[at]) })),
      );
      const found = memosIn(`0x${start}${encodeMemo([plain, ...named.flat()])}`);
      expect(assets.map((asset) => found.filter(isAboutAsset(asset)))).toEqual(
        named.map((own) => [plain, ...own]),
      );
    }),
    SEED,
  );
});
