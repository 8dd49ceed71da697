import { topicOf } from '../chain/abi';
import type { RpcLog } from '../chain/chain';
import type { LogFilter } from '../chain/logs/logs';
import { type Address, addressOfWord, type Hex, toAddress, wordOf, ZERO } from '../model/address';
import type { Standard } from '../model/asset';
import { groupBy } from '../model/utils/collections';

/** The most ids that one batch or range event is expanded into. */
export const MAX_IDS_PER_EVENT = 10_000;

const EIP_7708_LOGGER = toAddress('0xfffffffffffffffffffffffffffffffffffffffe');
const POLYGON_COIN = toAddress('0x0000000000000000000000000000000000001010');
/** The addresses from which a chain logs payments of its native coin. */
const COIN_LOGGERS = [EIP_7708_LOGGER, POLYGON_COIN];

export interface Movement {
  standard: Standard;
  token: Address | null;
  from: Address;
  to: Address;
  /** `'oversized'` past MAX_IDS_PER_EVENT. */
  items: { tokenId: bigint | null; amount: bigint }[] | 'oversized';
  /** Tokens that log one transfer twice are counted by their lowest-ranked event. */
  rank: number;
  block: number;
  transaction: Hex;
  index: number | undefined;
}

/** What a log moved, and by which standard. Undefined if its data does not fit the event. */
type Decoded = [Standard, Movement['items']] | undefined;

interface Shape {
  signature: string;
  /** The topics that hold the sender and the recipient; 0 for a mint or a burn. */
  from: number;
  to: number;
  rank: number;
  items(log: RpcLog): Decoded;
}

function wordAt({ data }: RpcLog, index: number): bigint | undefined {
  const digits = data.slice(2 + 64 * index, 66 + 64 * index);
  return digits.length === 64 ? BigInt(`0x${digits}`) : undefined;
}

function oneNft(tokenId: bigint | undefined): Decoded {
  if (tokenId === undefined) return undefined;
  return ['erc721', [{ tokenId, amount: 1n }]];
}

function fungible(log: RpcLog): Decoded {
  const amount = wordAt(log, 0);
  if (amount === undefined) return undefined;
  return ['erc20', [{ tokenId: null, amount }]];
}

function erc1155Single(log: RpcLog): Decoded {
  const tokenId = wordAt(log, 0);
  const amount = wordAt(log, 1);
  if (tokenId === undefined || amount === undefined) return undefined;
  return ['erc1155', [{ tokenId, amount }]];
}

/** The id is a topic. The data has the caller, and then the amount. */
function erc6909Single(log: RpcLog): Decoded {
  const tokenId = log.topics[3];
  const amount = wordAt(log, 1);
  if (tokenId === undefined || amount === undefined) return undefined;
  return ['erc6909', [{ tokenId: BigInt(tokenId), amount }]];
}

/**
 * The data begins with the offsets of two lists, the ids and the amounts. Each list begins with its
 * length.
 */
function erc1155Batch(log: RpcLog): Decoded {
  const idsAt = Number(wordAt(log, 0)) / 32;
  const amountsAt = Number(wordAt(log, 1)) / 32;
  const length = Number(wordAt(log, idsAt));
  const fits = (start: number): boolean =>
    Number.isInteger(start) && wordAt(log, start + length) !== undefined;
  if (!fits(idsAt) || !fits(amountsAt)) return undefined;
  if (Number(wordAt(log, amountsAt)) !== length) return undefined;
  if (length > MAX_IDS_PER_EVENT) return ['erc1155', 'oversized'];
  const items = Array.from({ length }, (_, offset) => ({
    tokenId: wordAt(log, idsAt + 1 + offset) as bigint,
    amount: wordAt(log, amountsAt + 1 + offset) as bigint,
  }));
  return ['erc1155', items];
}

/** ERC-2309 logs every id from a first to a last in one event. */
function nftRange(log: RpcLog): Decoded {
  const first = BigInt(log.topics[1] ?? 0);
  const last = wordAt(log, 0);
  if (last === undefined || last < first) return undefined;
  if (last - first >= MAX_IDS_PER_EVENT) return ['erc721', 'oversized'];
  const length = Number(last - first) + 1;
  const items = Array.from({ length }, (_, offset) => ({
    tokenId: first + BigInt(offset),
    amount: 1n,
  }));
  return ['erc721', items];
}

/**
 * Events of this rank are logged by staking pools and vaults too, so they do not show that the
 * logger is a token.
 */
export const LOOSE_RANK = 4;

export const TRANSFER = 'Transfer(address,address,uint256)';
export const ERC6909_TRANSFER = 'Transfer(address,address,address,uint256,uint256)';

