// Refunds that a later scan has to find, on a machine that has no journal of them.
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scan, scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { GOVERNORS, strandedUnder } from '../support/governance';
import { DAY, deploySafe, executeBatch, passTime } from '../support/safe';
import { approved, ETHER, strand, strandAgain, strandCoin, useChain } from '../support/world';

const w = useChain();
const make = (name, ...args) => deploy(w.admin, name, ...args);
const refund = (holder, flags = [], options = {}) =>
  cli(w.url, ['rescue', holder, '--refund', '--yes', ...flags], options);
const balances = (token, ...accounts) =>
  Promise.all(accounts.map((account) => token.balanceOf(account)));
const redirect = ({ hash }, to) => [
  '--overrides',
  scratchFile('overrides.csv', `${hash},${to.address}`),
];
const callTo = (contract, name, ...args) => ({
  to: contract.target,
  value: '0',
  data: contract.interface.encodeFunctionData(name, args),
});
const inOneBatch = (safe, owner, transactions) =>
  executeBatch(safe, scratchFile('batch.json', JSON.stringify({ transactions })), [owner]);

it('a memo names one asset of a transaction, and not the others that the same batch takes', async () => {
  const [safe, sender] = [
    await deploySafe(w.minter, [w.admin], 1),
    await deploySafe(w.minter, [w.alice], 1),
  ];
  const [holder, first, second] = [
    await make('WalletRescuer', safe),
    await w.erc20(),
    await make('BlocklistToken'),
  ];
  for (const token of [first, second]) await mined(token.mint(sender, 70n));
  await inOneBatch(
    sender,
    w.alice,
    [first, second].map((token) => callTo(token, 'transfer', holder.target, 70n)),
  );
  await strand(second, w.bob, holder, 30n);
  await mined(second.setBlocked(sender, true));
  const dir = scratch();
  await cli(w.url, ['rescue', holder, '--refund', '--safe-batch', 'refunds.json'], { dir });
  await executeBatch(safe, `${dir}/refunds.json`, [w.admin]);
  expect([await first.balanceOf(sender), await second.balanceOf(w.bob)]).toEqual([70n, 30n]);

  await mined(second.setBlocked(sender, false));
  await refund(holder);
  expect(await balances(second, sender, w.bob, holder)).toEqual([70n, 30n, 0n]);
});

describe('a proposal that is executed by its number keeps its memos', () => {
  async function expectFound({ governor, admin, proposals, vote }, execute) {
    const { holder, token } = await strandedUnder(w, admin);
    const flags = ['--fee', '10', '--fee-to', w.treasury];
    const sent = await strand(token, w.carol, holder, 100n);
    await ok(w.url, ['rescue', holder, '--refund', '--yes', ...flags, ...redirect(sent, w.dave)]);
    await strand(token, w.minter, holder, 55n);
    await vote();
    await execute((await proposals()).at(-1)[0], governor);
    const { steps } = (
      await ok(w.url, ['rescue', holder, '--refund', '--dry-run', '--json'])
    ).json();
    const [{ fates }] = (await ok(w.url, ['scan', '--tx', sent.hash, '--json'])).json()
      .transactions[0].transfers;
    expect(fates).toMatchObject([
      { kind: 'redirected', amount: '90' },
      { kind: 'fee', amount: '10' },
    ]);
    expect(await balances(token, w.dave, holder)).toEqual([90n, 55n]);
    expect(steps.flatMap(({ payments }) => payments)).toMatchObject([
      { to: w.minter.address, amount: '55' },
    ]);
  }

  it("in OpenZeppelin's GovernorStorage", async () =>
    expectFound(await GOVERNORS.storing(w), (id, governor) =>
      mined(governor['execute(uint256)'](id)),
    ));

  it('by a keeper whose calldata does not show it', async () => {
    const keeper = await make('Keeper');
    await expectFound(await GOVERNORS.storing(w), (id, governor) =>
      mined(keeper.connect(w.dave).run(governor, [id])),
    );
  });

  it("in GovernorAlpha, by a voter's Safe", async () => {
    const safe = await deploySafe(w.minter, [w.bob], 1);
    await expectFound(await GOVERNORS.alpha(w), async (id, governor) => {
      await mined(governor.queue(id));
      await passTime(w.provider, 3 * DAY);
      await inOneBatch(safe, w.bob, [callTo(governor, 'execute', id)]);
    });
  });
});

describe.each(['a token', 'the coin'])(
  'a refund by hand through a batch sender, in %s,',
  (kind) => {
    async function world() {
      const [holder, disperser, token] = [
        await make('PlainHolder'),
        await make('Disperser'),
        await w.erc20(),
      ];
      const isCoin = kind === 'the coin';
      return {
        holder,
        send: (amount) =>
          isCoin ? strandCoin(w.alice, holder, amount) : strand(token, w.alice, holder, amount),
        async disperse(to, amount) {
          if (isCoin) return mined(disperser.disperseCoin(to, { value: amount }));
          await approved(token, w.admin, disperser, amount);
          return mined(disperser.disperse(token, to, amount));
        },
        left: () => (isCoin ? w.coin(holder) : token.balanceOf(holder)),
      };
    }

    it('still counts after the next mistake', async () => {
      const { holder, send, disperse, left } = await world();
      await send(70n);
      await send(30n);
      await disperse(w.alice, 100n);
      await send(50n);
      await refund(holder);
      expect(await left()).toBe(100n);
    });

    it('holds the refund if it was less a fee', async () => {
      const { holder, send, disperse, left } = await world();
      await send(70n);
      await disperse(w.alice, 63n);
      expect([(await refund(holder)).code, await left()]).toEqual([1, 70n]);
    });

    it('counts if it went to the recipient in the overrides', async () => {
      const { holder, send, disperse, left } = await world();
      const sent = await send(70n);
      await disperse(w.dave, 70n);
      await refund(holder, redirect(sent, w.dave));
      expect(await left()).toBe(70n);
    });
  },
);

