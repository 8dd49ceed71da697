import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import Ajv from 'ajv';
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, scan, scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { mineMany } from '../support/crowd';
import { cli as executable } from '../support/executable';
import { rpcError, startGateway } from '../support/gateway';
import { copyTo, madeUpAddresses, manySafes } from '../support/holders';
import { EXPLORER_KEY } from '../support/indexes';
import { startLongChain } from '../support/long-chain';
import { deploySafe } from '../support/safe';
import { approved, strand, strandNft, useChain } from '../support/world';

const w = useChain();
const require = createRequire(import.meta.url);

async function census(url, token, flags = [], options = {}) {
  const run = await cli(
    url,
    ['scan', '--everywhere', '--token', token, '--json', ...flags],
    options,
  );
  return { ...run.json(), code: run.code };
}

/** Each contract with what is stuck, owed and unclear in it, in the report's order. */
const splits = ({ contracts }) =>
  contracts.flatMap(({ address, holdings }) =>
    holdings.map(({ stuck, owed, unclear }) => [address, stuck, owed, unclear]),
  );

const plainHolder = () => deploy(w.admin, 'PlainHolder');

async function stakingPool(token, amount, reward = undefined) {
  const pool = await deploy(w.admin, 'StakingPool', token, reward ?? (await w.erc20('REWARD')));
  await approved(token, w.bob, pool, amount);
  await mined(pool.connect(w.bob).stake(amount));
  return pool;
}

/** A token with mistakes in three contracts, and rightly held by a pool, a Safe and a key. */
async function lostToken(symbol = 'LOST') {
  const token = await w.erc20(symbol, 0);
  const holder = await plainHolder();
  const pool = await stakingPool(token, 1000n);
  const cleanPool = await stakingPool(token, 5000n);
  const safe = await deploySafe(w.minter, [w.alice], 1);
  await strand(token, w.alice, token, 11n);
  await strand(token, w.carol, holder, 33n);
  await strand(token, w.dave, pool, 22n);
  await strand(token, w.alice, safe, 700n);
  await mined(token.mint(w.treasury, 9n));
  const expected = [
    [holder.target, '33', '0', '0'],
    [pool.target, '22', '1000', '0'],
    [token.target, '11', '0', '0'],
    [cleanPool.target, '0', '5000', '0'],
  ];
  return { token, holder, pool, cleanPool, safe, expected };
}