const SHAPES: Shape[] = [
  {
    signature: 'LogTransfer(address,address,address,uint256,uint256,uint256,uint256,uint256)',
    from: 2,
    to: 3,
    rank: 0,
    items: (log) => (toAddress(log.address) === POLYGON_COIN ? fungible(log) : undefined),
  },
  {
    signature: 'PunkTransfer(address,address,uint256)',
    from: 1,
    to: 2,
    rank: 0,
    items: (log) => oneNft(wordAt(log, 0)),
  },
  {
    signature: TRANSFER,
    from: 1,
    to: 2,
    rank: 1,
    items: (log) => (log.topics[3] ? oneNft(BigInt(log.topics[3])) : fungible(log)),
  },
  {
    signature: 'TransferSingle(address,address,address,uint256,uint256)',
    from: 2,
    to: 3,
    rank: 1,
    items: erc1155Single,
  },
  {
    signature: 'TransferBatch(address,address,address,uint256[],uint256[])',
    from: 2,
    to: 3,
    rank: 1,
    items: erc1155Batch,
  },
  { signature: ERC6909_TRANSFER, from: 1, to: 2, rank: 1, items: erc6909Single },
  {
    signature: 'ConsecutiveTransfer(uint256,uint256,address,address)',
    from: 2,
    to: 3,
    rank: 1,
    items: nftRange,
  },
  {
    signature: 'Transfer(address,address,uint256,bytes)',
    from: 1,
    to: 2,
    rank: 2,
    items: fungible,
  },
  {
    signature: 'Sent(address,address,address,uint256,bytes,bytes)',
    from: 2,
    to: 3,
    rank: 3,
    items: fungible,
  },
  {
    signature: 'Minted(address,address,uint256,bytes,bytes)',
    from: 0,
    to: 2,
    rank: 3,
    items: fungible,
  },
  { signature: 'Deposit(address,uint256)', from: 0, to: 1, rank: LOOSE_RANK, items: fungible },
  { signature: 'Mint(address,uint256)', from: 0, to: 1, rank: LOOSE_RANK, items: fungible },
  { signature: 'Withdrawal(address,uint256)', from: 1, to: 0, rank: LOOSE_RANK, items: fungible },
  { signature: 'Burn(address,uint256)', from: 1, to: 0, rank: LOOSE_RANK, items: fungible },
];

/** Every event by which a token may log that it moved. */
export const movementEvents = (): string[] => SHAPES.map(({ signature }) => signature);

/** Three filters, one for each topic position, find every transfer to or from the holders. */
export function transferFilters(holders: Address[], tokens?: Address[]): LogFilter[] {
  const holderTopics = holders.map((holder) => `0x${wordOf(holder)}`);
  return [1, 2, 3].map((position) => {
    const events = SHAPES.filter(({ from, to }) => from === position || to === position);
    const eventTopics = events.map(({ signature }) => topicOf(signature));
    const wildcards = Array(position - 1).fill(null);
    const topics = [eventTopics, ...wildcards, holderTopics];
    return tokens ? { address: tokens, topics } : { topics };
  });
}

/** Made on first use, since hashing the signatures would slow the start. */
let shapeByTopic: Map<Hex, Shape> | undefined;

/** Anyone can log anything, so what does not fit its event's shape is passed over. */
export function decodeMovement(log: RpcLog): Movement | undefined {
  shapeByTopic ??= new Map(SHAPES.map((shape) => [topicOf(shape.signature), shape]));
  const shape = shapeByTopic.get(log.topics[0] ?? '');
  if (!shape || log.topics.length <= Math.max(shape.from, shape.to)) return undefined;
  const decoded = shape.items(log);
  if (!decoded) return undefined;
  const [standard, items] = decoded;
  const party = (position: number): Address =>
    position === 0 ? ZERO : addressOfWord(log.topics[position] as Hex);
  const token = toAddress(log.address);
  const isCoin = COIN_LOGGERS.includes(token);
  return {
    standard: isCoin ? 'native' : standard,
    token: isCoin ? null : token,
    from: party(shape.from),
    to: party(shape.to),
    items,
    rank: shape.rank,
    block: Number(log.blockNumber),
    transaction: log.transactionHash,
    index: log.transactionIndex === undefined ? undefined : Number(log.transactionIndex),
  };
}

/** Drops the second record of a transfer that ERC-677, ERC-223 and ERC-777 tokens log twice. */
export function countedOnce<Move extends Movement>(movements: Move[], holder: Address): Move[] {
  const groups = groupBy(
    movements,
    (move) => `${move.transaction}${move.token}${move.to === holder}`,
  );
  const kept = new Set<Movement>();
  for (const group of groups.values()) {
    const lowestRank = group.reduce((rank, move) => Math.min(rank, move.rank), LOOSE_RANK);
    for (const move of group) {
      if (move.rank === lowestRank) kept.add(move);
    }
  }
  return movements.filter((move) => kept.has(move));
}
