import { toAddress } from '../../model/address';
import { chainName } from '../../model/chains';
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
import { asTyped, type NextCommand, nextCommands } from '../next-command';
import { openToAnyone } from '../open-to-anyone';
import {
  amountCell,
  anyoneCanTake,
  blockWords,
  brief,
  exitWords,
  holdingName,
  listWords,
  proxyWords,
  sendersWords,
  symbolWords,
  wayWords,
  worthWords,
} from '../phrases';
import { asidesOf, callersOf, isQuickScan, notShown, stuckClause, whoCanReturn } from '../summary';
import { nothingSent, ticketAnswers, ticketTitle } from '../ticket-words';
import { havingPart, sendersOf, stuckTransfers, totalWorth, worthOfPart } from '../totals';
import { fittedTable } from './fitted-table';
import { fleetTotal } from './fleet-total';
import { holdingDetails, spamDetails } from './scan-details';
import { commandLines, hanging, paragraph, type Style, withWidth } from './terminal-style';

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

/** Parts the blocks that are not empty by blank lines. */
const spaced = (blocks: string[][]): string[] =>
  blocks
    .filter((lines) => lines.length > 0)
    .flatMap((lines, at) => (at > 0 ? ['', ...lines] : lines));

function stuckTable(holdings: HoldingReport[], style: Style, showsAll: boolean): string[] {
  const stuck = havingPart(holdings, 'stuck');
  if (stuck.length === 0) return [];
  // The headline names the caller when there is only one.
  const words = callersOf(stuck).length > 1 ? exitWords : wayWords;
  function wayOutCell(holding: HoldingReport): string {
    const { exit } = holding;
    if (!exit) return '';
    return anyoneCanTake(holding) ? style.paint.red.bold(exitWords(exit)) : words(exit);
  }
  const rows = firstOf(stuck, ROWS_SHOWN, showsAll).map((holding) => {
    const { senders = [] } = holding;
    const stuckSenders = new Set(sendersOf(stuckTransfers([holding])));
    return [
      holdingName(holding),
      amountCell(holding, holding.stuck),
      worthWords(worthOfPart(holding, holding.stuck)),
      sendersWords({
        ...holding,
        senders: senders.filter(({ address }) => stuckSenders.has(address)),
      }),
      wayOutCell(holding),
    ];
  });
  const columns = [
    { title: 'Asset' },
    { title: 'Stuck', right: true },
    { title: 'Worth', right: true },
    { title: 'From' },
    { title: 'Way out' },
  ];
  const hidden = stuck.slice(rows.length);
  const worth = totalWorth(hidden, 'stuck');
  const more = `  and ${count(hidden.length, 'more holding')}${worth ? `, worth ${worthWords(worth)}` : ''} (--all)`;
  return [...fittedTable(columns, rows, style), ...(hidden.length > 0 ? [more] : [])];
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
  const hiddenCount = holdings.length - rows.length;
  return [
    ...fittedTable(columns, rows, style),
    ...(hiddenCount > 0 ? [`  and ${count(hiddenCount, 'more holding')} (--all)`] : []),
  ];
}

function headline({ holdings }: ContractReport, complete: boolean, style: Style): string[] {
  const { paint } = style;
  const open = listWords(openToAnyone(holdings).map(holdingName), NAMES_SHOWN);
  return [
    `${paint.bold(`${stuckClause(holdings, complete)}.`)} ${whoCanReturn(holdings)}`.trimEnd(),
    ...(open ? [paint.red.bold(`ANYONE can take ${open}.`)] : []),
  ].map((text) => paragraph(text, 0, style));
}

function details(
  holdings: HoldingReport[],
  style: Style,
  { narrowed, all }: TableOptions,
): string[][] {
  if (!narrowed && !all) return [];
  const real = holdings.filter(({ spam }) => !spam);
  const senders = narrowed && all ? Number.POSITIVE_INFINITY : SENDERS_SHOWN;
  return [
    firstOf(real, ROWS_SHOWN, all).flatMap((holding) => holdingDetails(holding, senders, style)),
    all ? spamDetails(holdings, style) : [],
  ];
}

function whyEmpty({ belowMinUsd }: ContractReport, complete: boolean, narrowed: boolean): string {
  if (!complete) return 'Nothing was found in what could be read.';
  if (belowMinUsd) return 'It holds nothing of that worth.';
  return narrowed ? 'It holds none of the assets named.' : 'It holds nothing.';
}

