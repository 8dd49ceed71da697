import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scan, scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { lacking, startGateway, TRACING } from '../support/gateway';
import { faulty } from '../support/refunds';
import { approved, ETHER, named, strand, strandCoin, useChain } from '../support/world';

const w = useChain();
const make = (name, ...args) => deploy(w.admin, name, ...args);
/** Each run has a state folder of its own unless one is given, as another machine would. */
const refund = (holder, flags = [], options = {}) =>
  cli(w.url, ['rescue', holder, '--refund', '--yes', ...flags], options);
const balances = (token, ...accounts) =>
  Promise.all(accounts.map((account) => token.balanceOf(account)));
const overrides = (...rows) => ['--overrides', scratchFile('overrides.csv', rows.join('\n'))];
const ticket = async ({ hash }, ...flags) =>
  (await ok(w.url, ['scan', '--tx', hash, '--json', ...flags])).json().transactions[0].transfers[0];

async function payFromWallet(token, payer, to, amount) {
  await mined(token.mint(payer, amount));
  return mined(token.connect(payer).transfer(to, amount));
}

async function draw(dispenser, token, user, amount) {
  await mined(dispenser.grant(user, amount));
  return mined(dispenser.connect(user).draw(token, amount, '0x'));
}

describe('what the contract pays out', () => {
  it('spends deposits and funding before a mistake', async () => {
    const [pool, token] = [await make('Dispenser'), await w.erc20()];
    await approved(token, w.bob, pool, 9000n);
    await mined(pool.connect(w.bob).supply(token, 9000n));
    await strand(token, w.admin, pool, 500n);
    const { hash } = await strand(token, w.alice, pool, 1000n);
    await draw(pool, token, w.carol, 9400n);

    expect((await refund(pool, ['--tx', hash])).code).toBe(1);
    expect((await refund(pool, ['--tx', hash, '--include-unclear'])).code).toBe(0);
    expect(await balances(token, w.alice, pool)).toEqual([1000n, 100n]);
  });

  it('spends a mistake last, and the refund then says who has less and why', async () => {
    const [pool, token] = [await make('Dispenser'), await w.erc20('T', 0)];
    const sent = await strand(token, w.alice, pool, 1000n);
    const spent = await draw(pool, token, w.carol, 400n);
    await strand(token, w.bob, pool, 5000n);
    const run = await refund(pool, ['--tx', sent.hash, '--include-unclear']);

    expect([run.code, await token.balanceOf(w.alice)]).toEqual([1, 600n]);
    expect(run.stdout).toContain(
      `400 ${named('T', token)} was paid out by the contract to ${w.carol.address} in ${spent.hash}`,
    );
    expect((await ticket(sent)).fates).toMatchObject([
      { kind: 'spent', amount: '400' },
      { kind: 'refunded', amount: '600' },
    ]);
  });
});

it("refunds a borrower's plain transfer by ticket without spending another's mistake", async () => {
  const [pool, token] = [await make('Dispenser'), await w.erc20()];
  await approved(token, w.dave, pool, 5000n);
  await mined(pool.connect(w.dave).supply(token, 5000n));
  await draw(pool, token, w.alice, 500n);
  const sent = [
    await mined(token.connect(w.alice).transfer(pool, 500n)),
    await strand(token, w.bob, pool, 300n),
  ];
  expect((await scan(w.url, pool)).holding(token).owed).toBe('5000');
  for (const { hash } of sent) await refund(pool, ['--tx', hash, '--include-unclear']);

  expect(await balances(token, w.alice, w.bob)).toEqual([500n, 300n]);
});

