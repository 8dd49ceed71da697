import { chainName } from '../../model/chains';
import type { AuditReport, ContractReport, ScanReport } from '../../model/reports/report';
import { withoutSpamSymbols } from '../../model/tokens/spam-symbols';
import { isPresent } from '../../model/utils/collections';
import { count } from '../../model/utils/text';
import { openToAnyoneWarnings } from '../open-to-anyone';
import { blockWords, proxyWords } from '../phrases';
import { stuckClause } from '../summary';
import { stuckTransfers } from '../totals';
import { arrivalChart } from './chart';
import { contractBody } from './contract';
import { htmlDocument } from './document';
import { html, type Markup } from './markup';
import { asidesPanel, returnersPanel, totalsSection, unpricedNote } from './overview';
import { type Link, linker, notice } from './parts';

type Report = ScanReport & Partial<AuditReport>;

export interface PageOptions {
  /** Show spam, and every holding, sender and reason. */
  all: boolean;
  explorerOf(chainId: number): string | undefined;
  /** When a block was mined, in seconds since 1970. */
  timeOf(chainId: number, block: number): number | undefined;
}

function whereAndWhen(report: Report, { timeOf }: PageOptions): string {
  const { networks = [report], timestamp } = report;
  const places = networks.flatMap(({ chainId, block }) =>
    chainId === null || block === null
      ? []
      : `${chainName(chainId)} · ${blockWords(block, timestamp ?? timeOf(chainId, block))}`,
  );
  return places.join('; ');
}

function contractTitle({ name, address, proxy, noContract }: ContractReport, link: Link): Markup {
  const kind = noContract ? 'not a contract' : proxy && proxyWords(proxy);
  return html`${name && html`${name} `}${link('address', address)}${kind && html` <span class="soft">${kind}</span>`}`;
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
  const contracts = report.contracts.map((contract) => {
    const { chainId = report.chainId } = contract;
    return { ...contract, chainId, link: linker(options.explorerOf(chainId)) };
  });
  const holdings = contracts.flatMap(({ holdings: own, chainId, link }) =>
    own.map((each) => ({ ...each, chainId, link })),
  );
  const isQuick = holdings.length > 0 && !holdings.some(({ exit }) => exit);
  const headline = isQuick ? `${count(holdings.length, 'holding')}, by balance alone` : stuckClause(holdings, complete);
  const [only] = contracts.length === 1 ? contracts : [];
  const sections = contracts.map(
    (contract) =>
      html`${!only && html`<h2>${contractTitle(contract, contract.link)} <span class="soft">on ${chainName(contract.chainId)}</span></h2>`}${contractBody(contract, contract.link, options.all)}`,
  );
  const notices = [
    notice('Open to anyone', openToAnyoneWarnings(report), 'alarm'),
    notice('This report is not complete.', gaps),
    notice(
      'New since the accepted baseline',
      findings.map(({ contract, message }) => `${contract}: ${message}`),
    ),
    transactions.map(({ hash, transfers, unread = [] }) =>
      notice(`Transaction ${hash}`, [...transfers.map(({ answer }) => answer), ...unread]),
    ),
  ];
  const body = html`<header><h1>${headline}</h1>
<p>In ${only ? contractTitle(only, only.link) : count(contracts.length, 'contract')}</p>
<p class="soft">${whereAndWhen(report, options)}. ${unpricedNote(holdings)}</p></header>
${notices}
<div class="panels">${returnersPanel(holdings)}${asidesPanel(holdings, options.all)}</div>
${!only && totalsSection(holdings)}
${sections}
${arrivals(report, options)}
<footer>Made by stuck-funds. What is stuck came by mistake, what is owed belongs to the contract's users, and what is unclear could be either. Worth is what a sale on chain would fetch at the block above, where each way out was also simulated. Tokens choose their own symbols: check the addresses.</footer>`;
  return htmlDocument(`Stuck funds: ${headline}`, body);
}
