import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scan, scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { lacking, rpcError, startGateway, TRACING } from '../support/gateway';
import { callsInBatch, deploySafe, executeCalls } from '../support/safe';
import { ETHER, strandCoin, useChain } from '../support/world';

const w = useChain();
const refund = (url, holder, flags = [], options = {}) =>
  cli(url, ['rescue', holder, '--refund', '--yes', ...flags], options);
const untraced = async () => (await lacking(w.url, TRACING)).url;

async function withStateFrom(block) {
  const { url } = await startGateway(w.url, {
    answer: ({ method, params }, forward) =>
      TRACING.test(method) || (/^eth_(call|getBalance)$/.test(method) && Number(params[1]) < block)
        ? rpcError('missing trie node')
        : forward(),
  });
  return url;
}

/** Returns a function that gives, in ether, what each account has gained since. */
async function watch(...accounts) {
  const read = () => Promise.all(accounts.map(w.coin));
  const before = await read();
  return async () => (await read()).map((now, at) => Number(now - before[at]) / 1e18);
}

it.each([
  ['trace_filter', /^(ots|debug)_/],
  ['ots_ calls', /^(trace|debug)_/],
])('finds senders by %s, and refunds each once', async (_, missing) => {
  const [{ url }, holder] = [await lacking(w.url, missing), await deploy(w.admin, 'PlainHolder')];
  const account = await deploy(w.bob, 'OwnedAccount');
  await strandCoin(w.alice, holder, ETHER);
  await strandCoin(w.bob, account, 2n * ETHER);
  await mined(account.execute(holder, 2n * ETHER, '0x'));
  const gains = await watch(w.alice, account);
  expect((await refund(url, holder)).code).toBe(0);
  await w.provider.send('anvil_setBalance', [holder.target, `0x${ETHER.toString(16)}`]);

  expect((await refund(url, holder)).output).toContain('It is unclear. It came by no transfer');
  expect(await gains()).toEqual([1, 2]);
});

it("sees a refund that went through the admin's wallet", async () => {
  const holder = await deploy(w.admin, 'CallerPayingHolder');
  const { hash } = await strandCoin(w.alice, holder, ETHER);
  await strandCoin(w.bob, holder, 3n * ETHER);
  const gains = await watch(w.alice, w.bob);

  expect([
    (await refund(w.url, holder, ['--tx', hash])).code,
    (await refund(w.url, holder)).code,
  ]).toEqual([0, 0]);
  expect(await gains()).toEqual([1, 3]);
});

