import { isPresent } from '../../model/utils/collections';
import { isName, parseHash } from '../address';
import { isJson, parseJson } from '../json-file';
import { readTextFile } from '../text-file';
import { refusal, tidy } from '../typed-text';
import { aboveHeader, columnOf, findHeader, headingOf, rowsUnder } from './header';
import { itemLines } from './json-lines';
import { looksHex, MARK_AS_NOTE, MAX_ROWS, parseRows, type Row, refuseTooManyValues, tooManyRows } from './rows';

export interface OverrideRow {
  transaction: string;
  /** As written. Null: everyone who sent something in the transaction. */
  sender: string | null;
  /** As written, since it may be a name. Null: skip. */
  recipient: string | null;
  where: string;
}

/** A row, and which of its cells are the transaction, the recipient and, where there is one, the sender. */
interface Line extends Row {
  columns: [number, number, number?];
  /** How many cells have a heading. */
  named: number;
  /** It is a row of `scan --format csv --by sender`, which lists transfers whether or not they are overridden. */
  listing?: { symbol: number; hold: number };
}

const FORM = 'Write the transaction, then a recipient or "skip".';
const TRANSACTION = /^(tx|txn|transaction)(hash|id)?$|^hash$/;
const RECIPIENT = /^(recipient(address)?|(refund|pay|send)to|refundaddress|to)$/;
const SENDER = /^sender(address)?$/;
const HOLD = /^hold$/;
const SYMBOL = /^symbol$/;
const PERHAPS_RECIPIENT = /^(address|action)$/;

const keyOf = ({ transaction, sender }: Pick<OverrideRow, 'transaction' | 'sender'>): string =>
  `${transaction} ${sender?.toLowerCase()}`;
const isSkip = (cell: string): boolean => cell.toLowerCase() === 'skip';
const mentionsSkip = (cell: string): boolean => /^skip/i.test(cell);
const mentionsHash = (cell: string): boolean => /[0-9a-f]{41}|\de\+\d\d/i.test(cell);

function columnsOf(written: Row): Line['columns'] {
  const headings = written.cells.map(headingOf);
  if (headings.some(mentionsSkip)) {
    throw refusal(written.where, 'a column called "skip" is not read', { next: 'Write "skip" as the recipient.' });
  }
  // In an explorer's export, "To" is where the funds went, not where they should go.
  const cells = headings.includes('from') ? headings.map((heading) => (heading === 'to' ? '' : heading)) : headings;
  const header = { ...written, cells };
  const transaction = columnOf(header, TRANSACTION, 'transaction');
  const named = columnOf(header, RECIPIENT, 'recipient');
  const recipient = named === -1 ? columnOf(header, PERHAPS_RECIPIENT, 'recipient') : named;
  const sender = columnOf(header, SENDER, 'sender');
  if (transaction !== -1 && recipient !== -1)
    return sender === -1 ? [transaction, recipient] : [transaction, recipient, sender];
  throw refusal(written.where, `nothing is called "${transaction === -1 ? 'transaction' : 'recipient'}"`, {
    why:
      headings.includes('from') && headings.includes('to') ? 'Beside "from", "to" is where the funds went.' : undefined,
    next: 'Name the columns "transaction" and "recipient".',
  });
}

const unnamed = (row: Row): Line => {
  const first = Math.max(row.cells.findIndex(Boolean), 0);
  return { ...row, columns: [first, first + 1], named: 0 };
};

function jsonLines(text: string, file: string): Line[] {
  const json = parseJson(text, file) as object;
  const items: unknown[] = Array.isArray(json) ? json : Object.entries(json);
  if (items.length > MAX_ROWS) throw tooManyRows(file);
  const lines = itemLines(text, file);
  return items.map((item, at) => {
    const where = `${file}, line ${lines[at]}`;
    const fields = typeof item === 'object' && item !== null ? item : [item];
    const cells = Object.values(fields).map((cell) => (typeof cell === 'string' ? tidy(cell, where) : ''));
    const row = { cells, spaced: false, where };
    if (Array.isArray(fields)) return unnamed(row);
    return { ...row, columns: columnsOf({ ...row, cells: Object.keys(fields) }), named: cells.length };
  });
}

function textLines(rows: Row[]): Line[] {
  const isEntry = ({ cells, spaced }: Row): boolean =>
    cells.some(mentionsHash) ||
    cells.some(isSkip) ||
    (spaced ? cells.length === 2 || looksHex(cells[0] ?? '') : cells.some(looksHex));
  const at = findHeader(rows, TRANSACTION);
  const header = rows[at];
  if (!header) {
    // Only text in one cell is a title. Anything else may be a damaged row, or a header that is not understood.
    const start = rows.findIndex(
      (row) =>
        isEntry(row) || (!row.spaced && (row.cells.filter(Boolean).length > 1 || /\sskip$/i.test(row.cells.join('')))),
    );
    return start === -1 ? [] : rows.slice(start).map(unnamed);
  }
  const stray = rows.slice(0, at).find(isEntry);
  if (stray) throw aboveHeader(stray);
  const columns = columnsOf(header);
  const named = header.cells.findLastIndex(Boolean) + 1;
  const [hold = -1, symbol = -1] = [HOLD, SYMBOL].map((heading) =>
    header.cells.findIndex((cell) => heading.test(headingOf(cell))),
  );
  const listing = hold !== -1 && columns[2] !== undefined ? { hold, symbol } : undefined;
  return rowsUnder(header, rows, columns.filter(isPresent)).map((row) => ({ ...row, columns, named, listing }));
}

