import { Wallet, ZeroAddress } from 'ethers';
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { ETHER, strand, strandCoin, strandNft, useChain } from '../support/world';

const w = useChain();

describe.each(['ReleasableVault', 'PlainHolder'])('from a %s', (kind) => {
  it('pays the others when one sender refuses a token, an NFT or the coin', async () => {
    const holder = await (kind === 'PlainHolder' ? deploy(w.admin, kind) : w.vault());
    const [token, nft] = [await deploy(w.minter, 'BlocklistToken'), await w.erc721()];
    const senders = [w.alice, w.bob, w.carol];
    for (const [id, sender] of senders.entries()) {
      await strand(token, sender, holder, 100n);
      await strandNft(nft, sender, holder, id);
      await strandCoin(sender, holder, ETHER);
    }
    await mined(token.setBlocked(w.bob, true));
    const refuser = await deploy(
      w.minter,
      kind === 'PlainHolder' ? 'GasBurningRecipient' : 'RevertingRecipient',
    );
    // An EIP-7702 delegation gives a sender hooks after the fact.
    await w.provider.send('anvil_setCode', [w.bob.address, `0xef0100${refuser.target.slice(2)}`]);
    const coins = await Promise.all(senders.map(w.coin));
    const run = await cli(w.url, ['rescue', holder, '--refund', '--yes', '--json']);
    await w.provider.send('anvil_setCode', [w.bob.address, '0x']);

    const gains = async (sender, at) => [
      await token.balanceOf(sender),
      await nft.balanceOf(sender),
      (await w.coin(sender)) - coins[at],
    ];
    const paid = [100n, 1n, ETHER];
    expect(await Promise.all(senders.map(gains))).toEqual([paid, [0n, 0n, 0n], paid]);
    expect(run.code).toBe(1);
    const { omissions } = run.json();
    expect(omissions).toMatchObject(
      Array(3).fill({ what: expect.stringContaining(w.bob.address) }),
    );
    expect(omissions.map(({ why }) => why).join()).toContain('recipient is blocklisted');
  });
});

it('refuses recipients that would lose the funds', async () => {
  const [vault, token] = [await w.vault(), await w.erc20()];
  const { hash } = await strand(token, w.alice, vault, 5n);
  const [deadEnd, open] = [await w.erc721(), await deploy(w.minter, 'PublicMulticall')];
  const rescue = async (...flags) => (await cli(w.url, ['rescue', vault, '--yes', ...flags])).code;
  const codes = [];
  for (const to of [ZeroAddress, token, vault, deadEnd, open]) codes.push(await rescue('--to', to));
  codes.push(
    await rescue('--refund', '--overrides', scratchFile('to.csv', `${hash},${deadEnd.target}`)),
  );

  expect([codes, await token.balanceOf(vault)]).toEqual([[2, 2, 2, 1, 1, 1], 5n]);
});

it('pays a contract only what its admin could move on, however many assets there are', async () => {
  const [vault, nft, to] = [
    await w.vault(),
    await w.erc721(),
    await deploy(w.dave, 'StrictHolder'),
  ];
  const token = await w.erc20();
  await strand(token, w.alice, vault, 5n);
  for (let count = 0; count < 12; count += 1) await mined((await w.erc20()).mint(vault, 5n));
  await strand(await deploy(w.minter, 'NoReturnToken'), w.alice, vault, 5n);
  await strandNft(nft, w.alice, vault, 1);
  const run = await cli(w.url, ['rescue', vault, '--to', to, '--yes']);
  expect([run.code, await token.balanceOf(vault)]).toEqual([1, 5n]);
  expect(run.stderr).toMatch(/to move NFT #1 \(0x\w{4}…\w{4}\), NORET \(0x\w{4}…\w{4}\) out of it/);

  await ok(w.url, ['rescue', vault, '--to', to, '--token', token, '--yes']);
  expect(await token.balanceOf(to)).toBe(5n);
});

it('warns of a recipient that the chain has never seen, before anything is sent', async () => {
  const [vault, token, unseen] = [await w.vault(), await w.erc20(), Wallet.createRandom()];
  await strand(token, w.alice, vault, 5n);
  const run = await ok(w.url, ['rescue', vault, '--to', unseen, '--dry-run']);

  expect(run.output).toContain('may exist only on another chain');
  expect(await token.balanceOf(vault)).toBe(5n);
});
