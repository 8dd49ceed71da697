// A batch or a proposal that is executed twice, or written on two machines, pays once.
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { overridesOf } from '../support/answers';
import { keyOf, mined } from '../support/chain';
import { cli, ok, scratch } from '../support/cli';
import { deploy } from '../support/contracts';
import { strandMany } from '../support/crowd';
import { GOVERNORS, readJson, sendStages } from '../support/governance';
import {
  callsInBatch,
  deploySafe,
  deployTimelock,
  executeCalls,
  setMultiSend,
} from '../support/safe';
import { strand, useChain } from '../support/world';

const w = useChain();
const DEPLOYER = '0x4e59b44847b379578588920cA78FbF26c0B4956C';
/** Batches of every release have to meet in the same guard. */
const GUARD = '0x3B69E45e1Cef3ce90508015D5bF842e935A13591';

/** The contract has plenty more of the token, so a second payment would go through. */
async function world(admin) {
  const holder = await deploy(w.minter, 'DirectRescuer', admin);
  const token = await w.erc20();
  await mined(token.mint(holder, 1000n));
  const { hash } = await strand(token, w.alice, holder, 30n);
  const args = ['rescue', holder, '--refund', '--yes'];
  async function batchOf(command = args) {
    const dir = scratch();
    await ok(w.url, [...command, '--safe-batch', 'batch.json'], { dir, key: null });
    return callsInBatch(join(dir, 'batch.json'));
  }
  async function exportOf(...flags) {
    const dir = scratch();
    await ok(w.url, [...args, ...flags, '--export', 'export.json'], { dir });
    return readJson(dir, 'export.json');
  }
  const balances = () => Promise.all([w.alice, w.bob].map((account) => token.balanceOf(account)));
  return { holder, token, hash, args, batchOf, exportOf, balances };
}

async function underSafe() {
  const safe = await deploySafe(w.minter, [w.admin], 1);
  return { ...(await world(safe)), execute: (calls) => executeCalls(safe, calls, [w.admin]) };
}

async function withCode(address, code, work) {
  const before = await w.provider.getCode(address);
  await w.provider.send('anvil_setCode', [address, code]);
  await work().finally(() => w.provider.send('anvil_setCode', [address, before]));
}

beforeAll(() => setMultiSend(w.provider, true));

it('is brought by the first batch, which a stranger cannot block by making its calls', async () => {
  const { batchOf, execute, balances } = await underSafe();
  const calls = await batchOf();
  expect([calls.slice(1).map(({ to }) => to), await w.provider.getCode(GUARD)]).toEqual([
    [DEPLOYER, GUARD],
    '0x',
  ]);
  for (const { to, data } of [...calls.slice(1), calls[1]])
    await mined(w.dave.sendTransaction({ to, data }));

  await execute(calls);
  await expect(execute(calls)).rejects.toThrow();
  expect(await balances()).toEqual([30n, 0n]);
});

