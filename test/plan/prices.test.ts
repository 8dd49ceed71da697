import { expect, it } from 'vitest';
import { assetKey } from '../../src/model/asset';
import { worthSending } from '../../src/plan/payouts/prices';
import { describeProposal } from '../../src/plan/through-admins/proposal-text';

const address = (digit) => `0x${digit.repeat(40)}`;
const asset = { standard: 'erc20', token: address('a'), tokenId: null, symbol: 'USD', decimals: 0 };
const claim = (sender, amount) => ({ sender: address(sender), amount });

it('leaves out a payee whose claims together are worth too little, and nothing that has no price', () => {
  const claims = [claim('1', 3n), claim('1', 3n), claim('2', 4n), claim('3', 5n)];
  const { claims: sent, omissions } = worthSending({ asset, usd: 15, balance: 15n }, claims, 5);
  expect(sent).toEqual([claims[0], claims[1], claims[3]]);
  expect(omissions).toMatchObject([
    { what: expect.stringMatching(/^4 .* in 1 refund$/), intended: true },
  ]);
  expect(worthSending({ asset, usd: null, balance: 15n }, claims, 5).claims).toEqual(claims);
});

it("gives a proposal's total in dollars, to two digits", () => {
  const paying = (paid, amount) => ({
    description: 'call it',
    actor: { kind: 'key', address: address('9') },
    to: address('c'),
    data: '0x12345678',
    value: 0n,
    payments: [{ asset: paid, from: address('c'), to: address('1'), amount, arrives: amount }],
  });
  const steps = [paying(asset, 12_345n), paying({ ...asset, token: address('b') }, 1n)];
  const prices = [{ asset: assetKey(asset), usd: 1.01 }];
  const text = describeProposal({ title: 'Refund', subject: address('c'), steps, prices }, steps);
  expect(text).toContain('about $12,000 in all, beside what has no price');
});