describe('without traces', () => {
  it('finds senders in old balances, and says that they are unknown without those', async () => {
    const vault = await w.vault();
    await strandCoin(w.alice, vault, ETHER);

    expect((await scan(await untraced(), vault)).holding(null).senders).toMatchObject([
      { address: w.alice.address },
    ]);
    expect(
      (await scan(await withStateFrom(await w.provider.getBlockNumber()), vault)).holding(null),
    ).toMatchObject({
      stuck: `${ETHER}`,
      senders: [],
      reason: expect.stringContaining('--tx'),
    });
  });

  it.each(
    ['ReleasableVault', 'PlainHolder', 'CallerPayingHolder'].flatMap((kind) => [
      [kind, 'all'],
      [kind, 'recent'],
    ]),
  )(
    'refunds a named transaction from a %s once, with %s state, though the balance is the same again',
    async (kind, state) => {
      const holder = await (kind === 'ReleasableVault' ? w.vault() : deploy(w.admin, kind));
      const { hash, blockNumber } = await strandCoin(w.alice, holder, ETHER);
      const url = await withStateFrom(state === 'all' ? 0 : blockNumber - 1);
      const gains = await watch(w.alice);
      expect((await refund(url, holder, ['--tx', hash])).code).toBe(0);
      await strandCoin(w.bob, holder, ETHER);
      await refund(url, holder, ['--tx', hash]);

      expect([await gains(), await w.coin(holder)]).toEqual([[1], ETHER]);
    },
  );

  it('finds a refund in a long stretch of blocks, and one to an override', async () => {
    const [url, holder] = [await untraced(), await deploy(w.admin, 'PlainHolder')];
    const { hash } = await strandCoin(w.alice, holder, ETHER);
    await w.provider.send('anvil_mine', [100]);
    const flags = ['--tx', hash, '--overrides', scratchFile('to.csv', `${hash},${w.dave.address}`)];
    const gains = await watch(w.alice, w.dave);
    expect((await refund(url, holder, flags)).code).toBe(0);
    await strandCoin(w.bob, holder, ETHER);
    await w.provider.send('anvil_mine', [100]);

    expect([(await refund(url, holder, flags)).code, await gains()]).toEqual([0, [0, 1]]);
  });

  it('refunds one ticket after another in full', async () => {
    const [url, vault, dir] = [await untraced(), await w.vault(), scratch()];
    const sent = [
      await strandCoin(w.alice, vault, ETHER),
      await strandCoin(w.bob, vault, 2n * ETHER),
    ];
    const gains = await watch(w.alice, w.bob);
    for (const { hash } of sent)
      await ok(url, ['rescue', vault, '--refund', '--tx', hash, '--yes'], { dir });

    expect(await gains()).toEqual([1, 2]);
  });

  it('holds a refund that the endpoint keeps too little state to rule out', async () => {
    const holder = await deploy(w.admin, 'PlainHolder');
    const { hash } = await strandCoin(w.alice, holder, ETHER);
    await mined(holder.rescueETH(w.alice, ETHER));
    const { blockNumber } = await strandCoin(w.bob, holder, ETHER);
    const run = await refund(await withStateFrom(blockNumber), holder, ['--tx', hash]);

    expect([run.code, await w.coin(holder)]).toEqual([1, ETHER]);
    expect(run.output).toContain('may have been paid already');
  });

  it('holds a ticket that was refunded with a fee in one batch, where only named payments are known', async () => {
    const [safe, dir] = [await deploySafe(w.minter, [w.admin], 1), scratch()];
    const holder = await deploy(w.admin, 'DirectRescuer', safe);
    const { blockNumber } = await strandCoin(w.bob, holder, 2n * ETHER);
    await w.provider.send('evm_mine', []);
    const [url, { hash }] = [
      await withStateFrom(blockNumber),
      await strandCoin(w.alice, holder, ETHER),
    ];
    const flags = [
      '--tx',
      hash,
      '--fee',
      '10',
      '--fee-to',
      w.treasury,
      '--safe-batch',
      'batch.json',
    ];
    await ok(url, ['rescue', holder, '--refund', ...flags], { dir });
    await executeCalls(safe, callsInBatch(`${dir}/batch.json`), [w.admin]);
    const { code, output } = await cli(url, ['scan', holder, '--tx', hash]);

    expect(code, output).toBe(0);
    expect(output).toContain('may have been paid already');
    expect([(await refund(url, holder, ['--tx', hash])).code, await w.coin(holder)]).toEqual([
      1,
      2n * ETHER,
    ]);
  });

  it("passes on a refund that lies between equal balances, where the contract pays the admin's wallet", async () => {
    const [url, holder] = [await untraced(), await deploy(w.admin, 'WalletRescuer', w.admin)];
    await w.provider.send('anvil_mine', [400]);
    const gains = await watch(w.carol);
    for (const _ of [1, 2, 3]) {
      await strandCoin(w.alice, holder, ETHER);
      await strandCoin(w.bob, holder, 2n * ETHER);
      await ok(url, ['rescue', holder, '--refund', '--fee', '10', '--fee-to', w.carol, '--yes']);
    }

    expect([await w.coin(holder), await gains()]).toEqual([0n, [0.9]]);
  });
});

it('calls the coin stuck only where the contract has no use for it', async () => {
  const [bank, memo] = [await deploy(w.admin, 'CoinBank'), await deploy(w.admin, 'MemoHolder')];
  const sales = [
    await deploy(w.admin, 'CoinSale', 10n * ETHER),
    await deploy(w.admin, 'CoinSale', 100n),
  ];
  await mined(bank.connect(w.alice).deposit({ value: 100n }));
  for (const holder of [bank, ...sales]) await strandCoin(w.bob, holder, 7n);
  await mined(w.bob.sendTransaction({ to: memo, value: 7n, data: '0x68656c6c6f' }));
  const noOverrides = await startGateway(await untraced(), {
    answer: ({ method, params }, forward) =>
      method === 'eth_call' && params[2]
        ? rpcError('too many arguments, want at most 2', -32602)
        : forward(),
  });
  const splits = async (url) =>
    (await cli(url, ['scan', bank, ...sales, memo, '--json']))
      .json()
      .contracts.map(({ holdings: [{ stuck, owed, unclear }] }) => [stuck, owed, unclear].join());

  expect(await splits(w.url)).toEqual(['0,100,7', '0,7,0', '0,0,7', '7,0,0']);
  expect(await splits(await untraced())).toEqual(['0,100,7', '0,0,7', '0,0,7', '7,0,0']);
  expect((await splits(noOverrides.url)).map((split) => split.split(',')[0])).toEqual([
    '0',
    '0',
    '0',
    '0',
  ]);
  expect(await splits(await withStateFrom(await w.provider.getBlockNumber()))).toEqual([
    '0,0,107',
    '0,0,7',
    '0,0,7',
    '0,0,7',
  ]);
  for (const _ of [1, 2])
    await ok(w.url, ['rescue', bank, '--to', w.alice, '--include-unclear', '--yes']);
  expect(await w.coin(bank)).toBe(100n);
});
