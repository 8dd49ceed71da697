import { join } from 'node:path';
import { Interface, id } from 'ethers';
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scan, scratch } from '../support/cli';
import { artifact, deploy } from '../support/contracts';
import { behindProxy, storageRoot } from '../support/proxies';
import { faulty } from '../support/refunds';
import { DAY, deploySafe, deployTimelock, executeBatch, passTime } from '../support/safe';
import { ETHER, strand, strandCoin, strandNft, useChain } from '../support/world';

const w = useChain();
const refund = (box, ...flags) => ['rescue', box, '--refund', '--via-upgrade', '--yes', ...flags];

describe('rescue --via-upgrade', () => {
  it.each(['uups', 'transparent-3', 'transparent-4', 'transparent-5', 'direct-4', 'zeppelinos'])(
    'refunds all four kinds from a %s proxy in one transaction, and leaves code, storage and deposits as they were',
    async (kind) => {
      const { box, logic, implementation } = await behindProxy(
        w,
        kind,
        kind === 'uups' ? 'Box' : 'PlainBox',
      );
      const [token, staked, nft, items] = [
        await w.erc20(),
        await w.erc20(),
        await w.erc721(),
        await w.erc1155(),
      ];
      await mined(box.bump());
      await mined(staked.mint(w.minter, 500n));
      await mined(staked.approve(box, 500n));
      await mined(box.deposit(staked, 500n));
      await strand(token, w.alice, box, 30n);
      await strandNft(nft, w.bob, box, 9);
      await mined(items.mint(w.carol, 1, 4));
      await mined(items.connect(w.carol).safeTransferFrom(w.carol, box, 1, 4, '0x'));
      await strandCoin(w.dave, box, ETHER);
      const [root, coin] = [await storageRoot(w, box), await w.coin(w.dave)];
      expect((await scan(w.url, box, [], { key: null })).holding(token).exit).toMatchObject({
        verdict: 'upgrade',
        caller: w.admin.address,
      });

      const { steps } = (await ok(w.url, refund(box, '--include-unclear', '--json'))).json();
      expect(steps.map(({ payments }) => payments.length)).toEqual([0, 4]);
      expect([
        await token.balanceOf(w.alice),
        await nft.ownerOf(9),
        await items.balanceOf(w.carol, 1),
        (await w.coin(w.dave)) - coin,
      ]).toEqual([30n, w.bob.address, 4n, ETHER]);
      expect([
        await implementation(),
        await storageRoot(w, box),
        await staked.balanceOf(box),
      ]).toEqual([logic.target, root, 500n]);
      const { logs } = await w.provider.getTransactionReceipt(steps[1].transaction);
      expect(
        logs.findLast(({ topics }) => topics[0] === id('Upgraded(address)')).topics[1],
      ).toContain(logic.target.slice(2).toLowerCase());
    },
  );

  it('is not used without the flag, and does not go round a disallow list', async () => {
    const [{ box }, token] = [await behindProxy(w, 'uups', 'Box'), await w.erc20()];
    await strand(token, w.alice, box, 5n);
    expect(await cli(w.url, ['rescue', box, '--refund', '--yes'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('--via-upgrade'),
    });

    const { address } = (
      await ok(w.url, ['deploy', 'BulkSender', w.treasury, '--disallow', token, '--yes', '--json'])
    ).json();
    await strand(token, w.alice, address, 5n);
    expect(await cli(w.url, refund(address, '--token', token))).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('disallow list'),
    });
    expect(await token.balanceOf(address)).toBe(5n);
  });

  it.each([
    ['beacon-5', 'PlainBox', 4],
    ['uups-4', 'BoxOnV44', 3],
  ])(
    'keeps a %s proxy of %s working between steps, and resume puts the old code back',
    async (kind, name, steps) => {
      for (let done = 2; done < steps; done += 1) {
        const [{ box, logic, implementation }, token, dir] = [
          await behindProxy(w, kind, name),
          await w.erc20(),
          scratch(),
        ];
        await strand(token, w.alice, box, 30n);
        expect((await cli(w.url, refund(box), { dir, ...faulty('after', 2 * done) })).code).toBe(
          'SIGKILL',
        );
        expect(await implementation()).not.toBe(logic.target);
        await mined(box.bump());

        await ok(w.url, ['resume', '--yes'], { dir });
        expect([await implementation(), await box.count(), await token.balanceOf(w.alice)]).toEqual(
          [logic.target, 1n, 30n],
        );
      }
    },
  );

  it('puts the old code back even when the transfers can no longer be made', async () => {
    const [{ box, logic, implementation }, token, dir] = [
      await behindProxy(w, 'beacon-5', 'PlainBox'),
      await deploy(w.minter, 'BreakableToken'),
      scratch(),
    ];
    await strand(token, w.alice, box, 30n);
    await cli(w.url, refund(box), { dir, ...faulty('after', 4) });
    await mined(token.move(box, w.dave, 30n));
    expect((await cli(w.url, ['resume', '--yes'], { dir })).code).toBe(1);
    expect(await implementation()).toBe(logic.target);
  });

  it('works through a Safe batch, and does not undo an upgrade made while it waited in a timelock', async () => {
    const [owners, token, dir] = [w.users.slice(5, 8), await w.erc20(), scratch()];
    const safe = await deploySafe(w.minter, owners, 2);
    const { box, logic, implementation } = await behindProxy(w, 'beacon-5', 'PlainBox', safe);
    await strand(token, w.alice, box, 30n);
    await ok(w.url, refund(box, '--safe-batch', 'batch.json'), { dir });
    await executeBatch(safe, join(dir, 'batch.json'), owners.slice(1));
    expect([await implementation(), await token.balanceOf(w.alice)]).toEqual([logic.target, 30n]);

    const timelock = await deployTimelock(w.minter, 'oz4', [w.admin], [w.admin]);
    const slow = await behindProxy(w, 'uups', 'Box', timelock);
    await strand(token, w.bob, slow.box, 7n);
    await ok(w.url, refund(slow.box), { dir });
    const next = await deploy(w.minter, 'BoxV2');
    const call = [
      slow.box,
      0,
      slow.box.interface.encodeFunctionData('upgradeToAndCall', [next.target, '0x']),
      `0x${'00'.repeat(32)}`,
      id('salt'),
    ];
    await mined(timelock.connect(w.admin).schedule(...call, DAY));
    await passTime(w.provider, DAY);
    await mined(timelock.connect(w.admin).execute(...call));
    expect((await cli(w.url, ['resume', '--yes'], { dir })).stdout).toContain(
      'upgraded since the plan was made',
    );
    expect(await slow.implementation()).toBe(next.target);
  });

  it('installs code that makes only the planned transfers, once, whoever calls it', async () => {
    const [{ box, beacon, logic }, token, dir] = [
      await behindProxy(w, 'beacon-5', 'PlainBox'),
      await w.erc20(),
      scratch(),
    ];
    const sibling = await deploy(
      w.minter,
      '@openzeppelin/contracts/build/contracts/BeaconProxy.json',
      beacon,
      '0x',
    );
    await strand(token, w.alice, box, 30n);
    await mined(token.mint(sibling, 99n));
    const { data } = (await ok(w.url, refund(box, '--dry-run', '--json'))).json().steps[2];
    await cli(w.url, refund(box), { dir, ...faulty('after', 4) });
    await mined(token.mint(box, 99n));
    const errors = new Interface(artifact('OneUseRescue').abi);
    const attempt = (to, calldata, gasLimit = 2_000_000) =>
      w.bob.call({ to, data: calldata, gasLimit }).then(
        () => 'passes',
        (error) =>
          errors.parseError(error.data?.length > 2 ? error.data : '0x00000000')?.name ?? 'reverts',
      );

    expect(
      await attempt(
        box,
        data.replace(w.alice.address.slice(2).toLowerCase(), w.bob.address.slice(2)),
      ),
    ).toBe('OneUseRescueNotPlanned');
    expect(await attempt(box, data, 130_000)).toBe('OneUseRescueInsufficientGas');
    expect(await attempt(await beacon.implementation(), data)).toBe('OneUseRescueNotPlanned');
    expect(await attempt(await beacon.implementation(), id('spend()').slice(0, 10))).toBe(
      'OneUseRescueNotPlanned',
    );
    expect(await attempt(sibling, data)).toBe('reverts');
    await mined(w.bob.sendTransaction({ to: box, data }));
    expect(await attempt(box, data)).toBe('OneUseRescueSpent');

    await ok(w.url, ['resume', '--yes'], { dir });
    expect([
      await beacon.implementation(),
      await token.balanceOf(w.alice),
      await token.balanceOf(box),
    ]).toEqual([logic.target, 30n, 99n]);
  });
});
