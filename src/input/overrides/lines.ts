// Finds the rows of an overrides file, and which cell of each says what.
import { isPresent } from '../../model/utils/collections';
import { isJson, parseJson } from '../json-file';
import { aboveHeader, columnOf, findHeader, headingOf, rowsUnder } from '../lists/header';
import { itemLines } from '../lists/json-lines';
import { looksHex, MAX_ROWS, parseRows, type Row, tooManyRows } from '../lists/rows';
import { refusal, tidy } from '../typed-text';

const HEADINGS = {
  transaction: /^(tx|txn|transaction)(hash|id)?$|^hash$/,
  recipient: /^(recipient(address)?|(refund|pay|send)to|refundaddress|to)$/,
  sender: /^sender(address)?$/,
  token: /^token(address)?$/,
  tokenId: /^tokenid$/,
  amount: /^amount$/,
  paid: /^paid$/,
  checked: /^checked$/,
  signature: /^signature$/,
};
const PERHAPS_RECIPIENT = /^(address|action)$/;

export type Field = keyof typeof HEADINGS;

export interface Line extends Row {
  columns: Partial<Record<Field, number>>;
  /** How many cells have a heading. */
  named: number;
  /**
   * It is a row of `scan --format csv --by sender`, which lists transfers whether or not they are
   * overridden.
   */
  listing?: { symbol: number; hold: number } | undefined;
}

export const isSkip = (cell: string): boolean => cell.toLowerCase() === 'skip';
export const mentionsSkip = (cell: string): boolean => /^skip/i.test(cell);
const mentionsHash = (cell: string): boolean => /[0-9a-f]{41}|\de\+\d\d/i.test(cell);

function columnsOf(written: Row): Line['columns'] {
  const headings = written.cells.map(headingOf);
  if (headings.some(mentionsSkip)) {
    throw refusal(written.where, 'a column called "skip" is not read', {
      next: 'Write "skip" as the recipient.',
    });
  }
  // In an explorer's export, "To" and "Amount" say what was sent, not what should be.
  const isExport = headings.includes('from');
  const cells = headings.map((heading) =>
    isExport && ['to', 'amount'].includes(heading) ? '' : heading,
  );
  const header = { ...written, cells };
  const columns: Line['columns'] = {};
  for (const [field, heading] of Object.entries(HEADINGS) as [Field, RegExp][]) {
    const column = columnOf(header, heading, field === 'tokenId' ? 'token id' : field);
    if (column !== -1) columns[field] = column;
  }
  const answers = columns.paid !== undefined && columns.checked !== undefined;
  if (columns.recipient === undefined) {
    const column = columnOf(header, PERHAPS_RECIPIENT, 'recipient');
    if (column !== -1) columns.recipient = column;
  }
  if (columns.transaction !== undefined && (columns.recipient !== undefined || answers))
    return columns;
  const missing = columns.transaction === undefined ? 'transaction' : 'recipient';
  throw refusal(written.where, `nothing is called "${missing}"`, {
    why:
      isExport && headings.includes('to')
        ? 'Beside "from", "to" is where the funds went.'
        : undefined,
    next: 'Name the columns "transaction" and "recipient". Answers need "transaction", "paid" and "checked".',
  });
}

function unnamed(row: Row): Line {
  const first = Math.max(row.cells.findIndex(Boolean), 0);
  return { ...row, columns: { transaction: first, recipient: first + 1 }, named: 0 };
}

function cellOf(value: unknown, where: string): string {
  if (typeof value === 'string') return tidy(value, where);
  if (typeof value === 'bigint') return `${value} base units`;
  return typeof value === 'number' ? String(value) : '';
}

/** One item of a JSON list, or of the list that a program gives. */
export function itemLine(item: unknown, where: string): Line {
  const fields = typeof item === 'object' && item !== null ? item : [item];
  const row = {
    cells: Object.values(fields).map((value) => cellOf(value, where)),
    spaced: false,
    where,
  };
  if (Array.isArray(fields)) return unnamed(row);
  return {
    ...row,
    columns: columnsOf({ ...row, cells: Object.keys(fields) }),
    named: row.cells.length,
  };
}

export function jsonItems(text: string, file: string): unknown[] {
  const json = parseJson(text, file) as object;
  return Array.isArray(json) ? json : Object.entries(json);
}

function jsonLines(text: string, file: string): Line[] {
  const items = jsonItems(text, file);
  if (items.length > MAX_ROWS) throw tooManyRows(file);
  const lines = itemLines(text, file);
  return items.map((item, place) => itemLine(item, `${file}, line ${lines[place]}`));
}

function isEntry({ cells, spaced }: Row): boolean {
  if (cells.some(mentionsHash) || cells.some(isSkip) || cells[0] === '*') return true;
  return spaced ? cells.length === 2 || looksHex(cells[0] ?? '') : cells.some(looksHex);
}

function headerlessLines(rows: Row[]): Line[] {
  // Only text in one cell is a title. Anything else may be a damaged row, or a header that is not
  // understood.
  const isTitle = ({ cells, spaced }: Row): boolean =>
    spaced || (cells.filter(Boolean).length <= 1 && !/\sskip$/i.test(cells.join('')));
  const start = rows.findIndex((row) => isEntry(row) || !isTitle(row));
  return start === -1 ? [] : rows.slice(start).map(unnamed);
}

function tableLines(rows: Row[]): Line[] {
  const place = findHeader(rows, HEADINGS.transaction);
  const header = rows[place];
  if (!header) return headerlessLines(rows);
  const stray = rows.slice(0, place).find(isEntry);
  if (stray) throw aboveHeader(stray);
  const columns = columnsOf(header);
  const named = header.cells.findLastIndex(Boolean) + 1;
  const headings = header.cells.map(headingOf);
  const hold = headings.indexOf('hold');
  const listing =
    hold !== -1 && columns.sender !== undefined
      ? { hold, symbol: headings.indexOf('symbol') }
      : undefined;
  const used = Object.values(columns).filter(isPresent);
  return rowsUnder(header, rows, used).map((row) => ({ ...row, columns, named, listing }));
}

function isHeaderOfAnswers(row: Row): boolean {
  if (findHeader([row], HEADINGS.transaction) === -1) return false;
  const headings = row.cells.map(headingOf);
  return headings.includes('paid') && headings.includes('checked');
}

/** Answers can be added to the end of any file, under a header of their own. */
function tablesIn(rows: Row[]): Row[][] {
  const starts = rows.flatMap((row, place) => (place > 0 && isHeaderOfAnswers(row) ? [place] : []));
  return [0, ...starts].map((start, place) => rows.slice(start, starts[place]));
}

export function linesOf(text: string, file: string): Line[] {
  return isJson(text) ? jsonLines(text, file) : tablesIn(parseRows(text, file)).flatMap(tableLines);
}
