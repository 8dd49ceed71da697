import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scratch } from '../support/cli';
import { deploy } from '../support/contracts';
import { deploySafe, executeBatch } from '../support/safe';
import { ETHER, strand, strandCoin, useChain } from '../support/world';

const w = useChain();

async function heldBySafe(name = 'DirectRescuer') {
  const safe = await deploySafe(w.minter, [w.carol, w.dave], 2);
  const [holder, token, dir] = [await deploy(w.minter, name, safe), await w.erc20(), scratch()];
  const run = (...args) => cli(w.url, args, { dir, key: null });
  return {
    holder,
    token,
    dir,
    run,
    refund: (file) => run('rescue', holder, '--refund', '--safe-batch', file),
    execute: (file) => executeBatch(safe, join(dir, file), [w.carol, w.dave]),
  };
}

it.each(['DirectRescuer', 'WalletRescuer'])(
  'a second batch for a %s leaves out the lots of the first, and says so',
  async (name) => {
    const { holder, token, refund, execute, run } = await heldBySafe(name);
    await strand(token, w.alice, holder, 100n);
    await strandCoin(w.alice, holder, ETHER);
    expect((await refund('one.json')).code).toBe(0);
    await strand(token, w.bob, holder, 300n);
    await strandCoin(w.bob, holder, 2n * ETHER);
    expect(await refund('two.json')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('one.json is to move it'),
    });
    expect((await run('resume', '--yes')).code).toBe(1);

    const before = await w.coin(w.alice);
    for (const file of ['two.json', 'one.json']) await execute(file);
    expect([
      await token.balanceOf(w.alice),
      await token.balanceOf(w.bob),
      (await w.coin(w.alice)) - before,
    ]).toEqual([100n, 300n, ETHER]);
    expect(await run('resume', '--yes')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('No plan is unfinished'),
    });
  },
);

it('gives one batch up, and keeps the other', async () => {
  const { holder, token, dir, refund, execute, run } = await heldBySafe();
  for (const [sender, file] of [
    [w.alice, 'one.json'],
    [w.bob, 'two.json'],
  ]) {
    await strand(token, sender, holder, 100n);
    await refund(file);
  }
  expect([(await refund('none.json')).code, existsSync(join(dir, 'none.json'))]).toEqual([
    0,
    false,
  ]);
  expect(
    (
      await run(
        'release',
        holder,
        '--token',
        token,
        '--all',
        '--to',
        w.treasury,
        '--safe-batch',
        'none.json',
      )
    ).stderr,
  ).toContain('is to move it');
  await strand(token, w.treasury, holder, 5n);
  expect(await refund('two.json')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('has not been executed'),
  });
  expect((await run('resume', '--abandon', 'typo.json', '--yes')).code).toBe(2);

  await ok(w.url, ['resume', '--abandon', 'one.json', '--yes'], { dir, key: null });
  await refund('three.json');
  for (const file of ['two.json', 'three.json']) await execute(file);
  expect([await token.balanceOf(w.alice), await token.balanceOf(w.bob)]).toEqual([100n, 100n]);
});

it('warns against executing a batch whose sender has been refunded meanwhile', async () => {
  const { holder, token, refund, run } = await heldBySafe();
  await strand(token, w.alice, holder, 100n);
  await refund('one.json');
  await mined(token.mint(w.carol, 100n));
  await mined(token.connect(w.carol).transfer(w.alice, 100n));

  expect((await run('resume', '--yes')).stderr).toContain('Do not execute');
});

it('remembers no batch that could not be written', async () => {
  const { holder, token, refund, execute } = await heldBySafe();
  await strand(token, w.alice, holder, 100n);
  await refund('one.json');
  await strand(token, w.bob, holder, 100n);
  expect((await refund('one.json/two.json')).code).toBe(1);

  await refund('two.json');
  await execute('two.json');
  expect(await token.balanceOf(w.bob)).toBe(100n);
});
