// Which assets to watch around each call: first every one that it may mean, and after the scans
// those that it moves.
import { encodeCall } from '../chain/abi';
import { readBalances } from '../chain/assets';
import type { Snapshot } from '../chain/chain';
import { addressesFromGetters } from '../chain/code/contract-interface';
import { contractsAmong } from '../chain/contracts-among';
import { readFungible } from '../chain/metadata';
import { readData } from '../chain/read';
import { STRANGER } from '../exits/exit';
import type { Address } from '../model/address';
import { type Asset, assetKey, nativeAsset, type Standard } from '../model/asset';
import { majorTokens } from '../model/tokens/known-tokens';
import { chunk, groupBy, isPresent, unique, uniqueBy, zip } from '../model/utils/collections';
import { accountsNamed, amountAsked, itemsIn, wordsAtAnyDepth } from './calldata';
import type { WatchList } from './measure';
import type { NetMovement } from './movements';
import type { FinalCall } from './unwrap';

const MAX_IDS_WATCHED = 200;

/** The contracts that answer `balanceOf(address)`: an ERC-20, or a whole collection of NFTs. */
async function countedTokens(at: Snapshot, contracts: Address[]): Promise<Map<Address, Asset>> {
  const data = encodeCall('balanceOf(address)', STRANGER);
  const reads = contracts.map((to) => ({ to, data }));
  const replies = await readData(at, reads);
  const tokens = contracts.filter((_, place) => replies[place]?.length === 66);
  const assets = await Promise.all(tokens.map((token) => readFungible(at, token)));
  return new Map(zip(tokens, assets));
}

/**
 * The tokens that keep a balance of each id. Of the two standards, only ERC-6909 has `isOperator`.
 */
async function multiTokens(at: Snapshot, contracts: Address[]): Promise<Map<Address, Standard>> {
  const reads = contracts.flatMap((to) => [
    { to, data: encodeCall('balanceOf(address,uint256)', STRANGER, 0n) },
    { to, data: encodeCall('isOperator(address,address)', STRANGER, STRANGER) },
  ]);
  const standards = new Map<Address, Standard>();
  const replies = await readData(at, reads);
  for (const [token, [balance, operator]] of zip(contracts, chunk(replies, 2))) {
    if (balance?.length === 66) {
      standards.set(token, operator?.length === 66 ? 'erc6909' : 'erc1155');
    }
  }
  return standards;
}

/**
 * A function may have its token built in. That token is one that the contract holds, and either a
 * hint, named by one of its getters, or well known.
 */
async function impliedTokens(at: Snapshot, contract: Address, hints: Address[]): Promise<Asset[]> {
  const candidates = unique([
    ...hints,
    ...(await addressesFromGetters(at, contract)),
    ...majorTokens(at.id).values(),
  ]);
  const counted = await countedTokens(at, await contractsAmong(at, candidates));
  const tokens = [...counted.values()];
  const holders = tokens.map((asset) => ({ asset, account: contract }));
  const balances = await readBalances(at, holders);
  return tokens.filter((_, place) => balances[place]);
}

/** Each id of a multi-token that the call may name. */
function idsNamed({ data }: FinalCall, token: Address, standard: Standard): Asset[] {
  const candidates = itemsIn(data)?.map(({ id }) => id) ?? wordsAtAnyDepth(data);
  const ids = unique(candidates).slice(0, MAX_IDS_WATCHED);
  return ids.map((tokenId) => ({ standard, token, tokenId, symbol: null, decimals: null }));
}

/** `hints` are tokens that a call may move without naming them. */
export async function likelyAssets(
  at: Snapshot,
  calls: FinalCall[],
  hints: Address[],
): Promise<WatchList['assetsOf']> {
  const named = calls.map(accountsNamed);
  const contracts = await contractsAmong(at, unique(named.flat()));
  const [counted, multi] = await Promise.all([
    countedTokens(at, contracts),
    multiTokens(at, contracts),
  ]);
  // The first account that a call names is its target, and the others are in its arguments.
  const hasTokenArgument = (place: number): boolean =>
    (named[place] ?? []).slice(1).some((account) => counted.has(account) || multi.has(account));
  const tokenless = calls.filter(({ data }, place) => data !== '0x' && !hasTokenArgument(place));
  const targets = unique(tokenless.map(({ to }) => to)).filter((to) => contracts.includes(to));
  const impliedLists = await Promise.all(targets.map((to) => impliedTokens(at, to, hints)));
  const impliedByTarget = new Map(zip(targets, impliedLists));
  const coin = nativeAsset(at.id);
  return (call, place) => {
    const accounts = named[place] as Address[];
    const tokens = accounts.map((account) => counted.get(account)).filter(isPresent);
    const ids: Asset[] = [];
    for (const account of accounts) {
      const standard = multi.get(account);
      if (standard) ids.push(...idsNamed(call, account, standard));
    }
    const implied = hasTokenArgument(place) ? [] : (impliedByTarget.get(call.to) ?? []);
    return uniqueBy([coin, ...tokens, ...ids, ...implied], assetKey);
  };
}

/** The single NFTs of a collection that a call may move: those that it names, or else any. */
function idsAtStake(call: FinalCall, held: Asset[]): Asset[] {
  const items = itemsIn(call.data);
  const words = new Set(wordsAtAnyDepth(call.data));
  const named = held.filter((asset) =>
    items
      ? items.some((item) => amountAsked(item, asset) > 0n)
      : words.has(asset.tokenId as bigint),
  );
  return named.length > 0 ? named : held.slice(0, MAX_IDS_WATCHED);
}

/** What the first simulation saw move, as the scans know it. */
export function scannedAssets(rough: NetMovement[], held: Asset[]): WatchList['assetsOf'] {
  const byCall = groupBy(rough, ({ call }) => call);
  const byKey = new Map(held.map((asset) => [assetKey(asset), asset]));
  const nftsByCollection = groupBy(
    held.filter(({ standard, tokenId }) => standard === 'erc721' && tokenId !== null),
    ({ token }) => token,
  );
  return (call, place) => {
    const moved = byCall.get(place) ?? [];
    const assets = uniqueBy(moved, ({ asset }) => assetKey(asset)).flatMap(({ asset }) => {
      const ids = nftsByCollection.get(asset.token);
      return ids ? idsAtStake(call, ids) : [byKey.get(assetKey(asset)) ?? asset];
    });
    return uniqueBy(assets, assetKey);
  };
}
