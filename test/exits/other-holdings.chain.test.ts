// A way out that takes another holding along is refused, whatever that holding is taken for, and however many there are.
import { expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, scan } from '../support/cli';
import { deploy } from '../support/contracts';
import { approved, strandCoin, useChain } from '../support/world';

const w = useChain();

async function expectKept(holder, token, ...flags) {
  await strandCoin(w.alice, holder, 7n);
  const run = await cli(w.url, [
    'rescue',
    holder,
    '--refund',
    '--include-unclear',
    '--token',
    'eth',
    '--yes',
    ...flags,
  ]);
  expect([run.code, await token.balanceOf(holder)]).toEqual([1, 100n]);
  expect(run.output).toMatch(/also\s+lower/);
}

async function crowded() {
  const [holder, collection] = [await deploy(w.admin, 'GreedyExit'), await w.erc20()];
  const code = await w.provider.getCode(collection);
  for (let n = 0; n < 105; n += 1) {
    const copy = collection.attach(`0x${holder.target.slice(2, 38)}${1000 + n}`.toLowerCase());
    await w.provider.send('anvil_setCode', [copy.target, code]);
    await mined(copy.mint(holder, 1n, { gasLimit: 100_000 }));
  }
  return holder;
}

it('deposits that --known-only passes over, behind a hundred other tokens', async () => {
  const [holder, token] = [await crowded(), await w.erc20()];
  await approved(token, w.dave, holder, 100n);
  await mined(holder.connect(w.dave).deposit(token, 100n));
  await expectKept(holder, token, '--known-only');
});

it('an unclear pot behind a hundred other tokens', async () => {
  const [holder, token] = [await crowded(), await w.erc20()];
  await mined(token.mint(holder, 100n));
  await mined(holder.list(token));
  await expectKept(holder, token);
});

it('a pot that looks like spam', async () => {
  const [holder, token] = [await deploy(w.admin, 'GreedyExit'), await deploy(w.minter, 'SettableToken')];
  await mined(token.drop(holder, 100n, 25));
  await mined(holder.list(token));
  expect((await scan(w.url, holder)).contracts[0].holdings[0].spam).toContain('mass drop');
  await expectKept(holder, token);
});
