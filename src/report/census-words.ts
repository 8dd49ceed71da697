// The sentences about a census that every format shares.

import { assetOf, describeAmount } from '../model/asset';
import type { CensusReport, CensusTotals, HoldersReport } from '../model/reports/census-report';
import type { ScanReport } from '../model/reports/report';
import { sum } from '../model/utils/collections';
import { count, groupDigits } from '../model/utils/text';
import { worthClause } from './phrases';
import { type HoldingPart, havingPart, totalWorth } from './totals';

export const tokenWords = (census: CensusTotals, amount: string | bigint): string =>
  describeAmount(BigInt(amount), assetOf(census));

export const contractsHaving = (
  { contracts }: ScanReport,
  part: HoldingPart,
): ScanReport['contracts'] =>
  contracts.filter(({ holdings }) => havingPart(holdings, part).length > 0);

export function censusHeadline(report: CensusReport): string {
  const { census, complete } = report;
  const contracts = contractsHaving(report, 'stuck');
  if (contracts.length === 0) {
    if (!complete) return 'Nothing stuck was found in what could be read.';
    const where = census.source === 'list' ? 'a listed contract' : 'a contract';
    if (census.unclear === '0') return `None of it is stuck in ${where}.`;
    return `None of it is known to be stuck in ${where}.`;
  }
  const holdings = contracts.flatMap((contract) => contract.holdings);
  const worth = worthClause(totalWorth(holdings, 'stuck'));
  const atLeast = complete ? '' : 'At least ';
  const amount = tokenWords(census, census.stuck);
  return `${atLeast}${amount} is stuck in ${count(contracts.length, 'contract')}${worth}.`;
}

const NO_SUPPLY_NOTE =
  'The token gives no supply to check these balances against, so a holder that no log names would be missed.';

function listNote(census: CensusTotals): string {
  const groups = [census.studied, census.unstudied, census.wallets, census.keys];
  const listed = tokenWords(census, sum(groups.map(({ balance }) => BigInt(balance))));
  const supply =
    census.supply === null ? '' : `, of a supply of ${tokenWords(census, census.supply)}`;
  return `Only the listed holders were looked at. They have ${listed}${supply}.`;
}

/** What a census did not study. Empty for any other report. */
export function censusNotes({ census, block }: ScanReport & Partial<CensusReport>): string[] {
  if (!census) return [];
  const { wallets, keys, source, earliestBlock } = census;
  const heldBy = (holders: HoldersReport, noun: string): string =>
    `${tokenWords(census, holders.balance)} in ${count(holders.count, noun)}`;
  const notes: string[] = [];
  if (wallets.count > 0) {
    notes.push(
      `Not studied: ${heldBy(wallets, 'wallet')}, such as Safes, smart accounts and timelocks. What a wallet holds is its owners' to move.`,
    );
  }
  if (keys.count > 0) notes.push(`Not studied: ${heldBy(keys, 'account')} with no contract.`);
  if (source === 'list') notes.push(listNote(census));
  if (source === 'logs' && census.supply === null) notes.push(NO_SUPPLY_NOTE);
  if (earliestBlock < block) {
    notes.push(
      `Part of this is from earlier runs that were cut short, from block ${groupDigits(earliestBlock)} on.`,
    );
  }
  return notes;
}
