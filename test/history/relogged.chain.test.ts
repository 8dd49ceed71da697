// A token that logs a transfer as a burn and a mint.
import { expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scan, scratch } from '../support/cli';
import { deploy } from '../support/contracts';
import { callTo, deploySafe, executeCalls } from '../support/safe';
import { strand, useChain } from '../support/world';

const w = useChain();
const balances = (token, ...accounts) =>
  Promise.all(accounts.map((account) => token.balanceOf(account)));

async function setUp(holderName = 'PlainHolder') {
  return {
    holder: await deploy(w.admin, holderName),
    token: await deploy(w.minter, 'RemintingToken'),
  };
}

it.each(['PlainHolder', 'CallerPayingHolder'])(
  'is refunded once from a %s, a transfer at a time',
  async (name) => {
    const { holder, token } = await setUp(name);
    const dir = scratch();
    const first = await strand(token, w.alice, holder, 500n);
    await mined(token.mint(w.bob, 90n));
    for (const amount of [70n, 20n]) await mined(token.connect(w.bob).transfer(holder, amount));
    const second = (await token.queryFilter(token.filters.Transfer(null, holder)))[1]
      .transactionHash;

    const [asked] = (await ok(w.url, ['scan', '--tx', first.hash, '--json'])).json().transactions;
    expect(asked.transfers).toMatchObject([
      { sender: w.alice.address, outstanding: '500', returnable: true },
    ]);
    await ok(w.url, ['rescue', holder, '--refund', '--tx', second, '--yes'], { dir });
    expect(await balances(token, w.alice, w.bob)).toEqual([0n, 70n]);
    for (const _run of [1, 2]) await cli(w.url, ['rescue', holder, '--refund', '--yes'], { dir });
    expect(await balances(token, w.alice, w.bob, holder)).toEqual([500n, 90n, 0n]);
  },
);

it('knows whom an admin has refunded by hand', async () => {
  const { holder, token } = await setUp();
  for (const sender of [w.alice, w.bob]) await strand(token, sender, holder, 500n);
  await mined(holder.rescueERC20(token, w.bob, 500n));

  await ok(w.url, ['rescue', holder, '--refund', '--yes']);
  expect(await balances(token, w.alice, w.bob)).toEqual([500n, 500n]);
});

it("gives a Safe's transfer its sender, and a mint beside it none", async () => {
  const { holder, token } = await setUp();
  const safe = await deploySafe(w.minter, [w.alice], 1);
  await mined(token.mint(safe, 80n));
  const calls = [
    callTo(token, 'transfer', w.bob.address, 30n),
    callTo(token, 'mint', holder.target, 30n),
    callTo(token, 'transfer', holder.target, 50n),
  ];
  await executeCalls(safe, calls, [w.alice]);

  expect((await scan(w.url, holder)).holding(token)).toMatchObject({ stuck: '50', unclear: '30' });
  await cli(w.url, ['rescue', holder, '--refund', '--yes']);
  expect(await balances(token, safe, holder)).toEqual([50n, 30n]);
});
