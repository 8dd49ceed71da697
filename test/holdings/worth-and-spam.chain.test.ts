import { createRequire } from 'node:module';
import { toQuantity } from 'ethers';
import { beforeAll, describe, expect, it } from 'vitest';
import { mined, startChain } from '../support/chain';
import { cli, scan, scratch, scratchFile } from '../support/cli';
import { artifact, deploy } from '../support/contracts';
import { rpcError, startGateway, TRACING } from '../support/gateway';
import { useMarket } from '../support/market';
import { ETHER, strand, strandNft } from '../support/world';

const w = useMarket();
const library = createRequire(import.meta.url)('stuck-funds');

const plan = async (vault, ...flags) => {
  const run = await cli(w.url, [
    'rescue',
    vault,
    '--to',
    w.treasury,
    '--dry-run',
    '--json',
    ...flags,
  ]);
  const { steps, omissions } = run.json();
  return {
    code: run.code,
    omissions,
    moved: steps.flatMap(({ payments }) => payments.map(({ token }) => token)),
  };
};
const audit = async (vault, flags = [], { url = w.url, dir = scratch() } = {}) => {
  const run = await cli(url, ['audit', vault, '--json', ...flags], { dir });
  return { ...run, found: run.json().findings.map(({ token }) => token) };
};
const addresses = (...tokens) => tokens.map((token) => token?.target ?? null);

describe('worth', () => {
  it('is what a sale of the whole balance would fetch, and orders the report', async () => {
    const vault = await w.vault();
    const [gov, alt, both, thin, none] = [
      await w.token('GOV'),
      await w.token('ALT', 8),
      await w.token('BOTH'),
      await w.token('THIN'),
      await w.token('NONE'),
    ];
    await w.pair([gov, 9000], [w.weth, 18]);
    await w.pool([alt, 1000], [w.usdc, 3500]);
    await w.pair([both, 1_000_000], [w.usdc, 1_000_000]);
    await w.pool([both, 1_000_000], [w.usdc, 2_000_000]);
    await w.pair([thin, 0.001], [w.weth, 0.01]);
    for (const token of [none, thin, alt, gov]) await w.send(token, vault, 1000);
    await w.send(both, vault, 100);
    await w.send(w.usdc, vault, 12.34);
    await w.provider.send('anvil_setBalance', [vault.target, toQuantity(3n * ETHER)]);

    const sale = (amount, reserveIn, reserveOut) =>
      (0.997 * amount * reserveOut) / (reserveIn + 0.997 * amount);
    const forEther = (amount) => expect.closeTo(sale(amount, 1e6, 2e9), 1);
    expect((await scan(w.url, vault)).holdings.map(({ symbol, usd }) => [symbol, usd])).toEqual([
      ['ETH', forEther(3)],
      ['GOV', forEther(sale(1000, 9000, 18))],
      ['ALT', expect.closeTo(sale(1000, 1000, 3500), 1)],
      ['BOTH', expect.closeTo(sale(100, 1e6, 2e6), 1)],
      // Its price is $20,000 each.
      ['THIN', forEther(0.01)],
      ['USDC', 12.34],
      ['NONE', null],
    ]);
  });

  it('is null for a lure that cannot be sold, and clears any other token of being spam', async () => {
    const vault = await w.vault();
    const tokens = [
      await w.token('Claim at a.example'),
      await w.token('Claim at b.example'),
      await w.token('PAUSED'),
    ];
    for (const token of tokens) {
      await w.pair([token, 1_000_000], [w.usdc, 1_000_000]);
      await w.drop(token, vault, 100, 30);
    }
    for (const token of [tokens[0], tokens[2]]) await mined(token.freeze());
    const { holding } = await scan(w.url, vault);
    expect(tokens.map((token) => holding(token))).toMatchObject([
      { usd: null, spam: expect.any(String) },
      { usd: 99.69, spam: null },
      { usd: 99.69, spam: null },
    ]);
  });
});

