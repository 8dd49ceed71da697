import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { StandardMerkleTree } from '@openzeppelin/merkle-tree';
import { Contract } from 'ethers';
import { describe, expect, it } from 'vitest';
import { keyOf, mined } from '../support/chain';
import { cli, ok, scan, scratch, scratchFile } from '../support/cli';
import { artifact, deploy } from '../support/contracts';
import { strandMany } from '../support/crowd';
import * as executable from '../support/executable';
import { lacking, rpcError, startGateway, TRACING } from '../support/gateway';
import { faulty, strandedFor } from '../support/refunds';
import {
  approveCall,
  callTo,
  DAY,
  deploySafe,
  deployTimelock,
  executeBatch,
  passTime,
} from '../support/safe';
import { ETHER, strand, strandAgain, strandCoin, strandNft, useChain } from '../support/world';

const w = useChain();
const distribute = (holder, ...more) => [
  'rescue',
  holder,
  '--refund',
  '--distributor',
  '--yes',
  ...more,
];
const balances = (token, ...accounts) =>
  Promise.all(accounts.map((account) => token.balanceOf(account)));
const distributorIn = (file) =>
  new Contract(
    JSON.parse(readFileSync(file, 'utf8')).distributor,
    artifact('RefundDistributor').abi,
    w.admin,
  );

async function stranded({ name = 'DirectRescuer', admin = w.admin, token } = {}) {
  const holder = await deploy(w.minter, name, admin);
  token ??= await w.erc20();
  const { hash } = await strand(token, w.alice, holder, 3000n);
  await strand(token, w.bob, holder, 2000n);
  await strand(token, w.carol, holder, 1000n);
  return { holder, token, hash, gains: () => balances(token, w.alice, w.bob, w.carol) };
}
const WHOLE = [3000n, 2000n, 1000n];

/** Stops a run once the distributor is deployed and funded, and leaves the push to others. */
async function fundedOnly(holder) {
  const dir = scratch();
  expect(
    (await cli(w.url, distribute(holder, '--tree', 'list.json'), { dir, ...faulty('after', 4) }))
      .code,
  ).toBe('SIGKILL');
  return { dir, file: join(dir, 'list.json') };
}

