// The top of the page: who can return what is stuck, and what stays.
import { describeVoting, KIND_NAMES } from '../../model/authority';
import type { AuthorityReport, HoldingReport } from '../../model/reports/report';
import { groupBy, sum, unique } from '../../model/utils/collections';
import { count, describeSeconds, groupDigits } from '../../model/utils/text';
import { amountCell, callerWords, holdingName, listWords, worthWords } from '../phrases';
import { asidesOf, someoneCanMove, whoCanReturn } from '../summary';
import { havingPart, sendersOf, stuckTransfers, totalWorth } from '../totals';
import { html, type Markup } from './markup';
import { assetCell, grid, type Link } from './parts';

/** A holding with the links of its chain, since an audit may span several. */
export interface PlacedHolding extends HoldingReport {
  chainId: number;
  link: Link;
}

const NAMES_SHOWN = 3;

function kindWords({ kind, threshold, delay, memberDelay, voting, behind }: AuthorityReport): string {
  const terms = [
    threshold && `${threshold} of ${behind.length}`,
    delay !== undefined && describeSeconds(delay),
    voting && describeVoting(voting),
    memberDelay && `after ${describeSeconds(memberDelay)}`,
  ].filter(Boolean);
  const name = KIND_NAMES[kind].replace(/^./, (letter) => letter.toUpperCase());
  return `${name}${terms.length > 0 ? ` (${terms.join(', ')})` : ''}`.trim();
}

function accountItem(account: AuthorityReport, link: Link): Markup {
  const { role, address, behind } = account;
  const kind = kindWords(account);
  return html`<li>${role && html`<span class="soft">${role}</span> `}${kind && html`<b>${kind}</b> `}${link('address', address)}${behind.length > 0 && html`<ul>${behind.map((each) => accountItem(each, link))}</ul>`}</li>`;
}

function shareWords(holdings: HoldingReport[]): string {
  const worth = totalWorth(holdings, 'stuck');
  return `${listWords(unique(holdings.map(holdingName)), NAMES_SHOWN)}${worth ? `, worth ${worthWords(worth)}` : ''}`;
}

export function returnersPanel(holdings: PlacedHolding[]): Markup | false {
  const stuck = havingPart(holdings, 'stuck');
  if (stuck.length === 0) return false;
  const byCaller = groupBy(
    stuck.filter(someoneCanMove),
    ({ chainId, exit }) => exit && `${chainId} ${exit.caller} ${callerWords(exit)}`,
  );
  const stranded = stuck.filter((holding) => !someoneCanMove(holding));
  const callers = [...byCaller.values()].map((own) => {
    const { exit, link } = own[0] as PlacedHolding;
    const who = exit?.controller ? accountItem(exit.controller, link) : html`<li><b>Anyone</b></li>`;
    const hasAll = own.length === stuck.length;
    return html`<ul class="accounts">${who}</ul>${!hasAll && html`<p class="soft">For ${shareWords(own)}.</p>`}`;
  });
  const rest = callers.length > 0 ? `No proven way out for ${shareWords(stranded)}.` : whoCanReturn(stuck);
  return html`<section><h2>Who can return it</h2>${callers}${stranded.length > 0 && html`<p>${rest}</p>`}</section>`;
}

export function asidesPanel(holdings: HoldingReport[], all: boolean): Markup | false {
  const lines = asidesOf(holdings, all).map(({ label, text }) => html`<p><b>${label}:</b> ${text}</p>`);
  if (lines.length === 0 && havingPart(holdings, 'stuck').length === 0) return false;
  return html`<section><h2>What is held back</h2>${lines.length > 0 ? lines : html`<p>Nothing: no refund is held, and nothing is owed to users or unclear.</p>`}</section>`;
}

/** Each token that is stuck, summed over contracts. */
export function totalsSection(holdings: PlacedHolding[]): Markup | false {
  const byToken = groupBy(havingPart(holdings, 'stuck'), ({ chainId, token }) => `${chainId} ${token}`);
  const rows = [...byToken.values()]
    .map((own) => ({ own, worth: totalWorth(own, 'stuck') }))
    .sort((a, b) => (b.worth ?? -1) - (a.worth ?? -1))
    .map(({ own, worth }) => {
      const first = { ...(own[0] as PlacedHolding), tokenId: null };
      const senders = sendersOf(stuckTransfers(own)).length;
      return [
        assetCell(first, first.link),
        amountCell(first, `${sum(own.map(({ stuck }) => BigInt(stuck ?? 0)))}`),
        worthWords(worth),
        senders > 0 ? groupDigits(senders) : 'unknown',
      ];
    });
  const columns = [{ title: 'Asset' }, ...['Stuck', 'Worth', 'Senders'].map((title) => ({ title, numeric: true }))];
  return rows.length > 0 && html`<h2>Stuck in total</h2>${grid(columns, rows)}`;
}

/** What the headline's worth leaves out. */
export function unpricedNote(holdings: HoldingReport[]): string {
  const stuck = havingPart(holdings, 'stuck');
  const unpriced = stuck.filter(({ usd = null }) => usd === null).length;
  if (unpriced === 0 || !totalWorth(stuck, 'stuck')) return '';
  return `The sum leaves out ${count(unpriced, 'asset')} with no market price.`;
}
