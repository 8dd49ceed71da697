// A report that `--format csv` wrote, read back as a list.
import { headingOf, rowsUnder } from './header';
import type { Row } from './rows';

const OWN_HEADINGS = ['chain', 'contract', 'token', 'tokenid'];

/** Its tokens or its contracts, or undefined if the rows are of another file. */
export function ownReportEntries(
  rows: Row[],
  wanted: 'token' | 'contract',
): { text: string; where: string; chain: string }[] | undefined {
  const [header] = rows;
  const headings = header?.cells.map(headingOf) ?? [];
  if (!header || !OWN_HEADINGS.every((heading) => headings.includes(heading))) return undefined;
  const column = headings.indexOf(wanted);
  const chain = headings.indexOf('chain');
  const spam = headings.indexOf('spam');
  // The native coin and gaps have no address. Spam is left out, since a listed token is never taken
  // for spam.
  return rowsUnder(header, rows, [column, chain])
    .filter(({ cells }) => cells[column] && !(wanted === 'token' && cells[spam]))
    .map(({ cells, where }) => ({
      text: cells[column] as string,
      where,
      chain: cells[chain] ?? '',
    }));
}
