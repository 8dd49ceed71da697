import { getAddress } from 'ethers';
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scan } from '../support/cli';
import { artifact, deploy } from '../support/contracts';
import { ETHER, strand, strandCoin, useChain } from '../support/world';

const w = useChain();
const make = (name, ...args) => deploy(w.minter, name, ...args);
const holders = {
  ReleasableVault: () => w.vault(),
  PlainHolder: () => deploy(w.admin, 'PlainHolder'),
};
const balances = (tokens, who) => Promise.all(tokens.map((token) => token.balanceOf(who)));
const rescue = (holder, ...flags) =>
  cli(w.url, ['rescue', holder, '--to', w.treasury, '--yes', ...flags]);

describe.each(Object.keys(holders))('in a %s', (kind) => {
  it('judges transfers by balances, and leaves out those that move nothing', async () => {
    const holder = await holders[kind]();
    const good = [await make('NoReturnToken'), await make('BlocklistToken'), await w.erc20()];
    const spam = [
      await make('FixedReplyToken', false, true),
      await make('FixedReplyToken', false, false),
      await make('GasBurningToken'),
    ];
    for (const token of good) await strand(token, w.alice, holder, 500n);
    for (const token of spam) await mined(token.mint(holder, 500n));
    // They were minted there and cannot move, which makes them spam.
    const unasked = await rescue(holder, '--json', '--include-unclear', '--dry-run');
    expect([unasked.code, unasked.json().omissions]).toMatchObject([
      0,
      [{ what: '3 spam tokens' }],
    ]);
    const run = await rescue(holder, '--json', '--include-unclear', '--include-spam');

    expect(await balances(good, w.treasury)).toEqual([500n, 500n, 500n]);
    expect(await balances(spam, holder)).toEqual([500n, 500n, 500n]);
    const { steps, omissions } = run.json();
    expect(steps.flatMap(({ payments }) => payments)).toHaveLength(3);
    expect([run.code, omissions.length]).toEqual([1, 3]);
  });

  it('refunds tokens with a fee or with shares once, and shows what arrived', async () => {
    const holder = await holders[kind]();
    const tokens = [await make('FeeToken', false), await make('ShareToken')];
    for (const token of tokens) {
      for (const sender of [w.alice, w.bob]) {
        await mined(token.mint(sender, 20n * ETHER));
        await mined(token.connect(sender).transfer(holder, 10n * ETHER));
      }
    }
    const before = await balances(tokens, w.bob);
    const { steps } = (await ok(w.url, ['rescue', holder, '--refund', '--yes', '--json'])).json();

    const gains = (await balances(tokens, w.bob)).map((now, index) => now - before[index]);
    const toBob = steps
      .flatMap(({ payments }) => payments)
      .filter(({ to }) => to === w.bob.address);
    expect(gains[0]).toBe((81n * ETHER) / 10n);
    expect(10n * ETHER - gains[1]).toBeLessThanOrEqual(4n);
    expect(toBob.map(({ arrived }) => BigInt(arrived))).toEqual(gains);

    const nonce = await w.nonce();
    await ok(w.url, ['rescue', holder, '--refund', '--yes']);
    expect(await w.nonce()).toBe(nonce);
    expect((await scan(w.url, holder)).holdings.filter(({ stuck }) => stuck !== '0')).toEqual([]);
  });

  it('reads every balance that can be read, and gives null for the rest', async () => {
    const holder = await holders[kind]();
    const faults = { reverts: 1, neverEnds: 2, returnsNothing: 3, hugeReply: 4, costly: 5 };
    const tokens = [];
    for (const fault of Object.values(faults)) {
      const token = await make('BreakableToken');
      await strand(token, w.alice, holder, 7n);
      await mined(token.setFault(fault));
      tokens.push(token);
    }
    const report = await scan(w.url, holder);
    expect(tokens.map((token) => report.holding(token).balance)).toEqual([
      null,
      null,
      null,
      '7',
      '7',
    ]);
    expect(report.holding(tokens[0]).reason).toContain('reverts');
    expect([report.code, report.complete]).toEqual([4, false]);

    expect((await rescue(holder)).code).toBe(4);
    expect(await Promise.all(tokens.map((token) => token.trueBalanceOf(w.treasury)))).toEqual([
      0n,
      0n,
      0n,
      7n,
      7n,
    ]);
  });
});

