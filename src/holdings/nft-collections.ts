// NFTs from before ERC-721 log what looks like an ERC-20 transfer, and a collection that is only
// named has no logs to give its ids.
import { asAddress, asNumber, asWords, encodeCall, isTrue, topicOf } from '../chain/abi';
import type { Snapshot } from '../chain/chain';
import { interfaceOf } from '../chain/code/contract-interface';
import { supportsRead } from '../chain/contracts/releasable';
import { collectLogs } from '../chain/logs/logs';
import { readData } from '../chain/read';
import { MAX_IDS_PER_EVENT, TRANSFER } from '../history/transfer-events';
import { type Address, addressOfWord } from '../model/address';
import type { Asset } from '../model/asset';
import type { History, Transfer } from '../model/history';
import type { Balance } from '../model/holding';
import { isPresent, unique } from '../model/utils/collections';
import { type BalanceQuery, readAssetBalances } from './balances';

const ERC1155_INTERFACE = '0xd9b67a26';
const ERC6909_INTERFACE = '0x0f632fb3';
const PUNK_COUNT = 10_000;
const MAX_UNINDEXED_LOGS = 50_000;

export type CollectionKind = NonNullable<Asset['dialect']> | 'erc721';

/** How a collection is moved, or undefined if the token is no collection. */
export async function collectionKind(
  at: Snapshot,
  token: Address,
): Promise<CollectionKind | undefined> {
  const { has } = await interfaceOf(at, token);
  if (has('punkIndexToAddress(uint256)')) return 'punks';
  if (!has('ownerOf(uint256)')) return undefined;
  const isEarly =
    has('transfer(address,uint256)') && !has('safeTransferFrom(address,address,uint256)');
  return isEarly ? 'early' : 'erc721';
}

/** Undefined unless the token says that it keeps a balance of each id. */
export async function multiTokenStandard(
  at: Snapshot,
  token: Address,
): Promise<'erc1155' | 'erc6909' | undefined> {
  const [erc1155, erc6909] = await readData(at, [
    supportsRead(token, ERC1155_INTERFACE),
    supportsRead(token, ERC6909_INTERFACE),
  ]);
  if (isTrue(erc1155)) return 'erc1155';
  return isTrue(erc6909) ? 'erc6909' : undefined;
}

/** One NFT that a user names, which no log need show; none if the token is not a collection. */
export async function namedNft(
  at: Snapshot,
  token: Address,
  tokenId: bigint,
): Promise<BalanceQuery['id'][]> {
  const standard = await multiTokenStandard(at, token);
  if (standard) return [{ standard, token, tokenId }];
  const kind = await collectionKind(at, token);
  return kind ? [{ standard: 'erc721', token, tokenId }] : [];
}

/** CryptoKitties indexes nothing, so its transfers can only be found by reading them all. */
async function unindexedTransfers(
  at: Snapshot,
  token: Address,
  { holder, from }: History,
): Promise<Transfer[]> {
  const filter = { address: [token], topics: [[topicOf(TRANSFER)]] };
  const budget = { mostLogs: MAX_UNINDEXED_LOGS, mostPages: 100 };
  const { logs, complete } = await collectLogs(at, [filter], from, at.block, budget);
  if (!complete) return [];

  const transfers: Transfer[] = [];
  for (const { topics, data, blockNumber, transactionHash } of logs) {
    // The data is three words: the sender, the recipient and the id.
    if (topics.length !== 1 || data.length !== 194) continue;
    const sender = addressOfWord(data.slice(0, 66));
    const recipient = addressOfWord(data.slice(0, 130));
    const incoming = recipient === holder;
    const outgoing = sender === holder;
    if (incoming === outgoing) continue;
    transfers.push({
      standard: 'erc721',
      token,
      tokenId: BigInt(`0x${data.slice(130)}`),
      amount: 1n,
      loose: true,
      block: Number(blockNumber),
      transaction: transactionHash,
      incoming,
      party: incoming ? sender : recipient,
    });
  }
  return transfers;
}

