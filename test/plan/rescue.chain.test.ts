import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { ok, scan } from '../support/cli';
import { deploy } from '../support/contracts';
import { ETHER, named, strand, strandCoin, strandNft, useChain } from '../support/world';

describe.each(['anvil', 'hardhat'])('on %s', (node) => {
  const w = useChain({ node });

  async function strandEverything() {
    const { alice, bob, carol } = w;
    const vault = await w.vault();
    const [usd, nft, items] = [await w.erc20('USD', 6), await w.erc721('ART'), await w.erc1155()];
    const preset = await deploy(
      carol,
      'oz4/build/contracts/ERC20PresetFixedSupply.json',
      'Preset',
      'PRE',
      900n,
      carol,
    );
    const sent = await strand(usd, alice, vault, 1_000_000n);
    await strand(usd, bob, vault, 2_500_000n);
    await mined(preset.transfer(vault, 900n));
    await strandNft(nft, bob, vault, 0);
    for (const id of [1, 2, 3]) await mined(items.mint(carol, id, 10));
    await mined(items.connect(carol).safeTransferFrom(carol, vault, 1, 4, '0x'));
    await mined(
      items.connect(carol).safeBatchTransferFrom(carol, vault, [1, 2, 3], [1, 6, 7], '0x'),
    );
    await strandCoin(alice, vault, ETHER);
    return { vault, usd, preset, nft, items, sent };
  }

  it('finds all four kinds of asset with their senders and exits', async () => {
    const { vault, usd, preset, nft, items, sent } = await strandEverything();
    const report = await scan(w.url, vault, [], { key: null });

    expect(report).toMatchObject({
      schema: 1,
      code: 0,
      complete: true,
      gaps: [],
      block: await w.provider.getBlockNumber(),
    });
    expect(report.holdings).toHaveLength(7);
    expect(report.holding(usd)).toMatchObject({
      standard: 'erc20',
      tokenId: null,
      symbol: 'USD',
      decimals: 6,
      balance: '3500000',
      stuck: '3500000',
      owed: '0',
      unclear: '0',
      senders: [
        { address: w.bob.address, amount: '2500000', hold: null },
        { address: w.alice.address, amount: '1000000', transactions: [sent.hash], hold: null },
      ],
      exit: {
        verdict: 'admin',
        caller: w.admin.address,
        signature: 'releaseERC20(address,address,uint256)',
        pays: 'recipient',
      },
    });
    expect(report.holding(preset)).toMatchObject({ symbol: 'PRE', stuck: '900' });
    expect(report.holding(nft, 0)).toMatchObject({
      standard: 'erc721',
      stuck: '1',
      senders: [{ address: w.bob.address }],
    });
    expect([1, 2, 3].map((id) => report.holding(items, id).stuck)).toEqual(['5', '6', '7']);
    expect(report.holding(null)).toMatchObject({
      standard: 'native',
      stuck: `${ETHER}`,
      exit: { verdict: 'admin' },
    });
  });

  it('rescues everything in one transaction', async () => {
    const { vault, usd, preset, nft, items } = await strandEverything();
    const [nonce, coin] = [await w.nonce(), await w.coin(w.treasury)];
    const run = await ok(w.url, ['rescue', vault, '--to', w.treasury, '--yes']);

    expect(await w.nonce()).toBe(nonce + 1);
    expect(await usd.balanceOf(w.treasury)).toBe(3_500_000n);
    expect(await preset.balanceOf(w.treasury)).toBe(900n);
    expect(await nft.ownerOf(0)).toBe(w.treasury.address);
    expect([...(await items.balanceOfBatch(Array(3).fill(w.treasury), [1, 2, 3]))]).toEqual([
      5n,
      6n,
      7n,
    ]);
    expect((await w.coin(w.treasury)) - coin).toBe(ETHER);
    expect(run.stdout).toContain(`3.5 ${named('USD', usd)} to ${w.treasury.address}`);
    expect(run.stdout).toContain(`as ${w.admin.address}`);
    expect(run.stdout).toMatch(/Fee: about [\d.]+ ETH/);

    expect((await scan(w.url, vault)).holdings).toEqual([]);
    expect((await ok(w.url, ['rescue', vault, '--to', w.treasury, '--yes'])).stdout).toContain(
      'Nothing is stuck',
    );
    expect(await w.nonce()).toBe(nonce + 1);
  });

  it('releases an exact amount, one NFT, and all of an asset', async () => {
    const { vault, usd, nft, items } = await strandEverything();
    const release = (...flags) =>
      ok(w.url, ['release', vault, ...flags, '--to', w.dave, '--yes', '--json']);
    const coin = await w.coin(w.dave);

    const { status, steps } = (await release('--token', usd, '--amount', '1.000001')).json();
    expect({ status, arrived: steps[0].payments[0].arrived }).toEqual({
      status: 'done',
      arrived: '1000001',
    });
    expect(await usd.balanceOf(w.dave)).toBe(1_000_001n);
    await release('--token', nft, '--id', 0);
    await release('--token', items, '--id', 2, '--amount', 5);
    await release('--token', 'eth', '--all');

    expect(await nft.ownerOf(0)).toBe(w.dave.address);
    expect([await items.balanceOf(w.dave, 2), await items.balanceOf(vault, 2)]).toEqual([5n, 1n]);
    expect((await w.coin(w.dave)) - coin).toBe(ETHER);
  });

  it('plans a dry run with no key, and sends nothing', async () => {
    const { vault, usd } = await strandEverything();
    const block = await w.provider.getBlockNumber();
    const plan = (
      await ok(
        w.url,
        ['rescue', vault, '--to', w.treasury, '--token', usd, '--dry-run', '--json'],
        { key: null },
      )
    ).json();

    expect(plan).toMatchObject({
      status: 'planned',
      steps: [{ caller: w.admin.address, payments: [{ amount: '3500000' }] }],
    });
    expect(await w.provider.getBlockNumber()).toBe(block);
  });

  it('reads an earlier block, and leaves senders and exits out of a quick scan', async () => {
    const [vault, usd] = [await w.vault(), await w.erc20('USD', 6)];
    const { blockNumber } = await strand(usd, w.alice, vault, 5n);
    await strand(usd, w.bob, vault, 7n);

    expect((await scan(w.url, vault, ['--quick', '--block', blockNumber])).holdings).toEqual([
      {
        standard: 'erc20',
        token: usd.target,
        tokenId: null,
        symbol: 'USD',
        decimals: 6,
        balance: '5',
      },
    ]);
  });

  it("rescues a token's own units from its contract", async () => {
    const token = await deploy(w.admin, 'UnstuckToken', 'Own', 'OWN', 1000n, w.admin, [], true);
    await mined(token.transfer(w.alice, 100n));
    await mined(token.connect(w.alice).transfer(token, 60n));
    await ok(w.url, ['rescue', token, '--refund', '--yes']);

    expect([await token.balanceOf(w.alice), await token.balanceOf(token)]).toEqual([100n, 0n]);
  });
});
