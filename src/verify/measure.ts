// What each call moves. A simulation sees only the balances that it is told to watch.
import { sameCall } from '../authority/admin-operation';
import type { Holder } from '../chain/assets';
import type { Snapshot } from '../chain/chain';
import { installCall } from '../chain/contracts/refund-guard';
import { changeOf, type ProbeResult } from '../chain/simulate/probe';
import { describeRevert } from '../chain/simulate/revert';
import type { Address } from '../model/address';
import type { Asset } from '../model/asset';
import { groupBy, unique, zip } from '../model/utils/collections';
import { accountsNamed, amountAsked, itemsIn } from './calldata';
import { movementsOf, type NetMovement } from './movements';
import { CallsSimulation, type WatchedCall } from './simulate-calls';
import type { FinalCall } from './unwrap';

export interface MeasuredCalls {
  movements: NetMovement[];
  /** Why each call that fails does so, by its place. */
  failures: Map<number, string>;
  /** Has simulated all the calls, so it can read the state that they leave. */
  simulation: CallsSimulation;
}

export interface WatchList {
  assetsOf(call: FinalCall, place: number): Asset[];
  /** Accounts that a call may pay, or pay from, without naming them. */
  unnamed: Address[];
}

function holdersOf(call: FinalCall, assets: Asset[], unnamed: Address[]): Holder[] {
  const items = itemsIn(call.data) ?? [];
  const listed = new Set(items.map(({ to }) => to));
  const unlisted = [
    call.from,
    call.to,
    ...unnamed,
    ...accountsNamed(call).filter((account) => !listed.has(account)),
  ];
  return assets.flatMap((asset) => {
    const payees = items.filter((item) => amountAsked(item, asset) > 0n).map(({ to }) => to);
    return unique([...unlisted, ...payees]).map((account) => ({ asset, account }));
  });
}

function movementsIn(
  { call, watches }: WatchedCall,
  result: ProbeResult,
  place: number,
): NetMovement[] {
  const changes = (watches as Holder[]).map((holder, index) => ({
    ...holder,
    change: changeOf(result, index) ?? 0n,
  }));
  const named = new Set(accountsNamed(call));
  const items = itemsIn(call.data);
  return [...groupBy(changes, ({ asset }) => asset)].flatMap(([asset, ofAsset]) =>
    movementsOf({ call: place, asset, changes: ofAsset, named, items }),
  );
}

/**
 * A delegatecall would run unknown code as the caller, and is left out. So is a second call to
 * install the guard: its installer is gone only when a transaction ends, and a simulation makes all
 * the calls in one.
 */
function callsToSimulate(calls: FinalCall[]): [place: number, FinalCall][] {
  const install = installCall();
  const firstInstall = calls.findIndex((call) => sameCall(call, install));
  return [...calls.entries()].filter(
    ([place, call]) => !call.delegates && (place === firstInstall || !sameCall(call, install)),
  );
}

export async function measure(
  at: Snapshot,
  calls: FinalCall[],
  { assetsOf, unnamed }: WatchList,
): Promise<MeasuredCalls> {
  const involved = new Set(calls.map(({ from }) => from));
  for (const { to, data } of calls) if (data !== '0x') involved.add(to);
  const paysOnlyOutsiders = (trial: WatchedCall, result: ProbeResult): boolean => {
    const movements = movementsIn(trial, result, 0);
    return movements.length > 0 && movements.every(({ to }) => !involved.has(to));
  };
  const simulation = new CallsSimulation(at, paysOnlyOutsiders);
  const simulated = callsToSimulate(calls);
  const trials = simulated.map(([place, call]) => ({
    call,
    watches: holdersOf(call, assetsOf(call, place), unnamed),
  }));
  const results = await simulation.run(trials);
  const measured: MeasuredCalls = { movements: [], failures: new Map(), simulation };
  for (const [index, [trial, result]] of zip(trials, results).entries()) {
    const [place] = simulated[index] as [number, FinalCall];
    if (result.ok) measured.movements.push(...movementsIn(trial, result, place));
    else measured.failures.set(place, describeRevert(result.reply));
  }
  return measured;
}
