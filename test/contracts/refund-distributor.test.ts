import { dataLength, getAddress, id, ZeroAddress, ZeroHash } from 'ethers';
import { beforeAll, describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { deploy } from '../support/contracts';
import { CLAIM_PERIOD, deployDistributor, fund, mineAt, refundList } from './distributor-fixture';
import {
  ALICE,
  BOB,
  decodeError,
  eventsOf,
  expectRevert,
  item,
  KIND,
  NATIVE,
  useChain,
} from './fixture';

const world = useChain();
const mock = (name, ...args) => deploy(world.admin, name, ...args);
let wallets = 0;
const wallet = () => getAddress(id(`wallet ${wallets++}`).slice(0, 42));
let token;

beforeAll(async () => {
  token = await mock('BreakableToken');
});

/** `push` and `claim` come from a stranger. */
async function create(rows, { funded = true, totals } = {}) {
  const list = refundList(rows);
  if (totals) list.totals = new Map(totals);
  const distributor = await deployDistributor(world.admin, list);
  if (funded)
    for (const [asset, total] of list.totals) await fund(world, distributor, asset, total);
  const open = distributor.connect(world.users[0]);
  const push = (...args) => open.push(...list.pushArgs(...args));
  const claim = (index) => open.claim(...list.claimArgs(index));
  return {
    distributor,
    list,
    push,
    claim,
    pushed: (...args) => outcomes(distributor, push(...args)),
  };
}

/** By index: 'paid', or the name of the error that it was skipped for. */
async function outcomes(distributor, sending) {
  const events = await eventsOf(distributor, sending);
  return Object.fromEntries(
    events.map(([name, index, reason]) => [index, name === 'Refunded' ? 'paid' : nameOf(reason)]),
  );
}

const nameOf = (reason) => (dataLength(reason) < 4 ? reason : decodeError(reason)[0]);

describe('deployment', () => {
  it('fixes the root, the deadline, the totals and an empty disallow list', async () => {
    const [admin] = world.users;
    const distributor = await mock(
      'RefundDistributor',
      id('root'),
      [token, NATIVE],
      [7, 9],
      CLAIM_PERIOD,
      admin,
    );
    const { timestamp } = await world.provider.getBlock('latest');
    expect(await distributor.merkleRoot()).toBe(id('root'));
    expect(await distributor.deadline()).toBe(BigInt(timestamp + CLAIM_PERIOD));
    expect(
      await Promise.all([token, NATIVE, BOB].map((asset) => distributor.reserved(asset))),
    ).toEqual([7n, 9n, 0n]);
    expect([
      await distributor.canRelease(admin),
      await distributor.canRelease(world.admin),
    ]).toEqual([true, false]);
    expect([...(await distributor.disallowedTokens())]).toEqual([]);
    expect([await distributor.allowUnlocked(), await distributor.disallowUnlocked()]).toEqual([
      false,
      false,
    ]);
    expect(await distributor.reservesAreComplete()).toBe(true);
  });

  it('refuses totals that are missing, zero or repeated, and no admin', async () => {
    const start = (tokens, totals, admin = ALICE) =>
      mock('RefundDistributor', ZeroHash, tokens, totals, 1, admin);
    await expectRevert(start([token], []), 'RefundDistributorLengthMismatch', 1n, 0n);
    await expectRevert(start([token], [0]), 'RefundDistributorInvalidTotal', token.target, 0n);
    await expectRevert(
      start([NATIVE, NATIVE], [1, 2]),
      'RefundDistributorInvalidTotal',
      NATIVE,
      2n,
    );
    await expectRevert(start([token], [1], ZeroAddress), 'OwnableInvalidOwner');
  });

  it('takes the native coin on 2,300 gas', async () => {
    const { distributor } = await create([[NATIVE, ALICE, 5]], { funded: false });
    await mined((await mock('StipendSender')).pay(distributor, { value: 5 }));
    expect(await world.provider.getBalance(distributor)).toBe(5n);
  });
});

describe('paying', () => {
  it('pays each entry once to its recipient, by claim or push', async () => {
    const [a, b] = [wallet(), wallet()];
    const { distributor, claim, pushed } = await create([
      [token, a, 10],
      [NATIVE, b, 20],
      [token, a, 30],
      [NATIVE, a, 40],
    ]);
    expect(await eventsOf(distributor, claim(0))).toEqual([['Refunded', 0n, token.target, a, 10n]]);
    await expectRevert(claim(0), 'RefundDistributorAlreadyPaid', 0n);
    expect([await distributor.isPaid(0), await distributor.isPaid(1)]).toEqual([true, false]);
    expect(await distributor.reserved(token)).toBe(30n);
    expect(await pushed([0, 1])).toEqual({ 1: 'paid' });
    expect(await pushed()).toEqual({ 2: 'paid', 3: 'paid' });
    expect(await pushed()).toEqual({});
    await expectRevert(claim(3), 'RefundDistributorAlreadyPaid', 3n);
    const coin = (account) => world.provider.getBalance(account);
    expect([await token.balanceOf(a), await coin(a), await coin(b)]).toEqual([40n, 40n, 20n]);
  });

  it('refuses an entry with any field changed, and a call to `pushEntry`', async () => {
    const { distributor, list } = await create([
      [token, ALICE, 10],
      [token, ALICE, 20],
    ]);
    const [entry, proof] = list.claimArgs(0);
    const [, ...rest] = list.pushArgs([0]);
    for (const [field, value] of [7, NATIVE, BOB, 11].entries()) {
      await expectRevert(
        distributor.claim(entry.with(field, value), proof),
        'RefundDistributorInvalidProof',
      );
      await expectRevert(
        distributor.push([entry.with(field, value)], ...rest),
        'RefundDistributorInvalidProof',
      );
    }
    await expectRevert(
      distributor.push([entry, [2, token, BOB, 1]], ...rest),
      'MerkleProofInvalidMultiproof',
    );
    await expectRevert(distributor.pushEntry(entry), 'ReleasableUnauthorized');
  });

  it('pays no one until it has held the whole total, and then goes on after a loss', async () => {
    const rows = [token, token, token, NATIVE].map((asset) => [asset, wallet(), 10]);
    const { distributor, claim, pushed } = await create(rows, { funded: false });
    await fund(world, distributor, token, 29);
    await expectRevert(claim(0), 'RefundDistributorNotFunded', token.target, 29n, 30n);
    await fund(world, distributor, token, 1);
    expect(await pushed([0, 3])).toEqual({ 0: 'paid', 3: 'RefundDistributorNotFunded' });
    await mined(token.move(distributor, BOB, 1));
    await mined(claim(1));
    await expectRevert(claim(2), 'RefundDistributorInsufficientBalance', token.target, 9n, 10n);
  });

  it('pays no more than a total, and nothing of a token that has none', async () => {
    const rows = [token, token, NATIVE].map((asset) => [asset, wallet(), 10]);
    const { distributor, claim } = await create(rows, { totals: [[token.target, 15]] });
    for (const asset of [token, NATIVE]) await fund(world, distributor, asset, 100);
    await mined(claim(0));
    await expectRevert(claim(1), 'RefundDistributorTotalExceeded', token.target, 5n, 10n);
    await expectRevert(claim(2), 'RefundDistributorTotalExceeded', NATIVE, 0n, 10n);
  });

  it('pays tokens that return nothing or take a fee, and a fee on top only from a surplus', async () => {
    const tokens = [
      await mock('NoReturnToken'),
      await mock('FeeToken', false),
      await mock('FeeToken', true),
    ];
    const { distributor, claim, pushed } = await create(
      [...tokens, tokens[2]].map((asset) => [asset, ALICE, 100]),
    );
    expect(await pushed([0, 1, 2])).toEqual({
      0: 'paid',
      1: 'paid',
      2: 'ReleasableProtectedBalanceFell',
    });
    await fund(world, distributor, tokens[2], 10);
    await mined(claim(2));
    expect(await Promise.all(tokens.map((asset) => asset.balanceOf(ALICE)))).toEqual([
      100n,
      90n,
      100n,
    ]);
  });

  it('lets no recipient re-enter', async () => {
    const recipient = await mock('ReenteringRecipient');
    const { distributor, list, claim, push } = await create(Array(4).fill([NATIVE, recipient, 10]));
    const attempts = [
      [() => claim(0), 'claim', list.claimArgs(3)],
      [() => push([1], 900_000), 'push', list.pushArgs([3])],
      [() => push([2], 900_000), 'releaseAllETH', [BOB]],
    ];
    for (const [pay, name, args] of attempts) {
      await mined(recipient.arm(distributor, distributor.interface.encodeFunctionData(name, args)));
      await mined(pay());
      expect(decodeError(await recipient.reply())).toEqual(['ReleasableReentrantCall']);
    }
    expect(await world.provider.getBalance(recipient)).toBe(30n);
  });
});

describe('an entry that fails', () => {
  const recipient = (name) => async () => [NATIVE, await mock(name), 10];
  const asset =
    (...args) =>
    async () => [await mock(...args), ALICE, 10];

  it.each([
    ['a recipient that reverts', recipient('RevertingRecipient'), 'Refused'],
    ['a recipient that burns its gas', recipient('GasBurningRecipient'), '0x'],
    [
      'a recipient with a huge reply',
      recipient('ReturnBombRecipient'),
      expect.stringMatching(/^0x.{512}$/),
    ],
    ['a token that burns its gas', asset('GasBurningToken'), '0x'],
    [
      'a token that returns false',
      asset('FixedReplyToken', false, false),
      'RefundDistributorUnexpectedReply',
    ],
    [
      'a token that moves nothing',
      asset('FixedReplyToken', false, true),
      'ReleasableTransferFailed',
    ],
    ['address zero', () => [NATIVE, ZeroAddress, 10], 'ReleasableInvalidRecipient'],
    ['an amount of zero', () => [token, ALICE, 0], 'ReleasableNothingToRelease'],
  ])('%s is skipped, and blocks no other', async (_, row, reason) => {
    const { distributor, claim, pushed } = await create([
      [token, wallet(), 1],
      await row(),
      [NATIVE, wallet(), 1],
    ]);
    expect(await pushed()).toEqual({ 0: 'paid', 1: reason, 2: 'paid' });
    await expect(claim(1)).rejects.toThrow();
    expect(await distributor.isPaid(1)).toBe(false);
  });

  it.each([
    ['false', ['FixedReplyToken', true, false]],
    ['a huge reply', ['LongReplyToken']],
  ])(
    'a transfer that works but returns %s is undone by push, and paid by claim',
    async (_, args) => {
      const odd = await mock(...args);
      const { claim, pushed } = await create([[odd, ALICE, 10]]);
      expect(await pushed()).toEqual({ 0: 'RefundDistributorUnexpectedReply' });
      expect(await odd.balanceOf(ALICE)).toBe(0n);
      await mined(claim(0));
      expect(await odd.balanceOf(ALICE)).toBe(10n);
    },
  );

  it('gives claim its cause, and is paid once that has gone', async () => {
    const blocking = await mock('BlocklistToken');
    const { claim, pushed } = await create([[blocking, ALICE, 10]]);
    await mined(blocking.setBlocked(ALICE, true));
    expect(await pushed()).toEqual({ 0: 'Error' });
    await expectRevert(claim(0), 'Error', 'recipient is blocklisted');
    await mined(blocking.setBlocked(ALICE, false));
    expect(await pushed([0], 20_000)).toEqual({ 0: '0x' });
    await mined(claim(0));
    expect(await blocking.balanceOf(ALICE)).toBe(10n);
  });
});

describe('gas', () => {
  it('reverts rather than give an entry less than its allowance', async () => {
    const { distributor, list } = await create(
      [1, 2, 3].map((amount) => [token, wallet(), amount]),
    );
    const args = list.pushArgs();
    const gasLimit = await distributor.push.estimateGas(...args);
    await expectRevert(
      distributor.push.staticCall(...args, { gasLimit: gasLimit - 20_000n }),
      'ReleasableInsufficientGas',
    );
    expect(await outcomes(distributor, distributor.push(...args, { gasLimit }))).toEqual({
      0: 'paid',
      1: 'paid',
      2: 'paid',
    });
  });

  it('fits 300 ERC-20 entries to new wallets in 12 million', async () => {
    const { distributor, list } = await create(
      Array.from({ length: 300 }, () => [token, wallet(), 10n ** 18n]),
    );
    await mined(distributor.push(...list.pushArgs(), { gasLimit: 12_000_000 }));
    expect(await token.balanceOf(distributor)).toBe(0n);
  });
});

describe('the admin', () => {
  it('takes only a surplus up to the deadline, by any route', async () => {
    const { distributor } = await create([
      [token, ALICE, 10],
      [NATIVE, ALICE, 10],
    ]);
    const second = await mock('SecondAddress', token);
    await fund(world, distributor, token, 3);
    await mined(distributor.releaseAllERC20(token, BOB));
    await expectRevert(
      distributor.releaseERC20(token, BOB, 1),
      'ReleasableInsufficientSurplus',
      token.target,
      0n,
    );
    await expectRevert(
      distributor.releaseERC20(second, BOB, 1),
      'ReleasableProtectedBalanceFell',
      token.target,
    );
    await expectRevert(distributor.releaseETH(BOB, 1), 'ReleasableInsufficientSurplus', NATIVE, 0n);
    await world.provider.send('evm_setNextBlockTimestamp', [Number(await distributor.deadline())]);
    const batch = distributor.releaseBatch([item(KIND.erc20, token, BOB, 1)], 500_000, {
      gasLimit: 900_000,
    });
    expect((await eventsOf(distributor, batch)).map(([name]) => name)).toEqual(['ReleaseSkipped']);
    expect(await token.balanceOf(distributor)).toBe(10n);
  });

  it('takes back the rest after it, and until then entries are still paid', async () => {
    const { distributor, claim } = await create([
      [token, wallet(), 10],
      [token, wallet(), 20],
    ]);
    await mineAt(world, (await distributor.deadline()) + 1n);
    expect(await distributor.reserved(token)).toBe(0n);
    await mined(claim(0));
    await expectRevert(
      distributor.connect(world.users[0]).releaseAllERC20(token, BOB),
      'ReleasableUnauthorized',
    );
    expect(await eventsOf(distributor, distributor.releaseAllERC20(token, BOB))).toEqual([
      ['ReleasedERC20', token.target, BOB, 20n],
    ]);
    await expectRevert(claim(1), 'RefundDistributorInsufficientBalance', token.target, 0n, 20n);
  });
});