/** CryptoPunks lists no owner's punks, so the owner of every punk is read. */
async function punksOf(at: Snapshot, token: Address, holder: Address): Promise<bigint[]> {
  const ids = Array.from({ length: PUNK_COUNT }, (_, id) => BigInt(id));
  const reads = ids.map((id) => ({
    to: token,
    data: encodeCall('punkIndexToAddress(uint256)', id),
  }));
  const owners = await readData(at, reads);
  return ids.filter((_, index) => asAddress(owners[index]) === holder);
}

/** The holder's ids, from the collection's own list of them. None if it keeps no list. */
async function listedIds(
  at: Snapshot,
  token: Address,
  holder: Address,
  heldCount: number,
): Promise<bigint[]> {
  const readByIndex = (index: number): { to: Address; data: string } => ({
    to: token,
    data: encodeCall('tokenOfOwnerByIndex(address,uint256)', holder, index),
  });
  const readList = { to: token, data: encodeCall('tokensOfOwner(address)', holder), size: 16_000 };
  const [list, firstId] = await readData(at, [readList, readByIndex(0)]);
  const ids = asWords(list)?.map(BigInt);
  if (ids) return ids;
  if (asNumber(firstId) === null) return [];

  const length = Math.min(heldCount, MAX_IDS_PER_EVENT);
  const reads = Array.from({ length }, (_, index) => readByIndex(index));
  const replies = await readData(at, reads);
  return replies.map(asNumber).filter(isPresent);
}

/**
 * A collection's transfer, with the NFT's id. An early NFT logs its id where an ERC-20 logs the
 * amount. A punk's `Transfer` has only the amount 1, and so gives undefined.
 */
export function asNftTransfer(transfer: Transfer, kind: CollectionKind): Transfer | undefined {
  if (transfer.standard === 'erc721') return transfer;
  if (kind === 'punks') return undefined;
  return { ...transfer, standard: 'erc721', tokenId: transfer.amount, amount: 1n };
}

/**
 * Finds which NFTs make up what `balanceOf` counted. Those whose ids cannot be found stay as one
 * holding.
 */
export async function readCollection(
  at: Snapshot,
  history: History,
  { asset, balance }: Balance,
  kind: CollectionKind,
  named: bigint[],
): Promise<Balance[]> {
  const token = asset.token as Address;
  const { holder } = history;
  const dialect = kind === 'erc721' ? {} : { dialect: kind };
  const logged = (): Transfer[] => history.transfers.filter((transfer) => transfer.token === token);
  if (kind === 'early' && logged().every(({ loose }) => loose)) {
    // These transfers are marked loose, and read afresh each time, since the scan's own filters do
    // not keep them up to date.
    const unindexed = await unindexedTransfers(at, token, history);
    const ofOtherTokens = history.transfers.filter((transfer) => transfer.token !== token);
    history.transfers = [...ofOtherTokens, ...unindexed].sort((a, b) => a.block - b.block);
  }

  async function heldAmong(ids: bigint[]): Promise<Balance[]> {
    const wanted = unique(ids).map((tokenId) => ({
      holder,
      id: { standard: 'erc721' as const, token, tokenId, ...dialect },
    }));
    const balances = await readAssetBalances(at, wanted);
    return balances.filter((nft) => nft.balance !== 0n);
  }
  const heldCount = balance ?? 0n;
  const nftTransfers = logged()
    .map((transfer) => asNftTransfer(transfer, kind))
    .filter(isPresent);
  const knownIds = [...named, ...nftTransfers.map(({ tokenId }) => tokenId as bigint)];
  let balances = await heldAmong(knownIds);
  if (balances.length < heldCount) {
    const moreIds =
      kind === 'punks'
        ? await punksOf(at, token, holder)
        : await listedIds(at, token, holder, Number(heldCount));
    balances = await heldAmong([...knownIds, ...moreIds]);
  }

  const unidentifiedCount = heldCount - BigInt(balances.length);
  if (unidentifiedCount <= 0n) return balances;
  const unidentified: Asset = {
    ...asset,
    standard: 'erc721',
    tokenId: null,
    decimals: null,
    ...dialect,
  };
  return [...balances, { asset: unidentified, balance: unidentifiedCount }];
}
