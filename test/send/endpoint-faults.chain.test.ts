import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { ZeroAddress } from 'ethers';
import { globSync } from 'tinyglobby';
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scratch } from '../support/cli';
import { deploy } from '../support/contracts';
import { rpcError, startGateway } from '../support/gateway';
import { faulty, strandedFor } from '../support/refunds';
import { DAY, deployTimelock, passTime } from '../support/safe';
import { ETHER, strand, strandAgain, strandCoin, useChain } from '../support/world';

const w = useChain();
const rpc = (method, ...params) => w.provider.send(method, params);
const RESUME = ['resume', '--yes', '--timeout', '5'];
const release = (holder, token) => [
  'release',
  holder,
  '--token',
  token,
  '--amount',
  '1',
  '--to',
  w.dave,
  '--yes',
];

async function holding(admin = w.admin) {
  const [holder, token] = [await deploy(w.minter, 'DirectRescuer', admin), await w.erc20()];
  await strand(token, w.alice, holder, 9n * ETHER);
  await strandCoin(w.alice, holder, 9n * ETHER);
  return { holder, token, dir: scratch() };
}

async function stuckBesideDeposits() {
  const token = await w.erc20();
  const pool = await deploy(w.admin, 'LoggingStaking', token, token);
  await mined(token.mint(w.bob, 9n * ETHER));
  await mined(token.connect(w.bob).approve(pool, 9n * ETHER));
  await mined(pool.connect(w.bob).stake(9n * ETHER));
  await strand(token, w.alice, pool, ETHER);
  return { pool, token, dir: scratch() };
}

/** A gateway that makes the nth broadcast through `act`. */
function around(nth, act, answer = (_call, forward) => forward()) {
  let broadcasts = 0;
  return startGateway(w.url, {
    answer: (call, forward) =>
      call.method === 'eth_sendRawTransaction' && ++broadcasts === nth
        ? act(forward)
        : answer(call, forward),
  });
}

describe('an endpoint', () => {
  it('that shows a nonce as used before it has the block does not get the payment again', async () => {
    const { holder, token } = await holding();
    let behind = 0;
    const lags = ({ method, params }) =>
      /Transaction(Receipt|ByHash)/.test(method) || params[1] === true;
    const { url } = await around(
      1,
      (forward) => {
        behind = 4;
        return forward();
      },
      (call, forward) => (lags(call) && behind-- > 0 ? { result: null } : forward()),
    );
    await ok(url, release(holder, token));
    expect(await token.balanceOf(w.dave)).toBe(ETHER);
  });

  it('whose head goes back a block does not make a deployment look failed', async () => {
    let stale = 0;
    const { url } = await startGateway(w.url, {
      async answer(call, forward) {
        if (call.method === 'eth_getTransactionReceipt' && stale === 0) stale = 3;
        if (call.method !== 'eth_getBlockByNumber' || call.params[0] !== 'latest' || stale <= 1)
          return forward();
        stale -= 1;
        return forward({
          ...call,
          params: [`0x${((await w.provider.getBlockNumber()) - 1).toString(16)}`, false],
        });
      },
    });
    await ok(url, ['deploy', 'ReleasableVault', '--yes']);
  });

  it('with no old state finishes a payment, and still notices a failure that the exit swallowed', async () => {
    const latestOnly = async (call, forward) =>
      call.method === 'eth_call' && Number(call.params[1]) < (await w.provider.getBlockNumber())
        ? rpcError('missing trie node')
        : forward();
    const holder = await deploy(w.admin, 'SwallowingHolder');
    await rpc('anvil_setBalance', holder.target, '0xffffffffffffffffff');
    await ok((await startGateway(w.url, { answer: latestOnly })).url, release(holder, 'eth'));

    const refuse = (forward) =>
      rpc('anvil_setCode', w.dave.address, '0x5f5ffd').then(() => forward());
    const run = await cli((await around(1, refuse, latestOnly)).url, release(holder, 'eth'));
    await rpc('anvil_setCode', w.dave.address, '0x');
    expect(run).toMatchObject({ code: 1, stdout: expect.stringContaining('got 0 ETH of 1 ETH') });
  });
});

