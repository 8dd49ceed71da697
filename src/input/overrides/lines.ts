// Finds the rows of an overrides file, and which cell of each says what.
import { isPresent } from '../../model/utils/collections';
import { isJson, parseJson } from '../json-file';
import { aboveHeader, columnOf, findHeader, headingOf, rowsUnder } from '../lists/header';
import { itemLines } from '../lists/json-lines';
import { looksHex, MAX_ROWS, parseRows, type Row, tooManyRows } from '../lists/rows';
import { refusal, trimPasted } from '../typed-text';

/** Headings are matched as `headingOf` gives them: "Tx Hash" is `txhash`. */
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
/** More hex digits than an address has, or the `1.2E+76` that a spreadsheet makes of a hash. */
const HASH_OR_ITS_REMAINS = /[0-9a-f]{41}|\de\+\d\d/i;
const ENDS_WITH_SKIP = /\sskip$/i;

export type Field = keyof typeof HEADINGS;

export interface Line extends Row {
  columns: Partial<Record<Field, number>>;
  /** How many cells have a heading. */
  namedCells: number;
  /**
   * Set for a row of `scan --format csv --by sender`, which lists transfers whether or not they are
   * overridden. It gives the places of two columns that only such a list has.
   */
  listing?: { symbol: number; hold: number } | undefined;
}

export const isSkip = (cell: string): boolean => cell.toLowerCase() === 'skip';
export const mentionsSkip = (cell: string): boolean => /^skip/i.test(cell);
const mentionsHash = (cell: string): boolean => HASH_OR_ITS_REMAINS.test(cell);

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
  const hasAnswers = columns.paid !== undefined && columns.checked !== undefined;
  if (columns.recipient === undefined) {
    const column = columnOf(header, PERHAPS_RECIPIENT, 'recipient');
    if (column !== -1) columns.recipient = column;
  }
  if (columns.transaction !== undefined && (columns.recipient !== undefined || hasAnswers)) {
    return columns;
  }
  const missing = columns.transaction === undefined ? 'transaction' : 'recipient';
  const hasIgnoredTo = isExport && headings.includes('to');
  throw refusal(written.where, `nothing is called "${missing}"`, {
    why: hasIgnoredTo ? 'Beside "from", "to" is where the funds went.' : undefined,
    next: 'Name the columns "transaction" and "recipient". Answers need "transaction", "paid" and "checked".',
  });
}

/** The first cell that is filled is the transaction, and the next is the recipient. */
function headerlessLine(row: Row): Line {
  const first = Math.max(row.cells.findIndex(Boolean), 0);
  return { ...row, columns: { transaction: first, recipient: first + 1 }, namedCells: 0 };
}

function cellOf(value: unknown, where: string): string {
  if (typeof value === 'string') return trimPasted(value, where);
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
  if (Array.isArray(fields)) return headerlessLine(row);
  return {
    ...row,
    columns: columnsOf({ ...row, cells: Object.keys(fields) }),
    namedCells: row.cells.length,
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
    spaced || (cells.filter(Boolean).length <= 1 && !ENDS_WITH_SKIP.test(cells.join('')));
  const start = rows.findIndex((row) => isEntry(row) || !isTitle(row));
  return start === -1 ? [] : rows.slice(start).map(headerlessLine);
}

function tableLines(rows: Row[]): Line[] {
  const place = findHeader(rows, HEADINGS.transaction);
  const header = rows[place];
  if (!header) return headerlessLines(rows);
  const stray = rows.slice(0, place).find(isEntry);
  if (stray) throw aboveHeader(stray);
  const columns = columnsOf(header);
  const namedCells = header.cells.findLastIndex(Boolean) + 1;
  const headings = header.cells.map(headingOf);
  const hold = headings.indexOf('hold');
  const isListing = hold !== -1 && columns.sender !== undefined;
  const listing = isListing ? { hold, symbol: headings.indexOf('symbol') } : undefined;
  const used = Object.values(columns).filter(isPresent);
  return rowsUnder(header, rows, used).map((row) => ({ ...row, columns, namedCells, listing }));
}

function isHeaderOfAnswers(row: Row): boolean {
  if (findHeader([row], HEADINGS.transaction) === -1) return false;
  const headings = row.cells.map(headingOf);
  return headings.includes('paid') && headings.includes('checked');
}

/** Answers can be added to the end of any file, under a header of their own. */
function tablesIn(rows: Row[]): Row[][] {
  let table: Row[] = [];
  const tables = [table];
  for (const row of rows) {
    if (table.length > 0 && isHeaderOfAnswers(row)) {
      table = [];
      tables.push(table);
    }
    table.push(row);
  }
  return tables;
}

export function linesOf(text: string, file: string): Line[] {
  return isJson(text) ? jsonLines(text, file) : tablesIn(parseRows(text, file)).flatMap(tableLines);
}
