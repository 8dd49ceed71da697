// What is left to other signers, and what the tool says of it afterwards.
import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { toQuantity } from 'ethers';
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { keyOf, mined } from '../support/chain';
import { cli, ok, scratch } from '../support/cli';
import { artifact, deploy } from '../support/contracts';
import { strandMany } from '../support/crowd';
import { GOVERNORS, REFUNDED, strandedUnder, UNTOUCHED } from '../support/governance';
import {
  approveCall,
  callsInBatch,
  callTo,
  DAY,
  deploySafe,
  deployTimelock,
  executeCalls,
  passTime,
  setMultiSend,
} from '../support/safe';
import { startSafeService } from '../support/safe-service';
import { verified } from '../support/verify';
import { useChain } from '../support/world';

const w = useChain();
const asDave = { key: keyOf(4) };
const MULTI_SEND_130 = '0x40A2aCCbd92BCA938b02010E17A5b8929b49130D';
const MULTI_SEND_141 = '0x9641d764fc13c8B624c04430C7356C1C7C8102e2';

beforeEach(() => setMultiSend(w.provider, true));

const newSafe = (...more) => deploySafe(w.minter, [w.admin, w.dave, ...more], 2);
const begin = async (args, dir = scratch()) =>
  (await ok(w.url, [...args, '--yes', '--json'], { dir })).json().files[0].path;
const sign = (file, ...flags) => cli(w.url, ['sign', file, '--yes', ...flags], asDave);

async function statuses(dir) {
  const { plans } = (await ok(w.url, ['resume', '--dry-run', '--json'], { dir, key: null })).json();
  return plans.flatMap(({ steps }) => steps.map(({ status }) => status));
}

describe('files that reach a timelock through a Safe', () => {
  async function twoFiles() {
    const [safe, dir] = [await newSafe(), scratch()];
    const timelock = await deployTimelock(w.minter, 'oz4', [safe], [safe]);
    const funds = [await strandedUnder(w, timelock), await strandedUnder(w, timelock)];
    return {
      safe,
      dir,
      funds,
      files: [await begin(funds[0].refund, dir), await begin(funds[1].refund, dir)],
    };
  }

  it('take one nonce each, and are named for their chain, nonce and stage', async () => {
    const { safe, dir, funds, files } = await twoFiles();
    for (const file of files) await sign(file);
    await passTime(w.provider, DAY);

    const { plans } = (await cli(w.url, ['resume', '--yes', '--json'], { dir })).json();
    const later = plans.map((plan) => plan.files[0].path);
    for (const file of later) await sign(file);

    expect([...files, ...later].map((path) => basename(path).replace(/-0x.*/, ''))).toEqual([
      'safe-chain31337-nonce0-schedule',
      'safe-chain31337-nonce1-schedule',
      'safe-chain31337-nonce2-execute',
      'safe-chain31337-nonce3-execute',
    ]);
    expect([await safe.nonce(), await funds[0].balances(), await funds[1].balances()]).toEqual([
      4n,
      REFUNDED,
      REFUNDED,
    ]);
  });

  it('are not written again once the Safe has cancelled what they scheduled, and a new plan can be signed', async () => {
    const [safe, dir] = [await newSafe(), scratch()];
    const timelock = await deployTimelock(w.minter, 'oz4', [safe], [safe]);
    const { refund, balances } = await strandedUnder(w, timelock);
    await sign(await begin(refund, dir));
    for (const { args } of await timelock.queryFilter('CallScheduled'))
      await executeCalls(safe, [callTo(timelock, 'cancel', args.id)], [w.admin, w.dave]);

    const resumed = await cli(w.url, ['resume', '--yes'], { dir });
    expect(resumed.stdout + resumed.stderr).toContain('It was cancelled.');

    const file = await begin(refund, dir);
    expect((await sign(file)).code).toBe(0);
    await passTime(w.provider, DAY);
    await cli(w.url, ['resume', '--yes'], { dir });
    await sign(file);
    expect(await balances()).toEqual(REFUNDED);
  });

  it('are shown by a dry run as the chain has them, and the first leads on to the second', async () => {
    const { dir, funds, files } = await twoFiles();
    for (const file of files) await sign(file);
    expect(await statuses(dir)).toEqual(Array(4).fill('waiting'));
    await passTime(w.provider, DAY);
    await cli(w.url, ['resume', '--yes'], { dir });

    expect(await sign(files[0])).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('nonce2-execute'),
    });

    expect([await funds[0].balances(), await statuses(dir)]).toEqual([
      REFUNDED,
      ['done', 'done', 'waiting', 'waiting'],
    ]);
  });
});

it('divides a batch by what a block takes, and the last owner executes every part', async () => {
  const [safe, token] = [await newSafe(), await w.erc20()];
  const holder = await deploy(w.minter, 'SlyRescuer', safe, await w.erc20());
  await strandMany(w, token, holder, 130);
  const { gasLimit } = await w.provider.getBlock('latest');
  onTestFinished(() => w.provider.send('evm_setBlockGasLimit', [toQuantity(gasLimit)]));
  await w.provider.send('evm_setBlockGasLimit', [toQuantity(8_000_000)]);
  await w.provider.send('evm_mine', []);

  const { code, stderr } = await sign(await begin(['rescue', holder.target, '--refund']));

  expect([code, await token.balanceOf(holder)], stderr).toEqual([0, 0n]);
  expect(await safe.nonce()).toBeGreaterThan(1n);
});