describe('a reorg', () => {
  it('that gives the first nonce to another transaction is finished with new ones', async () => {
    const { args, expectPaidOnce } = await strandedFor(w, 'WalletRescuer');
    const [snapshot, dir] = [await rpc('evm_snapshot'), scratch()];
    await ok(w.url, args, { dir });
    await rpc('evm_revert', snapshot);
    await strandCoin(w.admin, w.treasury, 1n);
    await ok(w.url, RESUME, { dir });
    await expectPaidOnce();
  });

  it.each([
    ['before the next step', 2],
    ['while the next step is pending', 3],
  ])('in the middle of a plan is noticed %s', async (_, nth) => {
    const { args, expectPaidOnce } = await strandedFor(w, 'WalletRescuer');
    let snapshot = await rpc('evm_snapshot');
    const nonce = await w.nonce();
    let reads = 0;
    const { url } = await startGateway(w.url, {
      async answer(call, forward) {
        // Counts the heads that are read after the first transaction's receipt.
        if (call.method === 'eth_getTransactionReceipt') reads ||= 1;
        if (snapshot && reads > 0 && call.params[0] === 'latest' && ++reads === nth) {
          await rpc('evm_revert', snapshot);
          snapshot = undefined;
          await rpc('anvil_mine', 2);
        }
        return forward();
      },
    });
    expect((await ok(url, [...args, '--timeout', '5'])).stderr).toContain('A reorg');
    await expectPaidOnce();
    expect(await w.nonce()).toBe(nonce + 4);
  });
});

it('pays no refund whose mistake a reorg has undone since the plan was made', async () => {
  const [holder, token, dir] = [
    await deploy(w.minter, 'DirectRescuer', w.admin),
    await w.erc20(),
    scratch(),
  ];
  await strand(token, w.admin, holder, 50n);
  await strand(token, w.alice, holder, 3n);
  const snapshot = await rpc('evm_snapshot');
  await strand(token, w.bob, holder, 2n);
  await cli(w.url, ['rescue', holder, '--refund', '--yes'], { dir, ...faulty('after', 1) });
  await rpc('evm_revert', snapshot);
  // The balance is what the plan expects, but Bob has sent none of it.
  await strand(token, w.admin, holder, 2n);

  expect((await cli(w.url, RESUME, { dir })).code).toBe(1);
  expect(await Promise.all([w.alice, w.bob, holder].map((who) => token.balanceOf(who)))).toEqual([
    3n,
    0n,
    52n,
  ]);
});

it("does not take the refund from one of an admin's contracts for that from another", async () => {
  const token = await w.erc20();
  const holders = [
    await deploy(w.minter, 'DirectRescuer', w.admin),
    await deploy(w.minter, 'DirectRescuer', w.admin),
  ];
  for (const holder of holders) await strandAgain(token, w.alice, holder, 5n);
  for (const holder of holders) await ok(w.url, ['rescue', holder, '--refund', '--yes']);
  expect(await token.balanceOf(w.alice)).toBe(10n);
});

describe('other transactions', () => {
  it("from the signer's own pocket are not taken for the contract's payment", async () => {
    const { holder, dir } = await holding();
    await cli(w.url, release(holder, 'eth'), { dir, ...faulty('after', 1) });
    await strandCoin(w.admin, w.dave, 5n * ETHER);
    await ok(w.url, RESUME, { dir });
    expect(await w.coin(holder)).toBe(8n * ETHER);
  });

  it('in the same block do not hide a payment', async () => {
    for (const coin of [true, false]) {
      const { holder, token } = await holding();
      const sendBack = async (forward) => {
        await rpc('evm_setAutomine', false);
        const reply = await forward();
        const last = { gasLimit: 100_000, maxPriorityFeePerGas: 0 };
        if (coin) await w.dave.sendTransaction({ to: holder, value: ETHER, ...last });
        else await token.connect(w.dave).transfer(holder, ETHER, last);
        await rpc('evm_mine');
        await rpc('evm_setAutomine', true);
        return reply;
      };
      await ok((await around(1, sendBack)).url, release(holder, coin ? 'eth' : token));
    }
  });

  it('that took the stuck part leave the deposits alone', async () => {
    const { pool, token, dir } = await stuckBesideDeposits();
    await cli(w.url, release(pool, token), { dir, ...faulty('after', 1) });
    await mined(pool.rescueERC20(token, w.alice, ETHER));
    expect([(await cli(w.url, RESUME, { dir })).code, await token.balanceOf(pool)]).toEqual([
      1,
      9n * ETHER,
    ]);
  });
});

