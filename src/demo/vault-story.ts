import type { Address } from '../model/address';
import { type Asset, nativeAsset } from '../model/asset';
import type { Stage } from './stage';

export const ETHER = 10n ** 18n;
export const COIN = nativeAsset(31337);

export interface Props {
  vault: Address;
  /** Strands something again, for whoever wants to try the commands. */
  strandMore(): Promise<void>;
}

export async function vaultStory(stage: Stage): Promise<Props> {
  const [, alice, bob, carol, treasury] = (await stage.accounts()) as [Address, Address, Address, Address, Address];
  stage.say('An admin deploys a vault.');
  const vault = await stage.deploy('ReleasableVault');

  const usd = await stage.create(alice, 'TestERC20', ['string', 'uint8'], ['USD', 6]);
  const art = await stage.create(alice, 'TestERC721', ['string'], ['ART']);
  const items = await stage.create(alice, 'TestERC1155');
  const assets: Asset[] = [
    COIN,
    { standard: 'erc20', token: usd, tokenId: null, symbol: 'USD', decimals: 6 },
    { standard: 'erc721', token: art, tokenId: 42n, symbol: 'ART', decimals: null },
    { standard: 'erc1155', token: items, tokenId: 7n, symbol: 'Item', decimals: null },
  ];
  const strandUsd = async (sender: Address, amount: bigint): Promise<void> => {
    await stage.call(sender, usd, 'mint(address,uint256)', [sender, amount]);
    await stage.call(sender, usd, 'transfer(address,uint256)', [vault, amount]);
  };
  const showBalances = (): Promise<void> => stage.showBalances({ vault, alice, bob, carol, treasury }, assets);

  stage.say('Three people send it ether, an ERC-20, an ERC-721 and an ERC-1155 by mistake.');
  await strandUsd(alice, 1_000_000_000n);
  await strandUsd(bob, 250_500_000n);
  await stage.send(carol, vault, '0x', (3n * ETHER) / 2n);
  await stage.call(bob, art, 'mint(address,uint256)', [bob, 42]);
  await stage.call(bob, art, 'transferFrom(address,address,uint256)', [bob, vault, 42]);
  await stage.call(carol, items, 'mint(address,uint256,uint256)', [carol, 7, 5]);
  await stage.call(carol, items, 'safeTransferFrom(address,address,uint256,uint256,bytes)', [carol, vault, 7, 5, '0x']);
  await showBalances();

  stage.say('A scan finds it all from the address alone: what, from whom, and the way out.');
  await stage.run(['scan', vault]);
  stage.say('Everyone gets back what they sent, in one transaction.');
  await stage.run(['rescue', vault, '--refund', '--yes']);
  await showBalances();

  stage.say('A token on the disallow list stays, even against the admin.');
  await strandUsd(alice, 80_000_000n);
  await stage.run(['disallow', 'add', vault, usd, '--yes']);
  await stage.run(['release', vault, '--token', usd, '--all', '--to', treasury, '--yes'], 1);
  stage.say(`Once it is off the list, it can go to the treasury.`);
  await stage.run(['disallow', 'remove', vault, usd, '--yes']);
  await stage.run(['rescue', vault, '--to', treasury, '--yes']);
  await showBalances();

  async function strandMore(): Promise<void> {
    await strandUsd(alice, 300_000_000n);
    await stage.send(bob, vault, '0x', ETHER / 4n);
  }
  return { vault, strandMore };
}