describe('a census', () => {
  it('tells what is stuck from deposits and from what wallets hold, the largest first', async () => {
    const { token, expected } = await lostToken();
    const { code, ...report } = await census(w.url, token);
    expect(splits(report)).toEqual(expected);
    expect([code, report.complete]).toEqual([0, true]);
    expect(report.census).toMatchObject({
      token: token.target,
      supply: '6775',
      source: 'logs',
      earliestBlock: report.block,
      stuck: '66',
      owed: '6000',
      unclear: '0',
      studied: { count: 4, balance: '6066' },
      unstudied: { count: 0, balance: '0' },
      wallets: { count: 1, balance: '700' },
      keys: { count: 1, balance: '9' },
    });
    const validate = new Ajv({ strict: false }).compile(require('stuck-funds/schemas/report.json'));
    expect(validate(report) || validate.errors).toBe(true);
  });

  it("agrees with a scan of each contract, where the token's own logs would mislead", async () => {
    const token = await w.erc20('ODD', 0);
    const staked = await w.erc20('STAKED', 0);
    const pot = await stakingPool(staked, 10n ** 9n, token);
    await strand(token, w.alice, pot, 10n ** 9n);
    const bank = await deploy(w.admin, 'SilentBank');
    await approved(token, w.bob, bank, 40n);
    await mined(bank.connect(w.bob).deposit(token, w.bob, 40n));
    const refunded = await plainHolder();
    await strand(token, w.carol, refunded, 8n);
    await strand(token, w.dave, refunded, 5n);
    await mined(refunded.rescueERC20(token, w.carol, 8n));
    const vault = await w.vault();
    await mined(token.mint(vault, 3n));
    const cleanPool = await stakingPool(token, 60n);

    const report = await census(w.url, token);
    const scans = [];
    for (const contract of [refunded, vault, pot, cleanPool, bank])
      scans.push(...splits(await scan(w.url, contract, ['--token', token])));
    expect(splits(report)).toEqual(scans);
    expect(report.census).toMatchObject({ stuck: '8', owed: '100', unclear: '1000000000' });
  });

  it('finds a contract that was deployed after the token was sent to its address', async () => {
    const token = await w.erc20('EARLY', 0);
    const [address] = madeUpAddresses('not yet deployed', 1);
    await strand(token, w.alice, address, 4n);
    const dir = scratch();
    expect((await census(w.url, token, [], { dir })).census).toMatchObject({
      stuck: '0',
      keys: { count: 1 },
    });
    await copyTo(w, await plainHolder(), [address], 1);
    await w.provider.send('evm_mine', []);
    expect(splits(await census(w.url, token, [], { dir }))).toEqual([[address, '4', '0', '0']]);
  });

  it('tells of the progress of each step', async () => {
    const { token } = await lostToken();
    const { connect, scanEverywhere } = require('stuck-funds');
    const told = [];
    const observer = { progress: (text) => told.push(text), note() {}, warn() {} };
    await scanEverywhere(await connect(w.url, { stateDir: scratch(), observer }), token.target);
    expect(told.join('\n')).toMatch(
      /token's transfers: block.*balances: 0 of \d+ accounts.*code: 0 of 5.*logs of 3 contracts.*Studied 1 of 4 contracts/s,
    );
  });

  it('counts the NFTs of a collection', async () => {
    const nft = await w.erc721();
    const holder = await plainHolder();
    for (const id of [1, 2]) await strandNft(nft, w.alice, holder, id);
    await mined(nft.mint(w.bob, 3));
    const report = await census(w.url, nft);
    expect(report).toMatchObject({
      code: 0,
      census: { standard: 'erc721', stuck: '2', keys: { count: 1 } },
    });
  });

  it('pages through pools that are too busy for one reply, and studies the one that had a plain transfer', async () => {
    const token = await deploy(w.minter, 'BusyToken');
    const pools = [await deploy(w.minter, 'BusyPool'), await deploy(w.minter, 'BusyPool')];
    await strand(token, w.alice, pools[0], 5n);
    for (let round = 0; round < 30; round += 1) {
      await mined(pools[0].depositFor(token, 2n ** 150n, 200));
      await mined(pools[1].depositFor(token, 2n ** 150n, 1));
    }
    const { url } = await startGateway(w.url, {
      async answer(call, forward) {
        const reply = await forward();
        return reply.result?.length > 1500 && call.method === 'eth_getLogs'
          ? rpcError('query returned more than 1500 results', -32005)
          : reply;
      },
    });
    const busy = splits(await scan(w.url, pools[0], ['--token', token]));
    expect(splits(await census(url, token))).toEqual([
      ...busy,
      [pools[1].target, '0', '30000', '0'],
    ]);
  });

  it('works where the endpoint cannot run the Lens', async () => {
    const { token, expected } = await lostToken();
    const { url } = await startGateway(w.url, {
      answer: (call, forward) =>
        call.method === 'eth_call' && !call.params[0].to
          ? rpcError('creation is not supported')
          : forward(),
    });
    expect(splits(await census(url, token))).toEqual(expected);
  });

  it('takes at most 500 calls for 2,000 holders, of which half are Safes and pools', async () => {
    const token = await w.erc20('WIDE', 0);
    const safes = await manySafes(w, madeUpAddresses('safe', 900));
    const pools = madeUpAddresses('pool', 100);
    const firstPool = await stakingPool(token, 1n);
    await copyTo(w, firstPool, pools, 1);
    await mineMany(w, [
      ...[...safes, ...madeUpAddresses('key', 1000)].map((holder) => [
        w.minter,
        token,
        'mint',
        holder,
        2n,
      ]),
      [w.bob, token, 'mint', w.bob.address, 1000n],
      ...pools.flatMap((pool) => [
        [w.bob, token, 'approve', pool, 10n],
        [w.bob, firstPool.attach(pool), 'stake', 10n],
      ]),
    ]);
    for (const holder of [token, pools[7], await plainHolder()])
      await strand(token, w.alice, holder, 5n);
    const { url, seen } = await startGateway(w.url);
    const report = await census(url, token);
    expect(report).toMatchObject({
      code: 0,
      census: { stuck: '15', owed: '1001', wallets: { count: 900 }, keys: { count: 1000 } },
    });
    expect(seen.calls.length).toBeLessThanOrEqual(500);
  }, 240_000);
});

