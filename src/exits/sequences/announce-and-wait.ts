// An exit that has to be announced, and works some time later.
import { asNumber } from '../../chain/abi';
import { codeFacts } from '../../chain/code/bytecode';
import { readGetters } from '../../chain/code/contract-interface';
import { canSimulateWaits, WaitNotSimulated } from '../../chain/simulate/after-waiting';
import {
  changeOf,
  type ProbeCall,
  type ProbeResult,
  tryAfterWaits,
  tryEach,
} from '../../chain/simulate/probe';
import { unique, zip } from '../../model/utils/collections';
import { uses } from '../call-template';
import { type Attempt, type ExitSubject, isOpen } from '../exit';
import { adminsCalls, complaint, isPlain, letIn } from '../search/let-in';
import type { Search } from '../search/search';
import { callFor } from '../search/verify-exits';
import { getterWatches } from './as-found';

const NO_WAITING =
  'The endpoint does not run eth_simulateV1, so no withdrawal with a delay was tried.';
const DAY = 86_400;
const USUAL_WAITS = [1, 2, 3, 7, 14, 30].map((days) => days * DAY);
const NAMED_WAITS_TRIED = 8;
const ANNOUNCEMENTS_TRIED = 8;
const EXITS_TRIED = 16;

/** The durations that the contract's getters and code name, and the usual ones. */
async function waitsOf({ at, around: { profile } }: Search): Promise<number[]> {
  const numbers = [...(await readGetters(at, profile.address)).values()].map((reply) =>
    Number(asNumber(reply)),
  );
  const named = [
    ...numbers.filter((seconds) => seconds % 60 === 0),
    ...profile.codes.flatMap((code) => codeFacts(code).durations),
  ];
  const plausible = unique(named.filter((seconds) => seconds >= 60 && seconds <= 400 * DAY));
  return unique([...plausible.slice(0, NAMED_WAITS_TRIED), ...USUAL_WAITS]).sort((a, b) => a - b);
}

const callsOf = ({ around }: Search, subject: ExitSubject, attempts: Attempt[]): ProbeCall[] =>
  attempts.map((attempt) => callFor(around.profile.address, subject, attempt) as ProbeCall);

function endsAlike(attempt: Attempt, before: ProbeResult, after: ProbeResult): boolean {
  if (before.ok !== after.ok) return false;
  if (before.ok) return true;
  return complaint(attempt, before).slice(0, 138) === complaint(attempt, after).slice(0, 138);
}

/**
 * A shutdown looks the same as an announcement, but for its effect on users: their calls end
 * otherwise, or a flag stays set.
 */
async function onlyAnnounces(
  search: Search,
  subject: ExitSubject,
  announce: ProbeCall,
  exit: ProbeCall,
  wait: number,
): Promise<boolean> {
  const { at, around } = search;
  const byUsers = (search.idle.get(subject) ?? []).filter(
    ([attempt]) => isOpen(attempt) && !attempt.template.via,
  );
  const watches = await getterWatches(at, around.profile);
  const userAttempts = byUsers.map(([attempt]) => attempt);
  const userTrials = callsOf(search, subject, userAttempts).map((call) => ({ call, watches: [] }));
  const [[announced], [[withdrawn] = []], usersAfterAnnouncing] = await Promise.all([
    tryEach(at, [{ call: announce, watches }]),
    tryAfterWaits(at, [announce], [wait], [{ call: exit, watches }]),
    tryEach(at, userTrials, { setup: [announce] }),
  ]);

  for (const [[attempt, before], after] of zip(byUsers, usersAfterAnnouncing)) {
    const isTheExit = exit.data.startsWith(attempt.template.selector);
    if (!isTheExit && !endsAlike(attempt, before, after)) return false;
  }
  const leavesFlag = watches.some((_, index) => {
    const atFirst = announced?.before[index];
    const atLast = withdrawn?.after[index];
    return (atFirst === 0n && atLast === 1n) || (atFirst === 1n && atLast === 0n);
  });
  return !leavesFlag;
}

