import { KIND_NAMES } from '../../model/authority';
import type { ExitReport, HoldingReport, ScanReport } from '../../model/reports/report';
import { unique } from '../../model/utils/collections';
import { contractName, hasStuck, mostStuckFirst, stuckCells, stuckContractsWords } from '../fleet';
import { briefAddress } from '../phrases';
import { isQuickScan, lastExitsOf, someoneCanMove, stuckClause, unpricedNote } from '../summary';
import { fittedTable } from './fitted-table';
import { moreLines, paragraph, type Style } from './terminal-style';

const ROWS_SHOWN = 25;

function shortCaller({ verdict, controller, caller = '' }: ExitReport): string {
  if (verdict === 'anyone') return 'anyone';
  const kind = controller ? KIND_NAMES[controller.kind] : '';
  return `${kind} ${briefAddress(caller)}`.trim();
}

/**
 * The callers, without whoever stands behind them. A row has no room for those, and each contract's
 * own lines give them.
 */
function shortCallers(holdings: HoldingReport[]): string[] {
  return unique(lastExitsOf(holdings.filter(someoneCanMove)).map(shortCaller));
}

function contractsTable(
  { contracts, networks }: ScanReport,
  style: Style,
  showsAll: boolean,
): string[] {
  const affected = mostStuckFirst(contracts.filter(hasStuck));
  if (affected.length === 0) return [];
  const shown = showsAll ? affected : affected.slice(0, ROWS_SHOWN);
  const rows = shown.map((contract) => {
    const { worth, senders, returners } = stuckCells(contract, shortCallers);
    const network = networks ? [contract.network ?? ''] : [];
    return [contractName(contract), ...network, worth, senders, returners];
  });
  const columns = [
    { title: 'Contract' },
    ...(networks ? [{ title: 'Network' }] : []),
    { title: 'Worth', right: true },
    { title: 'Senders', right: true },
    { title: 'Who can return it' },
  ];
  const more = moreLines(affected.length - shown.length, 'contract');
  return ['', ...fittedTable(columns, rows, style), ...more];
}

/** What is stuck in all the contracts, and in which. A quick scan knows neither. */
export function fleetTotal(report: ScanReport, style: Style, showsAll: boolean): string[] {
  const { contracts, complete } = report;
  const holdings = contracts.flatMap((contract) => contract.holdings);
  if (contracts.length < 2 || isQuickScan(holdings)) return [];
  const total = style.paint.bold(
    `Total: ${stuckClause(holdings, complete)}, in ${stuckContractsWords(contracts)}.`,
  );
  return [
    paragraph(`${total} ${unpricedNote(holdings)}`.trimEnd(), 0, style),
    ...contractsTable(report, style, showsAll),
  ];
}
