import { type Address, toAddress } from '../model/address';
import { tokenOrZero } from '../model/asset';
import { InputError } from '../model/errors';
import type { ScanReport } from '../model/reports/report';
import { unique } from '../model/utils/collections';
import { requireTrueSignatures } from '../refunds/consent';
import { withLogCache } from '../scan/scan-contracts';
import { scanReport } from '../scan/scan-report';
import { assetsBroughtBy, focusOn, readTicket, type Ticket } from '../scan/ticket';
import { quickScan } from './quick-scan';
import { scanNetworks } from './scan-networks';
import { type Context, contextOf } from './shared/context';
import { requireHomeForExplorer, withHomes } from './shared/find-homes';
import { knownToScan } from './shared/known-to-scan';
import { loadOverrides } from './shared/load-overrides';
import { nameContracts } from './shared/name-contracts';
import { parseHashes, scanOptionsOf, withFilters } from './shared/scanning';
import { startScan, warnOfMissingCode } from './shared/start-scan';
import { withTicketAnswers } from './tickets/answer-tickets';
import { scanBesideTheFleet } from './tickets/beside-the-fleet';
import { isNetworkNamed, onTheirNetworks } from './tickets/other-networks';
import { ticketsOfSender } from './tickets/senders-tickets';
import type { Client, ScanRequest } from './types';

/** The contracts that were given, or else those that the tickets brought something to. */
function contractsToScan(given: Address[], tickets: Ticket[], onlyReached: boolean): Address[] {
  const reached = unique(
    tickets.flatMap(({ arrivals }) => arrivals.map(({ contract }) => contract)),
  );
  if (given.length === 0) return reached;
  return onlyReached ? given.filter((address) => reached.includes(address)) : given;
}

/** The addresses for which the report names no contract on another chain. */
function withoutHome(addresses: Address[], { contracts }: ScanReport): Address[] {
  const withHome = contracts.filter(({ home }) => home).map(({ address }) => toAddress(address));
  return addresses.filter((address) => !withHome.includes(address));
}

async function scanNetwork(
  context: Context,
  addresses: string[],
  options: ScanRequest,
): Promise<ScanReport> {
  const typedHashes = parseHashes(options.transactions);
  const sender = await context.optionalAddress(options.sender, '--sender');
  const { at, given, tokens, prefetch } = await startScan(context, addresses, options);
  const { tickets, gaps } = sender
    ? await ticketsOfSender(context, at, { sender, contracts: given, tokens }, options)
    : {
        tickets: await Promise.all(typedHashes.map((hash) => readTicket(at, hash, given))),
        gaps: [],
      };
  const hashes = tickets.map(({ hash }) => hash);
  const onlyReached = sender !== undefined && Boolean(options.onlyTheirAssets);
  const holders = contractsToScan(given, tickets, onlyReached);
  const targets = holders.map((address) => context.target(address, options.fromBlock));
  const knownFacts = await knownToScan(context, at, options);
  const overrides = await loadOverrides(context, options);
  const follow = assetsBroughtBy(tickets);
  const ticketTokens = holders.flatMap(follow).map(tokenOrZero);
  const named = [...tokens, ...ticketTokens];
  const unfiltered = await scanOptionsOf(context, at, options, {
    ...knownFacts,
    records: { tickets: hashes, overrides },
  });
  const settings = await withFilters(context, at, options, unfiltered, named);
  const only = options.onlyTheirAssets && tokens.length === 0 ? unique(ticketTokens) : tokens;

  const focus = given.length === 0 && tokens.length === 0 ? focusOn(tickets) : undefined;
  const otherContracts = unique(context.contracts).filter((address) => !holders.includes(address));
  const { scans: scanned, gaps: fleetGaps } = await scanBesideTheFleet(at, {
    hashes,
    targets,
    otherContracts: otherContracts.map((address) => context.target(address, options.fromBlock)),
    options: { ...settings, only, follow, prefetch, tickets: focus },
  });
  const scannedHoldings = scanned.flatMap(({ holdings }) => holdings);
  await requireTrueSignatures(at, overrides, scannedHoldings);
  const withNames = nameContracts(context, scanReport(at, scanned));
  const report = await withHomes(context, at, withNames, options);
  await warnOfMissingCode(at, withoutHome(unique([...given, ...holders]), report), tokens);
  if (tickets.length === 0 && !sender) return report;
  return withTicketAnswers(
    context,
    withLogCache(at, settings),
    { scans: scanned, report },
    { tickets, given, overrides, gaps: [...gaps, ...fleetGaps] },
  );
}

/**
 * What `stuck-funds scan --json` prints. Check `complete` before taking an empty report for a clean
 * one.
 */
export async function scan(
  client: Client,
  addresses: string | string[],
  options: ScanRequest = {},
): Promise<ScanReport> {
  requireHomeForExplorer(options);
  if (options.quick) return quickScan(client, addresses, options);
  const defaultContext = contextOf(client);
  const contracts = [addresses].flat();
  const hashes = parseHashes(options.transactions);
  const namesContracts = contracts.length > 0 || options.addressListFiles !== undefined;
  if (options.sender !== undefined && hashes.length > 0) {
    throw new InputError('a scan looks up a sender or transactions, not both', {
      next: 'Leave out --sender or --tx.',
    });
  }
  if (options.sender !== undefined && !namesContracts) return scanNetworks(scan, client, options);
  if (hashes.length === 0 || isNetworkNamed(defaultContext, options)) {
    return scanNetwork(defaultContext, contracts, options);
  }
  return onTheirNetworks(defaultContext, { hashes, namesContracts }, (context, transactions) =>
    scanNetwork(context, contracts, { ...options, transactions }),
  );
}

/**
 * What `stuck-funds scan --sender --json` prints. Without `contracts`, it looks in all that the
 * config lists.
 */
export async function scanSender(
  client: Client,
  sender: string,
  {
    contracts = [],
    ...options
  }: Omit<ScanRequest, 'sender' | 'transactions' | 'quick'> & { contracts?: string[] } = {},
): Promise<ScanReport> {
  return scan(client, contracts, { ...options, sender });
}

/** What `stuck-funds scan --tx --json` prints. The answers are in `transactions`. */
export async function scanTransaction(
  client: Client,
  hashes: string | string[],
  options: Omit<ScanRequest, 'transactions' | 'quick'> = {},
): Promise<ScanReport> {
  const transactions = [hashes].flat();
  if (transactions.length === 0) {
    throw new InputError('there is nothing to scan', { next: 'Give a hash.' });
  }
  return scan(client, [], { ...options, transactions });
}
