// Simulates the calls of an operation that waits, and watches every balance that a plan would
// change.
import type { MadeCall } from '../../authority/carried-calls';
import type { Holder } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import {
  changeOf,
  nullIfTooMuch,
  type ProbeResult,
  type Trial,
  tryInOrder,
} from '../../chain/simulate/probe';
import { supportsOverrides } from '../../chain/simulate/state-overrides';
import type { Address } from '../../model/address';
import { chunk, zip } from '../../model/utils/collections';

export interface Stakes {
  /** The contract's balances that the plan takes from. */
  taken: Holder[];
  /** The balances of those whom it refunds. */
  paid: Holder[];
}

export interface RivalSimulation {
  paysTheSame: boolean;
  /** The suspects whose effect the simulation does not show. */
  unseen: MadeCall[];
}

/** Neighbouring calls of one account, which are judged together. */
interface Stretch {
  from: Address;
  isSuspect: boolean;
  calls: MadeCall[];
}

type IsOverlap = (change: bigint, from: Address, watch: Holder) => boolean;

/** How many balances one request reads. The second is for an endpoint that refuses the first. */
const READINGS = [400, 40];

function stretchesOf(calls: MadeCall[], suspects: Set<MadeCall>, isEachJudged: boolean): Stretch[] {
  const stretches: Stretch[] = [];
  for (const call of calls) {
    const last = stretches.at(-1);
    const isSuspect = suspects.has(call);
    const standsAlone = isSuspect && isEachJudged;
    if (!standsAlone && last?.from === call.from && last.isSuspect === isSuspect) {
      last.calls.push(call);
    } else {
      stretches.push({ from: call.from, isSuspect, calls: [call] });
    }
  }
  return stretches;
}

/** Null if it is too much for the endpoint, or a balance cannot be read. */
async function simulateWatching(
  at: Snapshot,
  stretches: Stretch[],
  watches: Holder[],
  isOverlap: IsOverlap,
): Promise<RivalSimulation | null> {
  const trials = stretches.flatMap(({ from, isSuspect, calls }): Trial[] => {
    const reading = {
      call: { from, to: from, data: '0x', value: 0n },
      watches: isSuspect ? watches : [],
    };
    return [reading, ...calls.map((call) => ({ call, watches: [] })), reading];
  });
  const results = await tryInOrder(at, (stretches[0] as Stretch).from, trials).catch(nullIfTooMuch);
  if (!results) return null;
  const unseen: MadeCall[] = [];
  for (const { from, isSuspect, calls } of stretches) {
    // A stretch has a reading, its calls, and another reading.
    const stretchResults = results.splice(0, calls.length + 2);
    if (!isSuspect) continue;
    const before = (stretchResults[0] as ProbeResult).after;
    const { after } = stretchResults.at(-1) as ProbeResult;
    const changes = watches.map((_, place) => changeOf({ before, after }, place));
    const paysTheSame = zip(watches, changes).some(([watch, change]) =>
      isOverlap(change ?? 0n, from, watch),
    );
    if (paysTheSame) return { paysTheSame, unseen };
    if (changes.includes(null)) return null;
    for (const [call, { ok }] of zip(calls, stretchResults.slice(1))) {
      // The probe stands in for a caller's code, so a call to itself does nothing here.
      if (!ok || call.to === from) unseen.push(call);
    }
  }
  return { paysTheSame: false, unseen };
}

/** Watches the holders a part at a time. Undefined if even small parts cannot be simulated. */
async function simulateInParts(
  at: Snapshot,
  stretches: Stretch[],
  holders: Holder[],
  isOverlap: IsOverlap,
): Promise<RivalSimulation | undefined> {
  const readingsPerHolder = 2 * stretches.filter(({ isSuspect }) => isSuspect).length;
  for (const perRequest of READINGS) {
    let simulation: RivalSimulation | null = { paysTheSame: false, unseen: [] };
    for (const watches of chunk(holders, Math.ceil(perRequest / readingsPerHolder))) {
      simulation = await simulateWatching(at, stretches, watches, isOverlap);
      if (!simulation || simulation.paysTheSame) break;
    }
    if (simulation) return simulation;
  }
  return undefined;
}

/**
 * Makes all the calls in order, and judges the `suspects` among them. Undefined if the endpoint
 * cannot.
 */
export async function simulateRival(
  at: Snapshot,
  calls: MadeCall[],
  suspects: Set<MadeCall>,
  { taken, paid }: Stakes,
): Promise<RivalSimulation | undefined> {
  if (!(await supportsOverrides(at))) return undefined;
  // A treasury makes payments of its own. Those count only if they go to a sender.
  const takes: IsOverlap = (change, from, { account }) => change < 0n && from !== account;
  // One call may put back more than another takes, so the contract's balances are read around each.
  const [taking, paying] = await Promise.all([
    simulateInParts(at, stretchesOf(calls, suspects, true), taken, takes),
    simulateInParts(at, stretchesOf(calls, suspects, false), paid, (change) => change > 0n),
  ]);
  if (taking?.paysTheSame) return taking;
  if (paying?.paysTheSame) return paying;
  // "No overlap" needs both simulations.
  return paying ? taking : undefined;
}
