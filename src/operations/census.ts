import { pin } from '../chain/chain';
import { ZERO } from '../model/address';
import { InputError } from '../model/errors';
import type { CensusReport } from '../model/reports/census-report';
import { takeCensus } from '../scan/census/take-census';
import { NO_CENSUS_CACHE, openCensusCache } from '../store/census-cache';
import { contextOf } from './shared/context';
import { knownToScan } from './shared/known-to-scan';
import { listedAddresses, scanOptionsOf } from './shared/scanning';
import type { Client, HistoryOptions, ScanRequest, Token } from './types';

export interface CensusOptions
  extends HistoryOptions,
    Pick<ScanRequest, 'block' | 'from' | 'signer'> {
  /** Look only at these holders, and do not read the token's logs to find them. */
  holders?: string[];
  /** Files of such holders, as an explorer exports them. */
  addressListFiles?: string[];
}

/**
 * What `stuck-funds scan --everywhere --token --json` prints: every contract that holds the token,
 * those with most stuck first, and the totals. Check `complete` before taking a total for the
 * whole.
 */
export async function scanEverywhere(
  client: Client,
  token: Token,
  options: CensusOptions = {},
): Promise<CensusReport> {
  const context = contextOf(client);
  if (typeof token !== 'string') {
    throw new InputError('a census is of one token', { next: 'Give its address.' });
  }
  if (options.holders?.length === 0 && !options.addressListFiles?.length) {
    throw new InputError('`holders` is empty', {
      next: "Leave it out, to find the holders in the token's logs.",
    });
  }
  const address = await context.token(token);
  if (address === ZERO) {
    throw new InputError('the native coin has no logs to find its holders in', {
      next: "Give a token's address. For the coin, leave out --everywhere, and give the contracts as --address-list.",
    });
  }
  const newest = context.isConnected ? 'latest' : 'opening';
  const chain = await context.chain();
  const given = [
    ...(await context.addresses(options.holders ?? [], 'holders')),
    ...(await listedAddresses(context, chain, options.addressListFiles, 'address list')),
  ];
  const hasList = options.holders || options.addressListFiles?.length;
  const listed = hasList ? given : undefined;
  const at = await pin(chain, options.block ?? newest);
  const { fromBlock = 0 } = options;
  if (fromBlock > at.block) {
    throw new InputError(`--from-block is past block ${at.block}, where the scan ends`, {
      next: 'Give an earlier block.',
    });
  }

  const knownFacts = await knownToScan(context, at, options);
  const key = {
    chainId: at.id,
    token: address,
    fromBlock,
    source: listed ? 'list' : 'logs',
  } as const;
  const warn = (text: string): void => context.observer.warn(text);
  return takeCensus(at, {
    token: address,
    listed,
    fromBlock,
    cache: options.cache === false ? NO_CENSUS_CACHE : openCensusCache(context.stateDir, key, warn),
    terms: JSON.stringify([
      knownFacts.hints,
      options.abiFiles,
      context.network?.contracts,
      context.refundWallets,
    ]),
    scanOptions: await scanOptionsOf(context, at, options, knownFacts),
    targetOf: (holder) => context.target(holder, options.fromBlock),
  });
}
