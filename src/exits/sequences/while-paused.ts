// An exit that works only while the contract is paused. Nothing else is ever switched, and a pause
// is never lifted for one.
import { asNumber, selectorOf } from '../../chain/abi';
import { readGetters } from '../../chain/code/contract-interface';
import {
  changeOf,
  type ProbeCall,
  type ProbeResult,
  type Trial,
  tryEach,
  tryInOrder,
} from '../../chain/simulate/probe';
import type { Address, Hex } from '../../model/address';
import type { Switch, Template } from '../../model/holding';
import { zip } from '../../model/utils/collections';
import { type Attempt, type ExitSubject, isOpen } from '../exit';
import { adminsCalls, isPlain, simplestFirst } from '../search/let-in';
import type { Search } from '../search/search';
import { callFor } from '../search/verify-exits';
import { changedBetween, getterWatches, isRecentTime } from './as-found';

const PAUSED_GETTERS = [
  'paused()',
  'isPaused()',
  '_paused()',
  'stopped()',
  'halted()',
  'frozen()',
  'isFrozen()',
];
/** For a contract that does not show whether it is paused. */
const PAUSE = 'pause()';
const UNPAUSE = 'unpause()';
const PAUSERS_TRIED = 3;

/** A function that takes nothing, or only a flag. */
const isSwitch = ({ roles, via }: Template): boolean =>
  !via && roles.length <= 1 && roles.every((role) => role === 'zero' || role === 'one');

const switchCall = (
  search: Search,
  subject: ExitSubject,
  { template, caller }: Switch<Address>,
): ProbeCall =>
  callFor(search.around.profile.address, subject, { template, caller, trusted: true }) as ProbeCall;

export async function proveWhilePaused(
  search: Search,
  subjects: ExitSubject[],
  attempt: Attempt,
): Promise<void> {
  const { prepared } = attempt;
  if (prepared?.kind !== 'pause' || !subjects[0]) return;
  const paused = search.after({ setup: [switchCall(search, subjects[0], prepared.pause)] });
  await paused.prove(subjects.map((subject) => [subject, [attempt]]));
  for (const [subject, exits] of paused.found) search.record(subject, exits);
}

/** The switch after which every getter is as before the pause, and the exit is shut again. */
async function findUnpause(
  search: Search,
  subject: ExitSubject,
  pause: Attempt,
  exit: Attempt,
): Promise<Attempt | undefined> {
  const { at, around } = search;
  const holder = around.profile.address;
  const likelihood = ({ caller, template }: Attempt): number =>
    2 * Number(caller === pause.caller) + Number(template.selector === selectorOf(UNPAUSE));
  const idle = search.idle.get(subject) ?? [];
  const adminSwitches = idle.filter(([attempt]) => !isOpen(attempt) && isSwitch(attempt.template));
  const switches = simplestFirst(adminSwitches)
    .map(([attempt]) => attempt)
    .sort((a, b) => likelihood(b) - likelihood(a));
  const watches = await getterWatches(at, around.profile);
  const pausing = switchCall(search, subject, pause);
  const trialOf = (attempt: Attempt): Trial => ({
    call: switchCall(search, subject, attempt),
    watches,
  });
  const [[paused], switched] = await Promise.all([
    tryEach(at, [trialOf(pause)]),
    tryEach(at, switches.map(trialOf), { setup: [pausing] }),
  ]);
  // A time of the last pause cannot be put back.
  const isRestored = (last: ProbeResult): boolean =>
    paused !== undefined &&
    changedBetween(paused, last).every((watch) => isRecentTime(last.after[watch], at.timestamp));
  for (const [unpause, result] of zip(switches, switched)) {
    if (!result.ok || !isRestored(result)) continue;
    const exitTrial = {
      call: callFor(holder, subject, exit) as ProbeCall,
      watches: [{ asset: subject.asset, account: holder }],
    };
    const [, , exitAfterwards] = await tryInOrder(at, exit.caller, [
      trialOf(pause),
      trialOf(unpause),
      exitTrial,
    ]);
    if (exitAfterwards && (changeOf(exitAfterwards, 0) ?? 0n) >= 0n) return unpause;
  }
  return undefined;
}

async function findPausers(
  search: Search,
  subject: ExitSubject,
  getter: Hex | undefined,
): Promise<Attempt[]> {
  const { at, around } = search;
  const switches = adminsCalls(search.idle.get(subject) ?? [], around.depositors).filter(
    ({ template }) => isSwitch(template),
  );
  if (!getter) return switches.filter(({ template }) => template.selector === selectorOf(PAUSE));
  const watches = [{ to: around.profile.address, data: getter }];
  const trials = switches.map((attempt) => ({
    call: switchCall(search, subject, attempt),
    watches,
  }));
  const results = await tryEach(at, trials);
  return zip(switches, results)
    .filter(([, result]) => changeOf(result, 0) === 1n)
    .map(([attempt]) => attempt);
}

/** The attempts that work between a pause and its end. */
export async function searchWhilePaused(search: Search, subject: ExitSubject): Promise<Attempt[]> {
  const { at, around } = search;
  const getters = await readGetters(at, around.profile.address);
  const getter = PAUSED_GETTERS.map(selectorOf).find((selector) => getters.has(selector));
  if (getter && asNumber(getters.get(getter)) !== 0n) return [];
  const pausers = await findPausers(search, subject, getter);
  const refused = (search.idle.get(subject) ?? []).filter(
    ([attempt, { ok }]) => !ok && !isOpen(attempt) && isPlain(attempt),
  );
  const working: Attempt[] = [];
  for (const pause of pausers.slice(0, PAUSERS_TRIED)) {
    const paused = search.after({ setup: [switchCall(search, subject, pause)] });
    await paused.prove([[subject, simplestFirst(refused).map(([attempt]) => attempt)]]);
    const exits = paused.found.get(subject) ?? [];
    const unpause = exits[0] && (await findUnpause(search, subject, pause, exits[0]));
    if (!unpause) continue;
    const prepared = { kind: 'pause' as const, pause, unpause, getter };
    const proven = exits.map((attempt) => ({ ...attempt, prepared }));
    search.record(subject, proven);
    working.push(...proven);
    if (exits.some(({ caller }) => caller === pause.caller)) break;
  }
  return working;
}
