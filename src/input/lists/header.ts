import { refusal } from '../typed-text';
import { looksHex, type Row } from './rows';

const MAX_TITLE_ROWS = 50;
/** Text in brackets, a word that begins with 0x, and anything but a letter. */
const NOT_PART_OF_HEADING = /\(.*\)|\b0x\S*|[^a-z]/g;

/** A heading in lower-case letters alone. "Address (0x…)" is "address". */
export const headingOf = (cell: string): string =>
  cell.slice(0, 100).toLowerCase().replace(NOT_PART_OF_HEADING, '');

/** The index of the first row that has such a heading and no address or hash, or -1. */
export function findHeader(rows: Row[], heading: RegExp): number {
  const isHeader = ({ cells, spaced }: Row): boolean =>
    !spaced && !cells.some(looksHex) && cells.some((cell) => heading.test(headingOf(cell)));
  return rows.slice(0, MAX_TITLE_ROWS).findIndex(isHeader);
}

/** The one column with such a heading, or -1. */
export function columnOf({ cells, where }: Row, heading: RegExp, what: string): number {
  const columns: number[] = [];
  for (const [at, cell] of cells.entries()) {
    if (heading.test(headingOf(cell))) columns.push(at);
  }
  if (columns.length <= 1) return columns[0] ?? -1;
  throw refusal(where, `more than one column could be the ${what}`, {
    why: `Columns ${columns.map((at) => at + 1).join(' and ')} have such a heading.`,
    next: 'Rename or remove all but one.',
  });
}

/** The rows under a header, without the copies of it that joined files have. */
export function rowsUnder(header: Row, rows: Row[], columns: number[]): Row[] {
  const used = columns.filter((column) => column !== -1);
  // A stray separator moves every later cell. That matters if a column that is not used, such as a
  // label, comes before one that is.
  const canShift = Math.max(...used) >= used.length;
  const width = header.cells.findLastIndex(Boolean) + 1;
  const headings = header.cells.join().toLowerCase();
  return rows.slice(rows.indexOf(header) + 1).filter(({ cells, where }) => {
    if (canShift && cells.slice(width).some(Boolean)) {
      throw refusal(where, 'the row has more cells than the header', {
        next: 'Name every column, and put double quotes around text that has the separator in it.',
      });
    }
    return cells.join().toLowerCase() !== headings;
  });
}

export const aboveHeader = ({ where }: Row): Error =>
  refusal(where, 'the row is above the header', {
    next: 'Move it below, or begin it with "# " if it is a title.',
  });
