import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { scratch, scratchFile, spawnCli } from '../support/cli';
import { deploy } from '../support/contracts';
import { EXPLORER_KEY } from '../support/indexes';
import * as history from '../support/long-history';
import { ETHER, strand, strandCoin } from '../support/world';

const { refundable } = history;
/** The explorer's pace and the hiding of its key are judged on a process that does nothing else. */
const oldContract = (options) => history.oldContract({ ...options, cli: spawnCli });

const MIXED = { transfers: 4, payments: 2, nfts: 1 };

describe.concurrent('four years of history', () => {
  it.each([
    ['the transfers API', 'alchemy', false],
    ['an explorer', 'infura', true],
  ])('are read through %s, and each sender is refunded once', async (_, plan, hasExplorer) => {
    const { chain, holder, tokens, run, due } = await oldContract(MIXED);
    const [endpoint, explorer] = [
      await chain.endpoint(plan),
      hasExplorer ? await chain.explorer() : undefined,
    ];
    const scanned = await run(endpoint, ['scan', holder, '--json'], { explorer });

    expect([scanned.code, refundable(scanned.json())]).toEqual([0, due()]);
    expect(scanned.calls).toBeLessThan(400);
    // Each run keeps the explorer's pace, but knows nothing of the run before it.
    if (explorer) await sleep(1000);
    expect((await run(endpoint, ['rescue', holder, '--refund', '--yes'], { explorer })).code).toBe(
      0,
    );
    expect([await tokens[0].balanceOf(holder), await chain.provider.getBalance(holder)]).toEqual([
      0n,
      0n,
    ]);
    expect(explorer?.seen.refused ?? 0).toBe(0);
  });

  it('are listed page by page, where the API knows no payments by contracts', async () => {
    const { chain, holder, run, due, mistakes, returnByHand } = await oldContract(MIXED);
    await returnByHand(mistakes.find(({ token }) => token === null));
    await chain.wait(3);
    const endpoint = await chain.endpoint('alchemy', { faults: { pageSize: 2, noInternal: true } });
    const scanned = await run(endpoint, ['scan', holder, '--json']);

    expect([scanned.code, refundable(scanned.json())]).toEqual([0, due()]);
  });

  it('take a quick scan no receipts', async () => {
    const { chain, holder, run } = await oldContract(MIXED);
    const endpoint = await chain.endpoint('alchemy');
    const { code, json, calls } = await run(endpoint, ['scan', holder, '--quick', '--json']);

    expect([code, json().contracts[0].holdings.length, calls < 100]).toEqual([0, 4, true]);
    expect(endpoint.seen.calls.map(({ method }) => method)).not.toContain(
      'eth_getTransactionReceipt',
    );
  });

  it('are searched in old balances where nothing lists them, with unknown tokens as a gap', async () => {
    const { chain, holder, tokens, list, run, due } = await oldContract({
      transfers: 6,
      tokens: 4,
      payments: 2,
    });
    const { code, json, calls } = await run(await chain.endpoint('quicknode'), [
      'scan',
      holder,
      '--token-list',
      list,
      '--json',
    ]);

    expect([code, refundable(json())]).toEqual([4, due([...tokens.slice(0, 3), null])]);
    expect([json().gaps, calls < 2500]).toEqual([
      [expect.stringContaining('only known tokens')],
      true,
    ]);
  });

  it('are read from an explorer and receipts where the endpoint serves no logs and no old state', async () => {
    const { chain, holder, tokens, run, due } = await oldContract();
    const [endpoint, explorer] = [await chain.endpoint('bnb'), await chain.explorer()];

    expect(
      refundable((await run(endpoint, ['scan', holder, '--json'], { explorer })).json()),
    ).toEqual(due());
    expect((await run(endpoint, ['rescue', holder, '--refund', '--yes'], { explorer })).code).toBe(
      0,
    );
    expect(await tokens[1].balanceOf(holder)).toBe(0n);
  });

  it('are read by block where the node has dropped the hashes, and so is an old ticket', async () => {
    const { chain, holder, mistakes, run, due, gains } = await oldContract();
    const [geth, { token, sender, amount, hash }] = [await chain.endpoint('geth'), mistakes[1]];
    const scanned = await run(geth, ['scan', holder, '--json']);

    expect([scanned.code, refundable(scanned.json())]).toEqual([0, due()]);
    expect((await run(geth, ['scan', '--tx', hash])).stderr).toContain(
      "give the contract's address too",
    );
    const refund = () => run(geth, ['rescue', holder, '--refund', '--tx', hash, '--yes']);
    expect(await gains(token, [sender], refund)).toEqual([amount]);
  });

  it('cost a daily audit only the day', async () => {
    const { chain, holder, tokens, run, mistake } = await oldContract(MIXED);
    const [endpoint, dir] = [await chain.endpoint('alchemy'), scratch()];
    const first = await run(endpoint, ['audit', holder, '--accept'], { dir });
    await mistake(tokens[1], chain.dave, 5n * ETHER);
    await chain.wait(1);
    const { code, json, calls } = await run(endpoint, ['audit', holder, '--json'], { dir });

    expect([first.code, code, json().complete, calls < first.calls]).toEqual([0, 3, true, true]);
    expect(json().findings).toMatchObject([{ token: tokens[1].target, amount: `${5n * ETHER}` }]);
  });

  it('show a wrapping and a rebase, which no index lists', async () => {
    const { chain, holder, run } = await oldContract({ transfers: 0 });
    const [wrapped, shares] = [
      await deploy(chain.minter, 'WrappedCoin'),
      await deploy(chain.minter, 'ShareToken'),
    ];
    for (const token of [wrapped, shares]) await strand(token, chain.alice, holder, ETHER);
    await chain.wait(100);
    await mined(wrapped.mint(holder, 7n));
    await mined(shares.rebase(110));
    await chain.wait(100);
    const [through, direct] = await Promise.all(
      ['alchemy', 'open'].map(async (plan) =>
        (await run(await chain.endpoint(plan), ['scan', holder, '--json'])).json(),
      ),
    );

    expect([through.complete, through.contracts]).toEqual([true, direct.contracts]);
  });

  it("name a smart account's payment of the coin from old balances alone", async () => {
    const { chain, holder, run } = await oldContract({ transfers: 0 });
    const account = await deploy(chain.bob, 'OwnedAccount');
    await strandCoin(chain.bob, account, ETHER);
    await mined(account.execute(holder, ETHER, '0x'));
    await chain.wait(50);
    const { json } = await run(await chain.endpoint('quicknode'), [
      'scan',
      holder,
      '--token',
      'eth',
      '--json',
    ]);
    const [{ senders, stuck }] = json().contracts[0].holdings;

    expect([senders.map(({ address }) => address), stuck]).toEqual([[account.target], `${ETHER}`]);
  });
});