describe('a census is not complete', () => {
  it("if the endpoint hides the token's old logs, and the next one reads them", async () => {
    const token = await w.erc20('OLD', 0);
    const holder = await plainHolder();
    const { blockNumber } = await strand(token, w.carol, holder, 33n);
    await strand(token, w.alice, token, 11n);
    const { url } = await startGateway(w.url, {
      async answer(call, forward) {
        const reply = await forward();
        if (call.method !== 'eth_getLogs') return reply;
        return { result: reply.result.filter((log) => Number(log.blockNumber) > blockNumber) };
      },
    });
    const dir = scratch();
    const report = await census(url, token, [], { dir });
    expect([report.code, report.census.stuck]).toEqual([4, '11']);
    expect(report.gaps[0]).toMatch(/^33 OLD .* of the supply is in no account that the logs name/);
    expect(await census(w.url, token, [], { dir })).toMatchObject({
      code: 0,
      census: { stuck: '44' },
    });
  });

  it('if the endpoint serves no logs', async () => {
    const { token } = await lostToken();
    const { url } = await startGateway(w.url, {
      answer: (call, forward) =>
        call.method === 'eth_getLogs' ? rpcError('method not found', -32601) : forward(),
    });
    const report = await census(url, token);
    expect([report.code, report.complete]).toEqual([4, false]);
    expect(report.gaps[0]).toMatch(
      /^The token's logs of blocks 0 to \d+ are unread.*--address-list\.$/,
    );
  });
});

