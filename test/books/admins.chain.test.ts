// An admin is an account that is seen to have a right.
import { expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scan } from '../support/cli';
import { deploy } from '../support/contracts';
import { callTo, deploySafe, executeCalls } from '../support/safe';
import { ETHER, strand, useChain } from '../support/world';

const w = useChain();

async function auction() {
  const holder = await deploy(w.admin, 'OpenAuction');
  await mined(holder.setKeeper(w.carol));
  return { holder, token: await w.erc20() };
}

it("refunds a highest bidder's mistake, and keeps the bid and what a keeper sent", async () => {
  const { holder, token } = await auction();
  await mined(holder.connect(w.alice).bid({ value: ETHER }));
  await strand(token, w.alice, holder, 40n);
  await strand(token, w.carol, holder, 900n);

  await ok(w.url, ['rescue', holder, '--refund', '--yes']);
  expect([
    await token.balanceOf(w.alice),
    await token.balanceOf(holder),
    await w.coin(holder),
  ]).toEqual([40n, 900n, ETHER]);
});

it('takes a keeper who has also bid for an admin', async () => {
  const { holder, token } = await auction();
  await mined(holder.connect(w.carol).bid({ value: ETHER }));
  await strand(token, w.carol, holder, 900n);

  expect((await scan(w.url, holder)).holding(token)).toMatchObject({ stuck: '0', unclear: '900' });
});

it("holds a refund for a keeper's payment, and not for a highest bidder's", async () => {
  const { holder, token } = await auction();
  await mined(holder.connect(w.alice).bid({ value: ETHER }));
  for (const sender of [w.bob, w.dave]) await strand(token, sender, holder, 100n);
  await strand(token, w.alice, w.bob, 60n);
  await strand(token, w.carol, w.dave, 60n);

  await cli(w.url, ['rescue', holder, '--refund', '--yes']);
  expect([await token.balanceOf(w.bob), await token.balanceOf(w.dave)]).toEqual([160n, 60n]);
});

it('takes neither a Safe that bids nor its owner for an admin', async () => {
  const { holder, token } = await auction();
  const safe = await deploySafe(w.minter, [w.alice], 1);
  await mined(w.alice.sendTransaction({ to: safe, value: ETHER }));
  await executeCalls(safe, [{ ...callTo(holder, 'bid'), value: ETHER }], [w.alice]);
  await strand(token, w.alice, holder, 40n);

  await ok(w.url, ['rescue', holder, '--refund', '--yes']);
  expect([await token.balanceOf(w.alice), await w.coin(holder)]).toEqual([40n, ETHER]);
});
