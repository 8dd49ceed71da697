// What a rescue must not take or misdirect, where the books alone would let it.
import { describe, expect, it } from 'vitest';
import { overridesOf } from '../support/answers';
import { mined } from '../support/chain';
import { cli, ok, scan } from '../support/cli';
import { deploy } from '../support/contracts';
import { rpcError, startGateway } from '../support/gateway';
import { deploySafe } from '../support/safe';
import { approved, ETHER, strand, strandCoin, useChain } from '../support/world';

const w = useChain();
const refund = (url, holder, ...flags) =>
  cli(url, ['rescue', holder, '--refund', '--yes', ...flags]);

describe.each([
  ['a withdrawal', false],
  ['an earlier deposit', true],
])("the contract's own count, as %s shows it,", (_, isLocked) => {
  async function poolWithCredit() {
    const token = await w.erc20();
    const pool = await deploy(w.admin, 'CountingPool', token, isLocked);
    await approved(token, w.dave, pool, 1000n);
    await mined(pool.connect(w.dave).stake(1000n));
    await strand(token, w.alice, pool, 70n);
    await mined(pool.credit(w.carol, 70n));
    return { token, pool };
  }

  it('is a floor for a rescue of what is unclear', async () => {
    const { token, pool } = await poolWithCredit();
    await strand(token, w.bob, pool, 20n);
    expect((await refund(w.url, pool, '--include-unclear')).code).toBe(1);
    expect(await token.balanceOf(pool)).toBe(1090n);

    await ok(w.url, ['rescue', pool, '--to', w.treasury, '--include-unclear', '--yes']);
    expect([await token.balanceOf(pool), await token.balanceOf(w.treasury)]).toEqual([1070n, 20n]);
  });

  it('is owed, also where it is the whole balance', async () => {
    const { token, pool } = await poolWithCredit();

    expect((await scan(w.url, pool)).holding(token)).toMatchObject({
      owed: '1070',
      unclear: '0',
      senders: [],
    });
  });
});

it('calls the coin stuck without state overrides only if the code ignores it', async () => {
  const holders = [await deploy(w.admin, 'CoinIgnorer'), await deploy(w.admin, 'CoinSplitter')];
  for (const holder of holders) await strandCoin(w.alice, holder, ETHER);
  const { url } = await startGateway(w.url, {
    answer: ({ method, params }, forward) =>
      method === 'eth_call' && params[2]
        ? rpcError('too many arguments, want at most 2', -32602)
        : forward(),
  });
  for (const holder of holders) await refund(url, holder);

  expect([await w.coin(holders[0]), await w.coin(holders[1])]).toEqual([0n, ETHER]);
});

it("does not take Besu's empty traces of old blocks for a history without a refund", async () => {
  const holder = await deploy(w.admin, 'PlainHolder');
  const { hash } = await strandCoin(w.alice, holder, ETHER);
  await mined(holder.rescueETH(w.alice, ETHER));
  await strandCoin(w.bob, holder, ETHER);
  await w.provider.send('anvil_mine', [20]);
  const oldest = (await w.provider.getBlockNumber()) - 5;
  const { url } = await startGateway(w.url, {
    answer({ method, params }, forward) {
      if (/^(ots|debug)_/.test(method)) return rpcError('method not found', -32601);
      if (
        method === 'trace_transaction' ||
        (method === 'trace_filter' && Number(params[0].fromBlock) < oldest)
      )
        return { result: [] };
      return /^eth_(call|get(Balance|Code))$/.test(method) && Number(params[1]) < oldest
        ? rpcError('missing trie node')
        : forward();
    },
  });

  expect([(await refund(url, holder, '--tx', hash)).code, await w.coin(holder)]).toEqual([
    1,
    ETHER,
  ]);
});

it('does not give an NFT that was bought for the contract to its seller', async () => {
  const [holder, market, nft] = [
    await deploy(w.admin, 'PlainHolder'),
    await deploy(w.minter, 'NftMarket'),
    await w.erc721(),
  ];
  await mined(nft.mint(w.alice, 1n));
  await mined(nft.connect(w.alice).approve(market, 1n));
  const { hash } = await mined(market.connect(w.bob).buy(nft, 1n, holder));
  const flags = ['--tx', hash, '--include-unclear'];

  expect([(await refund(w.url, holder, ...flags)).code, await nft.ownerOf(1n)]).toEqual([
    1,
    holder.target,
  ]);
  await refund(w.url, holder, ...flags, ...overridesOf({ transaction: hash, recipient: w.bob }));
  expect(await nft.ownerOf(1n)).toBe(w.bob.address);
});

it('refunds the coin under a Safe of 25 owners', async () => {
  const others = Array.from({ length: 24 }, (_, n) => `0x${(n + 17).toString(16).repeat(20)}`);
  const holder = await deploy(
    w.minter,
    'DirectRescuer',
    await deploySafe(w.minter, [w.admin, ...others], 1),
  );
  await strandCoin(w.alice, holder, ETHER);

  expect([(await refund(w.url, holder)).code, await w.coin(holder)]).toEqual([0, 0n]);
});

it('warns before a release spends what is due, and two releases make no one short and no treasury', async () => {
  const [holder, token] = [await deploy(w.admin, 'PlainHolder'), await w.erc20('TKN', 0)];
  const { hash } = await strand(token, w.alice, holder, 33n);
  await strand(token, w.bob, holder, 100n);
  for (const [to, amount] of [
    [w.carol, '16'],
    [w.dave, '17'],
  ]) {
    const { stderr } = await ok(w.url, [
      'release',
      holder,
      '--token',
      token,
      '--amount',
      amount,
      '--to',
      to,
      '--yes',
    ]);
    expect(stderr).toContain('--refund --tx <hash> --overrides <file>');
  }

  expect([
    (await refund(w.url, holder)).code,
    (await scan(w.url, holder)).holding(token).stuck,
  ]).toEqual([1, '100']);
  await refund(
    w.url,
    holder,
    ...overridesOf({ transaction: hash, paid: 33, checked: await w.provider.getBlockNumber() }),
  );
  expect([await token.balanceOf(w.alice), await token.balanceOf(w.bob)]).toEqual([0n, 100n]);
});