describe("a Safe's batch", () => {
  it('does not run after another for one of the same transfers, whoever that paid', async () => {
    const { holder, token, hash, args, batchOf, execute, balances } = await underSafe();
    const redirected = await batchOf([
      ...args,
      ...overridesOf({ transaction: hash, recipient: w.carol }),
    ]);
    const swept = await batchOf(['rescue', holder, '--to', w.treasury]);
    await strand(token, w.bob, holder, 20n);
    await execute(await batchOf());

    for (const calls of [redirected, swept]) await expect(execute(calls)).rejects.toThrow();
    expect(await balances()).toEqual([30n, 20n]);
  });

  it('runs beside one for other transfers, and after one for a part of the same', async () => {
    const { holder, token, hash, args, batchOf, execute, balances } = await underSafe();
    const { hash: bobs } = await strand(token, w.bob, holder, 20n);
    const part = overridesOf({ transaction: hash, recipient: 'skip', amount: '20e-18' });
    const batches = [
      await batchOf([...args, '--tx', hash, ...part]),
      await batchOf([...args, '--tx', bobs]),
    ];
    for (const calls of batches) await execute(calls);
    expect(await balances()).toEqual([10n, 20n]);

    await execute(await batchOf());
    expect(await balances()).toEqual([30n, 20n]);
  });

  it('of a release runs once, and the next release runs too', async () => {
    const { holder, token, batchOf, execute, balances } = await underSafe();
    const release = [
      'release',
      holder,
      '--token',
      token,
      '--amount',
      '0.000000000000000005',
      '--to',
      w.bob,
    ];
    const calls = await batchOf(release);
    await execute(calls);
    await expect(execute(calls)).rejects.toThrow();
    await execute(await batchOf(release));

    expect(await balances()).toEqual([0n, 10n]);
  });

  it('is known by its first 100 transfers', async () => {
    const { holder, token, batchOf, execute } = await underSafe();
    await strandMany(w, token, holder, 120);
    const calls = await batchOf();
    expect((calls.at(-1).data.length - 10) / 64).toBe(2 + 3 * 100);

    await execute(calls);
    await expect(execute(calls.slice(-1))).rejects.toThrow();
  });

  it('that fills a timelock does not run after another for the same transfer', async () => {
    const safe = await deploySafe(w.minter, [w.admin], 1);
    const timelock = await deployTimelock(w.minter, '@openzeppelin/contracts', [safe], [safe]);
    const { hash, args, batchOf } = await world(timelock);
    const batches = [
      await batchOf(),
      await batchOf([...args, ...overridesOf({ transaction: hash, recipient: w.bob })]),
    ];
    await executeCalls(safe, batches[0], [w.admin]);

    await expect(executeCalls(safe, batches[1], [w.admin])).rejects.toThrow();
    expect(await timelock.queryFilter('CallScheduled')).toHaveLength(1);
  });

  it('says so where there can be no guard', async () => {
    const { args } = await underSafe();
    const dir = scratch();
    const write = async () => {
      const { stderr } = await ok(w.url, [...args, '--safe-batch', 'batch.json'], { dir });
      expect([stderr, callsInBatch(join(dir, 'batch.json')).length]).toEqual([
        expect.stringContaining('lacks the standard'),
        1,
      ]);
    };
    await withCode(GUARD, '0x', () => withCode(DEPLOYER, '0x', write));
  });
});

it("ends a Safe's own transaction too, which an owner can sign and which then blocks a batch", async () => {
  const safe = await deploySafe(w.minter, [w.admin, w.carol], 2);
  const { args, batchOf, balances } = await world(safe);
  const calls = await batchOf();
  const [{ path }] = (await ok(w.url, [...args, '--json'])).json().files;
  await ok(w.url, ['sign', path, '--yes'], { key: keyOf(3) });

  await expect(executeCalls(safe, calls, [w.admin, w.carol])).rejects.toThrow();
  expect(await balances()).toEqual([30n, 0n]);
});

it('lets only one of two proposals for the same transfer be executed', async () => {
  const { admin, vote } = await GOVERNORS.plain(w);
  const { holder, token, exportOf, balances } = await world(admin);
  const first = await exportOf();
  await strand(token, w.bob, holder, 20n);
  const second = await exportOf();
  const pass = (name) => name === 'propose' && vote();

  await sendStages(w, second, pass);
  await expect(sendStages(w, first, pass)).rejects.toThrow();
  expect(await balances()).toEqual([30n, 20n]);
});

it("numbers a key's exported calls, so that of two files only one can be sent", async () => {
  const { exportOf, balances } = await world(w.admin);
  const files = [await exportOf(), await exportOf()];
  const send = ({
    stages: [
      {
        calls: [{ to, data, nonce }],
      },
    ],
  }) => mined(w.admin.sendTransaction({ to, data, nonce }));
  await send(files[0]);

  await expect(send(files[1])).rejects.toThrow();
  expect(await balances()).toEqual([30n, 0n]);
});

it('warns of an export for an admin that takes one call at a time', async () => {
  const { args } = await world(
    await deployTimelock(w.minter, '@openzeppelin/contracts', [w.admin], [w.admin]),
  );

  expect((await cli(w.url, [...args, '--export', 'export.json'])).stderr).toContain(
    'Nothing on chain keeps',
  );
});

it('does not let a release take what a refund has taken since', async () => {
  const { holder, token, batchOf, execute, balances } = await underSafe();
  const refund = await batchOf();
  const release = await batchOf([
    'release',
    holder,
    '--token',
    token,
    '--all',
    '--to',
    w.bob,
    '--yes',
  ]);

  await mined(token.mint(holder, 1000n));
  await execute(refund);

  await expect(execute(release)).rejects.toThrow();
  expect(await balances()).toEqual([30n, 0n]);
});
