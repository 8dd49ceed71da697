// Exits for which a call has to be made first: to name a rescuer, grant a role, list the token or
// approve a spender.

import { codeFacts } from '../../chain/code/bytecode';
import { type Trial, tryEach } from '../../chain/simulate/probe';
import { chunk, uniqueBy, zip } from '../../model/utils/collections';
import { uses } from '../call-template';
import { type Attempt, type ExitSubject, isOpen, type ProvenAttempt, STRANGER } from '../exit';
import { isPull } from '../pull';
import type { Search } from '../search/search';
import { samplesOf } from '../search/similar-tokens';
import {
  AS_KEYS,
  approves,
  callIn,
  callsIn,
  type EnablingSequence,
  pullAttempt,
  watchesOf,
} from './chain';
import { type EnabledAttempts, openingsFor } from './find-chains';
import { judgeChain } from './judge-chain';
import { withOneRole } from './role-bits';

const OPENINGS_TRIED = 6;
const AT_ONCE = 16;

interface Enabled {
  chain: EnablingSequence;
  attempts: ProvenAttempt[];
}

async function proveAfter(
  search: Search,
  { chain, attempts }: EnabledAttempts,
): Promise<ProvenAttempt[]> {
  const enabled = search.after({ ...AS_KEYS, setup: callsIn(chain) });
  await enabled.prove([[chain.subject, attempts]]);
  return enabled.found.get(chain.subject) ?? [];
}

function lastingCalls({ attempts }: Enabled): number {
  const prepared = attempts[0]?.prepared;
  return prepared?.kind === 'enable' ? prepared.calls.filter(({ stays }) => stays).length : 0;
}

/** The first opening that leaves nothing changed, or else the one that leaves least. */
async function bestAmong(
  search: Search,
  openings: EnabledAttempts[],
): Promise<Enabled | undefined> {
  const working: Enabled[] = [];
  for (const candidate of openings.slice(0, OPENINGS_TRIED)) {
    const opening = await withOneRole(search, candidate);
    const moving = await proveAfter(search, opening);
    const payingAnyone = moving.filter(({ to }) => !to);
    const proven = payingAnyone.length > 0 ? payingAnyone : moving;
    const prepared = proven[0] && (await judgeChain(search, opening.chain, proven[0]));
    if (!prepared) continue;
    const enabled = {
      chain: opening.chain,
      attempts: proven.map((attempt) => ({ ...attempt, prepared })),
    };
    if (lastingCalls(enabled) === 0) return enabled;
    working.push(enabled);
  }
  return working.sort((a, b) => lastingCalls(a) - lastingCalls(b))[0];
}

/** Searches a few subjects of each standard, and tries what worked for them on the rest. */
async function searchSamples(
  search: Search,
  subjects: ExitSubject[],
  searchOne: (subject: ExitSubject) => Promise<Enabled | undefined>,
): Promise<void> {
  async function applyTo(subject: ExitSubject, { chain, attempts }: Enabled): Promise<void> {
    const adapted = { ...chain, subject };
    const exits = attempts.flatMap((attempt): Attempt[] => {
      if (!isPull(attempt.template, chain.subject.asset)) return [attempt];
      // A pull is a call on the token, so each token needs its own.
      return pullAttempt(adapted).map((pull) => ({ ...pull, prepared: attempt.prepared }));
    });
    search.record(subject, await proveAfter(search, { chain: adapted, attempts: exits }));
  }
  const families = samplesOf(search, subjects, 2).map(async ({ samples, unsampled }) => {
    const results = await Promise.all(samples.map(searchOne));
    for (const [sample, enabled] of zip(samples, results)) {
      if (enabled) search.record(sample, enabled.attempts);
    }
    const working = results.find((result) => result !== undefined);
    if (!working) return;
    for (const group of chunk(unsampled, AT_ONCE)) {
      await Promise.all(group.map((subject) => applyTo(subject, working)));
    }
  });
  await Promise.all(families);
}

/** For subjects that no one can move as the contract stands. */
export function searchEnablingCalls(search: Search, subjects: ExitSubject[]): Promise<void> {
  return searchSamples(search, subjects, async (subject) => {
    for await (const openings of openingsFor(search, subject)) {
      const enabled = await bestAmong(search, openings);
      if (enabled) return enabled;
    }
    return undefined;
  });
}

/** The calls by which a stranger has the contract approve them. */
async function openApprovals(search: Search, subject: ExitSubject): Promise<EnabledAttempts[]> {
  const start = { holder: search.around.profile.address, subject, grantee: STRANGER };
  const watches = watchesOf(start);
  const succeeding = (search.idle.get(subject) ?? [])
    .filter(([attempt, { ok }]) => ok && isOpen(attempt))
    .map(([attempt]) => attempt)
    .filter(({ template }) => !template.via && uses(template, 'token', 'to'));
  const trials: (Trial & { chain: EnablingSequence })[] = [];
  for (const { template, caller } of succeeding) {
    const enabler = { template, caller };
    const call = callIn(start, enabler);
    if (call) trials.push({ call, watches, chain: { ...start, enablers: [enabler] } });
  }
  const distinct = uniqueBy(trials, ({ call }) => call.data);
  return zip(distinct, await tryEach(search.at, distinct))
    .filter(([, result]) => approves(result))
    .map(([{ chain }]) => ({ chain, attempts: pullAttempt(chain) }));
}

/**
 * Seeks a call by which a stranger has the contract approve them. That is a danger even where an
 * admin has a way of their own, so it is sought for every token.
 */
export async function searchOpenApprovals(search: Search, subjects: ExitSubject[]): Promise<void> {
  if (!search.around.profile.codes.some((code) => codeFacts(code).approves)) return;
  const tokens = subjects.filter(({ asset }) => asset.token !== null);
  await searchSamples(search, tokens, async (subject) =>
    bestAmong(search, await openApprovals(search, subject)),
  );
}
