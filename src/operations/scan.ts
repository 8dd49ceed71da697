import { tokenOrZero } from '../model/asset';
import { InputError } from '../model/errors';
import type { ScanReport } from '../model/reports/report';
import { unique } from '../model/utils/collections';
import { answerTicket, ticketGaps } from '../scan/answer-ticket';
import { scanContracts } from '../scan/scan-contracts';
import { scanReport } from '../scan/scan-report';
import { assetsOf, focusOn, readTicket } from '../scan/ticket';
import { quickScan } from './quick-scan';
import { contextOf } from './shared/context';
import { knownToScan } from './shared/known-to-scan';
import { loadOverrides } from './shared/load-overrides';
import { nameContracts } from './shared/name-contracts';
import { parseHashes, scanOptionsOf, withFilters } from './shared/scanning';
import { startScan, warnOfMissingCode } from './shared/start-scan';
import type { Client, ScanRequest } from './types';

/** What `stuck-funds scan --json` prints. Check `complete` before taking an empty report for a clean one. */
export async function scan(
  client: Client,
  addresses: string | string[],
  options: ScanRequest = {},
): Promise<ScanReport> {
  if (options.quick) return quickScan(client, addresses, options);
  const context = contextOf(client);
  const hashes = parseHashes(options.transactions);
  const { at, given, tokens, prefetch } = await startScan(context, addresses, options);
  const tickets = await Promise.all(hashes.map((hash) => readTicket(at, hash, given)));
  const holders =
    given.length > 0 ? given : unique(tickets.flatMap(({ arrivals }) => arrivals.map(({ contract }) => contract)));
  const targets = holders.map((address) => context.target(address, options.fromBlock));
  const known = await knownToScan(context, at, options);
  const overrides = await loadOverrides(context, options);
  const follow = assetsOf(tickets);
  const named = [...tokens, ...holders.flatMap(follow).map(tokenOrZero)];
  const unfiltered = await scanOptionsOf(context, at, options, { ...known, records: { tickets: hashes, overrides } });
  const settings = await withFilters(context, at, options, unfiltered, named);
  const only =
    options.onlyTheirAssets && tokens.length === 0 ? unique(holders.flatMap(follow).map(tokenOrZero)) : tokens;

  const focus = given.length === 0 && tokens.length === 0 ? focusOn(tickets) : undefined;
  const scanned = await scanContracts(at, targets, { ...settings, only, follow, prefetch, tickets: focus });
  await warnOfMissingCode(at, holders, tokens);
  const report = nameContracts(context, scanReport(at, scanned));
  if (tickets.length === 0) return report;
  const gaps = [...report.gaps, ...tickets.flatMap((ticket) => ticketGaps(ticket, given))];
  const transactions = tickets.map((ticket) => answerTicket(at.id, ticket, scanned, given));
  return { ...report, complete: gaps.length === 0, gaps, transactions };
}

/** What `stuck-funds scan --tx --json` prints. The answers are in `transactions`. */
export async function scanTransaction(
  client: Client,
  hashes: string | string[],
  options: Omit<ScanRequest, 'transactions' | 'quick'> = {},
): Promise<ScanReport> {
  const transactions = [hashes].flat();
  if (transactions.length === 0) throw new InputError('there is nothing to scan', { next: 'Give a hash.' });
  return scan(client, [], { ...options, transactions });
}
