import { getAddress, toBeHex, ZeroAddress } from 'ethers';
import { beforeAll, describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { deploy } from '../support/contracts';
import { installErc1820 } from '../support/erc1820';
import { isolateTests, useChain } from '../support/world';
import { ALICE, eventsOf } from './fixture';
import {
  books,
  buying,
  decodeError,
  erc777,
  erc777Puppet,
  escrowFor,
  goodDollar,
  linkToken,
  MOOD,
  NEVER,
  ownToken,
  refused,
  run,
  SUPPLY,
  scriptedToken,
} from './payments';

const w = useChain();
const STATUS = { unlisted: 0n, open: 1n, settled: 2n, cancelled: 3n };
const GAS_PER_PAYER = 200_000;
let token;
let escrow;

beforeAll(() => installErc1820(w.minter));

/**
 * An escrow that lists one service at 600, and payers Alice and Bob with tokens in their wallets.
 */
function useEscrow(createToken) {
  beforeAll(async () => {
    token = await createToken();
    escrow = await escrowFor(w, token);
    await mined(escrow.listService(600, NEVER));
    for (const payer of [w.alice, w.bob]) await mined(token.transfer(payer, 10_000));
  });
  isolateTests(w);
}

const pay = (payer, amount, data = '0x') =>
  token.connect(payer).transferAndCall(escrow, amount, data);
const by = (account) => escrow.connect(account);

describe('with a token that takes no fee', () => {
  useEscrow(() => ownToken(w, 'CallableToken', 18, 0));

  it('names its token, which must have code, and reserves no other', async () => {
    await mined(pay(w.alice, 1000));
    expect([await escrow.token(), await escrow.reservesAreComplete()]).toEqual([
      token.target,
      true,
    ]);
    expect([await escrow.reserved(token), await escrow.reserved(ZeroAddress)]).toEqual([1000n, 0n]);
    await refused(escrowFor(w, ALICE), 'ServiceEscrowInvalidToken', ALICE);
  });

  it('pays the owner what was settled, and the payer what was not spent', async () => {
    await mined(pay(w.alice, 1300));
    for (const _ of [1, 2]) await mined(by(w.alice).purchase(1));
    await refused(by(w.alice).purchase(1), 'ServiceEscrowInsufficientBalance', w.alice, 100n, 600n);
    expect(await eventsOf(escrow, escrow.settle(1))).toEqual([
      ['ServiceSettled', 1n, w.admin.address, 1200n],
    ]);
    expect(await books(escrow, token, w.alice, w.admin)).toEqual([1300n, 1300n, 100n, 1200n]);
    expect(await eventsOf(escrow, by(w.alice).requestRefund())).toEqual([
      ['Withdrawn', w.alice.address, w.alice.address, 100n, 0n],
    ]);
    await refused(by(w.alice).requestRefund(), 'ServiceEscrowZeroAmount');
    await mined(escrow.withdraw(ALICE, 1200));
    expect([await token.balanceOf(ALICE), ...(await books(escrow, token))]).toEqual([
      1200n,
      0n,
      0n,
    ]);
  });

  it('refunds a cancelled service once', async () => {
    await mined(pay(w.alice, 600, buying(1)));
    await refused(
      by(w.alice).claimRefund(1),
      'ServiceEscrowWrongStatus',
      1n,
      STATUS.open,
      STATUS.cancelled,
    );
    expect(await eventsOf(escrow, escrow.returnTokens(1))).toEqual([
      ['ServiceCancelled', 1n, 600n],
    ]);
    expect(await books(escrow, token, w.alice)).toEqual([600n, 600n, 0n]);
    await mined(by(w.alice).claimRefund(1));
    await refused(by(w.alice).claimRefund(1), 'ServiceEscrowZeroAmount');
    expect(await eventsOf(escrow, escrow.sendRefunds(1, [w.alice], GAS_PER_PAYER))).toEqual([]);
    await mined(by(w.alice).requestRefund());
    expect(await token.balanceOf(w.alice)).toBe(10_000n);
  });

  it.each([
    ['settle', STATUS.settled],
    ['returnTokens', STATUS.cancelled],
  ])('%s closes a service for good', async (close, status) => {
    await mined(escrow[close](1));
    for (const name of ['settle', 'returnTokens', 'purchase'])
      await refused(escrow[name](1), 'ServiceEscrowWrongStatus', 1n, status);
    await refused(pay(w.alice, 600, buying(1)), 'ServiceEscrowWrongStatus', 1n, status);
  });

  it('frees the payers at the deadline, with no help from the owner', async () => {
    const deadline = (await w.provider.getBlock('latest')).timestamp + 1000;
    const mineAt = (time) => w.provider.send('evm_mine', [time]);
    await mined(escrow.listService(5, deadline));
    await mined(pay(w.alice, 5, buying(2)));
    await mineAt(deadline);
    expect((await escrow.service(2)).status).toBe(STATUS.open);
    await mineAt(deadline + 1);
    await refused(escrow.settle(2), 'ServiceEscrowWrongStatus', 2n, STATUS.cancelled);
    await mined(escrow.renounceOwnership());
    await mined(by(w.alice).claimRefund(2));
    expect(await escrow.balances(w.alice)).toBe(5n);
  });

  it('refuses bad payments, recipients and services', async () => {
    await mined(pay(w.alice, 1000));
    for (const data of ['0x01', buying(0), buying(2), `${buying(1)}00`])
      await refused(pay(w.alice, 600, data), 'ServiceEscrowUnknownData', data);
    await refused(pay(w.alice, 599, buying(1)), 'ServiceEscrowUnderpaid', 1n, 599n, 600n);
    await refused(pay(w.alice, 0), 'ServiceEscrowZeroAmount');
    for (const to of [ZeroAddress, escrow, token])
      await refused(by(w.alice).withdraw(to, 1), 'ServiceEscrowInvalidAccount', to);
    await refused(escrow.listService(0, NEVER), 'ServiceEscrowInvalidService');
    await refused(escrow.listService(1, 1), 'ServiceEscrowInvalidService');
    await refused(escrow.settle(2), 'ServiceEscrowWrongStatus', 2n, STATUS.unlisted);
  });

  it("keeps the owner's functions from others, and users' money from the owner", async () => {
    for (const [name, ...args] of [
      ['listService', 1, NEVER],
      ['settle', 1],
      ['returnTokens', 1],
      ['sendRefunds', 1, [], 0],
    ])
      await refused(by(w.alice)[name](...args), 'OwnableUnauthorizedAccount');
    await mined(pay(w.alice, 1000, buying(1)));
    await refused(escrow.withdraw(w.admin, 1), 'ServiceEscrowInsufficientBalance', w.admin, 0n, 1n);
    await refused(escrow.sendRefundItem(w.alice, 1), 'ReleasableUnauthorized', w.admin);
    await refused(
      escrow.releaseERC20(token, w.admin, 1),
      'ReleasableInsufficientSurplus',
      token,
      0n,
      1n,
    );
  });
});

describe('with LINK', () => {
  useEscrow(() => linkToken(w));

  it('leaves a plain transfer to the owner to return, whatever is paid after it', async () => {
    await mined(token.connect(w.bob).transfer(escrow, 70));
    await mined(pay(w.alice, 1000, buying(1)));
    await mined(token.connect(w.alice).approve(escrow, 5));
    await mined(by(w.alice).deposit(5));
    expect(await books(escrow, token, w.alice, w.bob)).toEqual([1075n, 1005n, 405n, 0n]);
    await mined(escrow.releaseAllERC20(token, w.bob));
    expect([await token.balanceOf(w.bob), await token.balanceOf(escrow)]).toEqual([10_000n, 1005n]);
  });
});

describe('with G$ and its fee on top', () => {
  useEscrow(() => goodDollar(w, { onTop: true }));

  it("takes a payout's fee from that account alone", async () => {
    for (const payer of [w.alice, w.bob]) await mined(pay(payer, 1010));
    await refused(
      by(w.alice).requestRefund(),
      'ServiceEscrowInsufficientBalance',
      w.alice,
      0n,
      10n,
    );
    expect(await eventsOf(escrow, by(w.alice).withdraw(ALICE, 1000))).toEqual([
      ['Withdrawn', w.alice.address, ALICE, 1000n, 10n],
    ]);
    expect(await books(escrow, token, w.alice, w.bob)).toEqual([1010n, 1010n, 0n, 1010n]);
  });

  it("does not let the owner spend a payer's balance on a refund's fee", async () => {
    await mined(pay(w.alice, 1000, buying(1)));
    await mined(escrow.returnTokens(1));
    const events = await eventsOf(escrow, escrow.sendRefunds(1, [w.alice], 400_000));
    expect(decodeError(events.at(-1).at(-1))).toEqual(['ServiceEscrowFeeOnTop', 6n]);
    expect(await books(escrow, token, w.alice)).toEqual([1000n, 1000n, 1000n]);
  });
});

describe('with an ERC-777', () => {
  useEscrow(() => erc777(w));

  it.each(['refuses', 'burnsGas'])(
    'refunds everyone else when one payer %s, and keeps its share',
    async (mood) => {
      const puppet = await erc777Puppet(w);
      await mined(token.transfer(puppet, 600));
      await mined(run(puppet, token, 'send', escrow, 600, buying(1)));
      for (const payer of [w.alice, w.bob])
        await mined(token.connect(payer).send(escrow, 600, buying(1)));
      await mined(puppet.setMood(MOOD[mood]));
      await mined(escrow.returnTokens(1));

      const events = await eventsOf(
        escrow,
        escrow.sendRefunds(1, [w.alice, puppet, w.bob], GAS_PER_PAYER),
      );
      expect(events.filter(([name]) => name === 'RefundNotSent').map((event) => event[2])).toEqual([
        puppet.target,
      ]);
      expect([await token.balanceOf(w.alice), await token.balanceOf(w.bob)]).toEqual([
        10_000n,
        10_000n,
      ]);
      expect(await books(escrow, token, puppet)).toEqual([600n, 600n, 600n]);
      await mined(run(puppet, escrow, 'withdraw', ALICE, 600));
      expect(await token.balanceOf(ALICE)).toBe(600n);
    },
  );
});

describe('default operators', () => {
  it.each([
    ['ERC777Token', (operators) => ownToken(w, 'ERC777Token', 1, operators)],
    [
      "OpenZeppelin's ERC-777",
      (operators) =>
        deploy(
          w.admin,
          'oz4/build/contracts/ERC777PresetFixedSupply.json',
          'Token',
          'TKN',
          operators,
          SUPPLY,
          w.admin,
        ),
    ],
  ])('of %s cannot move or burn a deposit', async (_, create) => {
    const token = await create([w.bob, w.carol]);
    const escrow = await escrowFor(w, token);
    await mined(token.send(escrow, 100, '0x'));
    await expect(
      token.connect(w.bob).operatorSend(escrow, w.bob, 100, '0x', '0x'),
    ).rejects.toThrow();
    await expect(token.connect(w.carol).operatorBurn(escrow, 100, '0x', '0x')).rejects.toThrow();
    await mined(escrow.withdraw(ALICE, 100));
    expect(await token.balanceOf(ALICE)).toBe(100n);
  });

  it('cost little to look for in WETH, which burns the gas of a question that it does not know', async () => {
    const gasFor = async (token) =>
      (await mined((await escrowFor(w, token)).deploymentTransaction())).gasUsed;
    const weth = await deploy(w.admin, 'canonical-weth/build/contracts/WETH9.json');
    expect((await gasFor(weth)) - (await gasFor(await w.erc20()))).toBeLessThan(60_000n);
  });
});

describe.each([
  ['ERC223Token', []],
  ['ERC777Token', [1, []]],
])('beside a second escrow for one %s', (name, options) => {
  useEscrow(() => ownToken(w, name, ...options));

  it('refuses a withdrawal into it, and keeps the balance', async () => {
    const second = await escrowFor(w, token);
    await mined(token.connect(w.alice).transfer(escrow, 100));
    await refused(by(w.alice).withdraw(second, 100), 'ServiceEscrowInvalidAccount', second);
    expect(await books(escrow, token, w.alice)).toEqual([100n, 100n, 100n]);
  });
});

it('refuses a payment from another escrow, which could never withdraw it', async () => {
  const token = await scriptedToken(w);
  const [first, second] = [await escrowFor(w, token), await escrowFor(w, token)];
  await refused(token.payAs([first], second, 5, '0x'), 'ServiceEscrowInvalidAccount', first);
});

describe('with a long list of payers', () => {
  const payers = Array.from({ length: 120 }, (_, at) => getAddress(toBeHex(0x10000 + at, 20)));
  useEscrow(() => scriptedToken(w));
  beforeAll(async () => {
    await mined(escrow.listService(600, NEVER));
    await mined(token.payAs(payers, escrow, 600, buying(1), { gasLimit: 16e6 }));
    await mined(token.payAs([ALICE], escrow, 600, buying(2)));
  });

  it('cancels for the same gas as with one, and refunds them a page at a time', async () => {
    const [many, one] = [await mined(escrow.returnTokens(1)), await mined(escrow.returnTokens(2))];
    expect(many.gasUsed).toBe(one.gasUsed);
    for (const page of [payers.slice(0, 61), payers.slice(60)])
      await mined(escrow.sendRefunds(1, page, GAS_PER_PAYER, { gasLimit: 12e6 }));
    expect(await Promise.all(payers.map((payer) => token.balanceOf(payer)))).toEqual(
      payers.map(() => 600n),
    );
    expect(await books(escrow, token)).toEqual([600n, 600n]);
  });

  it('reverts rather than skip a payer for want of gas', async () => {
    await mined(escrow.returnTokens(1));
    const short = escrow.sendRefunds.staticCall(1, payers, GAS_PER_PAYER, { gasLimit: 600_000 });
    await refused(short, 'ReleasableInsufficientGas');
  });

  it('refuses a payment from address zero, which no one could withdraw', () =>
    refused(
      token.payAs([ZeroAddress], escrow, 5, '0x'),
      'ServiceEscrowInvalidAccount',
      ZeroAddress,
    ));
});
