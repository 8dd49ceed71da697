// alchemy_getAssetTransfers, which is on the ordinary URL and has no limit on the range, even in
// the free plan.
import { setTimeout as sleep } from 'node:timers/promises';
import { type Chain, quantity } from '../../../chain/chain';
import { asRpcError, RpcError } from '../../../chain/rpc/rpc-error';
import { type Address, toAddress } from '../../../model/address';
import type { Standard } from '../../../model/asset';
import { unique } from '../../../model/utils/collections';
import {
  blockOfRow,
  type HistoryIndex,
  isAddressText,
  isHash,
  joined,
  type ListedTransfer,
  type Listing,
  numberIn,
  PAGE_ROWS,
  type Span,
  tokenIn,
} from './history-index';

export const TRANSFERS_METHOD = 'alchemy_getAssetTransfers';
const TOKEN_CATEGORIES = ['erc20', 'erc721', 'erc1155', 'specialnft'];
const NO_INTERNAL = `${TRANSFERS_METHOD} internal`;

interface Row {
  blockNum?: string;
  hash?: string;
  from?: string;
  to?: string | null;
  category?: string;
  tokenId?: string | null;
  erc1155Metadata?: { tokenId?: string; value?: string }[] | null;
  /** The row's own `value` is a rounded float. */
  rawContract?: { value?: string | null; address?: string | null };
}

interface Reply {
  transfers?: Row[];
  pageKey?: string;
}

type Item = [standard: Standard, id: unknown, amount: unknown];

/** What a row moved. Only an ERC-1155's batch has more than one item. */
function itemsOf({ category, tokenId, erc1155Metadata, rawContract }: Row): Item[] {
  if (category === 'erc1155') {
    return (erc1155Metadata ?? []).map((item) => ['erc1155', item.tokenId, item.value]);
  }
  if (category === 'erc721' || category === 'specialnft') return [['erc721', tokenId, '1']];
  const standard = category === 'erc20' ? 'erc20' : 'native';
  return [[standard, null, rawContract?.value ?? '0']];
}

function listedOf(row: Row): ListedTransfer[] {
  const { blockNum, hash, from, to, category, rawContract } = row;
  if (!isHash(hash) || !isAddressText(from) || !isAddressText(to)) return [];
  const common = {
    block: Number(blockNum),
    transaction: hash,
    from: toAddress(from),
    to: toAddress(to),
  };
  const listed: ListedTransfer[] = [];
  for (const [standard, id, value] of itemsOf(row)) {
    const hasNoId = id === null && standard !== 'erc721';
    const tokenId = hasNoId ? null : numberIn(id);
    const amount = numberIn(value);
    const token = tokenIn(rawContract?.address, standard);
    if (tokenId === undefined || amount === undefined || token === undefined) continue;
    listed.push({
      ...common,
      standard,
      token,
      tokenId,
      amount,
      isInternal: category === 'internal',
    });
  }
  return listed;
}

/** Whether the service says that its index has not come to a block that its node already has. */
export const isBehindItsNode = ({ said }: RpcError): boolean => /past head/i.test(said);

/** How long the index is given to catch up, before each further try. */
const PAUSES_MS = [500, 1000, 2000, 4000, 8000];

async function callPatiently({ rpc }: Chain, query: object): Promise<Reply> {
  for (let tries = 0; ; tries += 1) {
    try {
      return await rpc.call<Reply>(TRANSFERS_METHOD, [query], { alone: true, isCrawl: true });
    } catch (error) {
      const pause = PAUSES_MS[tries];
      if (pause === undefined || !isBehindItsNode(asRpcError(error))) throw error;
      await sleep(pause);
    }
  }
}

interface Page {
  rows: Row[];
  /** Asks for the next page. The last page has none. */
  pageKey?: string;
}

