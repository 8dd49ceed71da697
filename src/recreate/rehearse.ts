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

export interface RehearsalQuery {
  actions: Action[];
  /** The sender of each action that anyone may send. */
  signer: Address;
  /** Balances that must not fall. */
  kept: Holder[];
  readings: Map<Address, AdminReading>;
}

export interface Rehearsal {
  /** What each action used, without a transaction's intrinsic gas. */
  gas: number[];
  /** Of each contract of the query's `readings`, once every action has run. */
  admins: Map<Address, AdminSet>;
  /** A later simulation with these options runs as if every action had been sent. */
  afterwards: ProbeOptions;
}

/** For the probe's own work around a call. */
const SPARE_GAS = 300_000;

interface ScriptCall {
  call: ProbeCall;
  /** Absent for an empty creation that only moves a key's nonce on. */
  action?: Action;
}

/** The actions, as one simulation can run them. */
interface Script {
  calls: ScriptCall[];
  overrides: StateOverrides;
  origin: Address;
}

interface ScriptResults {
  /** One for each of the script's calls. */
  calls: ProbeResult[];
  /** The balances that must not fall, before the first call and after the last. */
  balances: Pick<ProbeResult, 'before' | 'after'>;
  /** One for each admin reading. */
  readings: ProbeResult[];
}

/**
 * In a simulation a key is a probe, whose nonce only creations move on. For a key that creates at
 * nonces 3 and 6, an override sets its nonce to 3, and two empty creations stand in for 4 and 5.
 */
function scriptOf(actions: Action[], signer: Address): Script {
  const calls: ScriptCall[] = [];
  const overrides: StateOverrides = {};
  const nextNonces = new Map<Address, number>();
  for (const action of actions) {
    const { to, data, sender, nonce, makes } = action;
    const from = sender ?? signer;
    const isFailedCreation = to === null && !makes;
    if (isFailedCreation) continue;
    if (to === null && nonce !== undefined) {
      overrides[from] ??= { nonce: quantity(nonce) };
      for (let next = nextNonces.get(from) ?? nonce; next < nonce; next += 1) {
        calls.push({ call: { from, to: null, data: '0x', value: 0n } });
      }
      nextNonces.set(from, nonce + 1);
    }
    calls.push({ call: { from, to, data, value: 0n }, action });
  }
  const lastSender = actions.at(-1)?.sender ?? signer;
  const origin = nextNonces.has(lastSender) ? BYSTANDER : lastSender;
  return { calls, overrides, origin };
}

async function runScript(
  here: Snapshot,
  { calls, overrides, origin }: Script,
  { kept, readings }: RehearsalQuery,
): Promise<ScriptResults> {
  const next = 'Use another endpoint.';
  if (!(await supportsOverrides(here))) {
    const message = 'The endpoint refuses state overrides, so nothing can be rehearsed.';
    throw new Obstacle('unknown', message, { next });
  }
  const balanceTrial: Trial = { call: IDLE_CALL, watches: kept };
  const callTrials = calls.map(({ call, action }) => ({
    call,
    watches: action?.makes ? [{ codeAt: action.makes }] : [],
  }));
  const adminTrials = [...readings.values()].map(({ watches }) => ({ call: IDLE_CALL, watches }));
  const trials = [balanceTrial, ...callTrials, balanceTrial, ...adminTrials];
  const options = { overrides, gasPerCall: GAS_PER_CREATION, hasGasPrice: true };
  const results = await tryInOrder(here, origin, trials, options).catch(nullIfTooMuch);
  if (!results) {
    const message = 'The endpoint gives a simulation too little gas to rehearse it.';
    throw new Obstacle('unknown', message, { next });
  }

  const opening = results.shift() as ProbeResult;
  const callResults = results.splice(0, calls.length);
  const closing = results.shift() as ProbeResult;
  const balances = { before: opening.after, after: closing.after };
  return { calls: callResults, balances, readings: results };
}

/**
 * A replay's gas limit and gas price are signed, so neither can be raised. And a replay that runs
 * out of gas has still used its nonce.
 */
function requireRoomInReplay({ header }: Snapshot, { signed, makes }: Action, gas: number): void {
  if (!signed) return;
  const { gasLimit, gasPrice, data, from } = Transaction.from(signed);
  const purpose = makes ? `, to make ${checksum(makes)}` : '';
  const replay = `A transaction of ${from} has to be replayed${purpose}.`;
  const needed = intrinsicGas(data) + gas;
  if (makes && needed > gasLimit) {
    throw new Obstacle(
      'none-found',
      `${replay} It allows ${groupDigits(`${gasLimit}`)} gas, and needs ${groupDigits(needed)} here.`,
    );
  }
  if (BigInt(header.baseFeePerGas ?? 0) > (gasPrice ?? 0n)) {
    throw new Obstacle(
      'none-found',
      `${replay} It offers less for gas than this chain's base fee.`,
      { next: 'Try again when gas is cheaper.' },
    );
  }
}

function requireMade({ makes }: Action, { ok, reply, after }: ProbeResult): void {
  if (!makes || after[0]) return;
  const outcome = ok ? 'makes another address here' : `fails here: ${describeRevert(reply)}`;
  throw new Obstacle('none-found', `The call that made ${checksum(makes)} at home ${outcome}.`, {
    unmade: makes,
  });
}

function requireBalancesKept(kept: Holder[], balances: ScriptResults['balances']): void {
  const moved = kept.find((_, place) => (changeOf(balances, place) ?? 0n) < 0n);
  if (!moved) return;
  throw new Obstacle(
    'none-found',
    `Making it would move ${assetName(moved.asset)} out of ${checksum(moved.account)}.`,
  );
}

export async function rehearse(here: Snapshot, query: RehearsalQuery): Promise<Rehearsal> {
  const { actions, signer, kept, readings } = query;
  const script = scriptOf(actions, signer);
  const results = await runScript(here, script, query);

  const gasByAction = new Map<Action, number>();
  const setup: ProbeCall[] = [];
  for (const [{ call, action }, result] of zip(script.calls, results.calls)) {
    setup.push({ ...call, mostGas: Math.ceil(result.gasUsed * 1.25) + SPARE_GAS });
    if (!action) continue;
    requireMade(action, result);
    gasByAction.set(action, result.gasUsed);
  }
  requireBalancesKept(kept, results.balances);
  const gas = actions.map((action) => gasByAction.get(action) ?? 0);
  for (const [action, used] of zip(actions, gas)) requireRoomInReplay(here, action, used);

  const admins = new Map<Address, AdminSet>();
  for (const [[address, reading], result] of zip([...readings], results.readings)) {
    admins.set(address, reading.read(result.after));
  }
  const afterwards = { setup, overrides: script.overrides, origin: script.origin };
  return { gas, admins, afterwards };
}
