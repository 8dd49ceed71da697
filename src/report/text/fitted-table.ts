import width from 'fast-string-width';
import { type Column, hanging, hasContent, padded, type Style, table } from './terminal-style';

const INDENT = 2;
const GAP = 3;
const TIGHT_GAP = 2;
/** The least room for the first column. */
const NAME_ROOM = 8;
/** Below this, columns are given up, and each row becomes a block. */
const LEAST_COLUMNS = 72;

const widthsOf = (columns: Column[], rows: string[][]): number[] =>
  columns.map((_, at) => rows.reduce((most, row) => Math.max(most, width(row[at] ?? '')), 0));

const lineWidth = (widths: number[], gap: number): number =>
  widths.reduce((total, size) => total + size + gap, INDENT - gap);

interface Layout {
  columns: Column[];
  widths: number[];
  /** The rows that fit in the columns. */
  aligned: Set<string[]>;
  /** The widest first cell that can stand beside the others. */
  nameRoom: number;
}

/** Widens the columns for each row in turn, unless that row would make the table too wide. */
function layOut(columns: Column[], rows: string[][], style: Style): Layout {
  const titles = columns.map(({ title }) => title);
  let laterWidths = widthsOf(columns, [titles]).slice(1);
  const aligned = new Set<string[]>();
  for (const row of rows) {
    const widened = laterWidths.map((size, at) => Math.max(size, width(row[at + 1] ?? '')));
    if (lineWidth([NAME_ROOM, ...widened], TIGHT_GAP) > style.columns) continue;
    laterWidths = widened;
    aligned.add(row);
  }
  const nameRoom = style.columns - lineWidth([0, ...laterWidths], TIGHT_GAP);
  const oneLineRows = [titles, ...aligned].filter(([name = '']) => width(name) <= nameRoom);
  const [nameWidth = 0] = widthsOf(columns, oneLineRows);
  return { columns, widths: [nameWidth, ...laterWidths], aligned, nameRoom };
}

const alignedLine = (cells: string[], { columns, widths }: Layout): string =>
  ' '.repeat(INDENT) + padded(cells, columns, widths).join(' '.repeat(TIGHT_GAP)).trimEnd();

function rowLines(row: string[], layout: Layout, style: Style): string[] {
  if (!layout.aligned.has(row)) return [hanging(row.filter(hasContent).join(' · '), INDENT, style)];
  const [name = '', ...cells] = row;
  if (width(name) <= layout.nameRoom) return [alignedLine(row, layout)];
  // The last word of a name is often an address, which then stays beside its amounts.
  const [, firstWords = name, lastWord = ''] = /^(.*) (\S+)$/.exec(name) ?? [];
  const beside = `  ${lastWord}`;
  if (width(beside) <= (layout.widths[0] ?? 0)) {
    return [hanging(firstWords, INDENT, style), alignedLine([beside, ...cells], layout)];
  }
  return [hanging(name, INDENT, style), alignedLine(['', ...cells], layout)];
}

/**
 * A table that stays aligned though a few rows are too wide, and cuts nothing off. A long first
 * cell takes two lines. A row that still does not fit is written as prose; earlier rows have the
 * first claim on the room.
 */
export function fittedTable(columns: Column[], rows: string[][], style: Style): string[] {
  if (style.columns < LEAST_COLUMNS) return table(columns, rows, style);
  const titles = columns.map(({ title }) => title);
  const fullWidth = lineWidth(widthsOf(columns, [titles, ...rows]), GAP);
  if (fullWidth <= style.columns) return table(columns, rows, style);

  const layout = layOut(columns, rows, style);
  const body = rows.flatMap((row) => rowLines(row, layout, style));
  return [style.paint.dim(alignedLine(titles, layout)), ...body];
}