async function readPage(chain: Chain, query: object, { from, to }: Span): Promise<Page> {
  const range = { fromBlock: quantity(from), toBlock: quantity(to), maxCount: quantity(PAGE_ROWS) };
  const reply = await callPatiently(chain, { ...range, ...query });
  const rows = reply?.transfers;
  const isInSpan = (row: Row): boolean =>
    Number(row?.blockNum) >= from && Number(row.blockNum) <= to;
  if (Array.isArray(rows) && rows.every(isInSpan)) return { rows, pageKey: reply.pageKey };
  const message = 'The answer is not a list of the transfers that were asked for.';
  throw new RpcError(chain.rpc.label, TRANSFERS_METHOD, { message }, 'unknown');
}

async function list(chain: Chain, query: object, span: Span): Promise<Listing<ListedTransfer>> {
  let rows: Row[] = [];
  let pageQuery = query;
  while (true) {
    const page = await readPage(chain, pageQuery, span);
    rows = rows.concat(page.rows);
    if (!page.pageKey) return { rows: rows.flatMap(listedOf), reached: span.to };
    // A page can end inside a block, so its last block does not count as reached.
    const lastBlock = Number(rows.at(-1)?.blockNum ?? span.from);
    const hasEnough = rows.length >= span.mostRows && lastBlock > span.from;
    if (hasEnough || page.rows.length === 0) {
      return { rows: rows.flatMap(listedOf), reached: lastBlock - 1 };
    }
    pageQuery = { ...query, pageKey: page.pageKey };
  }
}

async function listInAndOut(
  chain: Chain,
  account: Address,
  query: object,
  span: Span,
): Promise<Listing<ListedTransfer>> {
  const listings = await Promise.all([
    list(chain, { ...query, toAddress: account }, span),
    list(chain, { ...query, fromAddress: account }, span),
  ]);
  return joined(listings, blockOfRow, span.to);
}

/**
 * On most chains the API refuses to list what contracts pay, so only the transactions' own payments
 * are listed. The balances then show that something is missing.
 */
async function listPayments(
  chain: Chain,
  account: Address,
  span: Span,
): Promise<Listing<ListedTransfer>> {
  if (!chain.lacks.has(NO_INTERNAL)) {
    try {
      return await listInAndOut(chain, account, { category: ['external', 'internal'] }, span);
    } catch (error) {
      const { said, isOutage } = asRpcError(error);
      if (isOutage || !/internal/i.test(said)) throw error;
      chain.lacks.add(NO_INTERNAL);
    }
  }
  return listInAndOut(chain, account, { category: ['external'] }, span);
}

async function hasBlock(chain: Chain, block: number): Promise<boolean> {
  const query = { category: ['external', 'erc20'], excludeZeroValue: false, maxCount: quantity(1) };
  const { rows } = await readPage(chain, query, { from: block, to: block, mostRows: 1 });
  return rows.length > 0;
}

function queryForCallsTo(contract: Address): object {
  return { toAddress: contract, category: ['external'], excludeZeroValue: false };
}

async function listLatestCalls(
  chain: Chain,
  contract: Address,
  span: Span,
): Promise<ListedTransfer[]> {
  const maxCount = quantity(Math.min(PAGE_ROWS, span.mostRows));
  const query = { ...queryForCallsTo(contract), order: 'desc', maxCount };
  const { rows } = await readPage(chain, query, span);
  return rows.flatMap(listedOf);
}

export function openTransfersApi(chain: Chain): HistoryIndex {
  return {
    name: "the endpoint's transfers API",
    host: chain.rpc.label,
    transfers(account, span, assets): Promise<Listing<ListedTransfer>> {
      const contractAddresses = assets && unique(assets.map(({ token }) => token));
      return listInAndOut(chain, account, { category: TOKEN_CATEGORIES, contractAddresses }, span);
    },
    payments: (account, span) => listPayments(chain, account, span),
    hasBlock: (block) => hasBlock(chain, block),
    listsInternal: () => !chain.lacks.has(NO_INTERNAL),
    calls: (contract, span) => list(chain, queryForCallsTo(contract), span),
    latestCalls: (contract, span) => listLatestCalls(chain, contract, span),
  };
}
