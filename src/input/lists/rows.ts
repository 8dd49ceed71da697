import { type CsvError, parse } from 'csv-parse/sync';
import { groupDigits } from '../../model/utils/text';
import { MAX_TYPED_LENGTH, refusal, tidy } from '../typed-text';

export const MAX_ROWS = 100_000;
const MAX_ROW_LENGTH = 10_000;
const MAX_VALUES = 2_000_000;
const DELIMITERS = ['\t', ';', ',', '|'];
const DECLARED_DELIMITER = /^"?sep=([\t;,|])"?[\t;,| ]*$/i;
const SPREADSHEET_ERROR = /^#(N\/A|REF!|VALUE!|NAME\?|NUM!|NULL!|DIV\/0!|ERROR!|SPILL!)/;

export const MARK_AS_NOTE = 'If the line is a title, a total or a note, begin it with "# ".';

export interface Row {
  cells: string[];
  /** Spaces part its cells, so it may be a sentence. */
  spaced: boolean;
  /** The file and line, for errors. */
  where: string;
}

/** Whether text has, or once had, an address or a hash in it. "0x…" and "0xBTC" do not. */
export const looksHex = (text: string): boolean =>
  /0x[0-9a-f]{4}|0x[0-9a-z]{16}|[0-9a-f]{30}|^\d+([.,]\d+)?e\+?\d\d$/i.test(text);

export const tooManyRows = (file: string): Error =>
  refusal(file, 'the list is too long', {
    why: `The limit is ${groupDigits(MAX_ROWS)} rows.`,
    next: 'Split it.',
  });

const tooManyValues = (file: string): Error =>
  refusal(file, 'the list has too many values', {
    why: `The limit is ${groupDigits(MAX_VALUES)}.`,
    next: 'Remove the columns or fields that are not needed.',
  });

/** Counts separators, which takes a moment where parsing so many values would take many seconds. */
export function refuseTooManyValues(text: string, file: string): void {
  const separator = /[\t;,|]/g;
  let values = 0;
  while (separator.test(text)) {
    values += 1;
    if (values > MAX_VALUES) throw tooManyValues(file);
  }
}

function isComment(line: string, where: string): boolean {
  const [, quote, mark, afterMark = ''] = /^[\s\p{Cf}]*("?)(#|\/\/)(.*)/su.exec(line) ?? [];
  if (!mark) return false;
  if (mark === '//' || afterMark.startsWith(' ')) return true;
  // Explorers call their first column "#".
  if (
    SPREADSHEET_ERROR.test(`#${afterMark}`) ||
    /^"?[;,|]/.test(afterMark) ||
    (/^"?\t/.test(afterMark) && !looksHex(afterMark))
  )
    return false;
  const [first = '', ...laterCells] = afterMark.split(/[\t;,|]/);
  if (looksHex(first) || !laterCells.some(looksHex)) return true;
  if (quote) return false;
  throw refusal(where, 'the line may be a comment, or a row whose first cell begins with #', {
    next: 'For a comment, put a space after the #. For a row, put that cell in double quotes.',
  });
}

/**
 * The separator that most often sets an address or a hash apart; in a list of names, the commonest.
 */
function delimiterOf(lines: string[]): string | undefined {
  const sample = lines
    .filter(Boolean)
    .slice(0, 200)
    .map((line) => line.replace(/\s(#|\/\/)\s.*/, '').trim());
  const hasHex = sample.some(looksHex);
  const standsAlone = (cell: string): boolean => looksHex(cell) && !/[\s;,|]/.test(cell.trim());
  const scores = DELIMITERS.map(
    (mark) =>
      sample.filter(
        (line) => line.includes(mark) && (!hasHex || line.split(mark).some(standsAlone)),
      ).length,
  );
  const best = Math.max(...scores);
  return best > 0 ? DELIMITERS[scores.indexOf(best)] : undefined;
}

function linesOf(text: string, file: string): string[] {
  // Leaves room for a header and comments.
  const most = MAX_ROWS + 1000;
  const lines = text.split(/[\n\u0085\u2028\u2029]/, most + 1);
  if (lines.length > most) throw tooManyRows(file);
  return lines.map((line, at) => {
    const where = `${file}, line ${at + 1}`;
    if (line.length > MAX_ROW_LENGTH) {
      throw refusal(where, 'the line is too long', {
        why: `The limit is ${groupDigits(MAX_ROW_LENGTH)} characters.`,
        next: 'Put each entry on a line of its own.',
      });
    }
    const isRule = !/[^-=_*+:|`\s]/.test(line);
    return isRule || DECLARED_DELIMITER.test(line) || isComment(line, where) ? '' : line;
  });
}

/** Each record with the line that it starts on. */
function recordsOf(
  lines: string[],
  delimiter: string | undefined,
  file: string,
): [string[], string][] {
  const records: [string[], string][] = [];
  let line = 1;
  const keep = (record: string[]): null => {
    const where = `${file}, line ${line}`;
    const continued = record.flatMap((cell) => cell.split('\n').slice(1));
    if (continued.some(looksHex)) {
      throw refusal(where, 'a quotation mark here takes in the rows below', {
        next: 'Close it or remove it.',
      });
    }
    records.push([record, where]);
    line += 1 + continued.length;
    return null;
  };
  try {
    parse(lines.join('\n'), {
      delimiter: delimiter ?? '\0',
      record_delimiter: '\n',
      relax_column_count: true,
      relax_quotes: true,
      ltrim: true,
      on_record: keep,
    });
  } catch (cause) {
    if (!(cause as CsvError).code) throw cause;
    throw refusal(`${file}, line ${line}`, 'a quotation mark is never closed', {
      next: 'Close it or remove it.',
    });
  }
  return records;
}

/**
 * A comment after an address ends the row. One within other text, as in "Punk # 5", ends only its
 * cell.
 */
function withoutComment(record: string[]): string[] {
  const cells: string[] = [];
  for (const cell of record) {
    const at = cell.search(/\s(#|\/\/)|^(#|\/\/) /);
    const kept = at === -1 ? cell : cell.slice(0, at);
    cells.push(kept);
    if (at !== -1 && (looksHex(kept) || (kept.trim() === '' && cells.some(looksHex)))) break;
  }
  return cells;
}

/** The rows of a list as people and spreadsheets save it, without empty ones and comments. */
export function parseRows(text: string, file: string): Row[] {
  const lines = linesOf(text, file);
  const delimiter = DECLARED_DELIMITER.exec(text.split('\n', 1).join())?.[1] ?? delimiterOf(lines);
  let spacedCells = 0;
  return recordsOf(lines, delimiter, file).flatMap(([record, where]) => {
    const content = withoutComment(record);
    const [first = '', ...laterCells] = content;
    const spaced =
      !laterCells.some((cell) => cell.trim()) && looksHex(first) && /\S\s+\S/.test(first);
    // Spreadsheets keep text as text by writing ="0x…" or '0x….
    const cells = (spaced ? first.trim().split(/\s+/) : content).map((cell) =>
      cell.length > MAX_TYPED_LENGTH ? cell : tidy(cell.trim().replace(/^=(?=")/, '')),
    );
    if (spaced) spacedCells += cells.length;
    if (spacedCells > MAX_VALUES) throw tooManyValues(file);
    return cells.some(Boolean) ? [{ cells, spaced, where }] : [];
  });
}
