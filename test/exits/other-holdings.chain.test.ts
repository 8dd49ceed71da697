// A way out that takes another holding along is refused, whatever that holding is taken for, and
// however many there are.
import { expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scan, scratch } from '../support/cli';
import { deploy } from '../support/contracts';
import { DAY, deployTimelock, passTime } from '../support/safe';
import { approved, ETHER, strand, strandCoin, useChain } from '../support/world';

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
  const [holder, token] = [
    await deploy(w.admin, 'GreedyExit'),
    await deploy(w.minter, 'SettableToken'),
  ];
  await mined(token.drop(holder, 100n, 25));
  await mined(holder.list(token));
  expect((await scan(w.url, holder)).contracts[0].holdings[0].spam).toContain('mass drop');
  await expectKept(holder, token);
});

it('a deposit of a token that arrives while the plan waits', async () => {
  const [holder, token, dir] = [await deploy(w.admin, 'GreedyExit'), await w.erc20(), scratch()];
  await mined(holder.list(await w.erc20()));
  await mined(
    holder.transferOwnership(await deployTimelock(w.minter, 'oz4', [w.admin], [w.admin])),
  );
  await strandCoin(w.alice, holder, 7n);
  expect((await ok(w.url, ['rescue', holder, '--refund', '--yes'], { dir })).stderr).toMatch(
    /also\s+reaches/,
  );
  await approved(token, w.dave, holder, 100n);
  await mined(holder.connect(w.dave).deposit(token, 100n));
  await passTime(w.provider, 2 * DAY);
  const run = await cli(w.url, ['resume', '--yes'], { dir });
  expect([run.code, await token.balanceOf(holder)]).toEqual([1, 100n]);
  expect(run.output).toMatch(/also\s+lower/);
});

it('but spam whose balance falls at every reading holds nothing back', async () => {
  const [holder, token] = [await deploy(w.admin, 'PausedExit', w.admin), await w.erc20()];
  await mined((await deploy(w.minter, 'ShrinkingToken')).mint(holder, 1n));
  await strand(token, w.alice, holder, 5n);
  await ok(w.url, ['rescue', holder, '--refund', '--yes']);
  expect(await token.balanceOf(w.alice)).toBe(5n);
});

it('nor does a second view of the balance that is refunded', async () => {
  const [view, other] = [await deploy(w.minter, 'CoinView'), await w.erc20()];
  const holder = await deploy(w.admin, 'LoggingStaking', view, other);
  await strandCoin(w.alice, holder, ETHER);
  await ok(w.url, ['rescue', holder, '--refund', '--yes']);
  expect(await w.coin(holder)).toBe(0n);
});