it('holds a refund when its sender has since drawn exactly as much, and says so', async () => {
  const [pool, token] = [await make('Dispenser'), await w.erc20()];
  await strand(token, w.admin, pool, 5000n);
  const { hash } = await strand(token, w.alice, pool, 100n);
  const claim = await draw(pool, token, w.alice, 100n);

  expect(await refund(pool, ['--tx', hash, '--include-unclear'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(claim.hash),
  });
});

describe('what an admin takes out', () => {
  it('and passes on is the stuck lot of that amount, not part of their own funding', async () => {
    const [holder, token] = [await make('CallerPayingHolder'), await w.erc20()];
    await strand(token, w.admin, holder, 1000n);
    await strand(token, w.alice, holder, 100n);
    await strand(token, w.bob, holder, 300n);
    await mined(holder.recoverERC20(token, 100n));
    await mined(token.connect(w.admin).transfer(w.dave, 100n));
    await refund(holder);

    expect(await balances(token, w.alice, w.bob, holder)).toEqual([0n, 300n, 1000n]);
  });

  it('is not put back when its recipient sends as much: that is held', async () => {
    const [holder, token] = [await make('PlainHolder'), await w.erc20()];
    await strand(token, w.alice, holder, 100n);
    await mined(holder.rescueERC20(token, w.dave, 100n));
    await mined(token.connect(w.dave).transfer(holder, 100n));

    expect([(await refund(holder)).code, await token.balanceOf(holder)]).toEqual([1, 100n]);
  });

  it('whole, pays one sender of and puts the rest back, is still there for the others', async () => {
    const [holder, token] = [await make('SweepingHolder'), await w.erc20()];
    await strand(token, w.alice, holder, 100n);
    await strand(token, w.bob, holder, 300n);
    await mined(holder.sweep(token, w.admin));
    for (const [to, amount] of [
      [w.alice, 100n],
      [holder, 300n],
    ])
      await mined(token.connect(w.admin).transfer(to, amount));

    expect([(await refund(holder)).code, await balances(token, w.alice, w.bob)]).toEqual([
      0,
      [100n, 300n],
    ]);
  });

  it.each(['treasury', 'admin'])('to the %s twice leaves the funding', async (name) => {
    const [holder, token] = [await make('PlainHolder'), await w.erc20()];
    await strand(token, w.admin, holder, 1000n);
    const sent = await strand(token, w.alice, holder, 1000n);
    for (const _ of [1, 2]) await ok(w.url, ['rescue', holder, '--to', w[name], '--yes']);

    expect(await balances(token, w[name], holder)).toEqual([1000n, 1000n]);
    expect(await ticket(sent)).toMatchObject({
      outstanding: '0',
      fates: [{ kind: 'swept', to: w[name].address }],
    });
  });

  it('holds an equal transfer that it may have been the refund of, until the overrides say which', async () => {
    const [holder, token] = [await make('PlainHolder'), await w.erc20()];
    await strand(token, w.alice, holder, 100n);
    const second = await strand(token, w.bob, holder, 100n);
    await mined(holder.rescueERC20(token, w.dave, 100n));
    expect([(await refund(holder)).code, await token.balanceOf(holder)]).toEqual([1, 100n]);

    const flags = overrides(`${second.hash},${w.dave.address}`);
    expect((await scan(w.url, holder, flags)).holding(token).senders).toMatchObject([
      { address: w.alice.address, hold: null },
    ]);
    expect([(await refund(holder, flags)).code, await balances(token, w.alice, w.bob)]).toEqual([
      0,
      [100n, 0n],
    ]);
  });
});

it('lays a loss on those who were there, and not on a later mistake', async () => {
  const [holder, token] = [await make('PlainHolder'), await deploy(w.minter, 'ShareToken')];
  await strand(token, w.alice, holder, 10n * ETHER);
  await mined(token.rebase(50));
  await strand(token, w.bob, holder, 10n * ETHER);
  await ok(w.url, ['rescue', holder, '--refund', '--yes']);

  const got = await balances(token, w.alice, w.bob);
  expect(got.map((amount) => Math.round(Number(amount) / 1e15))).toEqual([5000, 10_000]);
});

describe("a payment from an admin's wallet", () => {
  it('of exactly what is due is the refund, and one before the mistake is not', async () => {
    const [holder, token] = [await make('PlainHolder'), await w.erc20()];
    const sent = await strand(token, w.alice, holder, 137n);
    const paid = await payFromWallet(token, w.admin, w.alice, 137n);
    await payFromWallet(token, w.admin, w.bob, 50n);
    await mined(token.connect(w.bob).transfer(holder, 50n));

    expect([(await refund(holder)).code, await balances(token, w.alice, w.bob, holder)]).toEqual([
      0,
      [137n, 50n, 137n],
    ]);
    expect((await ticket(sent)).fates).toEqual([
      {
        kind: 'refunded',
        amount: '137',
        to: w.alice.address,
        transaction: paid.hash,
        paidBy: w.admin.address,
      },
    ]);
  });

  it('of another amount holds the refund until an override lifts that, also when it comes after a scan', async () => {
    const [holder, token, dir] = [await make('PlainHolder'), await w.erc20(), scratch()];
    const { hash } = await strand(token, w.alice, holder, 700n);
    await scan(w.url, holder, [], { dir });
    const wages = await payFromWallet(token, w.admin, w.alice, 3000n);
    await scan(w.url, holder, [], { dir });
    expect(await refund(holder, [], { dir })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(wages.hash),
    });

    for (const _ of [1, 2])
      await ok(w.url, [
        'rescue',
        holder,
        '--refund',
        '--yes',
        ...overrides(`${hash},${w.alice.address}`),
      ]);
    expect(await token.balanceOf(w.alice)).toBe(3700n);
  });

  it.each(['with', 'without'])('of the coin is seen %s traces', async (traces) => {
    const [holder, url] = [
      await make('PlainHolder'),
      traces === 'with' ? w.url : (await lacking(w.url, TRACING)).url,
    ];
    const { hash } = await strandCoin(w.alice, holder, ETHER);
    await strandCoin(w.admin, w.alice, ETHER);
    const run = await cli(url, ['rescue', holder, '--refund', '--tx', hash, '--yes']);

    expect([run.code, await w.coin(holder)]).toEqual([0, ETHER]);
  });

  it('counts when only the exit shows its payer to be an admin, and is a question when a stranger pays as much', async () => {
    const [holder, token] = [await make('QuietAdminsHolder'), await w.erc20()];
    await mined(holder.appoint(w.carol));
    for (const [sender, payer] of [
      [w.alice, w.carol],
      [w.bob, w.dave],
    ]) {
      await strand(token, sender, holder, 100n);
      await payFromWallet(token, payer, sender, 100n);
    }

    const { questions } = (await refund(holder, ['--json'])).json();

    expect([questions.map(({ sender }) => sender), await balances(token, w.alice, w.bob)]).toEqual([
      [w.bob.address],
      [100n, 100n],
    ]);
  });

  it('counts when no admin at all is known before the exit is', async () => {
    const [holder, token] = [await make('OnlyQuietAdminsHolder', w.carol), await w.erc20()];
    await strand(token, w.alice, holder, 100n);
    await strand(token, w.bob, holder, 300n);
    await payFromWallet(token, w.carol, w.bob, 300n);

    expect([(await refund(holder)).code, await balances(token, w.alice, w.bob)]).toEqual([
      0,
      [100n, 300n],
    ]);
  });

  it('counts when a batch sender pulls it from the wallet, and is a question when one passes it on', async () => {
    const [holder, disperser, token] = [
      await make('PlainHolder'),
      await make('Disperser'),
      await w.erc20(),
    ];
    await strand(token, w.alice, holder, 100n);
    await strandCoin(w.alice, holder, ETHER);
    await approved(token, w.admin, disperser, 100n);
    await mined(disperser.disperse(token, w.alice, 100n));
    await mined(disperser.disperseCoin(w.alice, { value: ETHER }));

    expect([
      (await refund(holder)).code,
      await token.balanceOf(holder),
      await w.coin(holder),
    ]).toEqual([1, 100n, ETHER]);
  });

  it('that cannot be read holds the refund, and is a gap', async () => {
    const [holder, token] = [await make('PlainHolder'), await w.erc20()];
    await strand(token, w.alice, holder, 5n);
    const { url } = await startGateway(w.url, {
      answer: ({ method, params }, forward) =>
        (method === 'eth_getLogs' && String(params[0].address) === token.target.toLowerCase()) ||
        ['eth_getBalance', 'eth_getBlockReceipts'].includes(method)
          ? { error: { code: -32000, message: 'no' } }
          : forward(),
    });

    expect(await scan(url, holder)).toMatchObject({
      code: 4,
      holdings: [{ senders: [{ hold: expect.stringContaining('the endpoint does not show') }] }],
    });
  });
});