it('two equal refunds of the coin in one batch are two', async () => {
  const safe = await deploySafe(w.minter, [w.admin], 1);
  const holder = await make('DirectRescuer', safe);
  await strandCoin(w.minter, safe, 2n * ETHER);
  for (const _ of [1, 2]) await strandCoin(w.alice, holder, ETHER);
  await inOneBatch(
    safe,
    w.admin,
    Array(2).fill({ to: w.alice.address, value: `${ETHER}`, data: '0x' }),
  );
  await refund(holder);
  expect(await w.coin(holder)).toBe(2n * ETHER);
});

it("a payment that finishes a refund from the admin's wallet also counts for the sender's next mistake", async () => {
  const [holder, token] = [await make('WalletRescuer', w.admin), await w.erc20()];
  await strand(token, w.alice, holder, 70n);
  const [{ to, data }] = (
    await ok(w.url, ['rescue', holder, '--refund', '--dry-run', '--json'])
  ).json().steps;
  await mined(w.admin.sendTransaction({ to, data }));
  await strand(token, w.alice, holder, 50n);
  await mined(token.mint(w.admin, 50n));
  await mined(token.connect(w.admin).transfer(w.alice, 120n));
  await refund(holder);
  expect(await balances(token, w.alice, holder)).toEqual([120n, 50n]);
});

it('a mistake that was credited as a deposit is found behind larger ones', async () => {
  const token = await w.erc20();
  const pool = await make('CreditingPool', token);
  await approved(token, w.dave, pool, 1000n);
  await mined(pool.connect(w.dave).stake(1000n));
  await strand(token, w.alice, pool, 3n);
  await mined(pool.credit(w.alice, 3n));
  for (const [n, sender] of w.users.slice(4, 9).entries())
    await strand(token, sender, pool, BigInt(10 + n));
  const { output } = await refund(pool);
  expect([await token.balanceOf(w.alice), output]).toEqual([
    0n,
    expect.stringMatching(/can\s+draw\s+on\s+it/),
  ]);
});

describe('an admin of two contracts, to each of which a sender has sent the same amount,', () => {
  async function world(name, admin) {
    const [first, second, token] = [
      await make(name, admin),
      await make(name, admin),
      await w.erc20(),
    ];
    for (const holder of [first, second]) await strandAgain(token, w.alice, holder, 70n);
    return { first, second, token };
  }

  it('refunds both through one wallet', async () => {
    const [{ first, second, token }, dir] = [await world('WalletRescuer', w.admin), scratch()];
    for (const holder of [first, second]) await refund(holder, [], { dir });
    expect(await token.balanceOf(w.alice)).toBe(140n);
  });

  it('is asked about the second after a refund by hand from the first', async () => {
    const { first, second, token } = await world('DirectRescuer', w.admin);
    await mined(first.rescueERC20(token, w.alice, 70n));
    const run = await refund(second);
    expect([run.code, await token.balanceOf(second), run.output]).toEqual([
      1,
      70n,
      expect.stringMatching(/by the doing of an admin/),
    ]);
  });

  it('does not pay it again for an override', async () => {
    const [first, second, token] = [
      await make('PlainHolder'),
      await make('PlainHolder'),
      await w.erc20(),
    ];
    const sent = await strand(token, w.alice, second, 70n);
    await mined(token.mint(first, 70n));
    await mined(first.rescueERC20(token, w.dave, 70n));
    expect([
      (await refund(second, redirect(sent, w.dave))).code,
      await token.balanceOf(w.dave),
    ]).toEqual([1, 70n]);
  });

  it("is not asked after a Safe's batch for the first, whose memo says what it was for", async () => {
    const [safe, dir] = [await deploySafe(w.minter, [w.admin], 1), scratch()];
    const { first, second, token } = await world('WalletRescuer', safe);
    await ok(w.url, ['rescue', first, '--refund', '--safe-batch', 'refunds.json'], { dir });
    await executeBatch(safe, `${dir}/refunds.json`, [w.admin]);
    expect([(await refund(second)).code, await token.balanceOf(w.alice)]).toEqual([0, 140n]);
  });
});

it('a token that comes beside a plain payment of the coin is unclear, and not owed', async () => {
  const [safe, holder, token] = [
    await deploySafe(w.minter, [w.alice], 1),
    await make('PlainHolder'),
    await w.erc20(),
  ];
  await mined(token.mint(safe, 70n));
  await strandCoin(w.alice, safe, 7n);
  await inOneBatch(safe, w.alice, [
    callTo(token, 'transfer', holder.target, 70n),
    { to: holder.target, value: '7', data: '0x' },
  ]);
  const { holdings } = (await scan(w.url, holder)).contracts[0];
  expect(holdings.find((it) => it.token === token.target)).toMatchObject({
    unclear: '70',
    owed: '0',
  });
});
