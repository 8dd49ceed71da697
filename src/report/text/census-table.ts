import { assetOf, fullAssetName, readableAmount } from '../../model/asset';
import { chainName } from '../../model/chains';
import type { CensusReport } from '../../model/reports/census-report';
import type { ContractReport } from '../../model/reports/report';
import { sum, unique } from '../../model/utils/collections';
import { count, groupDigits } from '../../model/utils/text';
import { censusHeadline, censusNotes, contractsHaving, tokenWords } from '../census-words';
import { asTyped } from '../next-command';
import { blockWords, wayWords } from '../phrases';
import { type HoldingPart, havingPart, sendersOf, stuckTransfers } from '../totals';
import { gapLines } from './scan-table';
import { commandLines, hanging, paragraph, type Style, table, withWidth } from './terminal-style';

export interface CensusTableOptions {
  /** Show every contract and gap. */
  all: boolean;
  /** The flags that a scan of one of the contracts needs too, each with its value. */
  repeated: string[][];
}

const ROWS_SHOWN: Record<HoldingPart, number> = { stuck: 20, unclear: 5, owed: 5 };
const GAPS_SHOWN = 10;

const partOf = ({ holdings }: ContractReport, part: HoldingPart): bigint =>
  sum(holdings.map((holding) => BigInt(holding[part] ?? 0)));

function largestBy(report: CensusReport, part: HoldingPart): ContractReport[] {
  return contractsHaving(report, part).sort((a, b) => Number(partOf(b, part) - partOf(a, part)));
}

const moreLines = (hidden: number): string[] =>
  hidden > 0 ? [`  and ${count(hidden, 'more contract')} (--all)`] : [];

function stuckRow(contract: ContractReport, decimals: number | null): string[] {
  const senders = sendersOf(stuckTransfers(contract.holdings)).length;
  const ways = havingPart(contract.holdings, 'stuck').flatMap(({ exit }) =>
    exit ? wayWords(exit) : [],
  );
  const stuck = readableAmount(partOf(contract, 'stuck'), decimals);
  return [
    contract.address,
    stuck,
    senders > 0 ? groupDigits(senders) : '–',
    unique(ways).join(', '),
  ];
}

function stuckLines(report: CensusReport, style: Style, all: boolean): string[] {
  const contracts = largestBy(report, 'stuck');
  if (contracts.length === 0) return [];
  const shown = all ? contracts : contracts.slice(0, ROWS_SHOWN.stuck);
  const rows = shown.map((contract) => stuckRow(contract, report.census.decimals));
  const columns = [
    { title: 'Contract' },
    { title: 'Stuck', right: true },
    { title: 'Senders', right: true },
    { title: 'Way out' },
  ];
  return [...table(columns, rows, style), ...moreLines(contracts.length - shown.length)];
}

const PART_WORDS = {
  owed: { label: 'Owed to users', meaning: 'Deposits and reserves are not lost.' },
  unclear: { label: 'Unclear', meaning: 'Nothing shows whether it is lost.' },
};

function asideLines(
  report: CensusReport,
  part: 'owed' | 'unclear',
  style: Style,
  all: boolean,
): string[] {
  const { census } = report;
  const contracts = largestBy(report, part);
  if (contracts.length === 0) return [];
  const { label, meaning } = PART_WORDS[part];
  const total = `${tokenWords(census, census[part])} in ${count(contracts.length, 'contract')}`;
  const shown = all ? contracts : contracts.slice(0, ROWS_SHOWN[part]);
  const amounts = shown.map((contract) => readableAmount(partOf(contract, part), census.decimals));
  const width = amounts.reduce((widest, { length }) => Math.max(widest, length), 0);
  const rows = shown.flatMap(({ address, holdings }, place) => {
    const row = `  ${address}   ${amounts[place]?.padStart(width)}`;
    const reasons =
      part === 'unclear' ? unique(holdings.flatMap(({ whyUnclear }) => whyUnclear ?? [])) : [];
    return [row, ...reasons.map((reason) => style.paint.dim(paragraph(reason, 4, style)))];
  });
  const heading = paragraph(`${style.paint.bold(`${label}:`)} ${total}. ${meaning}`, 0, style);
  return [heading, ...rows, ...moreLines(contracts.length - shown.length)];
}

function nextLines(report: CensusReport, style: Style, repeated: string[][]): string[] {
  const [largest] = largestBy(report, 'stuck');
  if (!largest) return [];
  const parts = [
    `stuck-funds scan ${largest.address}`,
    `--token ${report.census.token}`,
    ...repeated.map(asTyped),
  ];
  return ['Next, to see who sent it and who can return it:', ...commandLines('  ', parts, style)];
}

export function censusTable(
  report: CensusReport,
  given: Style,
  { all, repeated }: CensusTableOptions,
): string {
  const style = withWidth(given);
  const { census, chainId, block, timestamp } = report;
  const name = style.paint.bold(fullAssetName(assetOf(census)));
  const title = hanging(
    `${name}  ${chainName(chainId)} · ${blockWords(block, timestamp)}`,
    0,
    style,
  );
  const gaps = all ? [...report.gaps] : report.gaps.slice(0, GAPS_SHOWN);
  if (gaps.length < report.gaps.length)
    gaps.push(`and ${count(report.gaps.length - gaps.length, 'more gap')} (--all)`);
  const blocks = [
    [title, paragraph(style.paint.bold(censusHeadline(report)), 0, style)],
    stuckLines(report, given, all),
    asideLines(report, 'unclear', style, all),
    asideLines(report, 'owed', style, all),
    censusNotes(report).map((note) => hanging(note, 0, style)),
    gapLines(gaps, style),
    nextLines(report, given, repeated),
  ];
  return blocks
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');
}
