import { Chalk, type ChalkInstance } from 'chalk';
import width from 'fast-string-width';
import { wrapAnsi } from 'fast-wrap-ansi';

export interface Style {
  paint: ChalkInstance;
  /** Infinity where the output is not a terminal. */
  columns: number;
}

export function styleFor(
  stream: { isTTY?: boolean; columns?: number },
  env: NodeJS.ProcessEnv,
): Style {
  const forced = env.FORCE_COLOR !== undefined && !['0', 'false'].includes(env.FORCE_COLOR);
  const colour =
    !env.NO_COLOR &&
    (forced || (stream.isTTY === true && env.TERM !== 'dumb' && env.FORCE_COLOR === undefined));
  return {
    paint: new Chalk({ level: colour ? 1 : 0 }),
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
    if (`${line} ${part}${isLast ? '' : ' \\'}`.length <= columns) lines.push(`${line} ${part}`);
    else lines.push(`${line} \\`, `${' '.repeat(lead.length + 2)}${part}`);
  }
  return lines;
}

export interface Column {
  title: string;
  right?: boolean;
}

/** Aligned columns; on a terminal too narrow for them, one block a row. */
export function table(columns: Column[], rows: string[][], style: Style): string[] {
  const widths = columns.map(({ title }, at) =>
    rows.reduce((most, row) => Math.max(most, width(row[at] ?? '')), title.length),
  );
  if (widths.reduce((total, size) => total + size + 3, -1) > style.columns) {
    return rows.flatMap(([name = '', ...cells]) => [
      `  ${style.paint.bold(name)}`,
      ...cells.flatMap((cell, at) =>
        cell && cell !== '–'
          ? [paragraph(`${style.paint.dim(`${columns[at + 1]?.title}:`)} ${cell}`, 4, style)]
          : [],
      ),
    ]);
  }
  const line = (cells: string[]): string => {
    const padded = cells.map((cell, at) => {
      const gap = ' '.repeat((widths[at] ?? 0) - width(cell));
      return columns[at]?.right ? gap + cell : cell + gap;
    });
    return `  ${padded.join('   ')}`.trimEnd();
  };
  return [style.paint.dim(line(columns.map(({ title }) => title))), ...rows.map(line)];
}
