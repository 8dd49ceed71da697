import { readableAmount } from '../model/asset';
import type { AuditReport, ContractReport, HoldingReport, ScanReport } from '../model/report';
import { groupBy, isPresent, sum, unique } from '../model/utils/collections';
import { count, groupDigits } from '../model/utils/text';
import { arrivalChart } from './chart';
import { html, type Markup } from './html';
import { PAGE_STYLE } from './html-style';
import { anyoneCanTake, brief, exitWords, holdingName, isPositive, proxyWords } from './phrases';

export interface PageLookups {
  explorerOf(chainId: number): string | undefined;
  /** When a block was mined, in seconds since 1970. */
  timeOf(chainId: number, block: number): number | undefined;
}

type Link = (kind: 'address' | 'tx', value: string, short?: boolean) => Markup;

const SENDERS_SHOWN = 1000;
const TRANSACTIONS_SHOWN = 5;

function linker(explorer: string | undefined): Link {
  return (kind, value, short = false) => {
    const text = html`<code title="${value}">${short ? brief(value) : value}</code>`;
    return explorer ? html`<a href="${explorer}/${kind}/${value}" rel="noopener noreferrer">${text}</a>` : text;
  };
}

function grid(titles: string[], numeric: number[], rows: (Markup | string)[][]): Markup {
  const kind = (column: number): string => (numeric.includes(column) ? 'number' : 'text');
  const head = titles.map((title, column) => html`<th class="${kind(column)}">${title}</th>`);
  const body = rows.map(
    (row) => html`<tr>${row.map((value, column) => html`<td class="${kind(column)}">${value}</td>`)}</tr>\n`,
  );
  return html`<div class="scroll"><table><thead><tr>${head}</tr></thead><tbody>\n${body}</tbody></table></div>`;
}

const amountOf = (amount: string | null | undefined, { decimals }: HoldingReport): string =>
  amount === null ? 'unread' : isPositive(amount) ? readableAmount(amount as string, decimals) : '–';

const assetCell = (holding: HoldingReport, link: Link): Markup =>
  html`<bdi>${holdingName(holding)}</bdi><small>${holding.token ? link('address', holding.token, true) : 'native coin'}</small>`;

function contractSection({ address, name, proxy, holdings, chainId }: ContractReport, link: Link): Markup {
  const rows = holdings.map((holding) => {
    const { balance, stuck, owed, unclear, exit, reason } = holding;
    const way = exit && (owed === balance && !anyoneCanTake(holding) ? 'owed to users' : exitWords(exit));
    const verdict = html`<span class="${anyoneCanTake(holding) ? 'bad' : 'text'}">${way}</span><small>${reason}</small>`;
    return [
      assetCell(holding, link),
      ...[balance, stuck, unclear, owed].map((amount) => amountOf(amount, holding)),
      verdict,
    ];
  });
  const senders = holdings.flatMap((holding) => (holding.senders ?? []).map((sender) => ({ holding, ...sender })));
  const senderRows = senders
    .slice(0, SENDERS_SHOWN)
    .map(({ holding, address: sender, amount, transactions, hold }) => [
      html`${link('address', sender)}`,
      html`<bdi>${holdingName(holding)}</bdi>`,
      amountOf(amount, holding),
      html`${transactions.slice(0, TRANSACTIONS_SHOWN).map((hash) => html`${link('tx', hash, true)} `)}${transactions.length > TRANSACTIONS_SHOWN && `and ${transactions.length - TRANSACTIONS_SHOWN} more`}`,
      hold ? `Held: ${hold}` : 'To the sender',
    ]);
  const facts = [chainId && `chain ${chainId}`, proxy && proxyWords(proxy)].filter(Boolean).join(' · ');
  return html`<h2>${name} ${link('address', address)}</h2><p class="soft">${facts}</p>
${rows.length > 0 ? grid(['Asset', 'Balance', 'Stuck', 'Unclear', 'Owed', 'Way out'], [1, 2, 3, 4], rows) : html`<p>Nothing was found in it.</p>`}
${senders.length > 0 && html`<h3>Senders</h3>${grid(['Sender', 'Asset', 'Due', 'Transactions', 'Refund'], [2], senderRows)}`}
${senders.length > SENDERS_SHOWN && html`<p class="soft">The JSON report lists the other ${groupDigits(senders.length - SENDERS_SHOWN)}.</p>`}`;
}

