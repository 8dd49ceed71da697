// NFTs from before ERC-721 log what looks like an ERC-20 transfer, and a collection that is only named has no logs
// to give its ids.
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
import { isPresent, unique, zip } from '../model/utils/collections';
import { readWanted, type Wanted } from './balances';

const PUNKS = 10_000;
const MAX_UNINDEXED_LOGS = 50_000;

export type CollectionKind = NonNullable<Asset['dialect']> | 'erc721';

/** How a collection is moved, or undefined if the token is no collection. */
export async function collectionKind(at: Snapshot, token: Address): Promise<CollectionKind | undefined> {
  const { has } = await interfaceOf(at, token);
  if (has('punkIndexToAddress(uint256)')) return 'punks';
  if (!has('ownerOf(uint256)')) return undefined;
  return has('safeTransferFrom(address,address,uint256)') || !has('transfer(address,uint256)') ? 'erc721' : 'early';
}

/** Undefined unless the token says that it keeps a balance of each id. */
export async function multiTokenStandard(at: Snapshot, token: Address): Promise<'erc1155' | 'erc6909' | undefined> {
  const [erc1155, erc6909] = await readData(at, [supportsRead(token, '0xd9b67a26'), supportsRead(token, '0x0f632fb3')]);
  if (isTrue(erc1155)) return 'erc1155';
  return isTrue(erc6909) ? 'erc6909' : undefined;
}

/** One NFT that a user names, which no log need show; none if the token is not a collection. */
export async function namedNft(at: Snapshot, token: Address, tokenId: bigint): Promise<Wanted['id'][]> {
  const standard = await multiTokenStandard(at, token);
  if (standard) return [{ standard, token, tokenId }];
  const kind = await collectionKind(at, token);
  return kind ? [{ standard: 'erc721', token, tokenId }] : [];
}

/** CryptoKitties indexes nothing, so its transfers can only be found by reading them all. */
async function unindexedTransfers(at: Snapshot, token: Address, { holder, from }: History): Promise<Transfer[]> {
  const filter = { address: [token], topics: [[topicOf(TRANSFER)]] };
  const budget = { mostLogs: MAX_UNINDEXED_LOGS, mostPages: 100 };
  const { logs, complete } = await collectLogs(at, [filter], from, at.block, budget);
  return (complete ? logs : []).flatMap(({ topics, data, blockNumber, transactionHash }): Transfer[] => {
    if (topics.length !== 1 || data.length !== 194) return [];
    const [sender, recipient] = [addressOfWord(data.slice(0, 66)), addressOfWord(data.slice(0, 130))];
    if ((sender === holder) === (recipient === holder)) return [];
    const incoming = recipient === holder;
    const nft = {
      standard: 'erc721' as const,
      token,
      tokenId: BigInt(`0x${data.slice(130)}`),
      amount: 1n,
      loose: true,
    };
    return [
      {
        ...nft,
        block: Number(blockNumber),
        transaction: transactionHash,
        incoming,
        party: incoming ? sender : recipient,
      },
    ];
  });
}

async function enumerate(
  at: Snapshot,
  token: Address,
  holder: Address,
  held: number,
  punks: boolean,
): Promise<bigint[]> {
  if (punks) {
    const ids = Array.from({ length: PUNKS }, (_, id) => BigInt(id));
    const owners = await readData(
      at,
      ids.map((id) => ({ to: token, data: encodeCall('punkIndexToAddress(uint256)', id) })),
    );
    return zip(ids, owners).flatMap(([id, owner]) => (asAddress(owner) === holder ? [id] : []));
  }
  const byIndex = (index: number): { to: Address; data: string } => ({
    to: token,
    data: encodeCall('tokenOfOwnerByIndex(address,uint256)', holder, index),
  });
  const listed = { to: token, data: encodeCall('tokensOfOwner(address)', holder), size: 16_000 };
  const [list, first] = await readData(at, [listed, byIndex(0)]);
  const ids = asWords(list)?.map(BigInt);
  if (ids || asNumber(first) === null) return ids ?? [];
  const indexes = Array.from({ length: Math.min(held, MAX_IDS_PER_EVENT) }, (_, index) => byIndex(index));
  return (await readData(at, indexes)).map(asNumber).filter(isPresent);
}

export function asNftTransfer(transfer: Transfer, kind: CollectionKind): Transfer[] {
  if (transfer.standard === 'erc721') return [transfer];
  // A punk's `Transfer` has the amount 1; an early NFT's has its id there.
  return kind === 'punks' ? [] : [{ ...transfer, standard: 'erc721', tokenId: transfer.amount, amount: 1n }];
}

/** Finds which NFTs make up what `balanceOf` counted. Those whose ids cannot be found stay as one holding. */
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
    // They are marked loose, and read afresh each time, since the scan's own filters do not keep them up to date.
    const found = await unindexedTransfers(at, token, history);
    history.transfers = [...history.transfers.filter((transfer) => transfer.token !== token), ...found].sort(
      (a, b) => a.block - b.block,
    );
  }

  const owned = async (ids: bigint[]): Promise<Balance[]> => {
    const wanted = unique(ids).map((tokenId) => ({
      holder,
      id: { standard: 'erc721' as const, token, tokenId, ...dialect },
    }));
    return (await readWanted(at, wanted)).filter((found) => found.balance !== 0n);
  };
  const seen = [
    ...named,
    ...logged()
      .flatMap((transfer) => asNftTransfer(transfer, kind))
      .map(({ tokenId }) => tokenId as bigint),
  ];
  let balances = await owned(seen);
  if (balances.length < (balance ?? 0n)) {
    balances = await owned([...seen, ...(await enumerate(at, token, holder, Number(balance), kind === 'punks'))]);
  }
  const unknown = (balance ?? 0n) - BigInt(balances.length);
  const rest: Asset = { ...asset, standard: 'erc721', tokenId: null, decimals: null, ...dialect };
  return unknown > 0n ? [...balances, { asset: rest, balance: unknown }] : balances;
}
