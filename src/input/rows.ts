import { parse } from 'csv-parse/sync';
import { InputError } from '../model/errors';
import { groupDigits } from '../model/text';
import { tidy } from './typed-text';

export const MAX_ROWS = 100_000;
const MAX_ROW_LENGTH = 10_000;

export interface Row {
  cells: string[];
  /** The file and line, for errors. */
  where: string;
}

const isComment = (line: string): boolean => /^\s*"?(#|\/\/)/.test(line);

/** The separator that most lines have outside quotes. Without one, spaces part the cells. */
function delimiterOf(lines: string[]): string | undefined {
  const declared = /^"?sep=(.)"?$/i.exec(lines[0]?.trim() ?? '')?.[1];
  const bare = lines
    .slice(0, 200)
    .filter((line) => !isComment(line))
    .map((line) => line.replace(/"[^"]*"|\s#.*/g, '').trim());
  const scored = ['\t', ';', ',', '|'].map((mark) => ({
    mark,
    lines: bare.filter((line) => line.includes(mark) && /0x|\d/i.test(line)).length,
  }));
  const [best] = scored.sort((a, b) => b.lines - a.lines);
  return declared ?? (best?.lines ? best.mark : undefined);
}

/** The rows of a list as people and spreadsheets save it, without empty ones and comments. */
export function parseRows(text: string, file: string): Row[] {
  const lines = text.split('\n');
  const long = lines.findIndex((line) => line.length > MAX_ROW_LENGTH);
  if (lines.length > MAX_ROWS + 1000 || long !== -1) {
    throw new InputError(
      long === -1 ? `${file} has too many lines` : `${file}, line ${long + 1}: the line is too long`,
      {
        why: `The limit is ${groupDigits(MAX_ROWS)} lines of ${groupDigits(MAX_ROW_LENGTH)} characters.`,
        next: 'Check that this is the right file.',
      },
    );
  }
  const delimiter = delimiterOf(lines);
  const kept = lines.map((line) => (isComment(line) || /^"?sep=."?\s*$/i.test(line) ? '' : line)).join('\n');
  let records: { record: string[]; info: { lines: number } }[];
  try {
    const options = {
      info: true,
      relax_column_count: true,
      relax_quotes: true,
      skip_empty_lines: true,
      record_delimiter: '\n',
    };
    records = parse(kept, { ...options, delimiter: delimiter ?? '\0' }) as never;
  } catch (cause) {
    throw new InputError(`${file} has a quotation mark that is never closed`, {
      next: 'Close it or remove it.',
      cause,
    });
  }
  return records.flatMap(({ record, info }) => {
    const where = `${file}, line ${info.lines}`;
    const commented = record.findIndex((cell) => /(^|\s)(#|\/\/)(\s|$)/.test(cell));
    const content =
      commented === -1
        ? record
        : [...record.slice(0, commented), (record[commented] as string).replace(/(^|\s)(#|\/\/)(\s.*|$)/s, '')];
    // A line that lacks the file's separator may still be parted by spaces.
    const parted =
      content.length === 1 && /0x/i.test(content[0] as string) ? (content[0] as string).trim().split(/\s+/) : content;
    // Spreadsheets keep text as text by writing ="0x…" or '0x….
    const cells = parted.map((cell) => (cell.length > 2000 ? cell : tidy(cell.trim().replace(/^=(?=")/, ''), where)));
    return cells.some(Boolean) ? [{ cells, where }] : [];
  });
}

/** Whether a cell is, or once was, an address or a hash, rather than part of a title or a header. */
export const looksHex = (cell: string): boolean => /0x[0-9a-z]|[0-9a-f]{30}|^\d+([.,]\d+)?e\+?\d\d$/i.test(cell);

export const headingOf = (cell: string): string => cell.toLowerCase().replace(/[^a-z]/g, '');
