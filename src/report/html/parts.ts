// The pieces that the page's sections are made of.

import { toAddress } from '../../model/address';
import type { HoldingReport } from '../../model/reports/report';
import { isMajorToken } from '../../model/tokens/known-tokens';
import { count } from '../../model/utils/text';
import { briefAddress, symbolWords } from '../phrases';
import { html, type Markup } from './markup';

export type Link = (kind: 'address' | 'tx', value: string, short?: boolean) => Markup;

export function linker(explorer: string | undefined): Link {
  return (kind, value, short = false) => {
    const tooltip = short && html` title="${value}"`;
    const text = html`<code${tooltip}>${short ? briefAddress(value) : value}</code>`;
    if (!explorer) return text;
    return html`<a href="${explorer}/${kind}/${value}" rel="noopener noreferrer">${text}</a>`;
  };
}

export interface GridColumn {
  title: string;
  numeric?: boolean;
}

export type TableRow = (Markup | string)[];

function gridCell(value: TableRow[number], column: GridColumn | undefined): Markup {
  const classes: string[] = [];
  if (column?.numeric) classes.push('number');
  if (value === '–') classes.push('none');
  const attribute = classes.length > 0 && html` class="${classes.join(' ')}"`;
  return html`<td${attribute} data-title="${column?.title}"><div>${value}</div></td>`;
}

/**
 * On a phone each row becomes a block, in which a cell carries its column's title and an empty one
 * is left out.
 */
export function grid(columns: GridColumn[], rows: TableRow[]): Markup {
  const head = columns.map(
    ({ title, numeric }) => html`<th${numeric && html` class="number"`}>${title}</th>`,
  );
  const body = rows.map((row) => {
    const cells = row.map((value, index) => gridCell(value, columns[index]));
    return html`<tr>${cells}</tr>\n`;
  });
  return html`<table><thead><tr>${head}</tr></thead><tbody>\n${body}</tbody></table>`;
}

/** The first rows, and the rest behind a line that opens them, such as "3 more contracts". */
export function foldedGrid(
  columns: GridColumn[],
  rows: TableRow[],
  openCount: number,
  noun: string,
): Markup {
  const open = grid(columns, rows.slice(0, openCount));
  const folded = rows.slice(openCount);
  if (folded.length === 0) return open;
  const summary = html`<summary>${count(folded.length, `more ${noun}`)}</summary>`;
  return html`${open}<details>${summary}${grid(columns, folded)}</details>`;
}

/** A token with its whole address. `short` is for where the page has given that already. */
export function assetCell(holding: HoldingReport, link: Link, short = false): Markup {
  const { token } = holding;
  const name = html`<bdi>${symbolWords(holding)}</bdi>`;
  if (!short) {
    const address = token ? link('address', token) : 'native coin';
    return html`<b>${name}</b><small>${address}</small>`;
  }
  if (token === null || isMajorToken(toAddress(token))) return name;
  return html`${name} ${link('address', token, true)}`;
}

export function notice(
  title: string,
  lines: string[],
  kind: 'notice' | 'alarm' = 'notice',
): Markup | false {
  if (lines.length === 0) return false;
  const items = lines.map((line) => html`<li>${line}</li>`);
  return html`<div class="${kind}"><b>${title}</b><ul>${items}</ul></div>`;
}
