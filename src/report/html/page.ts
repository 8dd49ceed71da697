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
import { asidesPanel, type PlacedHolding, totalsSection } from './overview';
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
  const places: string[] = [];
  for (const { chainId, block, timestamp } of networks) {
    if (chainId === null || block === null) continue;
    places.push(
      `${chainName(chainId)} · ${blockWords(block, timestamp ?? timeOf(chainId, block))}`,
    );
  }
  return places.length > 0 ? `${places.join('; ')}.` : '';
}

function addressAndKind({ address, proxy, noContract, link }: PlacedContract): Markup {
  const kind = noContract ? 'not a contract' : proxy && proxyWords(proxy);
  const remark = kind && html` <span class="soft">${kind}</span>`;
  return html`${link('address', address)}${remark}`;
}

function contractSection(contract: PlacedContract, showsAll: boolean): Markup {
  const { anchor, chainId, link } = contract;
  return html`<h2 id="${anchor}"><bdi>${contractName(contract)}</bdi> <span class="soft">on ${chainName(chainId)}</span></h2>
<p>${addressAndKind(contract)}</p>${contractBody(contract, link, showsAll)}`;
}

function findingWords({ name, contract, network, message }: Finding): string {
  const where = [name ?? contract, network].filter(Boolean).join(' on ');
  return `${where}: ${message}`;
}

function arrivals(report: Report, { timeOf }: PageOptions): Markup | false {
  const times = report.contracts
    .flatMap(({ holdings, chainId = report.chainId }) =>
      stuckTransfers(holdings).map(({ block }) => timeOf(chainId, block)),
    )
    .filter(isPresent);
  return times.length > 0 && html`<h3>When what is stuck arrived (UTC)</h3>${arrivalChart(times)}`;
}

function placedContracts(report: Report, { explorerOf }: PageOptions): PlacedContract[] {
  return report.contracts.map((contract, index) => {
    const { chainId, complete } = placeOf(report, contract);
    const link = linker(explorerOf(chainId));
    return { ...contract, chainId, complete, link, anchor: `contract-${index + 1}` };
  });
}

function placedHoldings(contract: PlacedContract): PlacedHolding[] {
  const { chainId, link } = contract;
  const holder = contractName(contract);
  return contract.holdings.map((holding) => ({ ...holding, chainId, link, holder }));
}

/** The parts in which a page of one contract differs from a page of several. */
interface PageLayout {
  subject: Markup | string;
  contractsTable: Markup | false;
  totals: Markup | false;
  sections: Markup | Markup[];
}

function singleLayout(contract: PlacedContract, showsAll: boolean): PageLayout {
  const name = contract.name && `${contract.name} `;
  return {
    subject: html`${name}${addressAndKind(contract)}`,
    contractsTable: false,
    totals: false,
    sections: contractBody(contract, contract.link, showsAll),
  };
}

function fleetLayout(
  contracts: PlacedContract[],
  holdings: PlacedHolding[],
  showsAll: boolean,
): PageLayout {
  return {
    subject: stuckContractsWords(contracts),
    contractsTable: fleetTable(contracts),
    totals: totalsSection(holdings),
    sections: mostStuckFirst(contracts).map((contract) => contractSection(contract, showsAll)),
  };
}

export function htmlPage(scanned: Report, options: PageOptions): string {
  const report = withoutSpamSymbols(scanned);
  const { gaps, complete, findings = [], transactions = [] } = report;
  const contracts = placedContracts(report, options);
  const holdings = contracts.flatMap(placedHoldings);
  const headline = isQuickScan(holdings)
    ? `${count(holdings.length, 'holding')}, by balance alone`
    : stuckClause(holdings, complete);
  const isFleet = contracts.length !== 1;
  const { subject, contractsTable, totals, sections } = isFleet
    ? fleetLayout(contracts, holdings, options.all)
    : singleLayout(contracts[0] as PlacedContract, options.all);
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
${warnings}${contractsTable}${news}
<div class="panels">${adminsPanel(holdings, isFleet)}${asidesPanel(holdings, options.all)}</div>
${totals}
${sections}
${arrivals(report, options)}
<footer>Made by stuck-funds. What is stuck came by mistake, what is owed belongs to the contract's users, and what is unclear could be either. Worth is what a sale on chain would fetch at the block above, where each way out was also simulated. Tokens choose their own symbols: check the addresses.</footer>`;
  return htmlDocument(`Stuck funds: ${headline}`, body);
}
