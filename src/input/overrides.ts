import { parseHash } from './address';
import { field, isJson, parseJson } from './json-file';
import { headingOf, looksHex, parseRows, type Row } from './rows';
import { readTextFile } from './text-file';
import { refusal } from './typed-text';

export interface Override {
  transaction: string;
  /** As written, since it may be a name. Null: skip. */
  recipient: string | null;
  where: string;
}

const FORM = 'Write the transaction, then a recipient or "skip".';
const TRANSACTION_HEADINGS = /^(tx|txn|transaction)?(hash|id)?$/;
const RECIPIENT_HEADINGS = /^(recipient|to|refundto|payto|address|recipientaddress|action)$/;

function jsonRows(json: unknown, file: string): Row[] {
  const pairs = Array.isArray(json)
    ? json.map((item) => [
        field(item, 'transaction') ?? field(item, 'tx'),
        field(item, 'recipient') ?? field(item, 'to'),
      ])
    : Object.entries(json ?? {});
  return pairs.map((pair, index) => ({
    cells: pair.map((cell) => (typeof cell === 'string' ? cell.trim() : '')),
    where: `${file}, entry ${index + 1}`,
  }));
}

/** Each row as its transaction and its recipient; a header, if there is one, says which columns those are. */
function textRows(rows: Row[]): Row[] {
  const start = rows.findIndex(({ cells }) => cells.some(looksHex));
  const headings = (start === -1 ? undefined : rows[start - 1]?.cells.map(headingOf)) ?? [];
  const columns = [
    headings.findIndex((heading) => heading && TRANSACTION_HEADINGS.test(heading)),
    headings.findIndex((heading) => RECIPIENT_HEADINGS.test(heading)),
  ];
  const body = start === -1 ? rows.slice(1) : rows.slice(start);
  return body.flatMap(({ cells, where }) => {
    if (cells.map(headingOf).join() === headings.join()) return [];
    if (!columns.includes(-1)) return [{ cells: columns.map((column) => cells[column] ?? ''), where }];
    const filled = cells.slice(cells.findIndex(Boolean));
    if (filled.slice(2).some(looksHex)) {
      throw refusal(where, 'the row has more than one possible recipient', {
        next: 'Add a header row that names the columns "transaction" and "recipient".',
      });
    }
    return [{ cells: filled, where }];
  });
}

/** Reads who gets the refund of each listed transaction. */
export function readOverrides(path: string): Override[] {
  const text = readTextFile(path, 'overrides file');
  const overrides = new Map<string, Override>();
  for (const { cells, where } of isJson(text)
    ? jsonRows(parseJson(text, path), path)
    : textRows(parseRows(text, path))) {
    const [hash = '', target] = cells;
    if (/^\d+([.,]\d+)?e\+\d+$/i.test(hash)) {
      throw refusal(where, 'the transaction is a number, not a hash', {
        why: 'A spreadsheet probably turned it into one, and its digits are lost.',
        next: 'Format the column as text, and paste the hash again.',
      });
    }
    const transaction = parseHash(hash, where);
    if (!target) throw refusal(where, 'the recipient is missing', { next: FORM });
    const recipient = target.toLowerCase() === 'skip' ? null : target;
    const earlier = overrides.get(transaction);
    if (earlier && earlier.recipient?.toLowerCase() !== recipient?.toLowerCase()) {
      throw refusal(where, 'the transaction is given a second, different recipient', {
        why: `The first is at ${earlier.where}.`,
        next: 'Keep one.',
      });
    }
    overrides.set(transaction, { transaction, recipient, where });
  }
  if (overrides.size === 0) throw refusal(path, 'the file lists no transaction', { next: FORM });
  return [...overrides.values()];
}
