import { toAddress } from '../../model/address';
import { chainName } from '../../model/chains';
import { anyoneCanTake } from '../../model/reports/holdings';
import type {
  ContractReport,
  HoldingReport,
  ScanReport,
  TransactionReport,
} from '../../model/reports/report';
import { isMajorToken } from '../../model/tokens/known-tokens';
import { withoutSpamSymbols } from '../../model/tokens/spam-symbols';
import { count } from '../../model/utils/text';
import { contractName, placeOf } from '../fleet';
import { type FleetCommandOptions, fleetCommands } from '../fleet-commands';
import { homeHeadline, homeSentences, isOnWrongChain, recreateCommand } from '../home-words';
import { asTyped, type NextCommand, nextCommands, withNetwork } from '../next-command';
import { openToAnyone } from '../open-to-anyone';
import {
  amountCell,
  blockWords,
  briefAddress,
  exitWords,
  holdingName,
  listWords,
  proxyWords,
  sendersWords,
  symbolWords,
  wayWords,
  worthClause,
  worthWords,
} from '../phrases';
import {
  type Aside,
  asidesOf,
  callersOf,
  isQuickScan,
  notShown,
  stuckClause,
  whoCanReturn,
} from '../summary';
import { nothingSent, ticketAnswers, ticketTitle } from '../ticket-words';
import { havingPart, sendersOf, stuckTransfers, totalWorth, worthOfPart } from '../totals';
import { fittedTable } from './fitted-table';
import { fleetTotal } from './fleet-total';
import { holdingDetails, spamDetails } from './scan-details';
import {
  commandLines,
  hanging,
  joinSections,
  moreLines,
  paragraph,
  type Style,
  withWidth,
} from './terminal-style';

export interface TableOptions extends FleetCommandOptions {
  /** Only some assets were asked for. */
  narrowed: boolean;
  /** Only transactions were asked about. */
  answersOnly: boolean;
  /** Show spam, and every holding and reason. */
  all: boolean;
  /** The user chose an earlier block. */
  isPast?: boolean;
  /** The flags by which `recreate` reaches the same chains. */
  connection?: string[][];
}

const ROWS_SHOWN = 15;
/** A quick scan has no worth to choose by, so it shows more. */
const BALANCES_SHOWN = 40;
const SENDERS_SHOWN = 10;
const GAPS_SHOWN = 10;
const NAMES_SHOWN = 3;

const firstOf = <Item>(items: Item[], most: number, showsAll: boolean): Item[] =>
  showsAll ? items : items.slice(0, most);

/** Only the senders of what is stuck are counted, not those of what is unclear. */
function stuckSendersCell(holding: HoldingReport): string {
  const stuckSenders = new Set(sendersOf(stuckTransfers([holding])));
  const senders = (holding.senders ?? []).filter(({ address }) => stuckSenders.has(address));
  return sendersWords({ ...holding, senders });
}

function wayOutCell(holding: HoldingReport, namesCaller: boolean, style: Style): string {
  const { exit } = holding;
  if (!exit) return '';
  if (anyoneCanTake(holding)) return style.paint.red.bold(exitWords(exit));
  return namesCaller ? exitWords(exit) : wayWords(exit);
}

function stuckTable(holdings: HoldingReport[], style: Style, showsAll: boolean): string[] {
  const stuck = havingPart(holdings, 'stuck');
  if (stuck.length === 0) return [];
  // The headline names the caller when there is only one.
  const namesCaller = callersOf(stuck).length > 1;
  const rows = firstOf(stuck, ROWS_SHOWN, showsAll).map((holding) => [
    holdingName(holding),
    amountCell(holding, holding.stuck),
    worthWords(worthOfPart(holding, holding.stuck)),
    stuckSendersCell(holding),
    wayOutCell(holding, namesCaller, style),
  ]);
  const columns = [
    { title: 'Asset' },
    { title: 'Stuck', right: true },
    { title: 'Worth', right: true },
    { title: 'From' },
    { title: 'Way out' },
  ];
  const lines = fittedTable(columns, rows, style);
  const hidden = stuck.slice(rows.length);
  if (hidden.length > 0) {
    const worth = worthClause(totalWorth(hidden, 'stuck'));
    lines.push(`  and ${count(hidden.length, 'more holding')}${worth} (--all)`);
  }
  return lines;
}

