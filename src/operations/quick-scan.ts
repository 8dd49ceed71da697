import { InputError } from '../model/errors';
import type { ScanReport } from '../model/reports/report';
import { scanBalances } from '../scan/scan-balances';
import { scanReport } from '../scan/scan-report';
import { contextOf } from './shared/context';
import { nameContracts } from './shared/name-contracts';
import { scanOptionsOf, withFilters } from './shared/scanning';
import { startScan, warnOfMissingCode } from './shared/start-scan';
import type { Client, ScanRequest } from './types';

/** What `scan` does with `quick`: balances only. */
export async function quickScan(
  client: Client,
  addresses: string | string[],
  options: ScanRequest = {},
): Promise<ScanReport> {
  const context = contextOf(client);
  if (options.transactions?.length || options.sender !== undefined) {
    throw new InputError('a quick scan cannot follow a transaction', {
      next: 'Leave one of the two out.',
    });
  }
  if (options.minUsd !== undefined) {
    throw new InputError('a quick scan prices nothing', {
      next: 'Leave out --quick or --min-usd.',
    });
  }
  const { at, given, tokens, prefetch } = await startScan(context, addresses, options);
  const targets = given.map((address) => context.target(address, options.fromBlock));
  const unfiltered = await scanOptionsOf(context, at, options, { hints: [], journals: [] });
  const settings = await withFilters(context, at, options, unfiltered, tokens);
  const scanned = await scanBalances(at, targets, { ...settings, only: tokens, prefetch });
  await warnOfMissingCode(at, given, tokens);
  return nameContracts(context, scanReport(at, scanned));
}
