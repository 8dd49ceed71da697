// What the table and the page say of each contract in a report of several.
import type {
  ContractReport,
  HoldingReport,
  NetworkReport,
  ScanReport,
} from '../model/reports/report';
import { count, groupDigits } from '../model/utils/text';
import { briefAddress, listWords, worthWords } from './phrases';
import { someoneCanMove } from './summary';
import { havingPart, sendersOf, stuckTransfers, totalWorth } from './totals';

const CALLERS_SHOWN = 3;

export const contractName = ({ name, address }: Pick<ContractReport, 'name' | 'address'>): string =>
  name ?? briefAddress(address);

/** Where and when a contract was read, and whether all of that network was. */
export function placeOf(
  report: ScanReport,
  contract: ContractReport,
): Omit<ScanReport, 'schema' | 'gaps' | 'contracts'> {
  const { chainId = report.chainId } = contract;
  function isItsNetwork(network: NetworkReport): boolean {
    if (contract.network !== undefined) return network.name === contract.network;
    return network.chainId === chainId;
  }
  const { block, timestamp, complete } = report.networks?.find(isItsNetwork) ?? report;
  return { chainId, block: block ?? report.block, timestamp, complete };
}

export const hasStuck = ({ holdings }: ContractReport): boolean =>
  havingPart(holdings, 'stuck').length > 0;

/** Those with something stuck come first, by its worth. */
export function mostStuckFirst<Contract extends ContractReport>(contracts: Contract[]): Contract[] {
  const ranked = contracts.map((contract) => {
    const worth = totalWorth(havingPart(contract.holdings, 'stuck'), 'stuck') ?? 0;
    return { contract, rank: hasStuck(contract) ? worth : -1 };
  });
  return ranked.sort((a, b) => b.rank - a.rank).map(({ contract }) => contract);
}

export interface StuckCells {
  worth: string;
  senders: string;
  returners: string;
}

/** For a contract that has something stuck. `nameCallers` words who can move its holdings. */
export function stuckCells(
  { holdings }: ContractReport,
  nameCallers: (holdings: HoldingReport[]) => string[],
): StuckCells {
  const stuck = havingPart(holdings, 'stuck');
  const senders = sendersOf(stuckTransfers(stuck)).length;
  const callers = listWords(nameCallers(stuck), CALLERS_SHOWN);
  const share = stuck.every(someoneCanMove) ? '' : ', in part';
  return {
    worth: worthWords(totalWorth(stuck, 'stuck'), 'no price'),
    senders: senders > 0 ? groupDigits(senders) : 'unknown',
    returners: callers ? `${callers}${share}` : 'no proven way out',
  };
}

/** As in "5 of 12 contracts", where five have something stuck. */
export function stuckContractsWords(contracts: ContractReport[]): string {
  const affected = contracts.filter(hasStuck).length;
  const whole = count(contracts.length, 'contract');
  if (affected === 0 || affected === contracts.length) return whole;
  return `${groupDigits(affected)} of ${whole}`;
}