describe('a token with two addresses', () => {
  const owing = {
    async deposits(token) {
      const bank = await deploy(w.admin, 'SilentBank');
      await mined(token.mint(w.alice, 100n));
      await mined(token.connect(w.alice).approve(bank, 100n));
      await mined(bank.connect(w.alice).deposit(token, w.alice, 100n));
      return bank;
    },
    async reserves(token) {
      const harness = await deploy(w.admin, 'ReleasableHarness', w.admin, [], true);
      await mined(harness.deposit(token, 100n));
      return harness;
    },
    async 'the disallow list'(token) {
      const vault = await w.vault(token);
      await strand(token, w.alice, vault, 100n);
      return vault;
    },
  };

  it.each(Object.keys(owing))(
    'does not leave by its second while its first is protected by %s',
    async (how) => {
      const token = await make('BreakableToken');
      const [second, holder] = [await make('SecondAddress', token), await owing[how](token)];
      const run = await cli(w.url, [
        'release',
        holder,
        '--token',
        second,
        '--all',
        '--to',
        w.treasury,
        '--yes',
      ]);

      expect([run.code, await token.balanceOf(holder)]).toEqual([1, 100n]);
      expect(run.output).toMatch(/No way out was found|would also lower/);
    },
  );
});

it('takes a fee on top out of the refund, never out of the deposits', async () => {
  const [bank, token] = [await deploy(w.admin, 'SilentBank'), await make('FeeToken', true)];
  await mined(token.mint(w.alice, 1000n));
  await mined(token.connect(w.alice).approve(bank, 1000n));
  await mined(bank.connect(w.alice).deposit(token, w.alice, 1000n));
  await mined(token.mint(w.bob, 11n));
  await strand(token, w.bob, bank, 110n);
  await ok(w.url, ['rescue', bank, '--refund', '--include-unclear', '--yes']);

  expect([await token.balanceOf(bank), await token.balanceOf(w.bob)]).toEqual([1000n, 100n]);
});

it('reads any symbol and decimals, and prints only plain text', async () => {
  const vault = await w.vault();
  const hostile = ['\u001b[2J\u001b]0;x\u0007', 'US\u202eDC\n', '=cmd()', '<script>'];
  const tokens = [
    await make('DappToken'),
    await make('NamelessToken'),
    await make('LongSymbolToken'),
  ];
  for (const [index, decimals] of [0, 2, 6, 24].entries())
    tokens.push(await w.erc20(hostile[index], decimals));
  for (const token of tokens) await strand(token, w.alice, vault, 1234n);
  const [report, table] = await Promise.all([scan(w.url, vault), ok(w.url, ['scan', vault])]);

  const held = tokens.map((token) => report.holding(token));
  expect(held.map(({ decimals }) => decimals)).toEqual([18, null, null, 0, 2, 6, 24]);
  expect(held.map(({ stuck }) => stuck)).toEqual(Array(7).fill('1234'));
  expect(held.slice(0, 2).map(({ symbol }) => symbol)).toEqual(['MKR', null]);
  expect(held[2].symbol?.length ?? 0).toBeLessThanOrEqual(32);
  expect(held.map(({ symbol }) => symbol).join() + table.output.replaceAll('\n', '')).not.toMatch(
    /[\p{Cc}\p{Cf}]/u,
  );

  const run = await rescue(vault);
  for (const amount of [
    '1,234 base units',
    '12.34 ',
    '0.001234 ',
    `0.${'1234'.padStart(24, '0')} `,
  ]) {
    expect(run.stdout).toContain(amount);
  }
  expect([run.code, await balances(tokens, w.treasury)]).toEqual([0, Array(7).fill(1234n)]);
});

it('counts each transfer once, whatever is logged, and passes over forged ones', async () => {
  const holder = await holders.PlainHolder();
  const sent = [await make('ThriceLoggingToken'), await make('OldERC223')];
  const minted = [await make('DappToken'), await make('WrappedCoin')];
  for (const token of sent) await strand(token, w.alice, holder, 40n);
  for (const token of minted) await mined(token.mint(holder, 40n));
  for (const name of ['TransferForger', 'EmptyToken'])
    await mined((await make(name)).forge(w.bob, holder, ETHER));
  const report = await scan(w.url, holder);

  expect([report.code, report.holdings.map(({ balance }) => balance)]).toEqual([
    0,
    Array(4).fill('40'),
  ]);
  for (const token of sent) {
    expect(report.holding(token)).toMatchObject({
      reason: expect.not.stringContaining('proportion'),
      senders: [{ address: w.alice.address, amount: '40' }],
    });
  }
  for (const token of minted) expect(report.holding(token).senders[0].hold).toContain('minted');
});