describe('rescue --refund --distributor', () => {
  it('refunds 350 senders of two tokens in five transactions, within the limits of a hosted endpoint', async () => {
    const [holder, first, second] = [
      await deploy(w.minter, 'DirectRescuer', w.admin),
      await w.erc20(),
      await w.erc20(),
    ];
    const sent = [await strandMany(w, first, holder, 320), await strandMany(w, second, holder, 30)];
    const dry = await ok(w.url, ['rescue', holder, '--refund', '--dry-run']);
    expect(dry.stderr).toContain(
      'This takes 350 transactions. With --distributor it would take about 5,',
    );

    let largest = 0;
    const refuse = (body) => {
      largest = Math.max(largest, JSON.stringify(body).length);
    };
    const [{ url }, nonce, dir] = [
      await startGateway(w.url, { refuse }),
      await w.nonce(),
      scratch(),
    ];
    const plan = (await executable.ok(url, distribute(holder, '--json'), { dir })).json();

    expect(await w.nonce()).toBe(nonce + 5);
    expect(largest).toBeLessThan(1_000_000);
    for (const [at, token] of [first, second].entries())
      expect(await balances(token, holder, ...sent[at].map(([who]) => who))).toEqual([
        0n,
        ...sent[at].map(([, amount]) => amount),
      ]);
    const { address, treeFile } = plan.distributor;
    expect([address, treeFile]).toEqual([
      plan.steps[0].created,
      join(dir, `refunds-${address.toLowerCase()}.json`),
    ]);
    const tree = StandardMerkleTree.load(JSON.parse(readFileSync(treeFile, 'utf8')));
    expect([tree.root, tree.length]).toEqual([await distributorIn(treeFile).merkleRoot(), 350]);
  });

  it.each([
    ['DirectRescuer', false],
    ['DirectRescuer', true],
    ['WalletRescuer', false],
    ['WalletRescuer', true],
  ])('settles the lots of %s for any machine (the coin: %s)', async (name, coin) => {
    const { holder, token, args, expectPaidOnce } = await strandedFor(w, name, { coin });
    expect((await ok(w.url, distribute(holder, '--json'))).json().distributor.deployed).toBe(true);
    await expectPaidOnce();

    const before = coin ? 0n : await token.balanceOf(w.dave);
    await (coin ? strandCoin(w.dave, holder, ETHER) : strand(token, w.dave, holder, ETHER));
    const { senders } = (await scan(w.url, holder)).holding(token ?? null);
    expect(senders.map(({ address }) => address).sort()).toEqual(
      [w.admin.address, w.dave.address].sort(),
    );
    await ok(w.url, args);
    await expectPaidOnce();
    if (!coin) expect(await token.balanceOf(w.dave)).toBe(before + ETHER);
  });

  it('pays the coin once on an endpoint without traces', async () => {
    const { holder, args, expectPaidOnce } = await strandedFor(w, 'DirectRescuer', { coin: true });
    await ok(w.url, distribute(holder));
    await cli((await lacking(w.url, TRACING)).url, [
      ...args,
      '--include-unclear',
      '--dry-run',
      '--json',
    ]).then((run) => {
      const payees = (run.json().steps ?? []).flatMap(({ payments }) =>
        payments.map(({ to }) => to),
      );
      for (const sender of [w.alice, w.bob, w.carol]) expect(payees).not.toContain(sender.address);
    });
    await expectPaidOnce();
  });

  it('takes a fee and follows overrides', async () => {
    const { holder, token, hash, gains } = await stranded();
    const overrides = scratchFile('overrides.csv', `${hash},${w.dave.address}\n`);
    await ok(
      w.url,
      distribute(holder, '--fee', '10', '--fee-to', w.treasury, '--overrides', overrides),
    );
    expect([await gains(), await balances(token, w.dave, w.treasury, holder)]).toEqual([
      [0n, 1800n, 900n],
      [2700n, 600n, 0n],
    ]);
    expect((await cli(w.url, ['scan', '--tx', hash])).stdout).toMatch(
      /set aside for its refund\s+with the\s+distributor/,
    );
  });

  it('pays directly what a distributor cannot, and locks up nothing for a refused recipient', async () => {
    const vault = await w.vault();
    const [blocking, taxed, nft] = [
      await deploy(w.minter, 'BlocklistToken'),
      await deploy(w.minter, 'FeeToken', false),
      await w.erc721(),
    ];
    for (const who of [w.alice, w.bob, w.carol]) await strand(blocking, who, vault, 500n);
    for (const who of [w.alice, w.bob]) await strand(taxed, who, vault, 1000n);
    await strandNft(nft, w.alice, vault, 7n);
    await mined(blocking.setBlocked(w.bob, true));

    const run = await cli(w.url, distribute(vault, '--json'));
    const { distributor, omissions, warnings } = run.json();
    expect([run.code, omissions.map(({ what }) => what)]).toEqual([
      1,
      [expect.stringContaining(w.bob.address)],
    ]);
    expect(warnings).toEqual([
      expect.stringMatching(/^FEE .* does not go through the distributor, since less would/),
    ]);
    expect(await balances(blocking, w.alice, w.bob, w.carol, vault, distributor.address)).toEqual([
      500n,
      0n,
      500n,
      500n,
      0n,
    ]);
    expect([await balances(taxed, w.alice, w.bob), await nft.ownerOf(7n)]).toEqual([
      [810n, 810n],
      w.alice.address,
    ]);

    await mined(blocking.setBlocked(w.bob, false));
    await ok(w.url, ['rescue', vault, '--refund', '--yes']);
    expect(await balances(blocking, w.alice, w.bob, w.carol, vault)).toEqual([
      500n,
      500n,
      500n,
      0n,
    ]);
  });

  it("keeps a held lot apart from another token's lot of the same transaction", async () => {
    const [vault, first, second] = [await w.vault(), await w.erc20(), await w.erc20()];
    for (const token of [first, second])
      for (const who of [w.alice, w.bob]) await strand(token, who, vault, 100n);
    const skipped = await strand(second, w.carol, vault, 40n);
    await ok(
      w.url,
      distribute(vault, '--overrides', scratchFile('skip.csv', `${skipped.hash},skip\n`)),
    );
    const { senders } = (await scan(w.url, vault)).holding(second);
    expect(senders.map(({ address, amount }) => [address, amount])).toEqual([
      [w.carol.address, '40'],
    ]);
  });

  it('deploys none where the exit cannot carry a memo', async () => {
    const [holder, token] = [await deploy(w.admin, 'ExactCalldataHolder'), await w.erc20()];
    for (const who of [w.alice, w.bob]) await strand(token, who, holder, 5n);
    const plan = (await ok(w.url, distribute(holder, '--json'))).json();
    expect([plan.distributor, plan.warnings.join(' ')]).toEqual([
      undefined,
      expect.stringContaining('carry the memo'),
    ]);
    expect(await balances(token, w.alice, w.bob)).toEqual([5n, 5n]);
  });

  it('leaves the deposits beside an exit that takes the whole balance', async () => {
    const [holder, token] = [await deploy(w.admin, 'SweepingHolder'), await w.erc20()];
    for (const who of [w.alice, w.bob]) await strand(token, who, holder, 5n);
    await mined(token.mint(w.dave, 90n));
    await mined(token.connect(w.dave).approve(holder, 90n));
    await mined(holder.connect(w.dave).deposit(token, 90n));
    const run = await cli(w.url, distribute(holder, '--include-unclear'));
    expect([run.code, run.stderr]).toEqual([1, expect.stringMatching(/owed\s+to\s+users/)]);
    expect(await balances(token, holder, w.alice)).toEqual([100n, 0n]);
  });

  it('funds nothing once one of its refunds has been paid by hand', async () => {
    const { holder, token, gains } = await stranded();
    const dir = scratch();
    await cli(w.url, distribute(holder), { dir, ...faulty('after', 2) });
    await mined(token.mint(w.admin, 2000n));
    await mined(token.connect(w.admin).transfer(w.bob, 2000n));
    expect((await cli(w.url, ['resume', '--yes'], { dir })).code).toBe(1);
    expect([await gains(), await token.balanceOf(holder)]).toEqual([[0n, 2000n, 0n], 6000n]);

    await ok(w.url, distribute(holder), { dir });
    expect(await gains()).toEqual(WHOLE);
  });

  it.each([false, true])(
    "does not take its push for the refund of a sender's equal lot (the coin: %s)",
    async (coin) => {
      const { holder, token, args, amounts, gains } = await strandedFor(w, 'DirectRescuer', {
        coin,
      });
      const { dir } = await fundedOnly(holder);
      await (coin
        ? strandCoin(w.alice, holder, amounts[0])
        : strandAgain(token, w.alice, holder, amounts[0]));
      await ok(w.url, ['resume', '--yes'], { dir });
      const [before] = await gains();
      await ok(w.url, args);
      expect((await gains())[0] - before).toBe(amounts[0]);
    },
  );

  it('is deployed and funded again, as it was signed, after a reorg', async () => {
    const { holder, gains } = await stranded();
    const snapshot = await w.provider.send('evm_snapshot', []);
    const { dir } = await fundedOnly(holder);
    await w.provider.send('evm_revert', [snapshot]);
    await ok(w.url, ['resume', '--yes'], { dir });
    expect(await gains()).toEqual(WHOLE);
  });

  it('stops if a reorg gives the nonce of its deployment away', async () => {
    const { holder, token } = await stranded();
    const snapshot = await w.provider.send('evm_snapshot', []);
    const { dir, file } = await fundedOnly(holder);
    const { target } = distributorIn(file);
    await w.provider.send('evm_revert', [snapshot]);
    await strandCoin(w.admin, w.treasury, 1n);
    const nonce = await w.nonce();

    const run = await cli(w.url, ['resume', '--yes'], { dir });
    expect([run.code, run.stdout]).toEqual([
      1,
      expect.stringContaining(`never be a distributor at ${target}`),
    ]);
    // No node has the funding any more, so it is not sent again.
    expect([await token.balanceOf(holder), await w.nonce()]).toEqual([6000n, nonce]);
  });

  it('splits a simulation that the endpoint refuses', async () => {
    const [holder, token] = [await deploy(w.minter, 'DirectRescuer', w.admin), await w.erc20()];
    const sent = await strandMany(w, token, holder, 60);
    const answer = (call, forward) =>
      call.method === 'eth_call' && call.params[0].data.length > 70_000
        ? rpcError('request too large')
        : forward();
    const { steps } = (
      await ok((await startGateway(w.url, { answer })).url, distribute(holder, '--json'))
    ).json();
    expect(steps.length).toBeGreaterThan(3);
    expect(await balances(token, ...sent.map(([who]) => who))).toEqual(
      sent.map(([, amount]) => amount),
    );
  });

  it("goes through a Safe's batch, and pushes on resume", async () => {
    const owners = w.users.slice(5, 8);
    const safe = await deploySafe(w.minter, owners, 2);
    const { holder, gains } = await stranded({ admin: safe });
    const dir = scratch();
    await ok(w.url, distribute(holder, '--safe-batch', 'batch.json', '--tree', 'list.json'), {
      dir,
    });
    const again = await ok(w.url, distribute(holder, '--safe-batch', 'again.json'), { dir });
    expect([again.output.includes('batch.json is to move it'), await gains()]).toEqual([
      true,
      [0n, 0n, 0n],
    ]);

    await executeBatch(safe, join(dir, 'batch.json'), owners.slice(1));
    await ok(w.url, ['resume', '--yes'], { dir });
    expect([await gains(), await distributorIn(join(dir, 'list.json')).owner()]).toEqual([
      WHOLE,
      safe.target,
    ]);
  });

  it('goes through a timelock', async () => {
    const timelock = await deployTimelock(
      w.minter,
      '@openzeppelin/contracts',
      [w.admin],
      [w.admin],
    );
    const { holder, gains } = await stranded({ admin: timelock });
    const dir = scratch();
    expect((await cli(w.url, distribute(holder, '--json'), { dir })).json().status).toBe('waiting');
    await passTime(w.provider, DAY + 1);
    await ok(w.url, ['resume', '--yes'], { dir });
    expect(await gains()).toEqual(WHOLE);
  });

  it('shows no made-up address in a dry run, and needs no key for it', async () => {
    const { holder } = await stranded();
    const dir = scratch();
    const { stdout } = await ok(
      w.url,
      ['rescue', holder, '--refund', '--distributor', '--dry-run', '--tree', 'l.json'],
      { dir, key: null },
    );
    expect([stdout, existsSync(join(dir, 'l.json'))]).toEqual([
      expect.stringMatching(/to the distributor\n/),
      false,
    ]);
  });

  it.each([
    [['--to', `0x${'12'.repeat(20)}`, '--distributor'], 'only for refunds'],
    [['--refund', '--tree', 'a.json'], 'only for a distributor'],
    [['--refund', '--distributor', '--tree', 'mine.txt'], 'already exists'],
  ])('refuses %j before anything is sent', async (flags, message) => {
    const [{ holder }, nonce, dir] = [await stranded(), await w.nonce(), scratch()];
    const mine = scratchFile('mine.txt', 'notes', dir);
    const run = await cli(w.url, ['rescue', holder, '--yes', ...flags], { dir });
    expect([run.code, run.stderr]).toEqual([2, expect.stringContaining(message)]);
    expect([await w.nonce(), readFileSync(mine, 'utf8')]).toEqual([nonce, 'notes']);
  });
});

