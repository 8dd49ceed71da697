import { resolve } from 'node:path';
import { expect } from 'vitest';
import { mined } from './chain';
import { deploy } from './contracts';
import { ETHER, strand, strandCoin } from './world';

/**
 * The options that make a run's nth journal write go wrong: `before`, `after`, `torn` or `full`.
 */
export const faulty = (kind, nth) => ({
  env: {
    NODE_OPTIONS: `--require "${resolve('test/support/faults.cjs')}"`,
    FAULT: `${kind}:${nth}`,
  },
});

/**
 * Three senders strand a token, or the coin, in a contract. The admin has plenty of their own, and
 * the contract has more that is unclear, so a second payment would go through and show.
 */
export async function strandedFor(w, name, { coin = false } = {}) {
  const holder = await deploy(w.minter, name, w.admin);
  const token = coin ? undefined : await w.erc20();
  const senders = [w.alice, w.bob, w.carol];
  const amounts = [3n, 2n, 1n].map((n) => n * ETHER);
  const balanceOf = (who) => (coin ? w.coin(who) : token.balanceOf(who));
  for (const [at, sender] of senders.entries())
    await (coin
      ? strandCoin(sender, holder, amounts[at])
      : strand(token, sender, holder, amounts[at]));
  if (coin) await strandCoin(w.admin, holder, 50n * ETHER);
  else {
    await strand(token, w.admin, holder, 50n * ETHER);
    await mined(token.mint(w.admin, 70n * ETHER));
  }
  const before = await Promise.all(senders.map(balanceOf));
  const gains = async () =>
    (await Promise.all(senders.map(balanceOf))).map((now, at) => now - before[at]);
  return {
    holder,
    token,
    amounts,
    gains,
    args: ['rescue', holder, '--refund', '--yes'],
    async expectPaidOnce(context) {
      expect([await gains(), await balanceOf(holder)], context).toEqual([amounts, 50n * ETHER]);
      if (!coin) expect(await token.balanceOf(w.admin), context).toBe(70n * ETHER);
    },
  };
}
