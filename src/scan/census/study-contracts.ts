// Divides each contract's balance into stuck, owed and unclear. Whatever is called stuck has been
// through the same scan as with `scan <address>`.
import type { Snapshot } from '../../chain/chain';
import { prefetchCodes } from '../../chain/code/prefetch-codes';
import { resolveProxy } from '../../chain/code/proxy';
import type { Target } from '../../holdings/inventory';
import type { Address } from '../../model/address';
import type { HolderTally, Sighting } from '../../model/census';
import type { Observer } from '../../model/observer';
import { chunk, descending, zip } from '../../model/utils/collections';
import { groupDigits } from '../../model/utils/text';
import type { ContractScanOptions } from '../contract-scan';
import { scanContracts } from '../scan-contracts';
import { contractReport } from '../scan-report';
import { depositsReport } from './census-report';
import { type CensusRun, forOneRound, stopAtCallLimit, stopIfUnserved } from './census-run';
import { readTallies } from './read-tallies';
import { holdsOnlyDeposits, isBusy } from './tally';

const SCANS_PER_ROUND = 20;
const POOLS_PER_ROUND = 500;
/** About what a scan takes, with room to spare. */
const CALLS_PER_SCAN = 100;

type Holder = [Address, Sighting];

export interface StudyOptions {
  scanOptions: ContractScanOptions;
  targetOf(address: Address): Target;
}

async function noteDeposits({ at, token }: CensusRun, pools: Holder[]): Promise<void> {
  for (const round of chunk(pools, POOLS_PER_ROUND)) {
    const snapshot = forOneRound(at);
    const addresses = round.map(([address]) => address);
    await prefetchCodes(snapshot, addresses);
    const proxies = await Promise.all(addresses.map((address) => resolveProxy(snapshot, address)));
    for (const [[address, sighting], proxy] of zip(round, proxies)) {
      sighting.study = {
        report: depositsReport({ address, proxy, balance: sighting.balance }, token, at.id),
        gaps: [],
      };
    }
  }
}

function withHeading(observer: Observer, heading: string): Observer {
  return {
    progress: (text) => observer.progress(`${heading}. ${text}`),
    note: (text) => observer.note(text),
    warn: (text) => observer.warn(text),
    confirmCalls: observer.confirmCalls?.bind(observer),
    trace: observer.trace?.bind(observer),
  };
}

async function scanRound(
  run: CensusRun,
  at: Snapshot,
  round: Holder[],
  options: StudyOptions,
): Promise<void> {
  const addresses = round.map(([address]) => address);
  if (round.length > 1) await prefetchCodes(at, addresses);
  const scanOptions = { ...options.scanOptions, only: [run.token.token] };
  const scans = await scanContracts(at, addresses.map(options.targetOf), scanOptions);
  stopAtCallLimit(at);
  if (scans.some(({ gaps }) => gaps.length > 0)) await stopIfUnserved(at);
  for (const [[, sighting], scan] of zip(round, scans)) {
    sighting.study = { report: contractReport(scan, at.id), gaps: scan.gaps };
  }
}

/** A round that --max-calls cuts short is made again, so near the limit the rounds are small. */
function nextRound(
  { rpc }: Snapshot,
  waiting: Holder[],
  tallies: Map<Address, HolderTally>,
): Holder[] {
  const affordable = Math.floor(rpc.meter.callsLeft / CALLS_PER_SCAN);
  const next = waiting.slice(0, Math.max(1, Math.min(SCANS_PER_ROUND, affordable)));
  // A busy contract is scanned in a round of its own.
  const firstBusy = next.findIndex(
    ([address]) => tallies.has(address) && isBusy(tallies.get(address) as HolderTally),
  );
  return firstBusy === -1 ? next : next.slice(0, Math.max(1, firstBusy));
}

/** Gives each of these contracts its `study`, the largest balances first. */
export async function studyContracts(
  run: CensusRun,
  contracts: Holder[],
  options: StudyOptions,
): Promise<void> {
  const { at, token } = run;
  const unstudied = (): Holder[] => contracts.filter(([, { study }]) => !study);
  // What a Releasable declares beats its logs, and a token may log anything when it is sent itself.
  const mayBePools = unstudied().filter(
    ([address, { kind }]) => kind === 'contract' && address !== token.token,
  );
  const addresses = mayBePools.map(([address]) => address);
  const tallies = await readTallies(run, addresses);
  const pools = mayBePools.filter(([address, { balance }]) =>
    holdsOnlyDeposits(tallies.get(address) as HolderTally, at.block, balance),
  );
  await noteDeposits(run, pools);

  const waiting = unstudied().sort(([, a], [, b]) => descending(a.balance ?? 0n, b.balance ?? 0n));
  while (waiting.length > 0) {
    const heading = `Studied ${groupDigits(contracts.length - waiting.length)} of ${groupDigits(contracts.length)} contracts`;
    at.observer.progress(heading);
    const round = waiting.splice(0, nextRound(at, waiting, tallies).length);
    const snapshot = { ...forOneRound(at), observer: withHeading(at.observer, heading) };
    await scanRound(run, snapshot, round, options);
    run.saveNowAndThen();
  }
}