function contractLines(
  contract: ContractReport,
  report: ScanReport,
  style: Style,
  options: TableOptions,
): string[] {
  const { name, network, address, proxy, holdings, noContract } = contract;
  const { chainId, block, timestamp, complete } = placeOf(report, contract);
  const { narrowed, all } = options;
  const facts = [
    name && brief(address),
    noContract && 'not a contract',
    proxy && proxyWords(proxy),
    network ?? chainName(chainId),
    blockWords(block, timestamp),
  ].filter(Boolean);
  const title = hanging(
    `${style.paint.bold(contractName(contract))}  ${facts.join(' · ')}`,
    0,
    style,
  );
  const leftOut = [notShown(contract, all)].filter(Boolean).map((text) => hanging(text, 2, style));
  if (holdings.length === 0)
    return [title, '', hanging(whyEmpty(contract, complete, narrowed), 2, style), ...leftOut];
  if (isQuickScan(holdings)) return [title, '', ...balancesTable(holdings, style, all)];
  if (isOnWrongChain(contract)) {
    const real = holdings.filter(({ spam }) => !spam);
    return [title, '', ...balancesTable(real, style, all), ...leftOut];
  }
  const asides = asidesOf(holdings, all).map(({ label, text }) =>
    hanging(
      `${(label === 'Held' ? style.paint.yellow : style.paint.bold)(`${label}:`)} ${text}`,
      2,
      style,
    ),
  );
  return spaced([
    [title, ...headline(contract, complete, style)],
    stuckTable(holdings, style, all),
    [...asides, ...leftOut],
    ...details(holdings, style, options),
  ]);
}

function homeLines(
  contract: ContractReport,
  style: Style,
  { connection = [] }: TableOptions,
): string[] {
  const { home, network } = contract;
  if (!home) return [];
  const flags = network === undefined ? connection : [...connection, ['--network', network]];
  const command = recreateCommand(contract, flags.map(asTyped));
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

function commandText({ moves, isFromTreasury, parts }: NextCommand, given: Style): string[] {
  // In a pipe these stay on the command's own line, since without them it moves other tokens, or
  // acts on another chain.
  const keepsWhole = parts.some((part) => /^--(token|ignore|network) /.test(part));
  const style = keepsWhole ? given : withWidth(given);
  const clauses = [
    isFromTreasury && 'to refund what has no way out from a treasury',
    WHEN_TO_RUN[moves],
  ].filter(Boolean);
  if (clauses.length === 0) return commandLines('  Next: ', parts, style);
  return [
    hanging(`Next, ${clauses.join(', ')}:`, 2, withWidth(given)),
    ...commandLines('    ', parts, style),
  ];
}

function nextLines(report: ScanReport, style: Style, options: TableOptions): string[] {
  const [only] = report.contracts.length === 1 && !report.networks ? report.contracts : [];
  const commands = only
    ? nextCommands(only, options.repeated, 'refunds.json')
    : fleetCommands(report, options);
  return commands.flatMap((command) => commandText(command, style));
}

export function scanTable(scanned: ScanReport, given: Style, options: TableOptions): string {
  const report = withoutSpamSymbols(scanned);
  const style = withWidth(given);
  const contracts = options.answersOnly ? [] : report.contracts;
  const gaps = firstOf(report.gaps, GAPS_SHOWN, options.all);
  const moreGaps = report.gaps.length - gaps.length;
  return spaced([
    ...contracts.flatMap((contract) => [
      contractLines(contract, report, style, options),
      homeLines(contract, style, options),
    ]),
    fleetTotal({ ...report, contracts }, style, options.all),
    // An answer is pasted into a reply, and ends with a command, so only a terminal wraps it.
    ...(report.transactions ?? []).map((transaction) => transactionLines(transaction, given)),
    nothingSent(report),
    gapLines(moreGaps > 0 ? [...gaps, `and ${count(moreGaps, 'more gap')} (--all)`] : gaps, style),
    options.isPast
      ? [
          hanging(
            'A rescue acts on what is there now, so scan again without --block first.',
            2,
            style,
          ),
        ]
      : nextLines({ ...report, contracts }, given, options),
  ]).join('\n');
}
