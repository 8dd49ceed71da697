import type { Address } from '../model/address';
import { type Asset, nativeAsset } from '../model/asset';
import type { DemoChain } from './demo-chain';
import { openMarket } from './market';

export const ETHER = 10n ** 18n;
export const COIN = nativeAsset(31337);

const SPAM_SYMBOLS = ['Visit usdc-gift.example', 'USDC', 'ETH'];

export interface DemoContracts {
  vault: Address;
  /** Strands something again, for whoever wants to try the commands. */
  strandMore(): Promise<void>;
}

export async function vaultStory(demo: DemoChain): Promise<DemoContracts> {
  const { alice, bob, carol, treasury, spammer } = await demo.people();
  demo.say('An admin deploys a vault.');
  const vault = await demo.deploy('ReleasableVault');

  const usd = await openMarket(demo, alice);
  const art = await demo.create(alice, 'TestERC721', ['string'], ['ART']);
  const items = await demo.create(alice, 'TestERC1155');
  const assets: Asset[] = [
    COIN,
    { standard: 'erc20', token: usd, tokenId: null, symbol: 'USDC', decimals: 6 },
    { standard: 'erc721', token: art, tokenId: 42n, symbol: 'ART', decimals: null },
    { standard: 'erc1155', token: items, tokenId: 7n, symbol: 'Item', decimals: null },
  ];
  const strandUsd = async (sender: Address, amount: bigint): Promise<void> => {
    await demo.call(sender, usd, 'mint(address,uint256)', [sender, amount]);
    await demo.call(sender, usd, 'transfer(address,uint256)', [vault, amount]);
  };
  const showBalances = (): Promise<void> =>
    demo.showBalances({ vault, alice, bob, carol, treasury }, assets);

  demo.say(
    'Three people send it ether, USDC, an ERC-721 and an ERC-1155 by mistake. A spammer drops fake tokens on it.',
  );
  await strandUsd(alice, 1_000_000_000n);
  await strandUsd(bob, 250_500_000n);
  await demo.send(carol, vault, '0x', (3n * ETHER) / 2n);
  await demo.call(bob, art, 'mint(address,uint256)', [bob, 42]);
  await demo.call(bob, art, 'transferFrom(address,address,uint256)', [bob, vault, 42]);
  await demo.call(carol, items, 'mint(address,uint256,uint256)', [carol, 7, 5]);
  await demo.call(carol, items, 'safeTransferFrom(address,address,uint256,uint256,bytes)', [
    carol,
    vault,
    7,
    5,
    '0x',
  ]);
  for (const symbol of SPAM_SYMBOLS) {
    const spam = await demo.create(spammer, 'TestERC20', ['string', 'uint8'], [symbol, 18]);
    await demo.call(spammer, spam, 'mint(address,uint256)', [vault, 1_000_000n * ETHER]);
  }
  await showBalances();

  demo.say('A scan finds it all from the address alone: its worth, who sent it, and the way out.');
  await demo.run(['scan', vault]);
  demo.say('Everyone gets back what they sent, in one transaction. The spam stays.');
  await demo.run(['rescue', vault, '--refund', '--yes']);
  await showBalances();

  demo.say('A token on the disallow list stays, even against the admin.');
  await strandUsd(alice, 80_000_000n);
  await demo.run(['disallow', 'add', vault, usd, '--yes']);
  await demo.run(['release', vault, '--token', usd, '--all', '--to', treasury, '--yes'], 1);
  demo.say(`Once it is off the list, it can go to the treasury.`);
  await demo.run(['disallow', 'remove', vault, usd, '--yes']);
  await demo.run(['rescue', vault, '--to', treasury, '--yes']);
  await showBalances();

  async function strandMore(): Promise<void> {
    await strandUsd(alice, 300_000_000n);
    await demo.send(bob, vault, '0x', ETHER / 4n);
  }
  return { vault, strandMore };
}
