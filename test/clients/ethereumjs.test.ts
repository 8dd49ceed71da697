import { getCreateAddress } from 'ethers';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { ok, scan, scratch } from '../support/cli';
import { deploy } from '../support/contracts';
import { startEthereumJs } from '../support/ethereumjs';
import { ETHER, strandCoin } from '../support/world';

let node: Awaited<ReturnType<typeof startEthereumJs>>;
beforeAll(async () => {
  node = await startEthereumJs();
});
afterAll(() => node?.stop());

const stuckFrom = ({ address }, amount) => ({
  stuck: `${amount}`,
  senders: expect.arrayContaining([expect.objectContaining({ address, amount: `${amount}` })]),
});

it('finds a token and the coin, refunds both, and pays nothing twice', async () => {
  const { url, provider, admin, users } = node;
  const [alice, bob, minter] = users;
  const holder = await deploy(minter, 'UncountingRescuer', admin);
  const token = await deploy(minter, 'TestERC20', 'TKN', 18);
  await mined(token.mint(alice, 10n * ETHER));
  await mined(token.connect(alice).transfer(holder, 3n * ETHER));
  await strandCoin(bob, holder, 2n * ETHER);
  // The admin's own are not refunded, so a second payment would go through and show.
  await mined(token.mint(admin, 60n * ETHER));
  await mined(token.connect(admin).transfer(holder, 50n * ETHER));
  await strandCoin(admin, holder, 50n * ETHER);
  const bobsCoin = await provider.getBalance(bob);
  const balances = async () => ({
    token: [await token.balanceOf(alice), await token.balanceOf(holder)],
    coin: [await provider.getBalance(bob), await provider.getBalance(holder)],
  });
  const refunded = {
    token: [10n * ETHER, 50n * ETHER],
    coin: [bobsCoin + 2n * ETHER, 50n * ETHER],
  };

  const report = await scan(url, holder);
  expect(report.complete).toBe(true);
  expect(report.holding(token)).toMatchObject(stuckFrom(alice, 3n * ETHER));
  expect(report.holding(null)).toMatchObject(stuckFrom(bob, 2n * ETHER));

  const refund = ['rescue', holder, '--refund', '--yes'];
  const dir = scratch();
  await ok(url, refund, { dir });
  expect(await balances()).toEqual(refunded);

  const nonce = await admin.getNonce();
  const withoutJournal = scratch();
  await ok(url, refund, { dir });
  await ok(url, refund, { dir: withoutJournal });
  expect([await balances(), await admin.getNonce()]).toEqual([refunded, nonce]);
});

it('deploys a contract', async () => {
  const { url, provider, admin } = node;
  const vault = getCreateAddress({ from: admin.address, nonce: await admin.getNonce() });
  await ok(url, ['deploy', 'ReleasableVault', '--yes']);

  expect(await provider.getCode(vault)).not.toBe('0x');
});
