import { getCode, type Snapshot } from '../chain/chain';
import { codeFacts } from '../chain/code/bytecode';
import { interfaceOf } from '../chain/code/contract-interface';
import { type Address, checksum } from '../model/address';
import { fullAssetName } from '../model/asset';
import type { History, Transfer } from '../model/history';
import type { Balance } from '../model/holding';
import { groupBy } from '../model/utils/collections';
import { count } from '../model/utils/text';
import { isCoinAlias } from './coin-alias';
import {
  asNftTransfer,
  type CollectionKind,
  collectionKind,
  multiTokenStandard,
  readCollection,
} from './nft-collections';

export interface ResolvedBalances {
  balances: Balance[];
  /** Tokens that are the native coin under another name. */
  aliases: Address[];
  /** The history's transfers as they are now, each under the asset that it turned out to be of. */
  transfers(): Transfer[];
  gaps: string[];
}

/** Anyone can log a `Transfer`. Code with no `balanceOf`, and nothing behind it, holds nothing for anyone. */
async function isNoToken(at: Snapshot, token: Address): Promise<boolean> {
  const code = await getCode(at, token);
  if (codeFacts(code).delegates) return false;
  const { has, functions } = await interfaceOf(at, token);
  const getters = [
    'balanceOf(address)',
    'balanceOf(address,uint256)',
    'ownerOf(uint256)',
    'punkIndexToAddress(uint256)',
  ];
  return code === '0x' || (functions.length > 0 && !getters.some(has));
}

const unlistedIdsGap = (holder: Address, token: Address): string =>
  `${checksum(holder)}: the endpoint does not list the ids that it may hold of the ERC-6909 ${checksum(token)}. Name a transfer with --tx.`;

/** Sorts out what raw balances really are: aliases of the coin, NFTs that look fungible, and things that are no token. */
export async function resolveBalances(
  at: Snapshot,
  history: History,
  raw: Balance[],
  named: Set<Address>,
): Promise<ResolvedBalances> {
  const { holder } = history;
  const coin = raw.find(({ asset }) => asset.token === null)?.balance ?? null;
  const transfersOf = groupBy(history.transfers, ({ token }) => token);
  const aliases: Address[] = [];
  const collections = new Map<Address | null, CollectionKind>();
  const gaps: string[] = [];

  async function settleToken(token: Address | null, all: Balance[]): Promise<Balance[]> {
    const held = all.filter(({ balance }) => balance !== 0n);
    const logged = transfersOf.get(token) ?? [];
    if (token === null || held.length === 0) return held;
    const fungible = all.find(({ asset }) => asset.standard === 'erc20');
    if (fungible && (await isCoinAlias(at, holder, fungible, coin))) {
      aliases.push(token);
      return [];
    }
    // An outage says nothing about the token.
    if (held.some(({ problem }) => problem?.startsWith('the endpoint'))) return held;
    if (fungible?.balance && !fungible.asset.decimals) {
      const kind = await collectionKind(at, token);
      if (kind) {
        const collection = await readCollection(
          at,
          history,
          fungible,
          kind,
          all.flatMap(({ asset }) => asset.tokenId ?? []),
        );
        collections.set(token, kind);
        const unknown = collection.find(({ asset }) => asset.tokenId === null);
        if (unknown) {
          const what = `${count(Number(unknown.balance), 'NFT')} of ${fullAssetName(unknown.asset)}`;
          gaps.push(`${checksum(holder)} holds ${what} whose ids no log gives. Name one to release with --id.`);
        }
        return collection;
      }
    }
    if (fungible?.asset.decimals === null && logged.length > 0 && logged.every(({ loose }) => loose)) return [];
    if (held.every(({ balance }) => balance !== null)) return held;
    if (logged.length === 0 && !named.has(token)) return [];
    const unlogged = logged.length === 0 ? await multiTokenStandard(at, token) : undefined;
    if (unlogged === 'erc6909' && history.indexedTo !== null) gaps.push(unlistedIdsGap(holder, token));
    if (unlogged) return [];
    const onlyNoise = !named.has(token) && logged.every(({ amount }) => amount === 0n);
    if (onlyNoise || (await isNoToken(at, token))) return [];
    return held.filter(({ asset, balance }) => balance !== null || asset.standard !== 'erc20' || all.length === 1);
  }

  const byToken = [...groupBy(raw, ({ asset }) => asset.token)];
  const balances = (await Promise.all(byToken.map(([token, all]) => settleToken(token, all)))).flat();
  function settled(transfer: Transfer): Transfer[] {
    const kind = collections.get(transfer.token);
    if (kind) return asNftTransfer(transfer, kind);
    if (transfer.amount === 0n) return [];
    return [aliases.includes(transfer.token as Address) ? { ...transfer, standard: 'native', token: null } : transfer];
  }
  return { balances, aliases, transfers: () => history.transfers.flatMap(settled), gaps };
}