/**
 * The table of a quick scan, which cannot tell spam, so each token has its whole address, and the
 * well-known ones come first.
 */
function balancesTable(holdings: HoldingReport[], style: Style, showsAll: boolean): string[] {
  const rank = ({ token }: HoldingReport): number =>
    token === null || isMajorToken(toAddress(token)) ? 0 : 1;
  const ranked = holdings.toSorted((a, b) => rank(a) - rank(b));
  const rows = firstOf(ranked, BALANCES_SHOWN, showsAll).map((holding) => [
    symbolWords(holding) || '–',
    amountCell(holding, holding.balance),
    holding.token ?? '–',
  ]);
  const columns = [{ title: 'Asset' }, { title: 'Balance', right: true }, { title: 'Token' }];
  const more = moreLines(holdings.length - rows.length, 'holding');
  return [...fittedTable(columns, rows, style), ...more];
}

function headline({ holdings }: ContractReport, complete: boolean, style: Style): string[] {
  const { paint } = style;
  const stuck = paint.bold(`${stuckClause(holdings, complete)}.`);
  const lines = [`${stuck} ${whoCanReturn(holdings)}`.trimEnd()];
  const openAssets = listWords(openToAnyone(holdings).map(holdingName), NAMES_SHOWN);
  if (openAssets) lines.push(paint.red.bold(`ANYONE can take ${openAssets}.`));
  return lines.map((text) => paragraph(text, 0, style));
}

function detailSections(
  holdings: HoldingReport[],
  style: Style,
  options: TableOptions,
): string[][] {
  const { narrowed, all: showsAll } = options;
  if (!narrowed && !showsAll) return [];
  const genuine = holdings.filter(({ spam }) => !spam);
  const shown = firstOf(genuine, ROWS_SHOWN, showsAll);
  const mostSenders = narrowed && showsAll ? Number.POSITIVE_INFINITY : SENDERS_SHOWN;
  return [
    shown.flatMap((holding) => holdingDetails(holding, mostSenders, style)),
    showsAll ? spamDetails(holdings, style) : [],
  ];
}

function whyEmpty({ belowMinUsd }: ContractReport, complete: boolean, narrowed: boolean): string {
  if (!complete) return 'Nothing was found in what could be read.';
  if (belowMinUsd) return 'It holds nothing of that worth.';
  return narrowed ? 'It holds none of the assets named.' : 'It holds nothing.';
}

function contractTitle(contract: ContractReport, report: ScanReport, style: Style): string {
  const { name, network, address, proxy, noContract } = contract;
  const { chainId, block, timestamp } = placeOf(report, contract);
  const facts: string[] = [];
  if (name) facts.push(briefAddress(address));
  if (noContract) facts.push('not a contract');
  if (proxy) facts.push(proxyWords(proxy));
  facts.push(network ?? chainName(chainId), blockWords(block, timestamp));
  return hanging(`${style.paint.bold(contractName(contract))}  ${facts.join(' · ')}`, 0, style);
}

function asideLine({ label, text }: Aside, style: Style): string {
  const highlight = label === 'Held' ? style.paint.yellow : style.paint.bold;
  return hanging(`${highlight(`${label}:`)} ${text}`, 2, style);
}

function contractSections(
  contract: ContractReport,
  report: ScanReport,
  style: Style,
  options: TableOptions,
): string[][] {
  const { holdings } = contract;
  const { complete } = placeOf(report, contract);
  const { narrowed, all: showsAll } = options;
  const title = contractTitle(contract, report, style);
  const leftOutNote = notShown(contract, showsAll);
  const leftOut = leftOutNote ? [hanging(leftOutNote, 2, style)] : [];
  if (holdings.length === 0) {
    return [[title], [hanging(whyEmpty(contract, complete, narrowed), 2, style), ...leftOut]];
  }
  if (isQuickScan(holdings)) return [[title], balancesTable(holdings, style, showsAll)];
  if (isOnWrongChain(contract)) {
    const genuine = holdings.filter(({ spam }) => !spam);
    return [[title, '', ...balancesTable(genuine, style, showsAll), ...leftOut]];
  }
  const asides = asidesOf(holdings, showsAll).map((aside) => asideLine(aside, style));
  return [
    [title, ...headline(contract, complete, style)],
    stuckTable(holdings, style, showsAll),
    [...asides, ...leftOut],
    ...detailSections(holdings, style, options),
  ];
}