describe('a funded distributor', () => {
  it('owes what it holds, and returns a later mistake to its sender alone', async () => {
    const { holder, token, gains } = await stranded();
    const { dir, file } = await fundedOnly(holder);
    const distributor = distributorIn(file);
    await strand(token, w.dave, distributor, 7n);
    await ok(w.url, ['claim', file, '--recipient', w.bob, '--yes']);
    expect((await scan(w.url, distributor)).holding(token)).toMatchObject({
      owed: '4000',
      stuck: '7',
    });
    for (const options of [{ dir }, {}]) {
      const { stdout } = await ok(w.url, ['rescue', holder, '--refund', '--dry-run'], options);
      expect(stdout).toMatch(/0\.000000000000004 TKN.* has not paid these refunds yet\./);
    }

    await ok(w.url, ['rescue', distributor, '--refund', '--yes']);
    expect(await balances(token, w.dave, distributor)).toEqual([7n, 4000n]);
    rmSync(file);
    await ok(w.url, ['resume', '--yes'], { dir });
    expect([await gains(), existsSync(file)]).toEqual([WHOLE, true]);
  });

  it('is made to pay by anyone, and a plan that comes later sends nothing more', async () => {
    const { holder, gains } = await stranded();
    const { dir, file } = await fundedOnly(holder);
    await executable.ok(w.url, ['claim', file, '--yes'], { key: keyOf(4) });
    const nonce = await w.nonce();
    await ok(w.url, ['resume', '--yes'], { dir });
    expect((await ok(w.url, ['claim', file, '--yes'])).stdout).toContain('has paid them all');
    expect([await gains(), await w.nonce()]).toEqual([WHOLE, nonce]);
  });

  it('skips a recipient who has since been blocked, says why, and pays them later', async () => {
    const { holder, token, gains } = await stranded({
      token: await deploy(w.minter, 'BlocklistToken'),
    });
    const { dir, file } = await fundedOnly(holder);
    await mined(token.setBlocked(w.bob, true));
    const resumed = await cli(w.url, ['resume', '--yes'], { dir });
    expect([resumed.code, resumed.stdout]).toEqual([
      1,
      expect.stringMatching(/has not paid 1 refund/),
    ]);
    expect(await gains()).toEqual([3000n, 0n, 1000n]);
    const stateFor = async (sender) =>
      (await ok(w.url, ['scan', holder, '--sender', sender, '--json'])).json().transactions[0]
        .transfers[0].state;
    expect([await stateFor(w.alice), await stateFor(w.bob)]).toEqual(['refunded', 'waiting']);
    expect(await cli(w.url, ['claim', file, '--yes'])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/recipient\s+is\s+blocklisted/),
    });

    await mined(token.setBlocked(w.bob, false));
    await ok(w.url, ['claim', file, '--yes']);
    expect(await gains()).toEqual(WHOLE);
  });

  it('is claimed from with a list that the journal restores, and says what it lacks after its deadline', async () => {
    const { holder, token, gains } = await stranded();
    const { dir, file } = await fundedOnly(holder);
    await ok(w.url, ['resume', '--abandon', '--yes'], { dir });
    const distributor = distributorIn(file);
    await passTime(w.provider, 366 * DAY);
    await ok(w.url, [
      'release',
      distributor,
      '--token',
      token,
      '--amount',
      '0.0000000000000001',
      '--to',
      w.admin,
      '--yes',
    ]);
    expect((await ok(w.url, ['rescue', holder, '--refund', '--yes'])).stdout).toContain(
      'holds only 0.0000000000000059',
    );

    rmSync(file);
    const short = await cli(w.url, ['claim', file, '--yes'], { dir });
    expect([short.code, short.stderr]).toEqual([
      1,
      expect.stringMatching(/0\.0000000000000001 TKN.*is short of it/),
    ]);
    await mined(token.connect(w.admin).transfer(distributor, 100n));
    await ok(w.url, ['claim', file, '--yes']);
    expect(await gains()).toEqual(WHOLE);
  });

  it('is claimed from by a list as large as verify takes', async () => {
    const { holder } = await stranded();
    const { file } = await fundedOnly(holder);
    writeFileSync(file, readFileSync(file, 'utf8') + ' '.repeat(17 * 2 ** 20));

    expect((await cli(w.url, ['claim', file, '--dry-run'])).code).toBe(0);
  });

  it('is not claimed from by a list that was changed, or is for elsewhere', async () => {
    const { holder, gains } = await stranded();
    const { file } = await fundedOnly(holder);
    const text = readFileSync(file, 'utf8');
    const list = JSON.parse(text);
    for (const [changed, message] of [
      [text.replace(w.bob.address, w.dave.address), 'has been changed'],
      [JSON.stringify({ ...list, values: list.values.slice(0, 2) }), 'has been changed'],
      [JSON.stringify({ ...list, chainId: 1 }), 'is for chain 1'],
      [JSON.stringify({ ...list, distributor: holder.target }), 'is not the distributor'],
      [JSON.stringify({ ...list, version: 2 }), 'later stuck-funds'],
      ['[]', 'not a distributor'],
      [text.slice(0, 300), 'not valid JSON'],
    ]) {
      writeFileSync(file, changed);
      expect(await cli(w.url, ['claim', file, '--yes'])).toMatchObject({
        code: 2,
        stderr: expect.stringContaining(message),
      });
    }
    expect(await gains()).toEqual([0n, 0n, 0n]);
  });
});