describe.concurrent('an explorer', () => {
  it('has its key kept out of the output and the state, even when it repeats a wrong one', async () => {
    const { chain, holder, run } = await oldContract({ transfers: 2 });
    const [endpoint, explorer, dir] = [
      await chain.endpoint('alchemy'),
      await chain.explorer(),
      scratch(),
    ];
    const good = await run(endpoint, ['scan', holder, '--verbose', '--format', 'html'], {
      explorer,
      dir,
    });
    const env = { ETHERSCAN_API_KEY: `${EXPLORER_KEY}X` };
    const asked = explorer.seen.requests.length;
    const bad = await run(endpoint, ['scan', holder, '--verbose'], { explorer, env });
    const files = readdirSync(dir, { recursive: true, withFileTypes: true }).filter((entry) =>
      entry.isFile(),
    );
    const stored = files.map((file) => readFileSync(join(file.parentPath, file.name), 'utf8'));

    expect([good.output, bad.output, ...stored].join()).not.toContain(EXPLORER_KEY);
    expect(good.stderr).toMatch(
      new RegExp(`Used ${good.calls} calls: .* to http://127.0.0.1:\\d+, .* to http`),
    );
    expect([bad.code, explorer.seen.requests.length - asked]).toEqual([0, 1]);
    expect(bad.stderr).toContain('Invalid API Key');
  });

  it('is not used on the strength of a key alone, which earns a hint', async () => {
    const { chain, holder, run } = await oldContract({ transfers: 1 });
    const env = { ETHERSCAN_API_KEY: EXPLORER_KEY };
    const { stderr } = await run(
      await chain.endpoint('infura'),
      ['scan', holder, '--max-calls', '150'],
      { env },
    );

    expect(stderr).toContain('ETHERSCAN_API_KEY is set: with --explorer etherscan');
  });

  it('comes from the config, where a site to link to is not taken for one', async () => {
    const { chain, holder, run } = await oldContract({ transfers: 2 });
    const [endpoint, explorer] = [await chain.endpoint('infura'), await chain.explorer()];
    const scan = (url) => {
      const config = scratchFile(
        'config.yaml',
        `networks:\n  main:\n    url: ${endpoint.url}\n    explorer: ${url}\n`,
      );
      const args = ['scan', holder, '--quick', '--config', config, '--max-calls', '150'];
      return run(endpoint, args, { env: { KEY: EXPLORER_KEY } });
    };

    expect([(await scan(explorer.url.replace('/api', ''))).code, explorer.seen.requests]).toEqual([
      4,
      [],
    ]);
    expect((await scan(`${explorer.url}?apikey=\${KEY}`)).code).toBe(0);
  });

  it('of another chain is not believed', async () => {
    const { chain, holder, run } = await oldContract({ transfers: 2 });
    const explorer = await chain.explorer({ faults: { upTo: 0 } });
    const { code, stderr } = await run(
      await chain.endpoint('quicknode'),
      ['scan', holder, '--quick'],
      { explorer },
    );

    expect([code, stderr]).toEqual([
      4,
      expect.stringContaining('names no transaction of this chain'),
    ]);
  });
});