function homeLines(
  contract: ContractReport,
  style: Style,
  { connection = [] }: TableOptions,
): string[] {
  const { home, network } = contract;
  if (!home) return [];
  const command = recreateCommand(contract, withNetwork(connection, network).map(asTyped));
  return [
    paragraph(style.paint.bold(homeHeadline(home)), 0, style),
    ...homeSentences(home).map((text) => paragraph(text, 2, style)),
    ...home.warnings.map((text) => paragraph(style.paint.yellow(text), 2, style)),
    ...(command ? commandLines('  Next: ', command, style) : []),
  ];
}

function transactionLines(transaction: TransactionReport, style: Style): string[] {
  const answers = ticketAnswers(transaction).map((answer) => paragraph(answer, 2, style));
  return [style.paint.bold(ticketTitle(transaction)), ...answers];
}

/** The first ten gaps, and a count of the rest. */
export function firstGaps(gaps: string[], showsAll: boolean): string[] {
  if (showsAll || gaps.length <= GAPS_SHOWN) return gaps;
  const more = `and ${count(gaps.length - GAPS_SHOWN, 'more gap')} (--all)`;
  return [...gaps.slice(0, GAPS_SHOWN), more];
}

export function gapLines(gaps: string[], style: Style): string[] {
  if (gaps.length === 0) return [];
  return [
    style.paint.yellow.bold('This scan is not complete.'),
    ...gaps.map((gap) => hanging(gap, 2, style)),
  ];
}

const WHEN_TO_RUN: Record<NextCommand['moves'], string | undefined> = {
  refunds: undefined,
  held: 'once you have decided on the held refunds',
  unclear: 'if you know that an unclear transfer was a mistake',
  senderless: 'to move what has no known sender',
  'fixed-payee': 'to move it to the only account that its way out pays',
};

/**
 * In a pipe, a command with one of these stays on one line. If only its first line were pasted, it
 * would move other tokens, or act on another chain.
 */
const NARROWING_FLAGS = ['--token', '--ignore', '--network'];

function nextCommandLines(command: NextCommand, streamStyle: Style): string[] {
  const { moves, isFromTreasury, parts, flagNames } = command;
  const proseStyle = withWidth(streamStyle);
  const isNarrowed = flagNames.some((name) => NARROWING_FLAGS.includes(name));
  const commandStyle = isNarrowed ? streamStyle : proseStyle;
  const clauses: string[] = [];
  if (isFromTreasury) clauses.push('to refund what has no way out from a treasury');
  if (WHEN_TO_RUN[moves]) clauses.push(WHEN_TO_RUN[moves]);
  if (clauses.length === 0) return commandLines('  Next: ', parts, commandStyle);
  return [
    hanging(`Next, ${clauses.join(', ')}:`, 2, proseStyle),
    ...commandLines('    ', parts, commandStyle),
  ];
}

function commandsFor(report: ScanReport, options: TableOptions): NextCommand[] {
  const { contracts, networks } = report;
  if (contracts.length !== 1 || networks) return fleetCommands(report, options);
  return nextCommands(contracts[0] as ContractReport, options.repeated, 'refunds.json');
}

function nextLines(report: ScanReport, streamStyle: Style, options: TableOptions): string[] {
  if (options.isPast) {
    const advice = 'A rescue acts on what is there now, so scan again without --block first.';
    return [hanging(advice, 2, withWidth(streamStyle))];
  }
  return commandsFor(report, options).flatMap((command) => nextCommandLines(command, streamStyle));
}

export function scanTable(scanned: ScanReport, streamStyle: Style, options: TableOptions): string {
  const report = withoutSpamSymbols(scanned);
  const style = withWidth(streamStyle);
  const { transactions = [] } = report;
  const contracts = options.answersOnly ? [] : report.contracts;
  return joinSections([
    ...contracts.flatMap((contract) => [
      ...contractSections(contract, report, style, options),
      homeLines(contract, style, options),
    ]),
    fleetTotal({ ...report, contracts }, style, options.all),
    // An answer is pasted into a reply, and ends with a command, so only a terminal wraps it.
    ...transactions.map((transaction) => transactionLines(transaction, streamStyle)),
    nothingSent(report),
    gapLines(firstGaps(report.gaps, options.all), style),
    nextLines({ ...report, contracts }, streamStyle, options),
  ]);
}