describe('a memo', () => {
  it.each(['PlainHolder', 'CallerPayingHolder', 'SweepingHolder'])(
    'tells another machine which of two equal transfers a %s redirected',
    async (name) => {
      const [holder, token] = [await make(name), await w.erc20()];
      await strand(token, w.alice, holder, 100n);
      const second = await strand(token, w.bob, holder, 100n);
      expect(
        (
          await refund(holder, [
            '--tx',
            second.hash,
            ...overrides(`${second.hash},${w.dave.address}`),
          ])
        ).code,
      ).toBe(0);

      expect([(await refund(holder)).code, await balances(token, w.alice, w.bob, w.dave)]).toEqual([
        0,
        [100n, 0n, 100n],
      ]);
      expect((await ticket(second)).fates).toMatchObject([
        { kind: 'redirected', amount: '100', to: w.dave.address },
      ]);
    },
  );

  it('is left out where the contract refuses it, and the journal stands in', async () => {
    const [holder, token, dir] = [await make('ExactCalldataHolder'), await w.erc20(), scratch()];
    await strand(token, w.alice, holder, 100n);
    const { hash } = await strand(token, w.bob, holder, 100n);
    await refund(holder, ['--tx', hash, ...overrides(`${hash},${w.dave.address}`)], { dir });

    expect([
      (await refund(holder, [], { dir })).code,
      await balances(token, w.alice, w.bob, w.dave),
    ]).toEqual([0, [100n, 0n, 100n]]);
  });
});