describe('spam', () => {
  /** Symbol, how it came, and the evidence. */
  const CASES = [
    ['Visit gift.example', {}, 'its symbol names a site'],
    ['UЅDС', {}, 'it passes itself off as USDC'],
    ['ETH', {}, 'it passes itself off as ETH'],
    ['FAST', { frozen: true }, 'it cannot be moved'],
    ['MANY', { others: 19 }, 'it came in a mass drop'],
    ['FEW', { others: 18 }, null],
    ['NOMARKET', {}, null],
    ['$(odd) ☃', {}, null],
    ['Visit own.example', { sent: true }, null],
    ['USDT', { sent: true, others: 30 }, null],
    ['HALTED', { sent: true, frozen: true }, null],
  ];
  const tokens = {};
  let vault;
  beforeAll(async () => {
    vault = await w.vault();
    for (const [symbol, { frozen, others, sent }] of CASES) {
      const token = await w.token(symbol);
      if (!sent || others) await w.drop(token, vault, 5, others);
      if (sent) await w.send(token, vault, 5);
      if (frozen) await mined(token.freeze());
      tokens[symbol] = token;
    }
  });

  it('takes evidence', async () => {
    const { holdings, holding } = await scan(w.url, vault);
    expect(CASES.map(([symbol]) => [symbol, holding(tokens[symbol]).spam])).toEqual(
      CASES.map(([symbol, , evidence]) => [symbol, evidence && expect.stringContaining(evidence)]),
    );
    expect(holdings.slice(-5).every(({ spam }) => spam)).toBe(true);
  });

  it('is never what a sender is owed: a token of theirs that cannot move fails the rescue', async () => {
    const { code, omissions } = await plan(vault);
    expect([code, omissions.filter(({ what }) => what.includes('HALTED')).length]).toEqual([1, 1]);
  });

  it("is not a sender's own transfer, even where nothing can be traced", async () => {
    const [holder, nft] = [
      await deploy(w.admin, 'CountingNftHolder'),
      await w.erc721('art.example'),
    ];
    await strandNft(nft, w.alice, holder, 1);
    await w.provider.send('anvil_mine', [1]);
    const head = await w.provider.getBlockNumber();
    const isOld = ({ method, params }) => method === 'eth_call' && Number(params[1]) < head;
    const { url } = await startGateway(w.url, {
      answer(call, forward) {
        if (TRACING.test(call.method)) return rpcError('the method does not exist', -32601);
        return isOld(call) ? rpcError('missing trie node') : forward();
      },
    });
    expect((await scan(url, holder)).holding(nft)).toMatchObject({ unclear: '1', spam: null });
  });

  describe('is passed over', () => {
    let holder;
    let spam;
    beforeAll(async () => {
      [holder, spam] = [await w.vault(), tokens.MANY];
      await w.drop(spam, holder, 5, 30);
      await w.drop(tokens.FAST, holder, 5);
    });

    it('by a rescue, unless it is asked for', async () => {
      await w.send(w.usdc, holder, 1);
      expect(await plan(holder, '--include-unclear')).toMatchObject({
        code: 0,
        moved: addresses(w.usdc),
        omissions: [{ what: '2 spam tokens' }],
      });
      expect(await plan(holder, '--include-unclear', '--token', spam)).toMatchObject({
        code: 0,
        moved: addresses(spam),
      });
      expect((await plan(holder, '--include-unclear', '--include-spam')).moved).toEqual(
        addresses(w.usdc, spam),
      );
      expect((await cli(w.url, ['rescue', holder, '--refund', '--yes'])).code).toBe(0);
      expect([await w.usdc.balanceOf(holder), await spam.balanceOf(holder)]).toEqual([
        0n,
        5n * ETHER,
      ]);
      expect((await cli(w.url, ['rescue', holder, '--refund', '--yes'])).code).toBe(0);
    });

    it('by an audit, unless it is asked for or listed, whatever the last audit made of it', async () => {
      const dir = scratch();
      const run = (...flags) =>
        audit(holder, ['--include-unclear', '--ignore', w.usdc, ...flags], { dir });
      expect(await run()).toMatchObject({ code: 0, found: [] });
      expect((await run('--include-spam')).found.toSorted()).toEqual(
        addresses(spam, tokens.FAST).toSorted(),
      );
      expect((await run('--token-list', scratchFile('list.txt', spam.target))).found).toEqual(
        addresses(spam),
      );
      expect(await run('--token', tokens.FAST)).toMatchObject({
        code: 3,
        found: addresses(tokens.FAST),
      });
      expect((await run()).found).toEqual([]);
    });
  });
});

