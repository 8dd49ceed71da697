// What someone who knows cast would type. The node has Ethereum's chain id, so that tokens are
// known.
import { expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scan, scratch, scratchFile } from '../support/cli';
import { closedUrl } from '../support/gateway';
import { REFUNDED, strandedUnder } from '../support/governance';
import { DAY, deployTimelock, passTime } from '../support/safe';
import { ETHER, strand, strandCoin, useChain } from '../support/world';
import { USDC } from './support';

const w = useChain({ args: ['--chain-id', '1'] });
const ONE_INCH = '0x111111111117dC0aa78b770fA6A738034120C302';

async function tokenAt(address, decimals) {
  const model = await w.erc20('ANY', decimals);
  await w.provider.send('anvil_setCode', [address, await w.provider.getCode(model)]);
  return model.attach(address);
}

it('--token takes the symbol of a known token, and never of one that calls itself so', async () => {
  const [vault, real, fake, other] = [
    await w.vault(),
    await tokenAt(USDC, 6),
    await w.erc20('USDC'),
    await w.erc20('MINE'),
  ];
  for (const token of [real, fake, other]) await strand(token, w.alice, vault, 5n);
  await ok(w.url, ['rescue', vault, '--refund', '--token', 'usdc', '--yes']);
  expect([await real.balanceOf(vault), await fake.balanceOf(vault)]).toEqual([0n, 5n]);

  const refusal = async (symbol) =>
    (await cli(w.url, ['scan', vault, '--token', symbol, '--json'])).json().error;
  expect(await refusal('MINE')).toMatchObject({
    exitCode: 2,
    why: expect.stringContaining('No known token of Ethereum'),
  });
  expect((await refusal('LIT')).message).toContain('more than one known token');
});

it('finds a known token that no log names', async () => {
  const [vault, token] = [await w.vault(), await tokenAt(ONE_INCH, 18)];
  await mined(token.mint(vault, 7n));
  await w.provider.send('evm_mine', []);
  const flags = ['--quick', '--block', 'latest', '--from-block', await w.provider.getBlockNumber()];
  expect((await scan(w.url, vault, flags)).holding(token).balance).toBe('7');
});

it('--block takes a tag', async () => {
  const vault = await w.vault();
  await w.provider.send('anvil_mine', [100]);
  expect((await scan(w.url, vault, ['--quick', '--block', 'finalized'])).block).toBe(
    (await w.provider.getBlock('finalized')).number,
  );
});

it('suggests no command for a past block, and keeps the network in the answer to a transaction', async () => {
  const [vault, token, dir] = [await w.vault(), await w.erc20(), scratch()];
  const { hash, blockNumber } = await strand(token, w.alice, vault, 5n);
  expect((await ok(w.url, ['scan', vault, '--block', blockNumber])).stdout).not.toContain(
    'stuck-funds rescue',
  );

  const networks = { main: { url: await closedUrl() }, side: { url: w.url } };
  scratchFile('stuck-funds.config.json', JSON.stringify({ defaultNetwork: 'main', networks }), dir);
  const { stdout } = await ok(null, ['scan', '--tx', hash, '--network', 'side'], { dir });
  for (const format of ['json', 'html']) {
    const document = await ok(
      null,
      ['scan', '--tx', hash, '--network', 'side', '--format', format],
      { dir },
    );
    expect(document.stdout).toContain(`--refund --tx ${hash} --network side`);
  }
  await ok(null, [...stdout.trim().split('Return it: stuck-funds ')[1].split(' '), '--yes'], {
    dir,
  });
  expect(await token.balanceOf(w.alice)).toBe(5n);
});

it('an amount takes a unit only where the asset has 18 decimals', async () => {
  const [vault, token] = [await w.vault(), await w.erc20('SIX', 6)];
  await strandCoin(w.alice, vault, ETHER);
  await strand(token, w.alice, vault, ETHER);
  const release = (asset, amount) =>
    cli(w.url, ['release', vault, '--token', asset, '--amount', amount, '--to', w.dave, '--yes']);
  const runs = [
    await release('eth', '0.1ether'),
    await release(token, '0.1ether'),
    await release(token, '3wei'),
  ];
  expect(runs.map(({ code }) => code)).toEqual([0, 2, 0]);
  expect([await w.coin(vault), await token.balanceOf(w.dave)]).toEqual([(9n * ETHER) / 10n, 3n]);
});

it('deploy shows a supply in whole tokens, and warns of less than one', async () => {
  const plan = async (supply) =>
    (
      await ok(w.url, ['deploy', 'UnstuckToken', 'Mine', 'MINE', supply, '--dry-run', '--json'])
    ).json();
  expect(await plan('1000000ether')).toMatchObject({
    title: expect.stringContaining('1,000,000 tokens'),
    warnings: [],
  });
  expect((await plan('1000000')).warnings).toEqual([expect.stringContaining('write 1000000ether')]);
});

it('advises a resume that finds the same plan on the same network', async () => {
  const [timelock, dir] = [await deployTimelock(w.minter, 'oz4', [w.admin], [w.admin]), scratch()];
  const { refund, balances } = await strandedUnder(w, timelock);
  const networks = { main: { url: await closedUrl() }, side: { url: w.url } };
  scratchFile('stuck-funds.config.json', JSON.stringify({ defaultNetwork: 'main', networks }), dir);
  const { stdout } = await ok(
    null,
    [...refund, '--yes', '--network', 'side', '--state-dir', 'mine'],
    { dir },
  );
  await passTime(w.provider, 2 * DAY);
  await ok(null, [...stdout.trim().split('To go on: stuck-funds ')[1].split(' '), '--yes'], {
    dir,
  });
  expect(await balances()).toEqual(REFUNDED);
});
