import { requireContract } from '../../chain/require-contract';
import type { Address } from '../../model/address';
import { tokenOrZero } from '../../model/asset';
import type { ContractScan, ContractScanOptions } from '../../scan/contract-scan';
import { scanContracts } from '../../scan/scan-contracts';
import type { FilterOptions, HistoryOptions } from '../types';
import type { Context } from './context';
import type { Planning } from './run-write';
import { type KnownFacts, scanOptionsOf, withFilters } from './scanning';

type Focus = Pick<
  ContractScanOptions,
  'only' | 'assets' | 'follow' | 'tickets' | 'isToBePaid' | 'passesOverSpam'
> &
  Pick<KnownFacts, 'records'>;

/** Scans the contract that a write is about to move funds from. */
export async function scanSubject(
  context: Context,
  { at, sender, journals }: Planning,
  contract: Address,
  options: HistoryOptions & FilterOptions,
  { records, ...focus }: Focus,
): Promise<ContractScan> {
  await requireContract(at, contract);
  const knownFacts = { hints: sender ? [sender] : [], journals, records };
  const named = [...(focus.only ?? []), ...(focus.follow?.(contract) ?? []).map(tokenOrZero)];
  const unfiltered = await scanOptionsOf(context, at, options, knownFacts);
  const filtered = await withFilters(context, at, options, unfiltered, named);
  const settings = { ...filtered, ...focus, watchesIgnored: true };
  const target = context.target(contract, options.fromBlock);
  const [scanned] = await scanContracts(at, [target], settings);
  return scanned as ContractScan;
}