it.each(['a token', 'the coin'])(
  'does not push a refund of %s that the admin has paid by hand since the funding',
  async (kind) => {
    const { holder, token, amounts, gains } = await strandedFor(w, 'DirectRescuer', {
      coin: kind === 'the coin',
    });
    const { dir, file } = await fundedOnly(holder);
    const { hash } = await (token
      ? mined(token.connect(w.admin).transfer(w.alice, amounts[0]))
      : strandCoin(w.admin, w.alice, amounts[0]));

    const resumed = await cli(w.url, ['resume', '--yes'], { dir });
    expect([resumed.code, resumed.output, await gains()]).toEqual([
      1,
      expect.stringContaining(hash),
      [amounts[0], 0n, 0n],
    ]);
    const claimed = await cli(w.url, ['claim', file, '--yes'], { key: keyOf(8) });
    expect([claimed.code, claimed.output, await gains()]).toEqual([
      1,
      expect.stringContaining(hash),
      amounts,
    ]);
    await ok(w.url, ['claim', file, '--recipient', w.alice, '--yes'], { key: keyOf(8) });
    expect((await gains())[0]).toBe(2n * amounts[0]);
  },
);

it.each([
  [
    "a part of it, from the admin's wallet",
    ({ token }) => token.connect(w.admin).transfer(w.alice, ETHER / 2n),
  ],
  [
    'all of it, from the contract',
    ({ holder, token, amounts }) => holder.connect(w.admin).rescueERC20(token, w.alice, amounts[0]),
  ],
])('nor one of which was paid %s', async (_, pay) => {
  const stranded = await strandedFor(w, 'DirectRescuer');
  const { dir } = await fundedOnly(stranded.holder);
  await mined(pay(stranded));
  const before = await stranded.gains();
  expect([(await cli(w.url, ['resume', '--yes'], { dir })).code, await stranded.gains()]).toEqual([
    1,
    before,
  ]);
});

