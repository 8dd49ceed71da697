// The pieces that the page's sections are made of.
import { toAddress } from '../../model/address';
import type { HoldingReport } from '../../model/reports/report';
import { isMajorToken } from '../../model/tokens/known-tokens';
import { brief, symbolWords } from '../phrases';
import { html, type Markup } from './markup';

export type Link = (kind: 'address' | 'tx', value: string, short?: boolean) => Markup;

export function linker(explorer: string | undefined): Link {
  return (kind, value, short = false) => {
    const text = short
      ? html`<code title="${value}">${brief(value)}</code>`
      : html`<code>${value}</code>`;
    return explorer
      ? html`<a href="${explorer}/${kind}/${value}" rel="noopener noreferrer">${text}</a>`
      : text;
  };
}

export interface GridColumn {
  title: string;
  numeric?: boolean;
}

export type TableRow = (Markup | string)[];

/**
 * On a phone each row becomes a block, in which a cell carries its column's title and an empty one
 * is left out.
 */
export function grid(columns: GridColumn[], rows: TableRow[]): Markup {
  const head = columns.map(
    ({ title, numeric }) => html`<th${numeric && html` class="number"`}>${title}</th>`,
  );
  const cell = (value: TableRow[number], at: number): Markup => {
    const kinds = [columns[at]?.numeric && 'number', value === '–' && 'none']
      .filter(Boolean)
      .join(' ');
    return html`<td${kinds && html` class="${kinds}"`} data-title="${columns[at]?.title}"><div>${value}</div></td>`;
  };
  const body = rows.map((row) => html`<tr>${row.map(cell)}</tr>\n`);
  return html`<table><thead><tr>${head}</tr></thead><tbody>\n${body}</tbody></table>`;
}

/** The first rows, and the rest behind a line that opens them. */
export function foldedGrid(
  columns: GridColumn[],
  rows: TableRow[],
  open: number,
  label: (hidden: number) => string,
): Markup {
  if (rows.length <= open) return grid(columns, rows);
  return html`${grid(columns, rows.slice(0, open))}<details><summary>${label(rows.length - open)}</summary>${grid(columns, rows.slice(open))}</details>`;
}

/** A token with its whole address. `short` is for where the page has given that already. */
export function assetCell(holding: HoldingReport, link: Link, short = false): Markup {
  const { token } = holding;
  const name = html`<bdi>${symbolWords(holding)}</bdi>`;
  if (!short)
    return html`<b>${name}</b><small>${token ? link('address', token) : 'native coin'}</small>`;
  return token === null || isMajorToken(toAddress(token))
    ? name
    : html`${name} ${link('address', token, true)}`;
}

export const notice = (
  title: string,
  lines: string[],
  kind: 'notice' | 'alarm' = 'notice',
): Markup | false =>
  lines.length > 0 &&
  html`<div class="${kind}"><b>${title}</b><ul>${lines.map((line) => html`<li>${line}</li>`)}</ul></div>`;
