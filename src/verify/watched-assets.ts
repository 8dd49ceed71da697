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
import { chunk, groupBy, unique, uniqueBy, zip } from '../model/utils/collections';
import { accountsNamed, amountAsked, itemsIn, wordsAtAnyDepth } from './calldata';
import type { WatchList } from './measure';
import type { NetMovement } from './movements';
import type { FinalCall } from './unwrap';

const MAX_IDS_WATCHED = 200;

/** By `balanceOf(address)`: an ERC-20, or a whole collection of NFTs. */
async function countedTokens(at: Snapshot, contracts: Address[]): Promise<Map<Address, Asset>> {
  const replies = await readData(
    at,
    contracts.map((to) => ({ to, data: encodeCall('balanceOf(address)', STRANGER) })),
  );
  const tokens = contracts.filter((_, place) => replies[place]?.length === 66);
  return new Map(zip(tokens, await Promise.all(tokens.map((token) => readFungible(at, token)))));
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
  for (const [token, [balance, operator]] of zip(contracts, chunk(await readData(at, reads), 2))) {
    if (balance?.length === 66)
      standards.set(token, operator?.length === 66 ? 'erc6909' : 'erc1155');
  }
  return standards;
}

/**
 * A function may have its token built in. It is then one that the contract holds and names, or a
 * well-known one.
 */
async function impliedTokens(at: Snapshot, contract: Address, hints: Address[]): Promise<Asset[]> {
  const candidates = unique([
    ...hints,
    ...(await addressesFromGetters(at, contract)),
    ...majorTokens(at.id).values(),
  ]);
  const tokens = [...(await countedTokens(at, await contractsAmong(at, candidates))).values()];
  const balances = await readBalances(
    at,
    tokens.map((asset) => ({ asset, account: contract })),
  );
  return tokens.filter((_, place) => balances[place]);
}

function idsNamed({ data }: FinalCall): bigint[] {
  return unique(itemsIn(data)?.map(({ id }) => id) ?? wordsAtAnyDepth(data)).slice(
    0,
    MAX_IDS_WATCHED,
  );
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
  const namesToken = (accounts: Address[]): boolean =>
    accounts.some((account) => counted.has(account) || multi.has(account));
  const silent = calls.filter(
    ({ data }, place) => data !== '0x' && !namesToken(named[place]?.slice(1) ?? []),
  );
  const targets = unique(silent.map(({ to }) => to)).filter((to) => contracts.includes(to));
  const implied = new Map(
    zip(targets, await Promise.all(targets.map((to) => impliedTokens(at, to, hints)))),
  );
  const coin = nativeAsset(at.id);
  return (call, place) => {
    const accounts = named[place] as Address[];
    const ids = accounts.flatMap((token): Asset[] => {
      const standard = multi.get(token);
      if (!standard) return [];
      return idsNamed(call).map((tokenId) => ({
        standard,
        token,
        tokenId,
        symbol: null,
        decimals: null,
      }));
    });
    const unnamed = namesToken(accounts.slice(1)) ? [] : (implied.get(call.to) ?? []);
    return uniqueBy(
      [coin, ...accounts.flatMap((account) => counted.get(account) ?? []), ...ids, ...unnamed],
      assetKey,
    );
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
  const singles = groupBy(
    held.filter(({ standard, tokenId }) => standard === 'erc721' && tokenId !== null),
    ({ token }) => token,
  );
  return (call, place) => {
    const moved = byCall.get(place) ?? [];
    const assets = uniqueBy(moved, ({ asset }) => assetKey(asset)).flatMap(({ asset }) => {
      const ids = singles.get(asset.token);
      return ids ? idsAtStake(call, ids) : [byKey.get(assetKey(asset)) ?? asset];
    });
    return uniqueBy(assets, assetKey);
  };
}