describe('filters', () => {
  let [vault, listed, unlisted, nft] = [];
  beforeAll(async () => {
    [vault, listed, unlisted, nft] = [
      await w.vault(),
      await w.token('A'),
      await w.token('B'),
      await w.erc721(),
    ];
    await w.pair([listed, 1_000_000], [w.usdc, 1_000_000]);
    await w.send(w.usdc, vault, 100);
    for (const token of [listed, unlisted]) await w.send(token, vault, 50);
    await strandNft(nft, w.alice, vault, 1);
  });

  it.each([
    [
      '--ignore',
      () => [
        ['--ignore', w.usdc, nft],
        [listed, unlisted],
      ],
    ],
    ['--known-only', () => [['--known-only'], [w.usdc]]],
    [
      '--known-only with a list',
      () => [
        ['--known-only', '--token-list', scratchFile('l.txt', listed.target)],
        [w.usdc, listed],
      ],
    ],
    [
      '--known-only with a config',
      () => {
        const contracts = { vault: { address: vault.target, expects: [listed.target] } };
        const config = scratchFile(
          'c.json',
          JSON.stringify({ networks: { local: { url: w.url, contracts } } }),
        );
        return [
          ['--known-only', '--config', config],
          [w.usdc, listed],
        ];
      },
    ],
    [
      '--min-usd at a worth',
      () => [
        ['--min-usd', '$100'],
        [w.usdc, nft],
      ],
    ],
    ['--min-usd above it', () => [['--min-usd', '100.01'], [nft]]],
    [
      '--token beside them',
      () => [
        ['--token', unlisted, '--ignore', unlisted, '--known-only', '--min-usd', '9'],
        [unlisted],
      ],
    ],
  ])('%s leaves a scan, a rescue and an audit the same tokens', async (_, make) => {
    const [flags, left] = make();
    const scanned = (await scan(w.url, vault, flags)).holdings.map(({ token }) => token);
    const [{ code, moved }, { found }] = [await plan(vault, ...flags), await audit(vault, flags)];
    const expected = addresses(...left).toSorted();
    expect([code, ...[scanned, moved, found].map((tokens) => tokens.toSorted())]).toEqual([
      0,
      expected,
      expected,
      expected,
    ]);
  });

  it('pass over nothing for its worth where the endpoint will not quote', async () => {
    const quoter = artifact('Quoter').bytecode.slice(0, 200);
    const { url } = await startGateway(w.url, {
      answer: (call, forward) =>
        call.params?.[0]?.data?.startsWith(quoter) ? { result: '0x' } : forward(),
    });
    const scanned = await scan(url, vault, ['--min-usd', '10']);
    expect([scanned.holdings.length, scanned.stderr]).toEqual([
      4,
      expect.stringContaining('could not be priced'),
    ]);
    expect((await audit(vault, ['--min-usd', '10'], { url })).found).toHaveLength(4);
  });

  it.each([
    ['--min-usd', 'lots'],
    ['--min-usd', '-5'],
    ['--min-usd', '1,500'],
    ['--min-usd', ''],
    ['--ignore', '0x1234'],
    ['--ignore', 'nosuchname'],
  ])('refuse %s "%s"', async (flag, value) => {
    for (const command of [['scan'], ['audit'], ['rescue', '--refund', '--yes']]) {
      const { code, stderr } = await cli(w.url, [...command, vault, flag, value]);
      expect([command[0], code, stderr]).toEqual([command[0], 2, expect.stringContaining(flag)]);
    }
  });

  it('refuse a least worth that would pass over everything, or that is no number', async () => {
    expect((await cli(w.url, ['scan', vault, '--quick', '--min-usd', '1'])).code).toBe(2);
    const client = await library.connect(w.url, { stateDir: scratch() });
    for (const minUsd of [Number.NaN, -1, null, ''])
      await expect(library.scan(client, vault.target, { minUsd })).rejects.toThrow(
        'not a number of dollars',
      );
    const other = await startChain({ args: ['--chain-id', '999999'] });
    const run = await cli(other.url, ['audit', vault, '--min-usd', '1']).finally(other.stop);
    expect(run).toMatchObject({ code: 2, stderr: expect.stringContaining('no market is known') });
  });
});

it('warns of a refund that is worth less than its gas, and pays it all the same', async () => {
  const holder = await deploy(w.minter, 'DirectRescuer', w.admin);
  await strand(w.usdc, w.bob, holder, w.usdc.units(500));
  const refund = async (...flags) =>
    (await cli(w.url, ['rescue', holder, '--refund', '--json', ...flags])).json();
  expect((await refund('--dry-run')).warnings).toEqual([]);

  await strand(w.usdc, w.carol, holder, w.usdc.units(0.02));
  const before = await w.usdc.balanceOf(w.carol);
  expect((await refund('--yes')).warnings).toEqual([
    expect.stringMatching(
      /^The gas for 1 refund \(about \$0\.\d\d\) costs more than is returned \(\$0\.02\)/,
    ),
  ]);
  expect((await w.usdc.balanceOf(w.carol)) - before).toBe(w.usdc.units(0.02));
});