export async function proveAfterWaiting(
  search: Search,
  subject: ExitSubject,
  attempt: Attempt,
): Promise<boolean> {
  const { prepared } = attempt;
  if (prepared?.kind !== 'announce') return false;
  const announce = callFor(search.around.profile.address, subject, {
    ...attempt,
    template: prepared.announce,
  });
  if (!announce) return false;
  const later = search.after({ earlier: { calls: [announce], wait: prepared.wait } });
  try {
    await later.prove([[subject, [attempt]]]);
  } catch (error) {
    if (!(error instanceof WaitNotSimulated)) throw error;
  }
  search.record(subject, later.found.get(subject) ?? []);
  return later.found.has(subject);
}

/** First the calls that name the token, and then those with no arguments. */
function likeliestFirst(attempts: Attempt[]): Attempt[] {
  const likelihood = ({ template }: Attempt): number =>
    Number(uses(template, 'token')) * 2 + Number(template.roles.length === 0);
  return attempts.toSorted((a, b) => likelihood(b) - likelihood(a));
}

/** An exit is an admin's call that fails today. An announcement is one of theirs that succeeds. */
function candidatesFor(
  search: Search,
  subject: ExitSubject,
): { exits: Attempt[]; announcements: Attempt[] } {
  const { depositors } = search.around;
  const idle = search.idle.get(subject) ?? [];
  // A depositor too may have to ask first and wait, for what is theirs.
  const isPlainAdminCall = (attempt: Attempt): boolean =>
    attempt.trusted && !depositors.has(attempt.caller) && isPlain(attempt);
  const exits = letIn(idle)
    .filter(([attempt, { ok }]) => !ok && isPlainAdminCall(attempt))
    .map(([attempt]) => attempt);
  const announcements = adminsCalls(idle, depositors)
    .filter(isPlainAdminCall)
    .filter(({ caller }) => exits.some((exit) => exit.caller === caller));
  return {
    exits: likeliestFirst(exits),
    announcements: likeliestFirst(announcements).slice(0, ANNOUNCEMENTS_TRIED),
  };
}

export async function searchAnnouncements(
  search: Search,
  subject: ExitSubject,
): Promise<Attempt | undefined> {
  const { at, around } = search;
  const { profile } = around;
  if (!profile.codes.some((code) => codeFacts(code).readsTime)) return undefined;
  const { exits, announcements } = candidatesFor(search, subject);
  if (announcements.length === 0) return undefined;

  const waits = [0, ...(await waitsOf(search))];
  const watches = [{ asset: subject.asset, account: profile.address }];
  for (const announcement of announcements) {
    const callersExits = exits
      .filter(({ caller }) => caller === announcement.caller)
      .slice(0, EXITS_TRIED);
    const [announce] = callsOf(search, subject, [announcement]) as [ProbeCall];
    const calls = callsOf(search, subject, callersExits);
    const trials = calls.map((call) => ({ call, watches }));
    const resultsByWait = await tryAfterWaits(at, [announce], waits, trials);
    if (!canSimulateWaits(at)) {
      search.untried.set(subject, NO_WAITING);
      return undefined;
    }
    for (const [index, exit] of callersExits.entries()) {
      const firstToWork = resultsByWait.findIndex(
        (results) => results[index] && (changeOf(results[index], 0) ?? 0n) < 0n,
      );
      const wait = waits[firstToWork];
      // What works at once was no announcement, but a change of the contract's settings.
      if (wait === undefined || wait === 0) continue;
      if (!(await onlyAnnounces(search, subject, announce, calls[index] as ProbeCall, wait))) {
        continue;
      }
      const attempt: Attempt = {
        ...exit,
        prepared: { kind: 'announce', announce: announcement.template, wait },
      };
      if (await proveAfterWaiting(search, subject, attempt)) return attempt;
    }
  }
  return undefined;
}