it.each([
  ['all that was stuck', ETHER, 1, 0n],
  ['only the rest of it', ETHER / 2n, 0, ETHER / 2n],
])('pays no deposit out when another admin has since taken %s', async (_, taken, code, paid) => {
  const { pool, token, dir } = await stuckBesideDeposits();
  await cli(w.url, release(pool, token).with(5, '0.5'), { dir, ...faulty('after', 1) });
  await mined(pool.transferOwnership(w.carol));
  await mined(pool.connect(w.carol).rescueERC20(token, w.treasury, taken));
  await mined(pool.connect(w.carol).transferOwnership(w.admin));
  const run = await cli(w.url, RESUME, { dir });

  expect([run.code, await token.balanceOf(w.dave), await token.balanceOf(pool)]).toEqual([
    code,
    paid,
    9n * ETHER,
  ]);
});

it('sends on only what reached the wallet, when that is less than was simulated', async () => {
  const [holder, token] = [
    await deploy(w.admin, 'OwnerPayingHolder'),
    await deploy(w.minter, 'ShareToken'),
  ];
  await mined(token.mint(holder, 10n * ETHER));
  await mined(token.mint(w.admin, 50n * ETHER));
  let own = 0n;
  const slash = async (forward) => {
    await mined(token.rebase(90));
    own = await token.balanceOf(w.admin);
    return forward();
  };
  const run = await cli((await around(1, slash)).url, [
    'release',
    holder,
    '--token',
    token,
    '--all',
    '--to',
    w.dave,
    '--yes',
  ]);
  expect([run.code, run.stdout.includes('To go on')]).toEqual([1, false]);
  expect(Number(await token.balanceOf(w.dave))).toBeCloseTo(9e18, -4);
  expect(Number((await token.balanceOf(w.admin)) - own)).toBeCloseTo(0, -1);
});

it('schedules a payment once from two state folders, and anew when it has been executed', async () => {
  const timelock = await deployTimelock(w.minter, 'oz4', [w.admin], [ZeroAddress]);
  const { holder, token, dir } = await holding(timelock);
  const other = scratch();
  for (const folder of [dir, other]) await ok(w.url, release(holder, token), { dir: folder });
  expect(await timelock.queryFilter('CallScheduled')).toHaveLength(1);
  await passTime(w.provider, DAY);
  for (const folder of [other, dir]) await ok(w.url, RESUME, { dir: folder });
  await ok(w.url, release(holder, token), { dir });
  expect([
    await token.balanceOf(w.dave),
    (await timelock.queryFilter('CallScheduled')).length,
  ]).toEqual([ETHER, 2]);
});

it('passes over junk at the end of every file in the state folder', async () => {
  const [dir, nonce] = [scratch(), await w.nonce()];
  const args = ['deploy', 'ReleasableVault', '--yes'];
  await ok(w.url, args, { dir });
  await cli(w.url, args, { dir, ...faulty('after', 1) });
  for (const file of globSync('state/**', { cwd: dir }))
    appendFileSync(join(dir, file), '{"type":"sig\n42\n{}\n\xff');
  await ok(w.url, args, { dir });
  expect(await w.nonce()).toBe(nonce + 2);
});

it('warns that a repeated release pays again, and not of a repeated rescue', async () => {
  const { holder, token, dir } = await holding();
  const warns = async (args) => (await ok(w.url, args, { dir })).stderr.includes('already ran');
  const refund = ['rescue', holder, '--refund', '--token', token, '--yes'];

  expect([
    await warns(release(holder, token)),
    await warns(release(holder, token)),
    await warns(refund),
  ]).toEqual([false, true, false]);
  await strand(token, w.bob, holder, ETHER);
  expect([await warns(refund), await token.balanceOf(w.bob)]).toEqual([false, ETHER]);
});
