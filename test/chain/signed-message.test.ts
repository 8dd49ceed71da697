import { concat, Signature, toBeHex, Wallet } from 'ethers';
import { expect, it } from 'vitest';
import { keyThatSigned } from '../../src/chain/signed-message';
import { toAddress } from '../../src/model/address';
import { consentText } from '../../src/model/refunds/redirect';

const CURVE_ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;
const wallet = new Wallet(`0x${'11'.repeat(32)}`);
const signer = toAddress(wallet.address);

it('words the consent with the hash in lower case, and the address checksummed', () => {
  const payee = toAddress('0x70997970c51812dc3a010c7d01b50e0d17dc79c8');
  expect(consentText(8453, { transaction: `0x${'AB'.repeat(32)}`, payee })).toBe(
    `Send the refund of transaction 0x${'ab'.repeat(32)} on chain 8453 to 0x70997970C51812dc3A010C7d01b50e0d17dc79C8`,
  );
});

it('finds the key in every form of its signature, and only for the text that it signed', () => {
  for (const text of ['a', 'b', 'c', 'd', 'e', 'f']) {
    const { r, s, yParity, serialized, compactSerialized } = Signature.from(
      wallet.signMessageSync(text),
    );
    const asLedger = concat([r, s, toBeHex(yParity, 1)]);
    const withHighS = concat([r, toBeHex(CURVE_ORDER - BigInt(s), 32), toBeHex(28 - yParity, 1)]);
    for (const signature of [serialized, compactSerialized, asLedger, withHighS]) {
      expect(keyThatSigned(text, signature)).toBe(signer);
      expect(keyThatSigned(`${text} `, signature)).not.toBe(signer);
    }
  }
});

it('finds no key in what is no signature', () => {
  const signature = wallet.signMessageSync('a');
  const broken = [
    '0x',
    signature.slice(0, 100),
    `${signature}00`,
    `${signature.slice(0, 130)}25`,
    `0x${'00'.repeat(65)}`,
    `0x${'ff'.repeat(64)}1b`,
    `${signature.slice(0, 66)}${'ff'.repeat(32)}1b`,
  ];
  expect(broken.map((each) => keyThatSigned('a', each))).toEqual(broken.map(() => undefined));
});
