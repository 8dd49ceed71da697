import { chainName } from '../../model/chains';
import type { AuditReport, Finding, ScanReport } from '../../model/reports/report';
import { withoutSpamSymbols } from '../../model/tokens/spam-symbols';
import { isPresent } from '../../model/utils/collections';
import { count } from '../../model/utils/text';
import { censusNotes } from '../census-words';
import { contractName, mostStuckFirst, placeOf, stuckContractsWords } from '../fleet';
import { openToAnyoneWarnings } from '../open-to-anyone';
import { blockWords, proxyWords } from '../phrases';
import { isQuickScan, stuckClause, unpricedNote } from '../summary';
import { nothingSent, ticketAnswers, ticketTitle } from '../ticket-words';
import { stuckTransfers } from '../totals';
import { adminsPanel } from './admins';
import { arrivalChart } from './chart';
import { contractBody } from './contract';
import { htmlDocument } from './document';
import { fleetTable, type PlacedContract } from './fleet-table';
import { html, type Markup } from './markup';
import { asidesPanel, totalsSection } from './overview';
import { linker, notice } from './parts';

type Report = ScanReport & Partial<AuditReport>;

export interface PageOptions {
  /** Show spam, and every holding, sender and reason. */
  all: boolean;
  explorerOf(chainId: number): string | undefined;
  /** When a block was mined, in seconds since 1970. */
  timeOf(chainId: number, block: number): number | undefined;
}

function whereAndWhen(report: Report, { timeOf }: PageOptions): string {
  const { networks = [report] } = report;
  const places = networks.flatMap(({ chainId, block, timestamp }) =>
    chainId === null || block === null
      ? []
      : `${chainName(chainId)} · ${blockWords(block, timestamp ?? timeOf(chainId, block))}`,
  );
  return places.length > 0 ? `${places.join('; ')}.` : '';
}

function addressAndKind({ address, proxy, noContract, link }: PlacedContract): Markup {
  const kind = noContract ? 'not a contract' : proxy && proxyWords(proxy);
  return html`${link('address', address)}${kind && html` <span class="soft">${kind}</span>`}`;
}

function contractSection(contract: PlacedContract, all: boolean): Markup {
  const { anchor, chainId, link } = contract;
  return html`<h2 id="${anchor}"><bdi>${contractName(contract)}</bdi> <span class="soft">on ${chainName(chainId)}</span></h2>
<p>${addressAndKind(contract)}</p>${contractBody(contract, link, all)}`;
}

function findingWords({ name, contract, network, message }: Finding): string {
  return `${[name ?? contract, network].filter(Boolean).join(' on ')}: ${message}`;
}

function arrivals(report: Report, { timeOf }: PageOptions): Markup | false {
  const times = report.contracts
    .flatMap(({ holdings, chainId = report.chainId }) =>
      stuckTransfers(holdings).map(({ block }) => timeOf(chainId, block)),
    )
    .filter(isPresent);
  return times.length > 0 && html`<h3>When what is stuck arrived (UTC)</h3>${arrivalChart(times)}`;
}

export function htmlPage(given: Report, options: PageOptions): string {
  const report = withoutSpamSymbols(given);
  const { gaps, complete, findings = [], transactions = [] } = report;
  const contracts = report.contracts.map((contract, at): PlacedContract => {
    const { chainId, complete: isRead } = placeOf(report, contract);
    const link = linker(options.explorerOf(chainId));
    return { ...contract, chainId, complete: isRead, link, anchor: `contract-${at + 1}` };
  });
  const holdings = contracts.flatMap((contract) => {
    const place = {
      chainId: contract.chainId,
      link: contract.link,
      holder: contractName(contract),
    };
    return contract.holdings.map((holding) => ({ ...holding, ...place }));
  });
  const headline = isQuickScan(holdings)
    ? `${count(holdings.length, 'holding')}, by balance alone`
    : stuckClause(holdings, complete);
  const [only] = contracts.length === 1 ? contracts : [];
  const subject = only
    ? html`${only.name && html`${only.name} `}${addressAndKind(only)}`
    : stuckContractsWords(contracts);
  const sections = only
    ? contractBody(only, only.link, options.all)
    : mostStuckFirst(contracts).map((contract) => contractSection(contract, options.all));
  const warnings = [
    notice('Open to anyone', openToAnyoneWarnings(report), 'alarm'),
    notice('This report is not complete.', gaps),
    notice('What this census covers', censusNotes(report)),
  ];
  const news = [
    notice('New since the accepted baseline', findings.map(findingWords)),
    transactions.map((transaction) => notice(ticketTitle(transaction), ticketAnswers(transaction))),
    notice('No transactions', nothingSent(report)),
  ];
  const body = html`<header><h1>${headline}</h1>
<p>In ${subject}</p>
<p class="soft">${whereAndWhen(report, options)} ${unpricedNote(holdings)}</p></header>
${warnings}${!only && fleetTable(contracts)}${news}
<div class="panels">${adminsPanel(holdings, !only)}${asidesPanel(holdings, options.all)}</div>
${!only && totalsSection(holdings)}
${sections}
${arrivals(report, options)}
<footer>Made by stuck-funds. What is stuck came by mistake, what is owed belongs to the contract's users, and what is unclear could be either. Worth is what a sale on chain would fetch at the block above, where each way out was also simulated. Tokens choose their own symbols: check the addresses.</footer>`;
  return htmlDocument(`Stuck funds: ${headline}`, body);
}
