// The table that opens a page of several contracts.
import { chainName } from '../../model/chains';
import type { ContractReport } from '../../model/reports/report';
import { count } from '../../model/utils/text';
import { contractName, hasStuck, mostStuckFirst, stuckCells } from '../fleet';
import { callersOf, isQuickScan, stuckClause } from '../summary';
import { html, type Markup } from './markup';
import { foldedGrid, type Link, type TableRow } from './parts';

/** A contract with what the page knows of its chain, since a report may span several. */
export interface PlacedContract extends ContractReport {
  chainId: number;
  /** All of its network was read. */
  complete: boolean;
  link: Link;
  /** The id of its section. */
  anchor: string;
}

const ROWS_OPEN = 25;

function rowOf(contract: PlacedContract): TableRow {
  const { anchor, chainId, holdings, complete, noContract } = contract;
  const name = html`<a href="#${anchor}"><b><bdi>${contractName(contract)}</bdi></b></a>`;
  const remark = noContract && html` <span class="soft">not a contract</span>`;
  const where = [html`${name}${remark}`, chainName(chainId)];
  if (hasStuck(contract)) {
    const { worth, senders, returners } = stuckCells(contract, callersOf);
    return [...where, worth, senders, returners];
  }
  const state = isQuickScan(holdings)
    ? count(holdings.length, 'holding')
    : stuckClause(holdings, complete);
  return [...where, '–', '–', html`<span class="soft">${state}</span>`];
}

export function fleetTable(contracts: PlacedContract[]): Markup | false {
  if (contracts.length === 0) return false;
  const columns = [
    { title: 'Contract' },
    { title: 'Chain' },
    { title: 'Worth', numeric: true },
    { title: 'Senders', numeric: true },
    { title: 'Who can return it' },
  ];
  const rows = mostStuckFirst(contracts).map(rowOf);
  return html`<div class="fleet">${foldedGrid(columns, rows, ROWS_OPEN, 'contract')}</div>`;
}