function transactionOf(text: string, where: string): string {
  if (/^\d+([.,]\d+)?e\+\d+$/i.test(text)) {
    throw refusal(where, 'the transaction is a number, not a hash', {
      why: 'A spreadsheet probably turned it into one, and its digits are lost.',
      next: 'Format the column as text, and paste the hash again.',
    });
  }
  if (looksHex(text)) return parseHash(text, where);
  throw refusal(where, 'there is no transaction hash', { next: `${FORM} ${MARK_AS_NOTE}` });
}

/** An untouched row of a scan's list has no recipient, and changes nothing. */
type ParsedRow = Omit<OverrideRow, 'recipient'> & { recipient?: OverrideRow['recipient'] };

const isOverride = (row: ParsedRow): row is OverrideRow => row.recipient !== undefined;

function parseLine({ cells, columns, named, listing, where }: Line): ParsedRow {
  const [key = '', target = '', inColumn = ''] = columns.map((column) => cells[column ?? -1]);
  const [hash = '', inKey] = /^0x[0-9a-f]{64}:/i.test(key) ? [key.slice(0, 66), key.slice(67)] : [key];
  const transaction = transactionOf(hash, where);
  // A column of that name may also hold a note, such as the name of an exchange.
  const sender = inKey ?? (looksHex(inColumn) ? inColumn : null);
  // A token chooses its own symbol, which may be "SKIP".
  const others = cells.filter((_, at) => !columns.includes(at) && at !== listing?.symbol);
  if (target === '') {
    if (!listing) {
      const why = inColumn ? 'It may be empty only in a list from a scan that still has its "hold" column.' : undefined;
      throw refusal(where, 'the recipient is missing', { why, next: FORM });
    }
    // A hold is a sentence, so one word there was meant for the cell beside it.
    if (others.some(mentionsSkip) || /^\S+$/.test(cells[listing.hold] ?? ''))
      throw refusal(where, 'a recipient or "skip" is in the wrong column', { next: 'Move it under "recipient".' });
    return { transaction, sender, where };
  }
  if (!isSkip(target) && others.some(mentionsSkip)) {
    throw refusal(where, 'the row has both a recipient and "skip"', { next: 'Keep one.' });
  }
  const isRival = (cell: string): boolean => looksHex(cell) || (!isSkip(target) && isName(cell));
  if (cells.some((cell, at) => at >= named && !columns.includes(at) && isRival(cell))) {
    throw refusal(where, 'the row has more than one possible recipient', {
      next: 'Put "# " before a note, or add a header row that names every column.',
    });
  }
  return { transaction, sender, recipient: isSkip(target) ? null : target, where };
}

/** An override covers all that a sender brought in a transaction, so it would also move a row that was left empty. */
function refuseHalfFilled({ transaction, sender, where }: ParsedRow, overrides: Map<string, OverrideRow>): void {
  const filled = overrides.get(keyOf({ transaction, sender })) ?? overrides.get(keyOf({ transaction, sender: null }));
  if (!filled) return;
  throw refusal(where, 'the recipient is empty, but another row of the same transaction has one', {
    why: `That is ${filled.where}, and it applies to this row too.`,
    next: 'Fill both in alike. To treat the two apart, rescue one at a time with --token, each with its own file.',
  });
}

/** Reads who gets the refund of each listed transaction. */
export function readOverrides(path: string): OverrideRow[] {
  const text = readTextFile(path, 'overrides file');
  refuseTooManyValues(text, path);
  const overrides = new Map<string, OverrideRow>();
  const rows = (isJson(text) ? jsonLines(text, path) : textLines(parseRows(text, path))).map(parseLine);
  if (rows.length === 0) throw refusal(path, 'the file lists no transaction', { next: FORM });
  for (const override of rows.filter(isOverride)) {
    const key = keyOf(override);
    const earlier = overrides.get(key);
    if (earlier && earlier.recipient?.toLowerCase() !== override.recipient?.toLowerCase()) {
      throw refusal(override.where, 'the transaction is given a second, different recipient', {
        why: `The first is at ${earlier.where}.`,
        next: 'Keep one.',
      });
    }
    overrides.set(key, override);
  }
  for (const row of rows) if (!isOverride(row)) refuseHalfFilled(row, overrides);
  return [...overrides.values()];
}
