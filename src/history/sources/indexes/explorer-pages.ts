import { isDeepStrictEqual } from 'node:util';
import { asRpcError, RpcError } from '../../../chain/rpc/rpc-error';
import type { ExplorerClient, Query } from './explorer-client';
import { type Listing, numberIn, PAGE_ROWS, type Span } from './history-index';

export type ExplorerRow = Record<string, unknown>;
type Client = Pick<ExplorerClient, 'ask' | 'label'>;

/** Page × offset may not pass this. */
const WINDOW = 10_000;
const MAX_NARROWINGS = 8;

export const blockOfReply = (row: ExplorerRow): number => Number(numberIn(row.blockNumber));

/**
 * A service may cut a page to a size of its own without a word, so any round number of rows may be
 * a full page.
 */
const mayBeFull = (rows: ExplorerRow[]): boolean => rows.length > 0 && rows.length % 25 === 0;

/**
 * Lists a span from its start. Page numbers end at 10,000 rows, so the listing then starts again at
 * its last block.
 */
export async function listPages(
  client: Client,
  query: Query,
  { from, to, mostRows }: Span,
): Promise<Listing<ExplorerRow>> {
  const isLogQuery = query.module === 'logs';
  const startKey = isLogQuery ? 'fromBlock' : 'startblock';
  const endKey = isLogQuery ? 'toBlock' : 'endblock';
  async function ask(
    start: number,
    end: number,
    page = 1,
    offset = PAGE_ROWS,
  ): Promise<ExplorerRow[]> {
    const pageRows = await client.ask({
      ...query,
      [startKey]: start,
      [endKey]: end,
      page,
      offset,
      sort: 'asc',
    });
    const blocks = pageRows.map(blockOfReply);
    if (blocks.every((block, at) => block >= (blocks[at - 1] ?? start) && block <= end))
      return pageRows;
    const message = 'Its rows are not those of the blocks that were asked for, in order.';
    throw new RpcError(client.label, String(query.action), { message }, 'unknown');
  }

  /**
   * At least one whole block, if the pages reach that far. It stops early once it has `wanted`
   * rows.
   */
  async function readPages(
    start: number,
    end: number,
    wanted: number,
  ): Promise<Listing<ExplorerRow>> {
    let rows = await ask(start, end);
    if (!mayBeFull(rows)) return { rows, reached: end };
    const size = rows.length;
    const lastBlock = (): number => blockOfReply(rows.at(-1) as ExplorerRow);
    const wantsMore = (): boolean => rows.length < wanted || lastBlock() === start;
    for (let page = 2; page * size <= WINDOW && wantsMore(); page += 1) {
      const more = await ask(start, end, page, size);
      // Blockscout's logs have no pages. It gives the first ones again, and cuts them only at a
      // full page.
      if (isLogQuery && isDeepStrictEqual(more[0], rows[0])) {
        if (size < PAGE_ROWS && lastBlock() === start) return { rows, reached: start };
        break;
      }
      rows = rows.concat(more);
      if (more.length < size) return { rows, reached: end };
    }
    const cut = lastBlock();
    return { rows: rows.filter((row) => blockOfReply(row) < cut), reached: cut - 1 };
  }

  let rows: ExplorerRow[] = [];
  let next = from;
  let width = to - from + 1;
  let narrowings = 0;
  while (next <= to) {
    const end = Math.min(to, next + width - 1);
    const listing = await readPages(next, end, mostRows - rows.length).catch((error) => {
      if (asRpcError(error).kind !== 'results' || next === end) throw error;
      narrowings += 1;
      if (narrowings > MAX_NARROWINGS) throw error;
      width = Math.ceil((end - next + 1) / 4);
    });
    if (!listing) continue;
    if (listing.reached < next) break;
    rows = rows.concat(listing.rows);
    next = listing.reached + 1;
    // The rest of a cut block has been read too, so a listing that is short by a page has had its
    // share.
    const wasCut = listing.reached < end;
    const rowsRead = wasCut ? rows.length + PAGE_ROWS : rows.length;
    if (rows.length > 0 && rowsRead >= mostRows) break;
  }
  return { rows, reached: next - 1 };
}
