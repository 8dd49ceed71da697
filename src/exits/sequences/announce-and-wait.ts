// An exit that has to be announced, and works some time later.
import { asNumber } from '../../chain/abi';
import { codeFacts } from '../../chain/code/bytecode';
import { readGetters } from '../../chain/code/contract-interface';
import { canSimulateWaits, WaitNotSimulated } from '../../chain/simulate/after-waiting';
import { changeOf, type ProbeCall, type ProbeResult, tryAfterWaits, tryEach } from '../../chain/simulate/probe';
import { unique, zip } from '../../model/utils/collections';
import { uses } from '../call-template';
import { type Attempt, type ExitSubject, isOpen } from '../exit';
import { adminsCalls, complaint, letIn } from '../search/let-in';
import type { Search } from '../search/search';
import { callFor } from '../search/verify-exits';
import { getterWatches } from './as-found';

const NO_WAITING = 'The endpoint does not run eth_simulateV1, so no withdrawal with a delay was tried.';
const DAY = 86_400;
const USUAL_WAITS = [1, 2, 3, 7, 14, 30].map((days) => days * DAY);
const [OWN_WAITS, ANNOUNCEMENTS_TRIED, EXITS_TRIED] = [8, 8, 16];

/** The durations that the contract's getters and code name, and the usual ones. */
async function waitsOf({ at, around: { profile } }: Search): Promise<number[]> {
  const numbers = [...(await readGetters(at, profile.address)).values()].map((reply) => Number(asNumber(reply)));
  const named = [
    ...numbers.filter((it) => it % 60 === 0),
    ...profile.codes.flatMap((code) => codeFacts(code).durations),
  ];
  const own = unique(named.filter((seconds) => seconds >= 60 && seconds <= 400 * DAY)).slice(0, OWN_WAITS);
  return unique([...own, ...USUAL_WAITS]).sort((a, b) => a - b);
}

const callsOf = ({ around }: Search, subject: ExitSubject, attempts: Attempt[]): ProbeCall[] =>
  attempts.map((attempt) => callFor(around.profile.address, subject, attempt) as ProbeCall);

/** A shutdown looks the same, but for its effect on users: their calls end otherwise, or a flag stays set. */
async function onlyAnnounces(
  search: Search,
  subject: ExitSubject,
  announce: ProbeCall,
  exit: ProbeCall,
  wait: number,
): Promise<boolean> {
  const { at, around } = search;
  const byUsers = (search.idle.get(subject) ?? []).filter(([attempt]) => isOpen(attempt) && !attempt.template.via);
  const watches = await getterWatches(at, around.profile);
  const [[announced], [[withdrawn] = []], users] = await Promise.all([
    tryEach(at, [{ call: announce, watches }]),
    tryAfterWaits(at, [announce], [wait], [{ call: exit, watches }]),
    tryEach(
      at,
      callsOf(
        search,
        subject,
        byUsers.map(([attempt]) => attempt),
      ).map((call) => ({ call, watches: [] })),
      { setup: [announce] },
    ),
  ]);
  const endsAlike = ([[attempt, before], after]: [[Attempt, ProbeResult], ProbeResult]): boolean =>
    before.ok === after.ok &&
    (before.ok || complaint(attempt, before).slice(0, 138) === complaint(attempt, after).slice(0, 138));
  const leavesFlag = (place: number): boolean =>
    announced?.before[place] !== withdrawn?.after[place] &&
    (announced?.before[place] ?? 2n) + (withdrawn?.after[place] ?? 2n) === 1n;
  const isExit = ([attempt]: [Attempt, ProbeResult]): boolean => exit.data.startsWith(attempt.template.selector);
  return (
    zip(byUsers, users).every((pair) => isExit(pair[0]) || endsAlike(pair)) && ![...watches.keys()].some(leavesFlag)
  );
}

export async function proveAfterWaiting(search: Search, subject: ExitSubject, attempt: Attempt): Promise<boolean> {
  const { prepared } = attempt;
  if (prepared?.kind !== 'announce') return false;
  const announce = callFor(search.around.profile.address, subject, { ...attempt, template: prepared.announce });
  if (!announce) return false;
  const later = search.after({ earlier: { calls: [announce], wait: prepared.wait } });
  await later
    .prove([[subject, [attempt]]])
    .catch((error) => (error instanceof WaitNotSimulated ? undefined : Promise.reject(error)));
  search.record(subject, later.found.get(subject) ?? []);
  return later.found.has(subject);
}

export async function searchAnnouncements(search: Search, subject: ExitSubject): Promise<Attempt | undefined> {
  const { at, around } = search;
  const { profile, depositors } = around;
  if (!profile.codes.some((code) => codeFacts(code).readsTime)) return undefined;
  const idle = search.idle.get(subject) ?? [];
  // A depositor too may have to ask first and wait, for what is theirs.
  const isAdmins = ({ caller, trusted, template, little, to }: Attempt): boolean =>
    trusted && !depositors.has(caller) && !template.via && !little && !to;
  const exits = letIn(idle).flatMap(([attempt, { ok }]) => (!ok && isAdmins(attempt) ? [attempt] : []));
  const namesAsset = ({ template }: Attempt): number =>
    Number(uses(template, 'token')) * 2 + Number(template.roles.length === 0);
  const announcements = adminsCalls(idle, depositors)
    .filter((attempt) => isAdmins(attempt) && exits.some(({ caller }) => caller === attempt.caller))
    .sort((a, b) => namesAsset(b) - namesAsset(a))
    .slice(0, ANNOUNCEMENTS_TRIED);
  if (announcements.length === 0) return undefined;

  const [waits, watches] = [[0, ...(await waitsOf(search))], [{ asset: subject.asset, account: profile.address }]];
  for (const announcement of announcements) {
    const own = exits
      .filter(({ caller }) => caller === announcement.caller)
      .sort((a, b) => namesAsset(b) - namesAsset(a))
      .slice(0, EXITS_TRIED);
    const [[announce], calls] = [
      callsOf(search, subject, [announcement]) as [ProbeCall],
      callsOf(search, subject, own),
    ];
    const seen = await tryAfterWaits(
      at,
      [announce],
      waits,
      calls.map((call) => ({ call, watches })),
    );
    if (!canSimulateWaits(at)) {
      search.untried.set(subject, NO_WAITING);
      return undefined;
    }
    for (const [place, exit] of own.entries()) {
      const wait = waits[seen.findIndex((results) => results[place] && (changeOf(results[place], 0) ?? 0n) < 0n)];
      // What works at once was no announcement, but a change of the contract's settings.
      if (!wait || !(await onlyAnnounces(search, subject, announce, calls[place] as ProbeCall, wait))) continue;
      const attempt: Attempt = { ...exit, prepared: { kind: 'announce', announce: announcement.template, wait } };
      if (await proveAfterWaiting(search, subject, attempt)) return attempt;
    }
  }
  return undefined;
}