it('knows that a batch has been paid, though it was run without its memos', async () => {
  const [safe, dir] = [await newSafe(), scratch()];
  const { refund, balances } = await strandedUnder(w, safe);
  await ok(w.url, [...refund, '--safe-batch', 'batch.json'], { dir, key: null });
  const bare = callsInBatch(join(dir, 'batch.json'))
    .slice(0, 2)
    .map((call) => ({ ...call, data: call.data.slice(0, 202) }));

  await executeCalls(safe, bare.slice(0, 1), [w.admin, w.dave]);
  expect(await statuses(dir)).toEqual(['done', 'exported']);
  await executeCalls(safe, bare.slice(1), [w.admin, w.dave]);

  expect([(await cli(w.url, ['resume'], { dir })).code, await balances()]).toEqual([0, REFUNDED]);
});

it('keeps a plan open for as long as its proposal can still pay', async () => {
  const { admin, governor, vote, proposals } = await GOVERNORS.plain(w);
  const [{ refund, token }, dir] = [await strandedUnder(w, admin), scratch()];
  await ok(w.url, [...refund, '--yes'], { dir });
  await vote();
  await mined(token.mint(w.admin, 30n));
  await mined(token.connect(w.admin).transfer(w.alice, 30n));

  for (const _ of ['first', 'again']) {
    const run = await cli(w.url, ['resume', '--yes'], { dir });
    expect(run).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('stays open until it is cancelled'),
    });
  }

  expect([await governor.state((await proposals())[0][0]), await token.balanceOf(w.alice)]).toEqual(
    [4n, 30n],
  );
});

describe('a Safe whose guard forbids MultiSend', () => {
  async function withGuard(safe) {
    const setGuard = callTo(safe, 'setGuard', (await deploy(w.minter, 'CallsOnlyGuard')).target);
    await mined(w.minter.sendTransaction(await approveCall(safe, setGuard, [w.admin, w.dave])));
    return safe;
  }

  it('gets a transaction for each call, and a warning with --safe-batch', async () => {
    const { refund, balances } = await strandedUnder(w, await withGuard(await newSafe()));
    expect(
      (await ok(w.url, [...refund, '--safe-batch', 'batch.json'], { key: null })).stderr,
    ).toContain('will refuse this batch');

    expect(await sign(await begin(refund))).toMatchObject({ code: 0 });

    expect(await balances()).toEqual(REFUNDED);
  });

  it('is noticed by the first who verifies a batch for it', async () => {
    const [safe, dir] = [await newSafe(), scratch()];
    await ok(w.url, [...(await strandedUnder(w, safe)).refund, '--safe-batch', 'batch.json'], {
      dir,
      key: null,
    });
    await withGuard(safe);

    expect(await verified(w.url, join(dir, 'batch.json'))).toMatchObject({
      code: 3,
      kinds: ['fails'],
      texts: expect.stringContaining('Its guard'),
    });
  });
});

describe('--safe-service', () => {
  it('gets every signature of a file', async () => {
    const safe = await newSafe(w.carol);
    const key = 'the-secret-of-the-service';
    const [{ refund }, service] = [
      await strandedUnder(w, safe),
      await startSafeService(safe, { key }),
    ];

    await ok(w.url, ['sign', await begin(refund), '--yes', '--safe-service', service.url], {
      ...asDave,
      env: { SAFE_API_KEY: key },
    });

    expect(Object.keys(service.queue[0].signatures)).toEqual([w.admin.address, w.dave.address]);
  });

  it('is not given a file whose refunds it has under another nonce', async () => {
    const safe = await newSafe();
    const [{ refund }, service] = [await strandedUnder(w, safe), await startSafeService(safe)];
    const file = await begin(refund);
    service.queue.push({ nonce: '0', to: w.carol.address, data: null, value: '0', operation: 0 });
    await ok(w.url, [...refund, '--yes', '--safe-service', service.url]);

    expect(await sign(file, '--safe-service', service.url)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('with nonce 1'),
    });
    expect(service.queue).toHaveLength(2);
  });

  it('is offered another MultiSend if it does not trust the first', async () => {
    const older = artifact(
      'safe13/build/artifacts/contracts/libraries/MultiSendCallOnly.sol/MultiSendCallOnly.json',
    );
    await w.provider.send('anvil_setCode', [MULTI_SEND_130, older.deployedBytecode]);
    const safe = await newSafe();
    const [{ refund }, service] = [
      await strandedUnder(w, safe),
      await startSafeService(safe, { untrusted: [MULTI_SEND_141] }),
    ];

    await ok(w.url, [...refund, '--yes', '--safe-service', service.url]);

    expect(service.queue.map(({ to }) => to)).toEqual([MULTI_SEND_130]);
  });

  it('is refused to the owner of a nested Safe before anything is signed, unless they are a delegate', async () => {
    const safe = await deploySafe(w.minter, [await deploySafe(w.minter, [w.admin], 1), w.dave], 2);
    const [{ refund, balances }, dir] = [await strandedUnder(w, safe), scratch()];
    const propose = async (options) =>
      cli(
        w.url,
        [...refund, '--yes', '--safe-service', (await startSafeService(safe, options)).url],
        { dir },
      );

    expect(await propose()).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Nothing was signed'),
    });
    expect(readdirSync(join(dir, 'state'))).not.toContain('proposed');

    expect([(await propose({ delegates: [w.admin.address] })).code, await balances()]).toEqual([
      0,
      UNTOUCHED,
    ]);
  });
});
