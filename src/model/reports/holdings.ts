// Questions about a report's holdings that scans, audits and their output have to answer alike.
import { sum } from '../utils/collections';
import type { ContractReport, HoldingReport } from './report';

export const anyoneCanTake = ({ exit }: Pick<HoldingReport, 'exit'>): boolean =>
  exit?.verdict === 'anyone' && exit.pays !== 'fixed';

/** The total of one part of a contract's holdings, in base units. */
export const partOf = ({ holdings }: ContractReport, part: 'stuck' | 'unclear' | 'owed'): bigint =>
  sum(holdings.map((holding) => BigInt(holding[part] ?? 0)));
