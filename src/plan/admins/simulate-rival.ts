// Simulates the calls of an operation that waits, and watches every balance that a plan would change.
import type { Holder, Message } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { changeOf, nullIfTooMuch, type ProbeResult, type Trial, tryInOrder } from '../../chain/simulate/probe';
import { supportsOverrides } from '../../chain/simulate/state-overrides';
import type { Address } from '../../model/address';
import { chunk, zip } from '../../model/utils/collections';

export type MadeCall = Message & { from: Address };

export interface Stakes {
  /** The contract's balances that the plan takes from. */
  taken: Holder[];
  /** The balances of those whom it refunds. */
  paid: Holder[];
}

export interface RivalSimulation {
  paysTheSame: boolean;
  /** The suspects whose effect it does not show. */
  unseen: MadeCall[];
}

/** Neighbouring calls of one account, which are judged together. */
interface Stretch {
  from: Address;
  isSuspect: boolean;
  calls: MadeCall[];
}

/** How many balances one request reads. The second is for an endpoint that refuses the first. */
const READINGS = [400, 40];

function stretchesOf(calls: MadeCall[], suspects: Set<MadeCall>): Stretch[] {
  const stretches: Stretch[] = [];
  for (const call of calls) {
    const [last, isSuspect] = [stretches.at(-1), suspects.has(call)];
    if (last?.from === call.from && last.isSuspect === isSuspect) last.calls.push(call);
    else stretches.push({ from: call.from, isSuspect, calls: [call] });
  }
  return stretches;
}

/** Null if it is too much for the endpoint, or a balance cannot be read. */
async function simulateWatching(
  at: Snapshot,
  stretches: Stretch[],
  watches: Holder[],
  taken: Set<Holder>,
): Promise<RivalSimulation | null> {
  const trials = stretches.flatMap(({ from, isSuspect, calls }): Trial[] => {
    const reading = { call: { from, to: from, data: '0x', value: 0n }, watches: isSuspect ? watches : [] };
    return [reading, ...calls.map((call) => ({ call, watches: [] })), reading];
  });
  const results = await tryInOrder(at, (stretches[0] as Stretch).from, trials).catch(nullIfTooMuch);
  if (!results) return null;
  const seen: RivalSimulation = { paysTheSame: false, unseen: [] };
  for (const { from, isSuspect, calls } of stretches) {
    const own = results.splice(0, calls.length + 2);
    if (!isSuspect) continue;
    const [{ after: before }, { after }] = [own[0], own.at(-1)] as [ProbeResult, ProbeResult];
    const changes = watches.map((_, place) => changeOf({ before, after }, place));
    // A treasury makes payments of its own. Those count only if they go to a sender.
    seen.paysTheSame = zip(watches, changes).some(([watch, change]) =>
      taken.has(watch) ? (change ?? 0n) < 0n && from !== watch.account : (change ?? 0n) > 0n,
    );
    if (seen.paysTheSame) break;
    if (changes.includes(null)) return null;
    // The probe stands in for a caller's code, so a call to itself does nothing here.
    for (const [call, { ok }] of zip(calls, own.slice(1))) if (!ok || call.to === from) seen.unseen.push(call);
  }
  return seen;
}

/** Makes all the calls in order, and judges the `suspects` among them. Undefined if the endpoint cannot. */
export async function simulateRival(
  at: Snapshot,
  calls: MadeCall[],
  suspects: Set<MadeCall>,
  { taken, paid }: Stakes,
): Promise<RivalSimulation | undefined> {
  if (!(await supportsOverrides(at))) return undefined;
  const stretches = stretchesOf(calls, suspects);
  const readings = 2 * stretches.filter(({ isSuspect }) => isSuspect).length;
  for (const most of READINGS) {
    let seen: RivalSimulation | null = { paysTheSame: false, unseen: [] };
    for (const watches of chunk([...taken, ...paid], Math.ceil(most / readings))) {
      seen = await simulateWatching(at, stretches, watches, new Set(taken));
      if (!seen || seen.paysTheSame) break;
    }
    if (seen) return seen;
  }
  return undefined;
}