describe('after --max-calls', () => {
  async function runsUntilComplete(url, token, limit, dir, between = async () => {}) {
    const runs = [];
    do {
      if (runs.length > 0) await between();
      runs.push(await census(url, token, ['--max-calls', limit], { dir }));
    } while (runs.at(-1).code === 4 && runs.length < 12);
    return runs;
  }

  it('each run says that it was cut short, and the next goes on, though the chain moves', async () => {
    const { token, expected } = await lostToken();
    const { url, seen } = await startGateway(w.url);
    const runs = await runsUntilComplete(url, token, 90, scratch(), () =>
      w.provider.send('evm_mine', []),
    );
    const last = runs.pop();
    expect(runs.length).toBeGreaterThan(0);
    for (const { complete, gaps, census: totals } of runs) {
      expect([complete, totals.unstudied.count > 0]).toEqual([false, true]);
      expect(gaps[0]).toMatch(
        /^The census was cut short \(--max-calls allows 90 calls.*Left to study/,
      );
    }
    expect([last.code, splits(last)]).toEqual([0, expected]);
    expect(last.census.earliestBlock).toBe(runs[0].block);
    const wholeCrawls = seen.calls.filter(({ method, params: [filter] }) => {
      const isOfToken =
        method === 'eth_getLogs' && filter.address?.[0] === token.target.toLowerCase();
      return (
        isOfToken &&
        filter.fromBlock === '0x0' &&
        filter.topics?.length === 1 &&
        filter.topics[0].length > 12
      );
    });
    expect(wholeCrawls).toHaveLength(1);
  });

  it('a contract that has had a transfer since is studied again', async () => {
    const { token, cleanPool } = await lostToken();
    const dir = scratch();
    const first = await census(w.url, token, ['--max-calls', 40], { dir });
    expect([first.code, splits(first)]).toEqual([
      4,
      expect.arrayContaining([[cleanPool.target, '0', '5000', '0']]),
    ]);
    await mined(cleanPool.connect(w.bob).unstake(100n));
    await strand(token, w.carol, cleanPool, 100n);
    expect(splits(await census(w.url, token, [], { dir }))[0]).toEqual([
      cleanPool.target,
      '100',
      '4900',
      '0',
    ]);
  });

  it('nothing is taken from a fork that has been replaced, or from a damaged cache', async () => {
    const { token, cleanPool, expected } = await lostToken();
    const dir = scratch();
    const beforeFork = await w.provider.send('evm_snapshot', []);
    await approved(token, w.carol, cleanPool, 50n);
    await mined(cleanPool.connect(w.carol).stake(50n));
    expect((await census(w.url, token, ['--max-calls', 40], { dir })).code).toBe(4);
    await w.provider.send('evm_revert', [beforeFork]);
    await strand(token, w.carol, cleanPool, 50n);
    await w.provider.send('evm_mine', []);
    const afterFork = [[cleanPool.target, '50', '5000', '0'], ...expected.slice(0, 3)];
    expect(splits(await census(w.url, token, [], { dir }))).toEqual(afterFork);

    const folder = join(dir, 'state', 'cache', '31337');
    const path = join(
      folder,
      readdirSync(folder).find((name) => name.startsWith('census-')),
    );
    const stored = readFileSync(path, 'utf8');
    expect(stored).toMatch(/^\{"version":1,/);
    writeFileSync(
      path,
      stored.replaceAll(cleanPool.target.toLowerCase(), w.treasury.address.toLowerCase()),
    );
    expect(splits(await census(w.url, token, [], { dir }))).toEqual(afterFork);
  });

  it('a rebase between two runs is not taken for the old balances', async () => {
    const token = await deploy(w.minter, 'ShareToken');
    const pool = await plainHolder();
    const smaller = await plainHolder();
    await strand(token, w.alice, pool, 10n ** 20n);
    await strand(token, w.bob, smaller, 10n ** 19n);
    const dir = scratch();
    const first = await census(w.url, token, ['--max-calls', 40], { dir });
    expect([first.code, first.census.unstudied.count]).toEqual([4, 2]);
    await mined(token.rebase(50));
    const { contracts } = await census(w.url, token, [], { dir });
    const balances = [await token.balanceOf(pool), await token.balanceOf(smaller)];
    expect(contracts.map(({ holdings: [{ balance }] }) => BigInt(balance))).toEqual(balances);
  });

  it('a long crawl goes on where it stopped', async () => {
    const chain = await startLongChain();
    const token = await deploy(chain.minter, 'TestERC20', 'SLOW', 0);
    await strand(token, chain.alice, token, 11n);
    await chain.wait(300);
    await strand(token, chain.bob, token, 4n);
    const { url, seen } = await chain.endpoint('infura');
    const dir = scratch();
    const first = await census(url, token, ['--max-calls', 200], { dir });
    expect([first.code, first.gaps[0]]).toEqual([
      4,
      expect.stringContaining("Not all of the token's transfers"),
    ]);
    seen.calls.length = 0;
    expect(await census(url, token, [], { dir })).toMatchObject({
      code: 0,
      census: { stuck: '15' },
    });
    const resumedAt = seen.calls.find(({ method }) => method === 'eth_getLogs').params[0].fromBlock;
    expect(Number(resumedAt)).toBeGreaterThan(500_000);
  }, 120_000);
});

describe('on an endpoint that serves few blocks of logs', () => {
  async function oldToken() {
    const chain = await startLongChain();
    const token = await deploy(chain.minter, 'TestERC20', 'OLD', 0);
    const pool = await deploy(chain.admin, 'StakingPool', token, chain.dave);
    const holder = await deploy(chain.admin, 'PlainHolder');
    await approved(token, chain.bob, pool, 50n);
    await mined(pool.connect(chain.bob).stake(50n));
    await chain.wait(700);
    await strand(token, chain.alice, holder, 11n);
    await chain.wait(700);
    return { chain, token, pool, holder };
  }

  it('an explorer lists the holders', async () => {
    const { chain, token } = await oldToken();
    const { url, seen } = await chain.endpoint('infura');
    const report = await census(url, token, ['--explorer', (await chain.explorer()).url], {
      env: { ETHERSCAN_API_KEY: EXPLORER_KEY },
    });
    expect(report).toMatchObject({ code: 0, census: { stuck: '11', owed: '50' } });
    expect(seen.calls.length).toBeLessThan(500);
  });

  it('no endless crawl is begun: it asks for a list of holders, and then uses the index', async () => {
    const { chain, token, pool, holder } = await oldToken();
    const { url, seen } = await chain.endpoint('alchemy');
    const unlisted = await census(url, token);
    expect([unlisted.code, unlisted.gaps[0]]).toEqual([
      4,
      expect.stringContaining('--address-list'),
    ]);
    const list = scratchFile('holders.txt', `${pool.target}\n${holder.target}`);
    expect((await census(url, token, ['--address-list', list])).census).toMatchObject({
      stuck: '11',
      owed: '50',
    });
    expect(seen.calls.length).toBeLessThan(1000);
  });
});

describe('with a list of holders', () => {
  it("it looks only at those, says so, and reads none of the token's other logs", async () => {
    const { token, holder, cleanPool, safe } = await lostToken();
    const rows = [holder.target, cleanPool.target, safe.target, w.treasury.address, holder.target];
    const exported = [
      '"HolderAddress","Balance","PendingBalanceUpdate"',
      ...rows.map((row) => `"${row}","1,000","No"`),
    ];
    const list = scratchFile('holders.csv', exported.join('\r\n'));
    const { url, seen } = await startGateway(w.url);
    const run = await cli(url, ['scan', '--everywhere', '--token', token, '--address-list', list]);
    const text = run.stdout.replace(/\s+/g, ' ');
    expect(run.code).toBe(0);
    expect(text).toMatch(/33 LOST \S+ is stuck in 1 contract\./);
    expect(text).toMatch(
      /Only the listed holders were looked at\. They have 5,742 LOST \S+ of a supply of 6,775/,
    );
    const ofToken = seen.calls.filter(
      ({ params: [filter] }) => filter?.address?.[0] === token.target.toLowerCase(),
    );
    expect(ofToken.filter(({ params: [{ topics = [] }] }) => topics.length < 2)).toEqual([]);
  });

  it('the library takes them as an array', async () => {
    const { token, pool } = await lostToken();
    const { connect, scanEverywhere } = require('stuck-funds');
    const client = await connect(w.url, { stateDir: scratch() });
    const report = await scanEverywhere(client, token.target, { holders: [pool.target] });
    expect(report.census).toMatchObject({ source: 'list', stuck: '22', owed: '1000' });
    await expect(scanEverywhere(client, token.target, { holders: [] })).rejects.toThrow(
      '`holders` is empty',
    );
  });
});

describe('the command', () => {
  it('prints a table, CSV and a page, in which a symbol stays text', async () => {
    const { token, holder, pool } = await lostToken('<b>\u001b[2J');
    const dir = scratch();
    const print = (...flags) =>
      executable(w.url, ['scan', '--everywhere', '--token', token, ...flags], { dir });
    const table = await print();
    expect(table.code).toBe(0);
    expect(table.stdout).toMatch(
      new RegExp(`${holder.target} +33 +1 +rescueERC20\\n +${pool.target} +22`),
    );
    expect(table.stdout.replace(/\s+/g, ' ')).toMatch(
      /is stuck in 3 contracts.*Owed to users: 6,000.*in 1 wallet/,
    );
    expect(table.stdout).toContain(`stuck-funds scan ${holder.target} --token ${token.target}`);
    expect(table.stdout).not.toContain('\u001b');
    const csv = await print('--format', 'csv');
    expect([csv.stdout.trim().split('\r\n').length, csv.stderr]).toEqual([
      5,
      expect.stringContaining('Not studied'),
    ]);
    expect((await print('--format', 'csv', '--by', 'sender')).stdout).toContain(w.carol.address);
    const { stdout: page } = await print('--format', 'html');
    expect(page).toMatch(/What this census covers.*Not studied: 700/s);
    expect(page).not.toContain('<b>[2J');
  });

  it('refuses what is no census, and says what to do', async () => {
    const token = await w.erc20();
    const cases = [
      [[], /needs a token\n.*Add --token/],
      [['--token', token, await w.erc20()], /of one token.*\n.*once for each/],
      [['--token', 'eth'], /native coin.*\n.*--address-list/s],
      [['--token', w.alice], /there is no contract at.*Check the token's address/s],
      [['--token', await plainHolder()], /is not a token.*stuck-funds\s+scan\s+0x/s],
      [['--token', await w.erc1155()], /balance\s+for\s+each\s+id.*--address-list/s],
      [[token, '--token', token], /takes no address.*leave\s+out\s+--everywhere/s],
      [['--token', token, '--min-usd', '5'], /--min-usd does not go with --everywhere/],
      [['--token', token, '--quick'], /'--quick' cannot be used with option '--everywhere'/],
    ];
    for (const [args, words] of cases) {
      const { code, stdout, stderr } = await executable(w.url, ['scan', '--everywhere', ...args]);
      expect([code, stdout, stderr]).toEqual([2, '', expect.stringMatching(words)]);
    }
  });
});
