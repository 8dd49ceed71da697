// The top of the page: what stays, and what is stuck of each token.
import { chainName } from '../../model/chains';
import type { HoldingReport } from '../../model/reports/report';
import { groupBy, sum, unique } from '../../model/utils/collections';
import { groupDigits } from '../../model/utils/text';
import { amountCell, worthWords } from '../phrases';
import { asidesOf } from '../summary';
import { havingPart, sendersOf, stuckTransfers, totalWorth } from '../totals';
import { html, type Markup } from './markup';
import { assetCell, grid, type Link, type TableRow } from './parts';

/** A holding with the links of its chain, since a report may span several. */
export interface PlacedHolding extends HoldingReport {
  chainId: number;
  link: Link;
  /** What the page calls its contract. */
  holder: string;
}

export function asidesPanel(holdings: HoldingReport[], showsAll: boolean): Markup | false {
  const lines = asidesOf(holdings, showsAll).map(
    ({ label, text }) => html`<p><b>${label}:</b> ${text}</p>`,
  );
  if (lines.length === 0) {
    if (havingPart(holdings, 'stuck').length === 0) return false;
    lines.push(html`<p>Nothing: no refund is held, and nothing is owed to users or unclear.</p>`);
  }
  return html`<section><h2>What is held back</h2>${lines}</section>`;
}

function totalRow(ofToken: PlacedHolding[], worth: number | null, spansChains: boolean): TableRow {
  // The NFTs of a collection are counted together.
  const token = { ...(ofToken[0] as PlacedHolding), tokenId: null };
  const total = sum(ofToken.map(({ stuck }) => BigInt(stuck ?? 0)));
  const senders = sendersOf(stuckTransfers(ofToken)).length;
  return [
    assetCell(token, token.link),
    ...(spansChains ? [chainName(token.chainId)] : []),
    amountCell(token, `${total}`),
    worthWords(worth),
    senders > 0 ? groupDigits(senders) : 'unknown',
  ];
}

/** Each token that is stuck, summed over contracts. */
export function totalsSection(holdings: PlacedHolding[]): Markup | false {
  const spansChains = unique(holdings.map(({ chainId }) => chainId)).length > 1;
  const byToken = groupBy(
    havingPart(holdings, 'stuck'),
    ({ chainId, token }) => `${chainId} ${token}`,
  );
  const rows = [...byToken.values()]
    .map((ofToken) => ({ ofToken, worth: totalWorth(ofToken, 'stuck') }))
    .sort((a, b) => (b.worth ?? -1) - (a.worth ?? -1))
    .map(({ ofToken, worth }) => totalRow(ofToken, worth, spansChains));
  const columns = [
    { title: 'Asset' },
    ...(spansChains ? [{ title: 'Chain' }] : []),
    ...['Stuck', 'Worth', 'Senders'].map((title) => ({ title, numeric: true })),
  ];
  return rows.length > 0 && html`<h2>Stuck in total</h2>${grid(columns, rows)}`;
}
