import { KIND_NAMES } from '../../model/authority';
import type { ExitReport, HoldingReport, ScanReport } from '../../model/reports/report';
import { unique } from '../../model/utils/collections';
import { count } from '../../model/utils/text';
import { contractName, hasStuck, mostStuckFirst, stuckCells, stuckContractsWords } from '../fleet';
import { brief } from '../phrases';
import { isQuickScan, someoneCanMove, stuckClause, unpricedNote } from '../summary';
import { fittedTable } from './fitted-table';
import { paragraph, type Style } from './terminal-style';

const ROWS_SHOWN = 25;

function shortCaller({ verdict, controller, caller = '' }: ExitReport): string {
  if (verdict === 'anyone') return 'anyone';
  return `${controller ? KIND_NAMES[controller.kind] : ''} ${brief(caller)}`.trim();
}

/**
 * Without whoever stands behind them, which a row has no room for, and each contract's own lines
 * give.
 */
function shortCallers(holdings: HoldingReport[]): string[] {
  const exits = holdings.filter(someoneCanMove).flatMap(({ exit }) => exit?.onward ?? exit ?? []);
  return unique(exits.map(shortCaller));
}

function contractsTable({ contracts, networks }: ScanReport, style: Style, all: boolean): string[] {
  const affected = mostStuckFirst(contracts.filter(hasStuck));
  if (affected.length === 0) return [];
  const rows = affected.slice(0, all ? undefined : ROWS_SHOWN).map((contract) => {
    const { worth, senders, returners } = stuckCells(contract, shortCallers);
    return [
      contractName(contract),
      ...(networks ? [contract.network ?? ''] : []),
      worth,
      senders,
      returners,
    ];
  });
  const columns = [
    { title: 'Contract' },
    ...(networks ? [{ title: 'Network' }] : []),
    { title: 'Worth', right: true },
    { title: 'Senders', right: true },
    { title: 'Who can return it' },
  ];
  const hiddenCount = affected.length - rows.length;
  const more = hiddenCount > 0 ? [`  and ${count(hiddenCount, 'more contract')} (--all)`] : [];
  return ['', ...fittedTable(columns, rows, style), ...more];
}

/** What is stuck in all the contracts, and in which. A quick scan knows neither. */
export function fleetTotal(report: ScanReport, style: Style, all: boolean): string[] {
  const { contracts, complete } = report;
  const holdings = contracts.flatMap((contract) => contract.holdings);
  if (contracts.length < 2 || isQuickScan(holdings)) return [];
  const total = style.paint.bold(
    `Total: ${stuckClause(holdings, complete)}, in ${stuckContractsWords(contracts)}.`,
  );
  return [
    paragraph(`${total} ${unpricedNote(holdings)}`.trimEnd(), 0, style),
    ...contractsTable(report, style, all),
  ];
}
