import { getCode, type Snapshot } from '../chain/chain';
import { codeFacts } from '../chain/code/bytecode';
import { interfaceOf } from '../chain/code/contract-interface';
import { type Address, checksum } from '../model/address';
import { fullAssetName } from '../model/asset';
import type { History, Transfer } from '../model/history';
import type { Balance } from '../model/holding';
import { groupBy, isPresent } from '../model/utils/collections';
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

/**
 * Anyone can log a `Transfer`. Code with no `balanceOf`, and nothing behind it, holds nothing for
 * anyone.
 */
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
  if (code === '0x') return true;
  return functions.length > 0 && !getters.some(has);
}

const unlistedIdsGap = (holder: Address, token: Address): string =>
  `${checksum(holder)}: the endpoint does not list the ids that it may hold of the ERC-6909 ${checksum(token)}. Name a transfer with --tx.`;

/**
 * Sorts out what raw balances really are: aliases of the coin, NFTs that look fungible, and things
 * that are no token.
 */
export async function resolveBalances(
  at: Snapshot,
  history: History,
  raw: Balance[],
  named: Set<Address>,
): Promise<ResolvedBalances> {
  const { holder } = history;
  const coinBalance = raw.find(({ asset }) => asset.token === null)?.balance ?? null;
  const transfersByToken = groupBy(history.transfers, ({ token }) => token);
  const aliases: Address[] = [];
  const collections = new Map<Address | null, CollectionKind>();
  const gaps: string[] = [];

  /** `counted` is the collection's `balanceOf`, which was read as if it were an ERC-20's. */
  async function resolveCollection(
    counted: Balance,
    kind: CollectionKind,
    tokenBalances: Balance[],
  ): Promise<Balance[]> {
    const ids = tokenBalances.map(({ asset }) => asset.tokenId).filter(isPresent);
    const nfts = await readCollection(at, history, counted, kind, ids);
    collections.set(counted.asset.token, kind);
    const unidentified = nfts.find(({ asset }) => asset.tokenId === null);
    if (unidentified) {
      const what = `${count(Number(unidentified.balance), 'NFT')} of ${fullAssetName(unidentified.asset)}`;
      gaps.push(
        `${checksum(holder)} holds ${what} whose ids no log gives. Name one to release with --id.`,
      );
    }
    return nfts;
  }

  /** Returns the holdings that one token's balances stand for. */
  async function resolveToken(token: Address | null, tokenBalances: Balance[]): Promise<Balance[]> {
    const held = tokenBalances.filter(({ balance }) => balance !== 0n);
    if (token === null || held.length === 0) return held;

    const fungible = tokenBalances.find(({ asset }) => asset.standard === 'erc20');
    if (fungible && (await isCoinAlias(at, holder, fungible, coinBalance))) {
      aliases.push(token);
      return [];
    }
    // An outage says nothing about the token.
    if (held.some(({ isUnanswered }) => isUnanswered)) return held;
    if (fungible?.balance && !fungible.asset.decimals) {
      const kind = await collectionKind(at, token);
      if (kind) return resolveCollection(fungible, kind, tokenBalances);
    }

    const logged = transfersByToken.get(token) ?? [];
    const hasOnlyLooseLogs = logged.length > 0 && logged.every(({ loose }) => loose);
    if (fungible?.asset.decimals === null && hasOnlyLooseLogs) return [];
    if (held.every(({ balance }) => balance !== null)) return held;

    // Some balance could not be read. That is worth reporting only for a real token that was sent
    // or named.
    const isOnlyNoise = !named.has(token) && logged.every(({ amount }) => amount === 0n);
    if (isOnlyNoise) return [];
    if (logged.length === 0) {
      const standard = await multiTokenStandard(at, token);
      if (standard === 'erc6909' && history.indexedTo !== null)
        gaps.push(unlistedIdsGap(holder, token));
      if (standard) return [];
    }
    if (await isNoToken(at, token)) return [];
    if (tokenBalances.length === 1) return held;
    // A collection whose ids were read need not answer an ERC-20's `balanceOf`.
    return held.filter(({ asset, balance }) => balance !== null || asset.standard !== 'erc20');
  }

  function resolveTransfer(transfer: Transfer): Transfer[] {
    const kind = collections.get(transfer.token);
    if (kind) return asNftTransfer(transfer, kind);
    if (transfer.amount === 0n) return [];
    if (aliases.includes(transfer.token as Address))
      return [{ ...transfer, standard: 'native', token: null }];
    return [transfer];
  }

  const byToken = [...groupBy(raw, ({ asset }) => asset.token)];
  const resolved = await Promise.all(
    byToken.map(([token, tokenBalances]) => resolveToken(token, tokenBalances)),
  );
  return {
    balances: resolved.flat(),
    aliases,
    transfers: () => history.transfers.flatMap(resolveTransfer),
    gaps,
  };
}
