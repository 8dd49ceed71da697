// What a call's data names, whatever its function is.
import { argumentsOf, selectorOf } from '../chain/abi';
import type { Message } from '../chain/assets';
import { type Address, addressOfWord, type Hex, toAddress, wordOf } from '../model/address';
import { type AssetId, KIND, tokenOrZero } from '../model/asset';
import { withoutMemo } from '../model/refunds/memo';
import { unique } from '../model/utils/collections';

/**
 * Below this a word is taken for an amount. Addresses that were mined for their zeros are still
 * above it.
 */
const LEAST_ADDRESS = 2n ** 100n;
const SELECTOR_DIGITS = 8;

function wordsFrom(data: Hex, start: number): bigint[] {
  return (data.slice(start).match(/.{64}/g) ?? []).map((word) => BigInt(`0x${word}`));
}

/** The words of a call's arguments. */
export const argumentWords = (data: Hex): bigint[] =>
  wordsFrom(withoutMemo(data), 2 + SELECTOR_DIGITS);

/**
 * The words of a call's arguments, and of the calls that it carries, up to two deep. Each carried
 * call's selector shifts the words after it by four bytes.
 */
export function wordsAtAnyDepth(data: Hex): bigint[] {
  const bare = withoutMemo(data);
  return unique([1, 2, 3].flatMap((depth) => wordsFrom(bare, 2 + depth * SELECTOR_DIGITS)));
}

/** A call's target, and whatever looks like an address in its data. */
export function accountsNamed({ to, data }: Message): Address[] {
  const items = itemsIn(data);
  // A list is not read at other offsets: shifted, its words would look like addresses, and be none.
  const words = items ? argumentWords(data).slice(0, 2) : wordsAtAnyDepth(data);
  const addresses = words.filter((word) => word >= LEAST_ADDRESS && word < 2n ** 160n);
  const listed = (items ?? []).flatMap((item) => [item.token, item.to]);
  return unique([to, ...addresses.map((word) => addressOfWord(wordOf(word))), ...listed]);
}

/** One transfer in a list that a shipped contract works through, skipping those that fail. */
export interface Item {
  kind: number;
  token: Address;
  to: Address;
  id: bigint;
  amount: bigint;
}

export const RELEASE_BATCH = 'releaseBatch((uint8,address,address,uint256,uint256)[],uint256)';
export const RESCUE_ONCE = 'rescueOnce((uint8,address,address,uint256,uint256)[],uint256)';

/** Undefined unless the data is such a list, or an upgrade that carries one. */
export function itemsIn(data: Hex): Item[] | undefined {
  const rescueStart = data.indexOf(selectorOf(RESCUE_ONCE).slice(2));
  const fields =
    argumentsOf(RELEASE_BATCH, data) ??
    argumentsOf(RESCUE_ONCE, `0x${data.slice(Math.max(0, rescueStart))}`);
  const rows = fields?.[0] as [bigint, string, string, bigint, bigint][] | undefined;
  return rows?.map(([kind, token, to, id, amount]) => ({
    kind: Number(kind),
    token: toAddress(token),
    to: toAddress(to),
    id,
    amount,
  }));
}

/** How much of an asset an item asks for. An asset with no id may be a whole collection of NFTs. */
export function amountAsked(item: Item, asset: AssetId): bigint {
  if (item.token !== tokenOrZero(asset)) return 0n;
  if (asset.tokenId === null) {
    const isSingleNft = item.kind > KIND.erc20 && item.kind !== KIND.erc1155;
    return isSingleNft ? 1n : item.amount;
  }
  // An NFT from before ERC-721 is sent like an ERC-20, with its id in place of the amount.
  if (item.kind === KIND.erc20) return item.amount === asset.tokenId ? 1n : 0n;
  if (item.id !== asset.tokenId) return 0n;
  return item.kind === KIND.erc1155 ? item.amount : 1n;
}
