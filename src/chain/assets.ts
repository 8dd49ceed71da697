import { type Address, type Hex, wordOf } from '../model/address';
import { type Asset, isMultiToken } from '../model/asset';
import { zip } from '../model/utils/collections';
import { asAddress, asNumber, encodeCall, selectorOf } from './abi';
import type { Snapshot } from './chain';
import { type Read, type Reply, readAll } from './read';

export interface Holder {
  asset: Asset;
  account: Address;
}

export const isSingleNft = (asset: Asset): boolean =>
  asset.standard === 'erc721' && asset.tokenId !== null;

/** The read that tells how much of an asset an account has. For one NFT it is its owner. */
export function balanceRead({ asset, account }: Holder): Read {
  const { token: to, tokenId, standard, dialect } = asset;
  if (to === null) return { coinOf: account };
  if (tokenId === null) return { to, data: selectorOf('balanceOf(address)') + wordOf(account) };
  if (isMultiToken(standard)) {
    return {
      to,
      data: selectorOf('balanceOf(address,uint256)') + wordOf(account) + wordOf(tokenId),
    };
  }
  const getter = dialect === 'punks' ? 'punkIndexToAddress(uint256)' : 'ownerOf(uint256)';
  return { to, data: selectorOf(getter) + wordOf(tokenId) };
}

export function balanceIn(reply: Reply, { asset, account }: Holder): bigint | null {
  if (!isSingleNft(asset)) return asNumber(reply.data);
  if (reply.failure === 'reverted') return 0n; // `ownerOf` reverts for a burned id.
  if (reply.data === null) return null;
  return asAddress(reply.data) === account ? 1n : 0n;
}

export async function readBalances(at: Snapshot, holders: Holder[]): Promise<(bigint | null)[]> {
  const replies = await readAll(at, holders.map(balanceRead));
  return zip(replies, holders).map(([reply, holder]) => balanceIn(reply, holder));
}

export interface Message {
  to: Address;
  data: Hex;
  value: bigint;
}

/** The call by which `from` sends an asset of its own. */
export function transferCall(asset: Asset, from: Address, to: Address, amount: bigint): Message {
  const { token, tokenId, standard, dialect } = asset;
  if (token === null) return { to, data: '0x', value: amount };
  const call = (signature: string, ...args: unknown[]): Message => ({
    to: token,
    data: encodeCall(signature, ...args),
    value: 0n,
  });
  if (standard === 'erc20') return call('transfer(address,uint256)', to, amount);
  if (standard === 'erc6909') return call('transfer(address,uint256,uint256)', to, tokenId, amount);
  if (standard === 'erc1155') {
    return call(
      'safeTransferFrom(address,address,uint256,uint256,bytes)',
      from,
      to,
      tokenId,
      amount,
      '0x',
    );
  }
  if (dialect === 'punks') return call('transferPunk(address,uint256)', to, tokenId);
  if (dialect === 'early') return call('transfer(address,uint256)', to, tokenId);
  return call('safeTransferFrom(address,address,uint256)', from, to, tokenId);
}
