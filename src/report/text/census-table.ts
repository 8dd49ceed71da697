import { assetOf, fullAssetName, readableAmount } from '../../model/asset';
import { chainName } from '../../model/chains';
import type { CensusReport } from '../../model/reports/census-report';
import { partOf } from '../../model/reports/holdings';
import type { ContractReport } from '../../model/reports/report';
import { unique } from '../../model/utils/collections';
import { count, groupDigits } from '../../model/utils/text';
import { censusHeadline, censusNotes, contractsHaving, tokenWords } from '../census-words';
import { asTyped } from '../next-command';
import { blockWords, wayWords } from '../phrases';
import { type HoldingPart, havingPart, sendersOf, stuckTransfers } from '../totals';
import { firstGaps, gapLines } from './scan-table';
import {
  commandLines,
  hanging,
  joinSections,
  moreLines,
  paragraph,
  type Style,
  table,
  withWidth,
} from './terminal-style';

export interface CensusTableOptions {
  /** Show every contract and gap. */
  all: boolean;
  /** The flags that a scan of one of the contracts needs too, each with its value. */
  repeated: string[][];
}

const ROWS_SHOWN: Record<HoldingPart, number> = { stuck: 20, unclear: 5, owed: 5 };

function largestBy(report: CensusReport, part: HoldingPart): ContractReport[] {
  return contractsHaving(report, part).sort((a, b) => Number(partOf(b, part) - partOf(a, part)));
}

function stuckRow(contract: ContractReport, decimals: number | null): string[] {
  const senders = sendersOf(stuckTransfers(contract.holdings)).length;
  const exits = havingPart(contract.holdings, 'stuck').flatMap(({ exit }) => exit ?? []);
  const stuck = readableAmount(partOf(contract, 'stuck'), decimals);
  return [
    contract.address,
    stuck,
    senders > 0 ? groupDigits(senders) : '–',
    unique(exits.map(wayWords)).join(', '),
  ];
}

function stuckLines(report: CensusReport, style: Style, showsAll: boolean): string[] {
  const contracts = largestBy(report, 'stuck');
  if (contracts.length === 0) return [];
  const shown = showsAll ? contracts : contracts.slice(0, ROWS_SHOWN.stuck);
  const rows = shown.map((contract) => stuckRow(contract, report.census.decimals));
  const columns = [
    { title: 'Contract' },
    { title: 'Stuck', right: true },
    { title: 'Senders', right: true },
    { title: 'Way out' },
  ];
  return [
    ...table(columns, rows, style),
    ...moreLines(contracts.length - shown.length, 'contract'),
  ];
}

const PART_WORDS = {
  owed: { label: 'Owed to users', meaning: 'Deposits and reserves are not lost.' },
  unclear: { label: 'Unclear', meaning: 'Nothing shows whether it is lost.' },
};

function asideLines(
  report: CensusReport,
  part: 'owed' | 'unclear',
  style: Style,
  showsAll: boolean,
): string[] {
  const { census } = report;
  const contracts = largestBy(report, part);
  if (contracts.length === 0) return [];
  const { label, meaning } = PART_WORDS[part];
  const total = `${tokenWords(census, census[part])} in ${count(contracts.length, 'contract')}`;
  const shown = showsAll ? contracts : contracts.slice(0, ROWS_SHOWN[part]);
  const amounts = shown.map((contract) => readableAmount(partOf(contract, part), census.decimals));
  const width = amounts.reduce((widest, { length }) => Math.max(widest, length), 0);
  const rows = shown.flatMap(({ address, holdings }, place) => {
    const row = `  ${address}   ${amounts[place]?.padStart(width)}`;
    if (part === 'owed') return [row];
    const reasons = unique(holdings.flatMap(({ whyUnclear }) => whyUnclear ?? []));
    return [row, ...reasons.map((reason) => style.paint.dim(paragraph(reason, 4, style)))];
  });
  const heading = paragraph(`${style.paint.bold(`${label}:`)} ${total}. ${meaning}`, 0, style);
  return [heading, ...rows, ...moreLines(contracts.length - shown.length, 'contract')];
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
  streamStyle: Style,
  { all: showsAll, repeated }: CensusTableOptions,
): string {
  // In a pipe, prose is wrapped at 80 columns, but the table and the command are not.
  const style = withWidth(streamStyle);
  const { census, chainId, block, timestamp } = report;
  const name = style.paint.bold(fullAssetName(assetOf(census)));
  const title = `${name}  ${chainName(chainId)} · ${blockWords(block, timestamp)}`;
  return joinSections([
    [hanging(title, 0, style), paragraph(style.paint.bold(censusHeadline(report)), 0, style)],
    stuckLines(report, streamStyle, showsAll),
    asideLines(report, 'unclear', style, showsAll),
    asideLines(report, 'owed', style, showsAll),
    censusNotes(report).map((note) => hanging(note, 0, style)),
    gapLines(firstGaps(report.gaps, showsAll), style),
    nextLines(report, streamStyle, repeated),
  ]);
}
