import { isDeepStrictEqual } from 'node:util';
import { asRpcError, RpcError } from '../../../chain/rpc/rpc-error';
import type { ExplorerClient, Query } from './explorer-client';
import { type Listing, numberIn, PAGE_ROWS, type Span } from './history-index';

export type Row = Record<string, unknown>;
type Client = Pick<ExplorerClient, 'ask' | 'label'>;

/** Page × offset may not pass this. */
const WINDOW = 10_000;
const MAX_NARROWINGS = 8;

export const blockOfReply = (row: Row): number => Number(numberIn(row.blockNumber));

/** A service may cut a page to a size of its own without a word, so any round number of rows may be a full page. */
const mayBeFull = (rows: Row[]): boolean => rows.length > 0 && rows.length % 25 === 0;

/**
 * Lists a span from its start. Page numbers end at 10,000 rows, so each page starts again at the block in which the
 * last one ended. Only a block that fills a page is read by page numbers.
 */
export async function listPages(client: Client, query: Query, { from, to, mostRows }: Span): Promise<Listing<Row>> {
  const [first, last] = query.module === 'logs' ? ['fromBlock', 'toBlock'] : ['startblock', 'endblock'];
  async function ask(start: number, end: number, page = 1, offset = PAGE_ROWS): Promise<Row[]> {
    const found = await client.ask({ ...query, [first]: start, [last]: end, page, offset, sort: 'asc' });
    const blocks = found.map(blockOfReply);
    if (blocks.every((block, at) => block >= (blocks[at - 1] ?? start) && block <= end)) return found;
    const message = 'Its rows are not those of the blocks that were asked for, in order.';
    throw new RpcError(client.label, String(query.action), { message }, 'unknown');
  }

  async function wholeBlock(block: number, firstPage: Row[]): Promise<Row[] | undefined> {
    const all = [...firstPage];
    for (let page = 2; page * firstPage.length <= WINDOW; page += 1) {
      const more = await ask(block, block, page, firstPage.length);
      // Blockscout's logs have no pages. It gives the first ones again, and cuts them only at a full page.
      if (query.module === 'logs' && isDeepStrictEqual(more[0], firstPage[0]))
        return firstPage.length < PAGE_ROWS ? firstPage : undefined;
      all.push(...more);
      if (more.length < firstPage.length) return all;
    }
    return undefined;
  }

  let rows: Row[] = [];
  let [next, width, narrowings] = [from, to - from + 1, 0];
  while (next <= to && rows.length < mostRows) {
    const end = Math.min(to, next + width - 1);
    const page = await ask(next, end).catch((error) => {
      if (asRpcError(error).kind !== 'results' || next === end || ++narrowings > MAX_NARROWINGS) throw error;
      width = Math.ceil((end - next + 1) / 4);
    });
    if (!page) continue;
    const cut = mayBeFull(page) ? blockOfReply(page.at(-1) as Row) : end + 1;
    const whole = cut > next ? page.filter((row) => blockOfReply(row) < cut) : await wholeBlock(next, page);
    if (!whole) break;
    rows = rows.concat(whole);
    next = Math.max(cut, next + 1);
    // The rest of a full page is dropped above, so it counts here.
    if (rows.length + page.length - whole.length >= mostRows && rows.length > 0) break;
  }
  return { rows, reached: next - 1 };
}
