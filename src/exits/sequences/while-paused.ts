// An exit that works only while the contract is paused. Nothing else is ever switched, and a pause is never lifted for one.
import { asNumber, selectorOf } from '../../chain/abi';
import { readGetters } from '../../chain/code/contract-interface';
import { changeOf, type ProbeCall, tryEach, tryInOrder } from '../../chain/simulate/probe';
import type { Address, Hex } from '../../model/address';
import type { Switch, Template } from '../../model/holding';
import { zip } from '../../model/utils/collections';
import { type Attempt, type ExitSubject, isOpen } from '../exit';
import { adminsCalls, simplestFirst } from '../search/let-in';
import type { Search } from '../search/search';
import { callFor } from '../search/verify-exits';
import { changedBetween, getterWatches } from './as-found';

const PAUSED_GETTERS = ['paused()', 'isPaused()', '_paused()', 'stopped()', 'halted()', 'frozen()', 'isFrozen()'];
/** For a contract that does not show whether it is paused. */
const [PAUSE, UNPAUSE] = ['pause()', 'unpause()'];
const PAUSERS_TRIED = 3;

/** It takes nothing, or only a flag. */
const isSwitch = ({ roles, via }: Template): boolean =>
  !via && roles.length <= 1 && roles.every((role) => role === 'zero' || role === 'one');

const switchCall = (search: Search, subject: ExitSubject, { template, caller }: Switch<Address>): ProbeCall =>
  callFor(search.around.profile.address, subject, { template, caller, trusted: true }) as ProbeCall;

export async function proveWhilePaused(search: Search, subjects: ExitSubject[], attempt: Attempt): Promise<void> {
  const { prepared } = attempt;
  if (prepared?.kind !== 'pause' || !subjects[0]) return;
  const paused = search.after({ setup: [switchCall(search, subjects[0], prepared.pause)] });
  await paused.prove(subjects.map((subject) => [subject, [attempt]]));
  for (const [subject, found] of paused.found) search.record(subject, found);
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
  const switches = simplestFirst(
    (search.idle.get(subject) ?? []).filter(([it]) => !isOpen(it) && isSwitch(it.template)),
  )
    .map(([attempt]) => attempt)
    .sort((a, b) => likelihood(b) - likelihood(a));
  const [watches, pausing] = [await getterWatches(at, around.profile), switchCall(search, subject, pause)];
  const trialOf = (attempt: Attempt) => ({ call: switchCall(search, subject, attempt), watches });
  const [[first], seen] = await Promise.all([
    tryEach(at, [trialOf(pause)]),
    tryEach(at, switches.map(trialOf), { setup: [pausing] }),
  ]);
  // A time of the last pause cannot be put back.
  const isRestored = (last: (typeof seen)[number]): boolean =>
    first !== undefined && changedBetween(first, last).every((place) => isRecentTime(last.after[place], at.timestamp));
  for (const [unpause] of zip(switches, seen).filter(([, last]) => last.ok && isRestored(last))) {
    const probing = {
      call: callFor(holder, subject, exit) as ProbeCall,
      watches: [{ asset: subject.asset, account: holder }],
    };
    const [, , again] = await tryInOrder(at, exit.caller, [trialOf(pause), trialOf(unpause), probing]);
    if (again && (changeOf(again, 0) ?? 0n) >= 0n) return unpause;
  }
  return undefined;
}

const isRecentTime = (value: bigint | null | undefined, now: number): boolean =>
  Math.abs(Number(value ?? 0) - now) < 3600;

async function findPausers(search: Search, subject: ExitSubject, getter: Hex | undefined): Promise<Attempt[]> {
  const { at, around } = search;
  const switches = adminsCalls(search.idle.get(subject) ?? [], around.depositors).filter(({ template }) =>
    isSwitch(template),
  );
  if (!getter) return switches.filter(({ template }) => template.selector === selectorOf(PAUSE));
  const watches = [{ to: around.profile.address, data: getter }];
  const seen = await tryEach(
    at,
    switches.map((attempt) => ({ call: switchCall(search, subject, attempt), watches })),
  );
  return zip(switches, seen).flatMap(([attempt, result]) => (changeOf(result, 0) === 1n ? [attempt] : []));
}

/** The attempts that work between a pause and its end. */
export async function searchWhilePaused(search: Search, subject: ExitSubject): Promise<Attempt[]> {
  const { at, around } = search;
  const getters = await readGetters(at, around.profile.address);
  const getter = PAUSED_GETTERS.map(selectorOf).find((selector) => getters.has(selector));
  if (getter && asNumber(getters.get(getter)) !== 0n) return [];
  const pausers = await findPausers(search, subject, getter);
  const refused = (search.idle.get(subject) ?? []).filter(
    ([it, { ok }]) => !ok && !isOpen(it) && !it.template.via && !it.little && !it.to,
  );
  const working: Attempt[] = [];
  for (const pause of pausers.slice(0, PAUSERS_TRIED)) {
    const paused = search.after({ setup: [switchCall(search, subject, pause)] });
    await paused.prove([[subject, simplestFirst(refused).map(([attempt]) => attempt)]]);
    const found = paused.found.get(subject) ?? [];
    const unpause = found[0] && (await findUnpause(search, subject, pause, found[0]));
    if (!unpause) continue;
    const prepared = { kind: 'pause' as const, pause, unpause, getter };
    const proven = found.map((attempt) => ({ ...attempt, prepared }));
    search.record(subject, proven);
    working.push(...proven);
    if (found.some(({ caller }) => caller === pause.caller)) break;
  }
  return working;
}
