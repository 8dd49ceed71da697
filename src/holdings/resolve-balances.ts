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

const BALANCE_GETTERS = [
  'balanceOf(address)',
  'balanceOf(address,uint256)',
  'ownerOf(uint256)',
  'punkIndexToAddress(uint256)',
];

/**
 * Anyone can log a `Transfer`. Code with no `balanceOf`, and nothing behind it, holds nothing for
 * anyone.
 */
async function isNoToken(at: Snapshot, token: Address): Promise<boolean> {
  const code = await getCode(at, token);
  if (codeFacts(code).delegates) return false;
  const { has, functions } = await interfaceOf(at, token);
  if (code === '0x') return true;
  return functions.length > 0 && !BALANCE_GETTERS.some(has);
}

const unlistedIdsGap = (holder: Address, token: Address): string =>
  `${checksum(holder)}: the endpoint does not list the ids that it may hold of the ERC-6909 ${checksum(token)}. Name a transfer with --tx.`;

function unidentifiedNftsGap(holder: Address, { asset, balance }: Balance): string {
  const nfts = `${count(Number(balance), 'NFT')} of ${fullAssetName(asset)}`;
  return `${checksum(holder)} holds ${nfts} whose ids no log gives. Name one to release with --id.`;
}

/** Works out what each of one holder's tokens is, and keeps what it learns. */
class TokenResolver {
  readonly aliases: Address[] = [];
  readonly gaps: string[] = [];
  private readonly collections = new Map<Address | null, CollectionKind>();
  private readonly transfersByToken: Map<Address | null, Transfer[]>;

  constructor(
    private readonly at: Snapshot,
    private readonly history: History,
    private readonly coinBalance: bigint | null,
    private readonly namedTokens: Set<Address>,
  ) {
    this.transfersByToken = groupBy(history.transfers, ({ token }) => token);
  }

  /** Returns the holdings that one token's balances stand for. */
  async resolveToken(token: Address | null, tokenBalances: Balance[]): Promise<Balance[]> {
    const { at, history } = this;
    const held = tokenBalances.filter(({ balance }) => balance !== 0n);
    if (token === null || held.length === 0) return held;

    const fungible = tokenBalances.find(({ asset }) => asset.standard === 'erc20');
    if (fungible && (await isCoinAlias(at, history.holder, fungible, this.coinBalance))) {
      this.aliases.push(token);
      return [];
    }
    // An outage says nothing about the token.
    if (held.some(({ isUnanswered }) => isUnanswered)) return held;
    if (fungible?.balance && !fungible.asset.decimals) {
      const kind = await collectionKind(at, token);
      if (kind) return this.resolveCollection(fungible, kind, tokenBalances);
    }

    const transfers = this.transfersByToken.get(token) ?? [];
    // A staking pool logs `Deposit` and has a `balanceOf`, but without decimals it is no token.
    const hasOnlyLooseLogs = transfers.length > 0 && transfers.every(({ loose }) => loose);
    if (fungible?.asset.decimals === null && hasOnlyLooseLogs) return [];
    if (held.every(({ balance }) => balance !== null)) return held;

    // Some balance could not be read. That is worth reporting only for a real token that was sent
    // or named.
    const wasSent = transfers.some(({ amount }) => amount !== 0n);
    if (!wasSent && !this.namedTokens.has(token)) return [];
    if (transfers.length === 0) {
      const standard = await multiTokenStandard(at, token);
      if (standard === 'erc6909' && history.indexedTo !== null) {
        this.gaps.push(unlistedIdsGap(history.holder, token));
      }
      if (standard) return [];
    }
    if (await isNoToken(at, token)) return [];
    if (tokenBalances.length === 1) return held;
    // A collection whose ids were read need not answer an ERC-20's `balanceOf`.
    return held.filter(({ asset, balance }) => balance !== null || asset.standard !== 'erc20');
  }

  /** `nftCount` is the collection's `balanceOf`, which was read as if it were an ERC-20's. */
  private async resolveCollection(
    nftCount: Balance,
    kind: CollectionKind,
    tokenBalances: Balance[],
  ): Promise<Balance[]> {
    const ids = tokenBalances.map(({ asset }) => asset.tokenId).filter(isPresent);
    const nfts = await readCollection(this.at, this.history, nftCount, kind, ids);
    this.collections.set(nftCount.asset.token, kind);
    const unidentified = nfts.find(({ asset }) => asset.tokenId === null);
    if (unidentified) this.gaps.push(unidentifiedNftsGap(this.history.holder, unidentified));
    return nfts;
  }

  /** The transfer, as one of the asset that its token really is. Undefined if it moved nothing. */
  resolveTransfer(transfer: Transfer): Transfer | undefined {
    const kind = this.collections.get(transfer.token);
    if (kind) return asNftTransfer(transfer, kind);
    if (transfer.amount === 0n) return undefined;
    const isOfCoin = this.aliases.includes(transfer.token as Address);
    return isOfCoin ? { ...transfer, standard: 'native', token: null } : transfer;
  }
}

/**
 * Sorts out what raw balances really are: aliases of the coin, NFTs that look fungible, and things
 * that are no token.
 */
export async function resolveBalances(
  at: Snapshot,
  history: History,
  rawBalances: Balance[],
  namedTokens: Set<Address>,
): Promise<ResolvedBalances> {
  const coinBalance = rawBalances.find(({ asset }) => asset.token === null)?.balance ?? null;
  const resolver = new TokenResolver(at, history, coinBalance, namedTokens);
  const byToken = [...groupBy(rawBalances, ({ asset }) => asset.token)];
  const holdingsByToken = await Promise.all(
    byToken.map(([token, tokenBalances]) => resolver.resolveToken(token, tokenBalances)),
  );
  return {
    balances: holdingsByToken.flat(),
    aliases: resolver.aliases,
    transfers: () =>
      history.transfers.map((transfer) => resolver.resolveTransfer(transfer)).filter(isPresent),
    gaps: resolver.gaps,
  };
}
