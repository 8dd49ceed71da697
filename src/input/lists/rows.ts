import { type CsvError, parse } from 'csv-parse/sync';
import { groupDigits } from '../../model/utils/text';
import { MAX_TYPED_LENGTH, refusal, trimPasted } from '../typed-text';

export const MAX_ROWS = 100_000;
const MAX_ROW_LENGTH = 10_000;
const MAX_VALUES = 2_000_000;
const DELIMITERS = ['\t', ';', ',', '|'];
/** Excel's way to name the delimiter, in a first line of `sep=;`. */
const DECLARED_DELIMITER = /^"?sep=([\t;,|])"?[\t;,| ]*$/i;
const SPREADSHEET_ERROR = /^#(N\/A|REF!|VALUE!|NAME\?|NUM!|NULL!|DIV\/0!|ERROR!|SPILL!)/;

export const MARK_AS_NOTE = 'If the line is a title, a total or a note, begin it with "# ".';
/**
 * `0x7099…`, the same with a typo among its digits, 30 digits with no 0x, or the `1.23E+47` that a
 * spreadsheet makes of an address.
 */
const HEX_OR_ITS_REMAINS = /0x[0-9a-f]{4}|0x[0-9a-z]{16}|[0-9a-f]{30}|^\d+([.,]\d+)?e\+?\d\d$/i;
/** A line that begins with # or //, perhaps within a quoted cell: `"# note"`. */
const OPENS_WITH_COMMENT_MARK = /^[\s\p{Cf}]*("?)(#|\/\/)(.*)/su;
/** The end of `0x7099… # treasury`. */
const TRAILING_COMMENT = /\s(#|\/\/)\s.*/;
/** # or // after a space, or at the start of a cell and before a space. */
const COMMENT_IN_CELL = /\s(#|\/\/)|^(#|\/\/) /;
const LINE_END = /[\n\u0085\u2028\u2029]/;
/** Anything but what a ruled line is drawn with: `-----`, `|:--|--:|`. */
const NOT_PART_OF_A_RULE = /[^-=_*+:|`\s]/;
/** The = of `="0x…"`. Spreadsheets keep text as text that way, or by writing `'0x…`. */
const TEXT_FORMULA_SIGN = /^=(?=")/;

export interface Row {
  cells: string[];
  /** Spaces part its cells, so it may be a sentence. */
  spaced: boolean;
  /** The file and line, for errors. */
  where: string;
}

/** Whether text has, or once had, an address or a hash in it. "0x…" and "0xBTC" do not. */
export const looksHex = (text: string): boolean => HEX_OR_ITS_REMAINS.test(text);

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
  const [, quote, mark, afterMark = ''] = OPENS_WITH_COMMENT_MARK.exec(line) ?? [];
  if (!mark) return false;
  if (mark === '//' || afterMark.startsWith(' ')) return true;
  if (SPREADSHEET_ERROR.test(`#${afterMark}`)) return false;
  // Explorers call their first column "#", as in `#,Address`. But # and a tab before an address may
  // also be a row that is commented out.
  const isBeforeDelimiter = /^"?[;,|]/.test(afterMark);
  const isBeforeTab = /^"?\t/.test(afterMark);
  if (isBeforeDelimiter || (isBeforeTab && !looksHex(afterMark))) return false;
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
    .map((line) => line.replace(TRAILING_COMMENT, '').trim());
  const hasHex = sample.some(looksHex);
  const standsAlone = (cell: string): boolean => looksHex(cell) && !/[\s;,|]/.test(cell.trim());
  const isPartedBy = (line: string, delimiter: string): boolean =>
    line.includes(delimiter) && (!hasHex || line.split(delimiter).some(standsAlone));
  const scores = DELIMITERS.map(
    (delimiter) => sample.filter((line) => isPartedBy(line, delimiter)).length,
  );
  const best = Math.max(...scores);
  return best > 0 ? DELIMITERS[scores.indexOf(best)] : undefined;
}

/** Comments and ruled lines are left empty, so that the other lines keep their numbers. */
function linesOf(text: string, file: string): string[] {
  // Leaves room for a header and comments.
  const maxLines = MAX_ROWS + 1000;
  const lines = text.split(LINE_END, maxLines + 1);
  if (lines.length > maxLines) throw tooManyRows(file);
  return lines.map((line, at) => {
    const where = `${file}, line ${at + 1}`;
    if (line.length > MAX_ROW_LENGTH) {
      throw refusal(where, 'the line is too long', {
        why: `The limit is ${groupDigits(MAX_ROW_LENGTH)} characters.`,
        next: 'Put each entry on a line of its own.',
      });
    }
    const isRule = !NOT_PART_OF_A_RULE.test(line);
    return isRule || DECLARED_DELIMITER.test(line) || isComment(line, where) ? '' : line;
  });
}

interface CsvRecord {
  record: string[];
  /** The file, and the line that the record starts on. */
  where: string;
}

function recordsOf(lines: string[], delimiter: string | undefined, file: string): CsvRecord[] {
  const records: CsvRecord[] = [];
  let line = 1;
  const keep = (record: string[]): null => {
    const where = `${file}, line ${line}`;
    const continued = record.flatMap((cell) => cell.split('\n').slice(1));
    if (continued.some(looksHex)) {
      throw refusal(where, 'a quotation mark here takes in the rows below', {
        next: 'Close it or remove it.',
      });
    }
    records.push({ record, where });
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
    const at = cell.search(COMMENT_IN_CELL);
    const kept = at === -1 ? cell : cell.slice(0, at);
    cells.push(kept);
    if (at === -1) continue;
    const followsAddress = kept.trim() === '' ? cells.some(looksHex) : looksHex(kept);
    if (followsAddress) break;
  }
  return cells;
}

/** `0x7099… skip`: the only cell has an address or a hash, and other words. */
function isPartedBySpaces([first = '', ...laterCells]: string[]): boolean {
  return !laterCells.some((cell) => cell.trim()) && looksHex(first) && /\S\s+\S/.test(first);
}

/** A cell that `trimPasted` would refuse as too long is left alone, since it may only be a note. */
function tidyCell(cell: string): string {
  if (cell.length > MAX_TYPED_LENGTH) return cell;
  return trimPasted(cell.trim().replace(TEXT_FORMULA_SIGN, ''));
}

/** The rows of a list as people and spreadsheets save it, without empty ones and comments. */
export function parseRows(text: string, file: string): Row[] {
  const lines = linesOf(text, file);
  const [firstLine = ''] = text.split('\n', 1);
  const delimiter = DECLARED_DELIMITER.exec(firstLine)?.[1] ?? delimiterOf(lines);
  const rows: Row[] = [];
  let spacedCells = 0;
  for (const { record, where } of recordsOf(lines, delimiter, file)) {
    const content = withoutComment(record);
    const spaced = isPartedBySpaces(content);
    const [first = ''] = content;
    const cells = (spaced ? first.trim().split(/\s+/) : content).map(tidyCell);
    if (spaced) spacedCells += cells.length;
    if (spacedCells > MAX_VALUES) throw tooManyValues(file);
    if (cells.some(Boolean)) rows.push({ cells, spaced, where });
  }
  return rows;
}