describe('a fee', () => {
  const fee = () => ['--fee', '12.5', '--fee-to', w.treasury];

  it.each(['ReleasableVault', 'PlainHolder', 'CallerPayingHolder', 'SweepingHolder'])(
    'in a %s falls on its own sender alone',
    async (name) => {
      const [holder, token] = [
        await (name === 'ReleasableVault' ? w.vault() : make(name)),
        await w.erc20(),
      ];
      const sent = [
        await strand(token, w.alice, holder, 800n),
        await strand(token, w.bob, holder, 1600n),
      ];
      await strand(token, w.carol, holder, 1000n);
      const run = await refund(holder, [...sent.flatMap(({ hash }) => ['--tx', hash]), ...fee()]);
      expect(run).toMatchObject({ code: 0, stdout: expect.stringContaining('as the fee') });

      expect((await refund(holder)).code).toBe(0);
      expect(await balances(token, w.alice, w.bob, w.carol, w.treasury, holder)).toEqual([
        700n,
        1400n,
        1000n,
        300n,
        0n,
      ]);
      expect((await ticket(sent[0])).fates).toMatchObject([
        { kind: 'refunded', amount: '700' },
        { kind: 'fee', amount: '100', to: w.treasury.address },
      ]);
    },
  );

  it('may stay in the wallet that the refund passes through', async () => {
    const holder = await make('CallerPayingHolder');
    const sent = await strandCoin(w.dave, holder, ETHER);
    const before = await w.coin(w.dave);

    expect([
      (await refund(holder, ['--fee', '10', '--fee-to', w.admin])).code,
      (await w.coin(w.dave)) - before,
    ]).toEqual([0, (9n * ETHER) / 10n]);
    expect((await ticket(sent)).fates).toMatchObject([
      { kind: 'refunded' },
      { kind: 'fee', amount: `${ETHER / 10n}`, to: w.admin.address },
    ]);
  });

  it('is not taken on a refund that cannot be paid, and is taken once after a run that was given up halfway', async () => {
    const [holder, token, dir] = [
      await make('PlainHolder'),
      await deploy(w.minter, 'BlocklistToken'),
      scratch(),
    ];
    for (const sender of [w.alice, w.bob]) await strand(token, sender, holder, 800n);
    await mined(token.setBlocked(w.bob, true));
    await refund(holder, fee(), { dir, ...faulty('before', 3) });
    expect(await balances(token, w.alice, w.treasury)).toEqual([700n, 0n]);

    expect((await refund(holder, fee())).code).toBe(1);
    expect(await balances(token, w.alice, w.treasury, holder)).toEqual([700n, 100n, 800n]);
  });
});

it('lets an override name one sender of a transaction, and refuses one that names no sender of it', async () => {
  const [holder, batcher, token] = [
    await make('PlainHolder'),
    await make('BatchSender'),
    await w.erc20(),
  ];
  for (const sender of [w.alice, w.bob]) await approved(token, sender, batcher, 50n);
  const { hash } = await mined(batcher.connect(w.carol).pull(token, [w.alice, w.bob], holder, 50n));
  const forSender = (sender) => [
    '--tx',
    hash,
    '--include-unclear',
    ...overrides('transaction,sender,recipient', `${hash},${sender.address},${w.dave.address}`),
  ];

  expect((await refund(holder, ['--include-unclear'])).stderr).toContain(
    `Give a recipient, or "skip", for ${hash}`,
  );
  expect((await refund(holder, forSender(w.carol))).code).toBe(2);
  expect((await refund(holder, forSender(w.bob))).code).toBe(1);
  expect(await balances(token, w.alice, w.bob, w.dave)).toEqual([0n, 0n, 50n]);
});

describe('on resume', () => {
  it.each([
    [
      'from the contract, by way of their wallet',
      (holder, token) => mined(holder.connect(w.carol).rescueERC20(token, w.carol, 100n)),
    ],
    ['from their own wallet', (_holder, token) => mined(token.mint(w.carol, 100n))],
  ])(
    'a lot that another admin has refunded %s is not paid, though the totals would allow it',
    async (_, obtain) => {
      const [holder, token, dir] = [
        await make('TwoAdminHolder', w.carol),
        await w.erc20(),
        scratch(),
      ];
      await strand(token, w.alice, holder, 100n);
      await refund(holder, [], { dir, ...faulty('after', 1) });
      await obtain(holder, token);
      const paid = await mined(token.connect(w.carol).transfer(w.alice, 100n));
      await strand(token, w.bob, holder, 150n);
      const run = await cli(w.url, ['resume', '--yes'], { dir });

      expect([run.code, await token.balanceOf(w.alice)]).toEqual([1, 100n]);
      expect(run.stdout).toContain(paid.hash);
    },
  );

  it('the same goes for the coin', async () => {
    const [holder, dir] = [await make('TwoAdminHolder', w.carol), scratch()];
    await strandCoin(w.alice, holder, ETHER);
    await refund(holder, [], { dir, ...faulty('after', 1) });
    await strandCoin(w.carol, w.alice, ETHER);

    expect([(await cli(w.url, ['resume', '--yes'], { dir })).code, await w.coin(holder)]).toEqual([
      1,
      ETHER,
    ]);
  });
});
