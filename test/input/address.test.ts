import { getAddress, hexlify } from 'ethers';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseAddress, parseAddressInput, parseHash } from '../../src/input/address';
import { InputError } from '../../src/model/errors';
import { refusalOf, SEEDED, USDC, VAULT } from './support';

const HASH = `0x${'ab12'.repeat(16)}`;
const hex = (length: number): fc.Arbitrary<string> =>
  fc.uint8Array({ minLength: length, maxLength: length }).map((bytes) => hexlify(bytes));

test.each([
  [USDC.toUpperCase(), undefined],
  [USDC.slice(2), undefined],
  [`\u200b “${USDC}”\u00a0\n`, undefined],
  [`eth:${USDC}`, 1],
  [`eip155:31337:${USDC}`, 31337],
  [`https://etherscan.io/address/${USDC}#code`, 1],
  [`sepolia.etherscan.io/token/${USDC.toLowerCase()}/`, 11155111],
  [`https://app.safe.global/home?safe=arb1%3A${USDC}`, 42161],
  [`https://other.etherscan.io/address/${USDC}`, undefined],
])('reads %s', (text, chainId) => {
  expect(parseAddressInput(text)).toEqual({ address: USDC, chainId });
});

test.each(['treasury', 'USDC.e', 'dead', '1inch', '0xsplits.eth', '🦊.eth'])(
  'takes %s as a name',
  (name) => {
    expect(parseAddressInput(` ${name} `)).toEqual({ name });
  },
);

test.each([
  ['', '--to: the address is empty'],
  [USDC.replace('A0b', 'a0b'), 'has a bad checksum'],
  [USDC.slice(0, -1), 'too short | An address has 40 hex digits, and this has 39.'],
  [USDC.slice(2, -1), 'too short'],
  [`${USDC}0`, 'too long'],
  ['1.2E+47', '"1.2E+47" is a number, not an address | A spreadsheet'],
  ['0xA0b8…eB48', 'abbreviated'],
  [USDC.replace('A0', 'AO'), 'Character 4 is "O".'],
  [USDC.replace('A0', 'A\u200b0'), 'Character 4 is U+200B.'],
  [`${USDC}.eth`, 'not a hex digit'],
  [`nope:${USDC}`, '"nope" is not a known chain prefix'],
  [`https://etherscan.io/token/${USDC}?a=${VAULT}`, 'more than one address'],
  [`https://etherscan.io/address/base:${USDC}`, 'more than one chain'],
  [`https://etherscan.io/address/${USDC}00`, 'too long'],
  [`https://etherscan.io/tx/${HASH}`, 'the URL is of a transaction'],
  ['https://etherscan.io/', 'the URL holds no address'],
  ['treasury', '"treasury" is not an address | Names are not accepted here.'],
])('refuses %s', async (text, wording) => {
  expect(await refusalOf(() => parseAddress(text, '--to'))).toContain(wording);
});

test('reads a hash or its URL, and nothing else', async () => {
  expect(parseHash(` ${HASH.toUpperCase()}`)).toBe(HASH);
  expect(parseHash(`https://etherscan.io/tx/${HASH}#eventlog`)).toBe(HASH);
  for (const text of [USDC, HASH.slice(2), `${HASH}0`, `https://etherscan.io/block/${HASH}`]) {
    expect(await refusalOf(() => parseHash(text))).toContain('is not a transaction hash');
  }
});

test('every form of an address gives its checksummed form', () => {
  fc.assert(
    fc.property(
      hex(20),
      fc.constantFrom('', ' ', 'eth:', 'https://etherscan.io/address/'),
      (lower, before) => {
        const address = getAddress(lower);
        for (const form of [lower, lower.toUpperCase(), address])
          expect(parseAddress(before + form)).toBe(address);
      },
    ),
    SEEDED,
  );
});

test('a private key, whole or damaged, is neither accepted nor shown', async () => {
  const around = fc.tuple(
    fc.constantFrom('', '0x', 'eth:0x', 'k', 'key='),
    fc.constantFrom('', '0', 'z', '.eth'),
  );
  await fc.assert(
    fc.asyncProperty(hex(32), around, async (key, [before, after]) => {
      expect(await refusalOf(() => parseAddressInput(before + key.slice(2) + after))).not.toContain(
        key.slice(10, 26),
      );
    }),
    SEEDED,
  );
});

test('arbitrary text is refused with an input error', () => {
  fc.assert(
    fc.property(fc.oneof(fc.string({ unit: 'binary' }), fc.webUrl()), (text) => {
      expect(() => parseAddress(text)).toThrow(InputError);
    }),
    SEEDED,
  );
});
