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

function itemsOf({
  category,
  tokenId,
  erc1155Metadata,
  rawContract,
}: Row): [Standard, id: unknown, amount: unknown][] {
  if (category === 'erc1155')
    return (erc1155Metadata ?? []).map((item) => ['erc1155', item.tokenId, item.value]);
  if (category === 'erc721' || category === 'specialnft') return [['erc721', tokenId, '1']];
  return [[category === 'erc20' ? 'erc20' : 'native', null, rawContract?.value ?? '0']];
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

async function callPatiently<T>({ rpc }: Chain, query: object): Promise<T> {
  for (let tries = 0; ; tries += 1) {
    try {
      return await rpc.call<T>(TRANSFERS_METHOD, [query], { alone: true, isCrawl: true });
    } catch (error) {
      const pause = PAUSES_MS[tries];
      if (pause === undefined || !isBehindItsNode(asRpcError(error))) throw error;
      await sleep(pause);
    }
  }
}

export function openTransfersApi(chain: Chain): HistoryIndex {
  async function ask(
    query: object,
    { from, to }: Span,
  ): Promise<{ rows: Row[]; pageKey?: string }> {
    const range = {
      fromBlock: quantity(from),
      toBlock: quantity(to),
      maxCount: quantity(PAGE_ROWS),
    };
    const reply = await callPatiently<{ transfers?: Row[]; pageKey?: string }>(chain, {
      ...range,
      ...query,
    });
    const rows = reply?.transfers;
    const isInSpan = (row: Row): boolean =>
      Number(row?.blockNum) >= from && Number(row.blockNum) <= to;
    if (Array.isArray(rows) && rows.every(isInSpan)) return { rows, pageKey: reply.pageKey };
    const message = 'The answer is not a list of the transfers that were asked for.';
    throw new RpcError(chain.rpc.label, TRANSFERS_METHOD, { message }, 'unknown');
  }

  async function list(query: object, span: Span): Promise<Listing<ListedTransfer>> {
    let rows: Row[] = [];
    let pageKey: string | undefined;
    while (true) {
      const page = await ask({ ...query, ...(pageKey && { pageKey }) }, span);
      rows = rows.concat(page.rows);
      if (!page.pageKey) return { rows: rows.flatMap(listedOf), reached: span.to };
      // A page can end inside a block, so its last block does not count as reached.
      const lastBlock = Number(rows.at(-1)?.blockNum ?? span.from);
      const hasEnough = rows.length >= span.mostRows && lastBlock > span.from;
      if (hasEnough || page.rows.length === 0)
        return { rows: rows.flatMap(listedOf), reached: lastBlock - 1 };
      pageKey = page.pageKey;
    }
  }

  async function bothWays(
    account: Address,
    query: object,
    span: Span,
  ): Promise<Listing<ListedTransfer>> {
    const lists = ['toAddress', 'fromAddress'].map((side) =>
      list({ ...query, [side]: account }, span),
    );
    return joined(await Promise.all(lists), blockOfRow, span.to);
  }

  return {
    name: "the endpoint's transfers API",
    host: chain.rpc.label,
    transfers(account, span, assets) {
      const contractAddresses = assets && unique(assets.map(({ token }) => token));
      return bothWays(account, { category: TOKEN_CATEGORIES, contractAddresses }, span);
    },
    async payments(account, span) {
      const external = (): Promise<Listing<ListedTransfer>> =>
        bothWays(account, { category: ['external'] }, span);
      if (chain.lacks.has(NO_INTERNAL)) return external();
      // On most chains it does not know what contracts pay. The balances then show that something
      // is missing.
      return bothWays(account, { category: ['external', 'internal'] }, span).catch((error) => {
        if (!/internal/i.test(asRpcError(error).said) || asRpcError(error).isOutage) throw error;
        chain.lacks.add(NO_INTERNAL);
        return external();
      });
    },
    async hasBlock(block) {
      const query = {
        category: ['external', 'erc20'],
        excludeZeroValue: false,
        maxCount: quantity(1),
      };
      return (await ask(query, { from: block, to: block, mostRows: 1 })).rows.length > 0;
    },
    listsInternal: () => !chain.lacks.has(NO_INTERNAL),
    calls: (toAddress, span) =>
      list({ toAddress, category: ['external'], excludeZeroValue: false }, span),
    async latestCalls(toAddress, span) {
      const maxCount = quantity(Math.min(PAGE_ROWS, span.mostRows));
      const query = {
        toAddress,
        category: ['external'],
        excludeZeroValue: false,
        order: 'desc',
        maxCount,
      };
      return (await ask(query, span)).rows.flatMap(listedOf);
    },
  };
}
