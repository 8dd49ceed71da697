import { readableAmount } from '../model/asset';
import type { ContractReport, HoldingReport, ScanReport, TransactionReport } from '../model/report';
import { groupBy } from '../model/utils/collections';
import { count, groupDigits } from '../model/utils/text';
import { anyoneCanTake, brief, exitWords, holdingName, isPositive, proxyWords, sendersWords } from './phrases';
import { type Column, paragraph, type Style, table } from './terminal-style';

const SENDERS_SHOWN = 5;
const DETAILED_HOLDINGS = 20;

function amountCell(amount: string | null | undefined, { decimals }: HoldingReport): string {
  if (amount === null) return 'unread';
  return isPositive(amount) ? readableAmount(amount as string, decimals) : '–';
}

function wayOut(holding: HoldingReport, { paint }: Style): string {
  const { exit, owed, balance } = holding;
  if (!exit) return '';
  if (anyoneCanTake(holding)) return paint.red.bold(exitWords(exit));
  return owed === balance ? 'owed to users' : exitWords(exit);
}

function holdingsTable(holdings: HoldingReport[], style: Style): string[] {
  const studied = holdings.some(({ exit }) => exit);
  const amounts = (['balance', 'stuck', 'unclear', 'owed'] as const).filter(
    (key) => key === 'balance' || (key === 'stuck' && studied) || holdings.some((holding) => isPositive(holding[key])),
  );
  const columns: Column[] = [
    { title: 'Asset' },
    ...amounts.map((key) => ({ title: key.charAt(0).toUpperCase() + key.slice(1), right: true })),
    ...(studied ? [{ title: 'From' }, { title: 'Way out' }] : [{ title: 'Token' }]),
  ];
  const rows = holdings.map((holding) => [
    holdingName(holding),
    ...amounts.map((key) => amountCell(holding[key], holding)),
    ...(studied ? [sendersWords(holding), wayOut(holding, style)] : [holding.token ?? '–']),
  ]);
  return table(columns, rows, style);
}

/** Symbols can be copied, so each token's address is given; so is whatever the table has no room for. */
function details(holding: HoldingReport, style: Style): string[] {
  const { token, reason, evidence, senders = [], exit, standard, decimals } = holding;
  const notes = [
    reason,
    evidence && isPositive(holding.stuck) && `Evidence: ${evidence}.`,
    standard === 'erc20' && decimals === null && 'It gives no decimals, so amounts are in base units.',
    exit?.note !== reason && exit?.note,
  ];
  const listed = senders.slice(0, SENDERS_SHOWN).map(({ address, amount, hold }) => {
    const held = hold ? style.paint.yellow(` held: ${hold}`) : '';
    return paragraph(`${address} ${readableAmount(amount, decimals)}${held}`, 6, style);
  });
  const more =
    senders.length > SENDERS_SHOWN
      ? [`      and ${count(senders.length - SENDERS_SHOWN, 'more sender')}, which --json lists`]
      : [];
  return [
    `  ${style.paint.bold(holdingName(holding))} ${style.paint.dim(token ?? 'native coin')}`,
    paragraph(notes.filter(Boolean).join(' '), 4, style),
    ...listed,
    ...more,
  ];
}

function nextCommand({ address, holdings }: ContractReport): string | undefined {
  const movable = holdings.filter(({ exit }) => exit && ['admin', 'anyone', 'upgrade'].includes(exit.verdict));
  const stuck = movable.filter((holding) => isPositive(holding.stuck));
  const chosen = stuck.length > 0 ? stuck : movable.filter(({ unclear }) => isPositive(unclear));
  if (chosen.length === 0) return undefined;
  const refund = chosen.some(({ senders = [] }) => senders.some(({ hold }) => !hold));
  const flags = [
    refund ? '--refund' : '--to <address>',
    ...(stuck.length > 0 ? [] : ['--include-unclear']),
    ...(chosen.some(({ exit }) => exit?.verdict === 'upgrade') ? ['--via-upgrade'] : []),
  ];
  const lead = stuck.length === 0 ? 'If what is unclear is stuck' : refund ? 'Return it to its senders' : 'Get it out';
  return `${lead}: stuck-funds rescue ${address} ${flags.join(' ')}`;
}

function contractLines(
  contract: ContractReport,
  { chainId, block, complete }: ScanReport,
  style: Style,
  narrowed: boolean,
): string[] {
  const { address, proxy, holdings } = contract;
  const facts = [proxy && proxyWords(proxy), `chain ${chainId}`, `block ${groupDigits(block)}`]
    .filter(Boolean)
    .join(' · ');
  const lines = [`${style.paint.bold(brief(address))}  ${facts}`, ''];
  const empty = narrowed ? '  It holds none of the assets named.' : '  It holds nothing.';
  if (holdings.length === 0) return [...lines, complete ? empty : '  Nothing was found in what could be read.'];
  lines.push(...holdingsTable(holdings, style));
  const studied = holdings.filter(({ exit }) => exit);
  if (studied.length > 0)
    lines.push('', ...studied.slice(0, DETAILED_HOLDINGS).flatMap((holding) => details(holding, style)));
  if (studied.length > DETAILED_HOLDINGS)
    lines.push(`  For the other ${studied.length - DETAILED_HOLDINGS}, use --token or --json.`);
  const next = nextCommand(contract);
  return next ? [...lines, '', `  ${next}`] : lines;
}

function transactionLines({ hash, transfers }: TransactionReport, style: Style): string[] {
  const answers = transfers.length > 0 ? transfers.map(({ answer }) => answer) : ['It left nothing in a contract.'];
  return [style.paint.bold(`Transaction ${hash}`), ...answers.map((answer) => paragraph(answer, 2, style))];
}

export function gapLines(gaps: string[], style: Style): string[] {
  if (gaps.length === 0) return [];
  return [style.paint.yellow.bold('This scan is not complete.'), ...gaps.map((gap) => paragraph(gap, 2, style))];
}

export interface TableOptions {
  /** Only some assets were asked for. */
  narrowed: boolean;
  /** Only transactions were asked about. */
  answersOnly: boolean;
}

export function scanTable(report: ScanReport, style: Style, { narrowed, answersOnly }: TableOptions): string {
  const sections = [
    ...(answersOnly ? [] : report.contracts).map((contract) => contractLines(contract, report, style, narrowed)),
    ...(report.transactions ?? []).map((transaction) => transactionLines(transaction, style)),
    gapLines(report.gaps, style),
  ];
  return sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');
}

/** For stderr, whatever the format. */
export function openToAnyoneWarnings({ contracts }: ScanReport): string[] {
  const open = contracts.flatMap(({ address, holdings }) =>
    holdings.filter(anyoneCanTake).map((holding) => ({ address, holding })),
  );
  return [...groupBy(open, ({ address }) => address)].map(([address, own]) => {
    const names = own
      .slice(0, 5)
      .map(({ holding }) => holdingName(holding))
      .join(', ');
    return `ANYONE can take ${names}${own.length > 5 ? ` and ${own.length - 5} more` : ''} from ${address}. Move it before someone else does.`;
  });
}
