import { isDeepStrictEqual } from 'node:util';
import { asRpcError, RpcError } from '../../../chain/rpc/rpc-error';
import type { ExplorerClient, Query } from './explorer-client';
import { type Listing, numberIn, PAGE_ROWS, type Span } from './history-index';

export type ExplorerRow = Record<string, unknown>;
type Client = Pick<ExplorerClient, 'ask' | 'label'>;

/** A page's number times its size may not pass this. */
const MAX_PAGED_ROWS = 10_000;
/** How often a listing asks again for a quarter of the blocks, when a query is too wide. */
const MAX_NARROWINGS = 8;

export const blockOfReply = (row: ExplorerRow): number => Number(numberIn(row.blockNumber));

/**
 * A service may cut a page to a size of its own without a word, so any round number of rows may be
 * a full page.
 */
const mayBeFull = (rows: ExplorerRow[]): boolean => rows.length > 0 && rows.length % 25 === 0;

const isLogQuery = (query: Query): boolean => query.module === 'logs';

async function readPage(
  client: Client,
  query: Query,
  { from, to }: Span,
  page: number,
  pageSize: number,
): Promise<ExplorerRow[]> {
  const range: Query = isLogQuery(query)
    ? { fromBlock: from, toBlock: to }
    : { startblock: from, endblock: to };
  const rows = await client.ask({ ...query, ...range, page, offset: pageSize, sort: 'asc' });
  const blocks = rows.map(blockOfReply);
  const isInOrder = blocks.every(
    (block, index) => block >= (blocks[index - 1] ?? from) && block <= to,
  );
  if (isInOrder) return rows;
  const message = 'Its rows are not those of the blocks that were asked for, in order.';
  throw new RpcError(client.label, String(query.action), { message }, 'unknown');
}

/**
 * Turns the pages of one query until it has the span's `mostRows` and at least one whole block, or
 * until the page numbers end. The rows of a block that was cut are dropped.
 */
async function turnPages(client: Client, query: Query, span: Span): Promise<Listing<ExplorerRow>> {
  let rows = await readPage(client, query, span, 1, PAGE_ROWS);
  if (!mayBeFull(rows)) return { rows, reached: span.to };
  const pageSize = rows.length;
  const lastBlock = (): number => blockOfReply(rows.at(-1) as ExplorerRow);
  for (let page = 2; page * pageSize <= MAX_PAGED_ROWS; page += 1) {
    const isInFirstBlock = lastBlock() === span.from;
    const wantsMore = rows.length < span.mostRows || isInFirstBlock;
    if (!wantsMore) break;
    const pageRows = await readPage(client, query, span, page, pageSize);
    // Blockscout's logs have no pages. It gives the first ones again, and cuts them only at a
    // full page.
    const isRepeat = isLogQuery(query) && isDeepStrictEqual(pageRows[0], rows[0]);
    if (isRepeat) {
      if (pageSize < PAGE_ROWS && isInFirstBlock) return { rows, reached: span.from };
      break;
    }
    rows = rows.concat(pageRows);
    if (pageRows.length < pageSize) return { rows, reached: span.to };
  }
  const cutBlock = lastBlock();
  return { rows: rows.filter((row) => blockOfReply(row) < cutBlock), reached: cutBlock - 1 };
}

/**
 * Lists a span from its start. Page numbers end at 10,000 rows, so the listing then starts again at
 * its last block.
 */
export async function listPages(
  client: Client,
  query: Query,
  { from, to, mostRows }: Span,
): Promise<Listing<ExplorerRow>> {
  let rows: ExplorerRow[] = [];
  let next = from;
  let width = to - from + 1;
  let narrowings = 0;
  while (next <= to) {
    const end = Math.min(to, next + width - 1);
    const span = { from: next, to: end, mostRows: mostRows - rows.length };
    let listing: Listing<ExplorerRow>;
    try {
      listing = await turnPages(client, query, span);
    } catch (error) {
      const isTooWide = asRpcError(error).kind === 'results' && next < end;
      if (!isTooWide || narrowings === MAX_NARROWINGS) throw error;
      narrowings += 1;
      width = Math.ceil((end - next + 1) / 4);
      continue;
    }
    if (listing.reached < next) break;
    rows = rows.concat(listing.rows);
    next = listing.reached + 1;
    // The dropped rows of a cut block were read too, and count as a page. So if 1,000 rows are
    // wanted and 990 of a page are kept, no second page is read for the other 10.
    const wasCut = listing.reached < end;
    const rowsRead = wasCut ? rows.length + PAGE_ROWS : rows.length;
    if (rows.length > 0 && rowsRead >= mostRows) break;
  }
  return { rows, reached: next - 1 };
}