it('nor one that its sender had the admin pay, by executing a call that the signers had approved', async () => {
  const { holder, token, amounts, gains } = await strandedFor(w, 'DirectRescuer');
  const [{ dir }, safe] = [await fundedOnly(holder), await deploySafe(w.minter, [w.admin], 1)];
  await mined(holder.connect(w.admin).transferOwnership(safe));
  const refund = callTo(holder, 'rescueERC20', token.target, w.alice.address, amounts[0]);
  await mined(w.alice.sendTransaction(await approveCall(safe, refund, [w.admin])));
  expect([(await cli(w.url, ['resume', '--yes'], { dir })).code, await gains()]).toEqual([
    1,
    [amounts[0], 0n, 0n],
  ]);
});

it('but pushes one whose sender has had an equal refund of a later mistake', async () => {
  const { holder, token, amounts, gains, args } = await strandedFor(w, 'DirectRescuer');
  const { dir } = await fundedOnly(holder);
  await strandAgain(token, w.alice, holder, amounts[0]);
  await ok(w.url, args);
  await ok(w.url, ['resume', '--yes'], { dir });
  expect(await gains()).toEqual(amounts.with(0, 2n * amounts[0]));
});

it('and does so for the native coin where only old balances show that refund', async () => {
  const { holder, amounts, args } = await strandedFor(w, 'DirectRescuer', { coin: true });
  const [{ dir }, { url }] = [await fundedOnly(holder), await lacking(w.url, TRACING)];
  await strandCoin(w.alice, holder, amounts[0]);
  const before = await w.coin(w.alice);
  await ok(url, args);
  await ok(url, ['resume', '--yes'], { dir });
  expect((await w.coin(w.alice)) - before).toBe(2n * amounts[0]);
});