it('leaves what a rebase added unclear, and shares what one took away', async () => {
  const holder = await holders.PlainHolder();
  const [up, down] = [await make('ShareToken'), await make('ShareToken')];
  for (const token of [up, down]) await strand(token, w.alice, holder, ETHER);
  const arrived = await up.balanceOf(holder);
  await mined(up.rebase(150));
  await mined(down.rebase(50));
  const report = await scan(w.url, holder);

  expect(report.holding(up)).toMatchObject({
    stuck: `${arrived}`,
    unclear: `${(await up.balanceOf(holder)) - arrived}`,
    reason: expect.stringContaining('rebase'),
  });
  expect(report.holding(down).senders).toMatchObject([
    { amount: `${await down.balanceOf(holder)}` },
  ]);
});

it('never takes an early NFT for an ERC-20, and refunds it', async () => {
  const holder = await deploy(w.admin, 'SwallowingHolder');
  const nfts = [
    await make('UnindexedNft'),
    await make('FungibleLookingNft'),
    await make('PunkLikeNft'),
  ];
  for (const nft of nfts) {
    await mined(nft.mint(w.alice, 77));
    await mined(nft.connect(w.alice)[nft.transfer ? 'transfer' : 'transferPunk'](holder, 77));
  }
  const { holdings } = await scan(w.url, holder);
  expect(holdings).toMatchObject(Array(2).fill({ standard: 'erc721', tokenId: '77', stuck: '1' }));

  await ok(w.url, [
    'rescue',
    holder,
    '--refund',
    '--yes',
    ...nfts.flatMap((nft) => ['--token', nft]),
  ]);
  expect(await balances(nfts, w.alice)).toEqual([1n, 1n, 1n]);
});

it('shows the native coin once, under an alias or the logs of EIP-7708', async () => {
  const logger = getAddress('0xfffffffffffffffffffffffffffffffffffffffe');
  await w.provider.send('anvil_setCode', [logger, artifact('TransferForger').deployedBytecode]);
  const [vault, alias] = [await w.vault(), await make('LoggingCoinAlias')];
  await strandCoin(w.alice, vault, ETHER);
  await mined(alias.forge(w.alice, vault, ETHER));
  const other = await w.vault();
  await strandCoin(w.alice, other, ETHER);
  await mined(alias.attach(logger).forge(w.alice, other, ETHER));
  const run = await ok(w.url, ['scan', vault, other, '--json']);

  const coin = {
    standard: 'native',
    stuck: `${ETHER}`,
    senders: [{ address: w.alice.address, amount: `${ETHER}` }],
  };
  expect(run.json().contracts).toMatchObject([{ holdings: [coin] }, { holdings: [coin] }]);
});

it("proves each token's exit on its own, and seeks another", async () => {
  const [strict, twoExits] = [
    await deploy(w.admin, 'StrictHolder'),
    await deploy(w.admin, 'TwoExitHolder'),
  ];
  const tokens = [await w.erc20(), await make('NoReturnToken')];
  for (const holder of [strict, twoExits])
    for (const token of tokens) await strand(token, w.alice, holder, 9n);

  expect([(await rescue(strict)).code, await balances(tokens, strict)]).toEqual([1, [0n, 9n]]);
  expect([(await rescue(twoExits)).code, await balances(tokens, twoExits)]).toEqual([0, [0n, 0n]]);
});

it('gives enough gas to an exit that swallows a failure, and moves a token that answers false', async () => {
  const holder = await deploy(w.admin, 'SwallowingHolder');
  const tokens = [await w.erc20(), await make('FixedReplyToken', true, false)];
  for (const token of tokens) await strand(token, w.alice, holder, 9n);

  expect([(await rescue(holder)).code, await balances(tokens, w.treasury)]).toEqual([0, [9n, 9n]]);
});

it('offers no exit that pays a renounced owner', async () => {
  const [holder, token] = [await deploy(w.admin, 'OwnerPayingHolder'), await make('NamelessToken')];
  await strand(token, w.alice, holder, 9n);
  await mined(holder.renounceOwnership());

  expect((await scan(w.url, holder)).holding(token).exit.verdict).toBe('none-found');
  expect([(await rescue(holder)).code, await token.balanceOf(holder)]).toEqual([1, 9n]);
});
