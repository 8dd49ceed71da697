// Where one token is stuck. Each step is dearer for a holder than the last, and is made for fewer
// of them.

import type { Snapshot } from '../../chain/chain';
import { replacedBlockGap } from '../../history/history-gaps';
import { findHiddenLogs } from '../../history/sources/pruned-logs';
import type { Address } from '../../model/address';
import type { Sighting } from '../../model/census';
import { asFailure } from '../../model/errors';
import type { CensusReport } from '../../model/reports/census-report';
import { unique } from '../../model/utils/collections';
import { NO_CENSUS_CACHE } from '../../store/census-cache';
import {
  cutShortGap,
  MIXED_BLOCKS_GAP,
  UNCHECKED_INDEX_GAP,
  unaccountedGap,
  unaccountedSupply,
  unreadLogsGap,
} from './census-gaps';
import { censusReport, isContract } from './census-report';
import { type CensusRun, openRun, type RunSettings, stopAtCallLimit } from './census-run';
import { readCensusToken } from './census-token';
import { type AccountListing, listAccounts } from './list-accounts';
import { forgetChangedContracts, sightAccounts, sortContracts } from './sight-holders';
import { type StudyOptions, studyContracts } from './study-contracts';

export interface CensusSettings extends RunSettings, StudyOptions {
  token: Address;
  /** The holders, where the user gives them. The token's logs are then not read. */
  listed: Address[] | undefined;
}

function sightedAmong({ sightings }: CensusRun, accounts: Address[]): [Address, Sighting][] {
  const holders: [Address, Sighting][] = [];
  for (const account of accounts) {
    const sighting = sightings.get(account);
    if (sighting) holders.push([account, sighting]);
  }
  return holders;
}

const areOfThisBlock = (at: Snapshot, holders: [Address, Sighting][]): boolean =>
  holders.every(([, { block }]) => block === at.block);

/**
 * Signs that the logs have not named every holder. The supply is the best check, where the token
 * gives it.
 */
async function missingHolderGaps(
  run: CensusRun,
  listing: AccountListing,
  holders: [Address, Sighting][],
): Promise<string[]> {
  const { at, token, fromBlock, logs } = run;
  if (listing.unread.length > 0) return listing.unread.map(unreadLogsGap);
  if (token.supply !== null) {
    const balances = holders.map(([, { balance }]) => balance);
    const unaccounted = unaccountedSupply(token, balances);
    if (unaccounted === 0n) return [];
    if (!areOfThisBlock(at, holders)) return [MIXED_BLOCKS_GAP];
    return [unaccountedGap(token, unaccounted, fromBlock)];
  }
  if (listing.isFromIndex) return [UNCHECKED_INDEX_GAP];
  const hidden = await findHiddenLogs(at, fromBlock, logs.firstBlock ?? at.block);
  stopAtCallLimit(at);
  return hidden ? [unreadLogsGap(hidden)] : [];
}

/**
 * Logs that may lack a holder are read again by the next census, which may have a better endpoint.
 */
function forgetLogs({ logs, fromBlock }: CensusRun): void {
  logs.cursor = fromBlock - 1;
  logs.firstBlock = null;
  logs.tallies.clear();
}

async function runSteps(at: Snapshot, settings: CensusSettings): Promise<CensusReport> {
  const { listed } = settings;
  const token = await readCensusToken(at, settings.token);
  const run = await openRun(at, token, settings);
  const gaps: string[] = [];
  let accounts: Address[] | undefined;
  try {
    await forgetChangedContracts(run);
    const listing = listed ? undefined : await listAccounts(run);
    // A token may keep its own fees without a log.
    accounts = unique(listed ?? [token.token, ...run.logs.accounts]);
    await sightAccounts(run, accounts);
    const holders = sightedAmong(run, accounts);
    if (listing) gaps.push(...(await missingHolderGaps(run, listing, holders)));
    await sortContracts(run, holders);
    await studyContracts(run, holders.filter(isContract), settings);
    const mayHideLogs =
      gaps.length > 0 && listing?.unread.length === 0 && areOfThisBlock(at, holders);
    if (mayHideLogs) forgetLogs(run);
    const replaced = await replacedBlockGap(at);
    if (replaced) gaps.push(replaced);
    run.close('finished');
  } catch (error) {
    const { why, message } = asFailure(error);
    const holders = sightedAmong(run, accounts ?? []);
    const isCached = settings.cache !== NO_CENSUS_CACHE;
    gaps.unshift(
      cutShortGap({
        why: why ?? message,
        token,
        accountCount: accounts?.length,
        holders,
        isCached,
      }),
    );
    run.close('cut-short');
  }
  const source = listed ? 'list' : 'logs';
  return censusReport({ at, token, source, holders: sightedAmong(run, accounts ?? []), gaps });
}

/** Once the token has been read, a failure of the endpoint is not thrown, but reported as a gap. */
export function takeCensus(at: Snapshot, settings: CensusSettings): Promise<CensusReport> {
  return at.rpc.meter.withoutReserve(() => runSteps({ ...at, prefersFewCalls: true }, settings));
}
