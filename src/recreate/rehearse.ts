// Every action, simulated here in order, before anything is sent.

import { Transaction } from 'ethers';
import type { Holder } from '../chain/assets';
import { quantity, type Snapshot } from '../chain/chain';
import type { StateOverrides } from '../chain/read';
import { intrinsicGas } from '../chain/simulate/estimate-gas';
import {
  changeOf,
  nullIfTooMuch,
  type ProbeCall,
  type ProbeOptions,
  type ProbeResult,
  type Trial,
  tryInOrder,
} from '../chain/simulate/probe';
import { describeRevert } from '../chain/simulate/revert';
import { supportsOverrides } from '../chain/simulate/state-overrides';
import { type Address, checksum } from '../model/address';
import { assetName } from '../model/asset';
import { zip } from '../model/utils/collections';
import { groupDigits } from '../model/utils/text';
import type { Action } from './action';
import { type AdminReading, type AdminSet, IDLE_CALL } from './admins';
import { Obstacle } from './obstacle';
import { BYSTANDER, GAS_PER_CREATION } from './try-creation';

export interface Rehearsal {
  /** What each action used, without a transaction's own cost. */
  gas: number[];
  admins: Map<Address, AdminSet>;
  /** Any later simulation with these runs as if all had been sent. */
  afterwards: ProbeOptions;
}

/** For the probe's own work around a call. */
const SPARE_GAS = 300_000;

interface Script {
  calls: { call: ProbeCall; action?: Action }[];
  overrides: StateOverrides;
  origin: Address;
}

/**
 * A probe's calls use no nonce, so a key starts at its first creation's, and empty creations take
 * it to the next.
 */
function scriptOf(actions: Action[], anyone: Address): Script {
  const script: Script = { calls: [], overrides: {}, origin: actions.at(-1)?.sender ?? anyone };
  const nextNonces = new Map<Address, number>();
  for (const action of actions) {
    const { to, data, sender, nonce, makes } = action;
    const from = sender ?? anyone;
    const isFailedCreation = to === null && !makes;
    if (isFailedCreation) continue;
    if (to === null && nonce !== undefined) {
      script.overrides[from] ??= { nonce: quantity(nonce) };
      for (let next = nextNonces.get(from) ?? nonce; next < nonce; next += 1)
        script.calls.push({ call: { from, to: null, data: '0x', value: 0n } });
      nextNonces.set(from, nonce + 1);
    }
    script.calls.push({ call: { from, to, data, value: 0n }, action });
  }
  return nextNonces.has(script.origin) ? { ...script, origin: BYSTANDER } : script;
}

/**
 * A replay cannot be given more gas, or offer more for it, and one that runs out has still used its
 * nonce.
 */
function requireRoomInReplay({ header }: Snapshot, { signed, makes }: Action, gas: number): void {
  if (!signed) return;
  const { gasLimit, gasPrice, data, from } = Transaction.from(signed);
  const replay = `A transaction of ${from} has to be replayed${makes ? `, to make ${checksum(makes)}` : ''}.`;
  const needed = intrinsicGas(data) + gas;
  if (makes && needed > gasLimit)
    throw new Obstacle(
      'none-found',
      `${replay} It allows ${groupDigits(`${gasLimit}`)} gas, and needs ${groupDigits(needed)} here.`,
    );
  if (BigInt(header.baseFeePerGas ?? 0) > (gasPrice ?? 0n))
    throw new Obstacle(
      'none-found',
      `${replay} It offers less for gas than this chain's base fee.`,
      {
        next: 'Try again when gas is cheaper.',
      },
    );
}

function requireMade({ makes }: Action, { ok, reply, after }: ProbeResult): void {
  if (!makes || after[0]) return;
  const outcome = ok ? 'makes another address here' : `fails here: ${describeRevert(reply)}`;
  throw new Obstacle('none-found', `The call that made ${checksum(makes)} at home ${outcome}.`, {
    unmade: makes,
  });
}

export interface RehearsalQuery {
  actions: Action[];
  /** Who sends what anyone may. */
  anyone: Address;
  /** Balances that must not fall. */
  kept: Holder[];
  readings: Map<Address, AdminReading>;
}

export async function rehearse(
  here: Snapshot,
  { actions, anyone, kept, readings }: RehearsalQuery,
): Promise<Rehearsal> {
  const tooMuch = { next: 'Use another endpoint.' };
  if (!(await supportsOverrides(here)))
    throw new Obstacle(
      'unknown',
      'The endpoint refuses state overrides, so nothing can be rehearsed.',
      tooMuch,
    );
  const { calls, overrides, origin } = scriptOf(actions, anyone);
  const trials: Trial[] = [
    { call: IDLE_CALL, watches: kept },
    ...calls.map(({ call, action }) => ({
      call,
      watches: action?.makes ? [{ codeAt: action.makes }] : [],
    })),
    { call: IDLE_CALL, watches: kept },
    ...[...readings.values()].map(({ watches }) => ({ call: IDLE_CALL, watches })),
  ];
  const results = await tryInOrder(here, origin, trials, {
    overrides,
    gasPerCall: GAS_PER_CREATION,
    hasGasPrice: true,
  }).catch(nullIfTooMuch);
  if (!results)
    throw new Obstacle(
      'unknown',
      'The endpoint gives a simulation too little gas to rehearse it.',
      tooMuch,
    );

  const [before] = results.splice(0, 1) as [ProbeResult];
  const gasOf = new Map<Action, number>();
  const setup: ProbeCall[] = [];
  for (const [{ call, action }, result] of zip(calls, results.splice(0, calls.length))) {
    setup.push({ ...call, mostGas: Math.ceil(result.gasUsed * 1.25) + SPARE_GAS });
    if (!action) continue;
    requireMade(action, result);
    gasOf.set(action, result.gasUsed);
  }
  const [after, ...read] = results as [ProbeResult, ...ProbeResult[]];
  const moved = kept.find(
    (_, place) => (changeOf({ before: before.after, after: after.after }, place) ?? 0n) < 0n,
  );
  if (moved)
    throw new Obstacle(
      'none-found',
      `Making it would move ${assetName(moved.asset)} out of ${checksum(moved.account)}.`,
    );
  const gas = actions.map((action) => gasOf.get(action) ?? 0);
  for (const [action, used] of zip(actions, gas)) requireRoomInReplay(here, action, used);
  const admins = zip([...readings], read).map(
    ([[address, reading], result]) => [address, reading.read(result.after)] as const,
  );
  const afterwards = { setup, overrides, origin };
  return { gas, admins: new Map(admins), afterwards };
}