function totals(report: ScanReport, linkOn: (chainId: number) => Link): Markup | false {
  const stuck = report.contracts.flatMap(({ holdings, chainId = report.chainId }) =>
    holdings.filter((holding) => isPositive(holding.stuck)).map((holding) => ({ ...holding, chainId })),
  );
  const rows = [...groupBy(stuck, ({ chainId, token }) => `${chainId} ${token}`).values()].map((own) => {
    const first = { ...(own[0] as (typeof stuck)[number]), tokenId: null };
    const senders = unique(own.flatMap((holding) => holding.senders ?? []).map(({ address }) => address));
    return [
      assetCell(first, linkOn(first.chainId)),
      amountOf(`${sum(own.map((holding) => BigInt(holding.stuck ?? 0)))}`, first),
      `${senders.length || 'unknown'}`,
    ];
  });
  return rows.length > 0 && html`<h2>Stuck in total</h2>${grid(['Asset', 'Amount', 'Senders'], [1, 2], rows)}`;
}

const notice = (title: string, lines: string[]): Markup | false =>
  lines.length > 0 &&
  html`<div class="notice"><b>${title}</b><ul>${lines.map((line) => html`<li>${line}</li>`)}</ul></div>`;

/** One page with no scripts and nothing to fetch. */
export function htmlPage(report: ScanReport & Partial<AuditReport>, { explorerOf, timeOf }: PageLookups): string {
  const { contracts, gaps, findings = [], networks = [report] } = report;
  const holdings = contracts.flatMap((contract) => contract.holdings);
  const stuck = holdings.filter((holding) => isPositive(holding.stuck));
  const times = contracts
    .flatMap(({ holdings: own, chainId = report.chainId }) =>
      own.flatMap(({ senders = [] }) => senders.flatMap(({ blocks }) => blocks.map((block) => timeOf(chainId, block)))),
    )
    .filter(isPresent);
  const cards: [number, string][] = holdings.some(({ exit }) => exit)
    ? [
        [stuck.length, `of ${count(holdings.length, 'holding')} stuck`],
        [
          stuck.filter(({ exit }) => ['admin', 'anyone', 'upgrade'].includes(exit?.verdict ?? '')).length,
          'of those have a proven way out',
        ],
        [unique(stuck.flatMap(({ senders = [] }) => senders.map(({ address }) => address))).length, 'known senders'],
      ]
    : [[holdings.length, 'holdings']];
  const where = networks.flatMap(({ chainId, block }) =>
    chainId === null || block === null ? [] : [`chain ${chainId} at block ${groupDigits(block)}`],
  );
  const linkOn = (chainId: number): Link => linker(explorerOf(chainId));
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Stuck funds</title><style>${PAGE_STYLE}</style></head><body>
<h1>Stuck funds</h1><p class="soft">${count(contracts.length, 'contract')} · ${where.join(' · ')}</p>
${notice('This report is not complete.', gaps)}${notice(
  'New since the accepted baseline',
  findings.map(({ contract, message }) => `${contract}: ${message}`),
)}
<div class="cards">${cards.map(([value, text]) => html`<div><b>${groupDigits(value)}</b>${text}</div>`)}</div>
${totals(report, linkOn)}
${times.length > 0 && html`<h2>When it arrived</h2><p class="soft">Transfers that are still to be refunded, by time (UTC).</p><div class="scroll">${arrivalChart(times)}</div>`}
${contracts.map((contract) => contractSection(contract, linkOn(contract.chainId ?? report.chainId)))}
<footer>Made by stuck-funds. Stuck came by mistake, owed belongs to the contract's users, and unclear could be either. Each way out was proven by simulation at the block above. Tokens choose their own symbols: check the addresses.</footer>
</body></html>`.text;
}
