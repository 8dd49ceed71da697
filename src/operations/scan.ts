import { type Chain, getCode, pin, type Snapshot } from '../chain/chain';
import { type Prefetch, prefetchLogs } from '../history/sources/prefetch-logs';
import { type Address, checksum, ZERO } from '../model/address';
import { tokenOrZero } from '../model/asset';
import { InputError } from '../model/errors';
import type { ScanReport } from '../model/report';
import { unique } from '../model/utils/collections';
import { answerTicket } from '../scan/answer-ticket';
import { scanBalances, scanContracts } from '../scan/scan-contracts';
import { scanReport } from '../scan/scan-report';
import { assetsOf, readTicket } from '../scan/ticket';
import { isCachedAnywhere } from '../store/scan-cache';
import { type Context, contextOf } from './shared/context';
import { knownToScan, listedAddresses, loadOverrides, parseHashes, scanOptionsOf } from './shared/scanning';
import type { Client, ScanOptions, SignerSource } from './types';

export interface ScanRequest extends ScanOptions {
  block?: number;
  /** Balances only. */
  quick?: boolean;
  /** Files of more addresses to scan. */
  addressListFiles?: string[];
  /** Also say what became of these. With no address, the contracts that they brought something to are scanned. */
  transactions?: string[];
  /** Report only the assets that the transactions brought, unless `tokens` names others. */
  onlyTheirAssets?: boolean;
  /** Whoever it would sign as is tried as the caller. Nothing is unlocked. */
  signer?: SignerSource;
}

/** Only for speed: a first scan of one contract asks for its logs while the connection is made. */
async function connectAndPrefetch(
  context: Context,
  given: Address[],
  { fromBlock, block }: ScanRequest,
): Promise<[Chain, Prefetch | undefined]> {
  const [lone] = given.length === 1 && block === undefined ? given : [];
  const isFirstScan = lone && !context.target(lone, fromBlock).fromBlock && !isCachedAnywhere(context.stateDir, lone);
  let prefetch: Prefetch | undefined;
  const chain = await context.chain((rpc) => {
    if (isFirstScan) prefetch = prefetchLogs(rpc, lone);
  });
  return [chain, prefetch];
}

async function warnOfEmpty(at: Snapshot, addresses: Address[], so: string): Promise<void> {
  const codes = await Promise.all(addresses.map((address) => getCode(at, address).catch(() => undefined)));
  for (const address of addresses.filter((_, index) => codes[index] === '0x'))
    at.observer.warn(`There is no contract at ${checksum(address)} on chain ${at.id}, ${so}.`);
}

/** What `stuck-funds scan --json` prints. Check `complete` before taking an empty report for a clean one. */
export async function scan(
  client: Client,
  addresses: string | string[],
  options: ScanRequest = {},
): Promise<ScanReport> {
  const context = contextOf(client);
  const { fromBlock, quick } = options;
  const hashes = parseHashes(options.transactions);
  if (quick && hashes.length > 0)
    throw new InputError('a quick scan cannot follow a transaction', { next: 'Leave one of the two out.' });
  const newest = context.isConnected ? 'latest' : 'opening';
  const [given, tokens] = await Promise.all([
    context.addresses([addresses].flat(), 'the address'),
    context.tokens(options.tokens),
  ]);
  const [chain, prefetch] = await connectAndPrefetch(context, given, options);
  given.push(...(await listedAddresses(context, chain, options.addressListFiles, 'address list')));
  const at = await pin(chain, options.block ?? newest);
  if (fromBlock !== undefined && fromBlock > at.block) {
    throw new InputError(`--from-block is past block ${at.block}, where the scan ends`, {
      next: 'Give an earlier block.',
    });
  }

  const tickets = await Promise.all(hashes.map((hash) => readTicket(at, hash)));
  const holders = unique(
    given.length > 0 ? given : tickets.flatMap(({ arrivals }) => arrivals.map(({ contract }) => contract)),
  );
  const targets = holders.map((address) => context.target(address, fromBlock));
  const known = quick ? { hints: [], journals: [] } : await knownToScan(context, chain, options);
  const overrides = await loadOverrides(context, options);
  const follow = assetsOf(tickets);
  const only =
    options.onlyTheirAssets && tokens.length === 0 ? unique(holders.flatMap(follow).map(tokenOrZero)) : tokens;
  const settings = {
    ...(await scanOptionsOf(context, chain, options, { ...known, overrides, tickets: hashes })),
    only,
    follow,
    prefetch,
  };
  const scanned = quick ? undefined : await scanContracts(at, targets, settings);
  const report = scanReport(at, scanned ?? (await scanBalances(at, targets, settings)));
  if (scanned && tickets.length > 0)
    report.transactions = tickets.map((ticket) => answerTicket(at.id, ticket, scanned));

  await warnOfEmpty(at, holders, 'so it is scanned as a wallet');
  await warnOfEmpty(
    at,
    tokens.filter((token) => token !== ZERO),
    'so it is no token',
  );
  return report;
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
