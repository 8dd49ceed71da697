import width from 'fast-string-width';
import { type Column, hanging, type Style, table } from './terminal-style';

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

/**
 * A table that stays aligned though a few rows are too wide, and cuts nothing off. A long first
 * cell takes two lines. A row that still does not fit is written as prose; earlier rows have the
 * first claim on the room.
 */
export function fittedTable(columns: Column[], rows: string[][], style: Style): string[] {
  const titles = columns.map(({ title }) => title);
  if (
    style.columns < LEAST_COLUMNS ||
    lineWidth(widthsOf(columns, [titles, ...rows]), GAP) <= style.columns
  )
    return table(columns, rows, style);

  let laterWidths = widthsOf(columns, [titles]).slice(1);
  const aligned = new Set<string[]>();
  for (const row of rows) {
    const widened = laterWidths.map((size, at) => Math.max(size, width(row[at + 1] ?? '')));
    if (lineWidth([NAME_ROOM, ...widened], TIGHT_GAP) > style.columns) continue;
    laterWidths = widened;
    aligned.add(row);
  }
  const room = style.columns - lineWidth([0, ...laterWidths], TIGHT_GAP);
  const inline = [titles, ...aligned].filter(([name = '']) => width(name) <= room);
  const widths = [...widthsOf(columns, inline).slice(0, 1), ...laterWidths];

  const line = (cells: string[]): string => {
    const padded = cells.map((cell, at) => {
      const padding = ' '.repeat((widths[at] ?? 0) - width(cell));
      return columns[at]?.right ? padding + cell : cell + padding;
    });
    return ' '.repeat(INDENT) + padded.join(' '.repeat(TIGHT_GAP)).trimEnd();
  };
  const linesOf = (row: string[]): string[] => {
    const [name = '', ...cells] = row;
    if (!aligned.has(row))
      return [hanging(row.filter((cell) => cell && cell !== '–').join(' · '), INDENT, style)];
    if (width(name) <= room) return [line(row)];
    // The last word is often an address, which then stays beside its amounts.
    const [, start = name, end = ''] = /^(.*) (\S+)$/.exec(name) ?? [];
    const [above, beside] =
      width(`  ${end}`) <= (widths[0] ?? 0) ? [start, `  ${end}`] : [name, ''];
    return [hanging(above, INDENT, style), line([beside, ...cells])];
  };
  return [style.paint.dim(line(titles)), ...rows.flatMap(linesOf)];
}
