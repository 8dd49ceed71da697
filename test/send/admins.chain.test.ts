import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ZeroAddress } from 'ethers';
import { describe, expect, it } from 'vitest';
import { batchChecksum } from '../../src/send/through-admins/safe-batch';
import { mined } from '../support/chain';
import { cli, ok, scan, scratch } from '../support/cli';
import { deploy } from '../support/contracts';
import { deployCompoundTimelock, REFUNDED, strandedUnder, UNTOUCHED } from '../support/governance';
import { DAY, deploySafe, deployTimelock, executeBatch, passTime } from '../support/safe';
import { strand, strandNft, useChain } from '../support/world';

const w = useChain();
const owners = () => w.users.slice(5, 8);

const stranded = (name, admin) => strandedUnder(w, admin, name);

describe('a Safe', () => {
  it.each(['DirectRescuer', 'WalletRescuer'])(
    'of 2 of 3 executes the batch that is exported for %s with no key',
    async (name) => {
      const safe = await deploySafe(w.minter, owners(), 2);
      const { holder, token, balances, refund } = await stranded(name, safe);
      const dir = scratch();
      expect((await scan(w.url, holder)).holding(token).exit).toMatchObject({
        verdict: 'admin',
        caller: safe.target,
        authority: expect.stringContaining('(2 of 3)'),
      });
      expect(await cli(w.url, [...refund, '--yes'])).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('--safe-batch'),
      });

      await ok(w.url, [...refund, '--safe-batch', 'batch.json'], { dir, key: null });
      const {
        meta: { checksum, ...meta },
        ...file
      } = JSON.parse(readFileSync(join(dir, 'batch.json'), 'utf8'));
      expect(file).toMatchObject({ version: '1.0', chainId: '31337' });
      expect([checksum, meta.createdFromSafeAddress]).toEqual([
        batchChecksum({ ...file, meta }),
        safe.target,
      ]);
      expect(await balances()).toEqual(UNTOUCHED);

      await executeBatch(safe, join(dir, 'batch.json'), owners().slice(1));
      expect(await balances()).toEqual(REFUNDED);
      await ok(w.url, [...refund, '--safe-batch', 'again.json'], { dir, key: null });
      expect(existsSync(join(dir, 'again.json'))).toBe(false);
    },
  );

  it('is driven directly by an owner who meets its threshold alone', async () => {
    const safe = await deploySafe(w.minter, [w.admin, w.dave], 1);
    const { balances, refund } = await stranded('WalletRescuer', safe);
    await ok(w.url, [...refund, '--yes']);
    expect(await balances()).toEqual(REFUNDED);

    const vault = await deploy(w.minter, 'ReleasableVault', safe, [], true);
    await ok(w.url, ['disallow', 'add', vault, 'eth', '--yes']);
    expect(await vault.disallowed(ZeroAddress)).toBe(true);
  });

  it('can be the holder itself', async () => {
    const [safe, token, nft, dir] = [
      await deploySafe(w.minter, owners(), 2),
      await w.erc20(),
      await w.erc721(),
      scratch(),
    ];
    await strand(token, w.alice, safe, 9n);
    await strandNft(nft, w.bob, safe, 4);
    expect((await scan(w.url, safe)).holding(token)).toMatchObject({ stuck: '0', unclear: '9' });

    await ok(
      w.url,
      ['rescue', safe, '--refund', '--include-unclear', '--safe-batch', 'batch.json'],
      {
        dir,
        key: null,
      },
    );
    await executeBatch(safe, join(dir, 'batch.json'), owners().slice(0, 2));
    expect([await token.balanceOf(w.alice), await nft.ownerOf(4)]).toEqual([9n, w.bob.address]);
  });
});

