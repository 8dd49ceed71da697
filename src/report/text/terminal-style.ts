import { Chalk, type ChalkInstance } from 'chalk';
import width from 'fast-string-width';
import { wrapAnsi } from 'fast-wrap-ansi';
import { count } from '../../model/utils/text';

export interface Style {
  paint: ChalkInstance;
  /** Infinity where the output is not a terminal. */
  columns: number;
}

function usesColour(isTerminal: boolean, env: NodeJS.ProcessEnv): boolean {
  if (env.NO_COLOR) return false;
  if (env.FORCE_COLOR !== undefined) return !['0', 'false'].includes(env.FORCE_COLOR);
  return isTerminal && env.TERM !== 'dumb';
}

export function styleFor(
  stream: { isTTY?: boolean; columns?: number },
  env: NodeJS.ProcessEnv,
): Style {
  return {
    paint: new Chalk({ level: usesColour(stream.isTTY === true, env) ? 1 : 0 }),
    columns: (stream.isTTY && stream.columns) || Number.POSITIVE_INFINITY,
  };
}

/** A token can give an amount that is longer than a line. */
const breakLongNumbers = (text: string): string =>
  text.replace(/(?<!\w)[\d,.]{68,}/g, (number) => number.replace(/.{56}(?=.{4})/g, '$& '));

/** Indents and wraps prose. Addresses and hashes are never broken, so they can be copied. */
export function paragraph(text: string, indent: number, { columns }: Style): string {
  const room = Math.max(20, columns - indent);
  // A quick scan has only short lines, and so never loads the package that wraps.
  const fits = !Number.isFinite(room) || (text.length <= room && /^[ -~·…]*$/.test(text));
  const wrapped = fits ? text : wrapAnsi(breakLongNumbers(text), room, { hard: false });
  return wrapped.replace(/^/gm, ' '.repeat(indent));
}

/**
 * A paragraph whose later lines are indented further, so that several in a row can be told apart.
 */
export function hanging(text: string, indent: number, style: Style): string {
  return paragraph(text, indent + 2, style).slice(2);
}

/** Sections of lines as one text, with a blank line between them. Empty sections are left out. */
export const joinSections = (sections: string[][]): string =>
  sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');

/** The line that ends a shortened list, as in "and 3 more contracts (--all)". */
export const moreLines = (hiddenCount: number, noun: string): string[] =>
  hiddenCount > 0 ? [`  and ${count(hiddenCount, `more ${noun}`)} (--all)`] : [];

/** Output that is saved or piped is read at 80 columns. */
export const withWidth = (style: Style): Style =>
  Number.isFinite(style.columns) ? style : { ...style, columns: 80 };

/** A command, continued with backslashes where it is too long. No part is ever broken. */
export function commandLines(
  lead: string,
  [first, ...parts]: string[],
  { columns }: Style,
): string[] {
  const lines = [`${lead}${first}`];
  for (const [at, part] of parts.entries()) {
    const line = lines.pop() ?? '';
    const isLast = at === parts.length - 1;
    const continuation = isLast ? '' : ' \\';
    const fits = `${line} ${part}${continuation}`.length <= columns;
    if (fits) lines.push(`${line} ${part}`);
    else lines.push(`${line} \\`, `${' '.repeat(lead.length + 2)}${part}`);
  }
  return lines;
}

export interface Column {
  title: string;
  right?: boolean;
}

/** A dash stands for nothing, and is left out where a row is not in columns. */
export const hasContent = (cell: string): boolean => cell !== '' && cell !== '–';

/** Each cell filled up with spaces to the width of its column. */
export function padded(cells: string[], columns: Column[], widths: number[]): string[] {
  return cells.map((cell, index) => {
    const padding = ' '.repeat((widths[index] ?? 0) - width(cell));
    return columns[index]?.right ? padding + cell : cell + padding;
  });
}

function rowAsBlock([name = '', ...cells]: string[], columns: Column[], style: Style): string[] {
  const lines = [`  ${style.paint.bold(name)}`];
  for (const [index, cell] of cells.entries()) {
    if (!hasContent(cell)) continue;
    const label = style.paint.dim(`${columns[index + 1]?.title}:`);
    lines.push(paragraph(`${label} ${cell}`, 4, style));
  }
  return lines;
}

/** Aligned columns; on a terminal too narrow for them, one block a row. */
export function table(columns: Column[], rows: string[][], style: Style): string[] {
  const widths = columns.map(({ title }, index) =>
    rows.reduce((most, row) => Math.max(most, width(row[index] ?? '')), title.length),
  );
  // Two spaces come before the first column, and three before each later one.
  const lineWidth = widths.reduce((total, size) => total + size + 3, -1);
  if (lineWidth > style.columns) return rows.flatMap((row) => rowAsBlock(row, columns, style));
  const line = (cells: string[]): string =>
    `  ${padded(cells, columns, widths).join('   ')}`.trimEnd();
  const titles = columns.map(({ title }) => title);
  return [style.paint.dim(line(titles)), ...rows.map(line)];
}
