import type { Address } from '../../model/address';
import { requireContract } from '../../plan/admin/disallow-list';
import type { ContractScan, ScanOptions } from '../../scan/contract-scan';
import { scanContracts } from '../../scan/scan-contracts';
import type { HistoryOptions } from '../types';
import type { Context } from './context';
import type { Planning } from './run-write';
import { type Known, scanOptionsOf } from './scanning';

type Focus = Pick<ScanOptions, 'only' | 'assets' | 'follow' | 'tickets' | 'isPaid'> &
  Pick<Known, 'overrides'> & { transactions?: Known['tickets'] };

/** Scans the contract that a write is about to move funds from. */
export async function scanSubject(
  context: Context,
  { at, sender, journals }: Planning,
  contract: Address,
  options: HistoryOptions,
  { overrides, transactions, ...focus }: Focus,
): Promise<ContractScan> {
  await requireContract(at, contract);
  const known = { hints: sender ? [sender] : [], journals, overrides, tickets: transactions };
  const settings = { ...(await scanOptionsOf(context, at, options, known)), ...focus };
  return (await scanContracts(at, [context.target(contract, options.fromBlock)], settings))[0] as ContractScan;
}