describe('a timelock', () => {
  it.each([
    ['oz3', 'DirectRescuer'],
    ['oz4', 'WalletRescuer'],
    ['@openzeppelin/contracts', 'WalletRescuer'],
  ])('of %s schedules a refund from %s, and resume executes it', async (oz, name) => {
    const timelock = await deployTimelock(
      w.minter,
      oz,
      [w.admin],
      [oz === 'oz4' ? ZeroAddress : w.admin],
    );
    const { balances, refund } = await stranded(name, timelock);
    const dir = scratch();
    const { status, steps } = (await ok(w.url, [...refund, '--yes', '--json'], { dir })).json();
    expect(status).toBe('waiting');
    expect(steps.at(-1).readyAt).toBe((await w.provider.getBlock('latest')).timestamp + DAY);

    const nonce = await w.nonce();
    expect((await cli(w.url, ['resume', '--yes'], { dir })).stdout).toContain('Ready at');
    await cli(w.url, [...refund, '--yes'], { dir });
    expect(
      (await cli(w.url, [...refund.slice(0, 2), '--to', w.dave, '--yes'], { dir })).stderr,
    ).toContain('may yet be executed');
    expect([await w.nonce(), await balances()]).toEqual([nonce, UNTOUCHED]);

    await passTime(w.provider, DAY);
    await ok(w.url, ['resume', '--yes'], { dir });
    expect(await balances()).toEqual(REFUNDED);
  });

  it('is simulated again before it is executed, and may have been executed or cancelled by others', async () => {
    const timelock = await deployTimelock(w.minter, 'oz4', [w.admin], [ZeroAddress]);
    const [holder, dir] = [await deploy(w.minter, 'DirectRescuer', timelock), scratch()];
    const [first, second, third] = [
      await w.erc20(),
      await w.erc20(),
      await deploy(w.minter, 'BreakableToken'),
    ];
    for (const token of [first, second, third]) await strand(token, w.alice, holder, 5n);
    await ok(w.url, ['rescue', holder, '--refund', '--yes'], { dir });
    const [executed, cancelled] = await timelock.queryFilter('CallScheduled');
    const [
      {
        args: [, salt],
      },
    ] = await timelock.queryFilter('CallSalt');

    await passTime(w.provider, DAY);
    await mined(timelock.execute(holder, 0, executed.args.data, executed.args.predecessor, salt));
    await mined(timelock.connect(w.admin).cancel(cancelled.args.id));
    await mined(third.move(holder, w.dave, 1n));
    const nonce = await w.nonce();
    const run = await cli(w.url, ['resume', '--yes', '--json'], { dir });

    expect(run.json().plans[0].steps).toMatchObject([
      { status: 'done' },
      { status: 'failed', note: expect.stringContaining('cancelled') },
      { status: 'failed', note: expect.stringContaining('stays in the timelock') },
    ]);
    expect([run.code, await w.nonce(), await first.balanceOf(w.alice)]).toEqual([1, nonce, 5n]);
  });

  it('behind a Safe is scheduled by one batch and executed by the next', async () => {
    const safe = await deploySafe(w.minter, owners(), 2);
    const timelock = await deployTimelock(w.minter, '@openzeppelin/contracts', [safe], [safe]);
    const { holder, token, balances, refund } = await stranded('DirectRescuer', timelock);
    const options = { dir: scratch(), key: null };
    expect((await scan(w.url, holder, [], options)).holding(token).exit.authority).toMatch(
      /^timelock \S+ \(24 hours\) ← Safe \S+ \(2 of 3\)$/,
    );

    await ok(w.url, [...refund, '--safe-batch', 'schedule.json'], options);
    await executeBatch(safe, join(options.dir, 'schedule.json'), owners().slice(1));
    await passTime(w.provider, DAY);
    await ok(w.url, ['resume', '--yes', '--safe-batch', 'execute.json'], options);
    await executeBatch(safe, join(options.dir, 'execute.json'), owners().slice(1));
    expect(await balances()).toEqual(REFUNDED);

    await ok(w.url, ['resume', '--yes'], options);
    expect((await ok(w.url, ['resume', '--yes'], options)).stdout).toContain(
      'No plan is unfinished',
    );
  });
});

it('plans no payment through an admin whose own code would refuse it', async () => {
  const [holder, items] = [await deploy(w.minter, 'CallerPayingItemsExit'), await w.erc1155()];
  await mined(holder.transferOwnership(await deployCompoundTimelock(w, w.admin)));
  await mined(items.mint(w.alice, 1, 5));
  await mined(items.connect(w.alice).safeTransferFrom(w.alice, holder, 1, 5, '0x'));
  const run = await cli(w.url, [
    'rescue',
    holder,
    '--refund',
    '--include-unclear',
    '--export',
    'calls.json',
  ]);
  expect([run.code, run.output]).toEqual([1, expect.stringMatching(/does\s+not\s+accept\s+it/)]);
});
