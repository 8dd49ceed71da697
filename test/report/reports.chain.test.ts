import { parse } from 'csv-parse/sync';
import { ZeroAddress } from 'ethers';
import { expect, it } from 'vitest';
import { cli, ok, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { deploySafe } from '../support/safe';
import { strand, useChain } from '../support/world';

const w = useChain();

it('the list of transfers, once edited, redirects and skips, and an untouched row lifts no hold', async () => {
  const [vault, token, exchange] = [await w.vault(), await w.erc20('USD', 2), w.dave];
  const people = [w.alice, w.bob, w.carol, exchange, w.treasury];
  const balances = () => Promise.all([...people, vault].map((who) => token.balanceOf(who)));
  const sent = [];
  for (const [from, amount] of [
    [w.alice, 100n],
    [w.alice, 250n],
    [w.bob, 30n],
    [w.carol, 4n],
    [exchange, 5000n],
  ])
    sent.push(await strand(token, from, vault, amount));
  await w.provider.send('anvil_setNonce', [exchange.address, '0x100000']);
  const list = async (...flags) =>
    (await ok(w.url, ['scan', vault, '--format', 'csv', '--by', 'sender', ...flags])).stdout;
  const rowsOf = (text) => parse(text, { columns: true, bom: true });
  const refund = (text) =>
    cli(w.url, ['rescue', vault, '--refund', '--yes', '--overrides', scratchFile('r.csv', text)]);
  const fill = (text, { hash }, recipient) =>
    text.replace(new RegExp(`${hash}(,[^,]*){5},`), (start) => start + recipient);

  const saved = await list();
  const mined = new Date((await sent[1].getBlock()).timestamp * 1000)
    .toISOString()
    .replace('.000', '');
  expect(rowsOf(saved).map(({ amount, recipient, hold }) => [amount, recipient, hold])).toEqual([
    ['50', '', expect.stringContaining('exchange')],
    ...['1', '2.5', '0.3', '0.04'].map((amount) => [amount, '', '']),
  ]);
  expect(rowsOf(saved)[2]).toMatchObject({
    date: mined,
    transaction: sent[1].hash,
    sender: w.alice.address,
    token: token.target,
  });

  const edited = fill(fill(saved, sent[1], w.treasury.address), sent[2], 'skip');
  const listedAgain = rowsOf(await list('--overrides', scratchFile('r.csv', edited)));
  expect(listedAgain.map(({ recipient }) => recipient)).toEqual([
    '',
    '',
    w.treasury.address,
    'skip',
    '',
  ]);
  expect([(await refund(edited)).code, await balances()]).toEqual([
    1,
    [100n, 0n, 4n, 0n, 250n, 5030n],
  ]);
  expect([(await refund(await list())).code, await balances()]).toEqual([
    1,
    [100n, 30n, 4n, 0n, 250n, 5000n],
  ]);
  const lifted = fill(await list(), sent[4], w.carol.address);
  expect([(await refund(lifted)).code, await balances()]).toEqual([
    0,
    [100n, 30n, 5004n, 0n, 250n, 0n],
  ]);
});

it('the page gives the whole address of everyone behind a timelock and a Safe, in a scan and in an audit', async () => {
  const safe = await deploySafe(w.minter, [w.alice, w.bob], 2);
  const TIMELOCK = '@openzeppelin/contracts/build/contracts/TimelockController.json';
  const timelock = await deploy(w.minter, TIMELOCK, 172_800, [safe], [w.treasury], ZeroAddress);
  const vault = await deploy(w.minter, 'ReleasableVault', timelock, [], true);
  await strand(await w.erc20(), w.carol, vault, 5n);
  for (const command of ['scan', 'audit']) {
    const page = (await cli(w.url, [command, vault, '--format', 'html', '--all'])).stdout;
    const accounts = [
      timelock.target,
      safe.target,
      w.alice.address,
      w.bob.address,
      w.treasury.address,
    ];
    expect(page).toMatch(
      new RegExp(
        `block \\d+, \\d+ \\w+ 20\\d\\d.*Timelock \\(2 days\\).*${accounts.join('.*')}`,
        's',
      ),
    );
  }
  expect((await ok(w.url, ['scan', vault])).stdout).toContain('--safe-batch refunds.json');
});
