// What enabling calls do to everyone but the admin who makes them.
import { changeOf, type ProbeCall, type ProbeResult, tryEach } from '../../chain/simulate/probe';
import type { Address } from '../../model/address';
import { isPresent, uniqueBy, zip } from '../../model/utils/collections';
import { type Attempt, isOpen, RECIPIENT, STRANGER } from '../exit';
import { adminsCalls } from '../search/let-in';
import type { Search } from '../search/search';
import { callFor } from '../search/verify-exits';
import { callsIn, type EnablingSequence, isGeneral } from './chain';

const DEPOSITORS_TRIED = 2;

const takesOut = (result: ProbeResult | undefined): boolean =>
  result !== undefined && (changeOf(result, 0) ?? 0n) < 0n;

/**
 * Tries every function on the assets that the contract uses, for the least amount. A depositor must
 * be able to take out afterwards what they can now, and no one may be able to take out more, even
 * in between.
 */
async function endangersDeposits(
  search: Search,
  chain: EnablingSequence,
  undoing: ProbeCall[],
): Promise<boolean> {
  const { guards, used, depositors } = search.around;
  const actors = [chain.grantee, ...chain.enablers.map(({ caller }) => caller)];
  const users = [...depositors]
    .filter((account) => !actors.includes(account))
    .slice(0, DEPOSITORS_TRIED);
  const callers = [STRANGER, ...users].map((address: Address) => ({ address, trusted: true }));
  const assets = guards.filter(({ token }) =>
    token === null ? depositors.size > 0 : used.has(token),
  );
  const trials = assets.flatMap((asset) => {
    const watches = [{ asset, account: chain.holder }];
    const calls = search
      .attemptsFor(asset, callers)
      .map((attempt) => callFor(chain.holder, { asset, amount: 1n }, attempt))
      .filter(isPresent);
    return uniqueBy(calls, ({ from, data }) => from + data).map((call) => ({ call, watches }));
  });
  const enabled = callsIn(chain);
  const [now, during, after] = await Promise.all([
    tryEach(search.at, trials, { setup: [] }),
    tryEach(search.at, trials, { setup: enabled }),
    tryEach(search.at, trials, { setup: [...enabled, ...undoing] }),
  ]);
  return now.some((today, index) => {
    if (takesOut(today)) return !takesOut(after[index]);
    return takesOut(during[index]);
  });
}

/** An attempt, and whether its call succeeds today. */
interface Outcome {
  attempt: Attempt;
  ok: boolean;
}

/** Whether calls that ended in one way before `setup` end in another after it. */
async function altersAny(
  search: Search,
  chain: EnablingSequence,
  outcomes: Outcome[],
  setup: ProbeCall[],
): Promise<boolean> {
  const distinct = uniqueBy(
    outcomes,
    ({ attempt, ok }) => `${attempt.caller} ${attempt.template.selector} ${ok}`,
  );
  const watches: [] = [];
  const trials = distinct.map(({ attempt }) => ({
    call: callFor(chain.holder, chain.subject, attempt) as ProbeCall,
    watches,
  }));
  // A probe that refuses to be called back would fail some of them by itself.
  const results = await tryEach(search.at, trials, { setup });
  return zip(distinct, results).some(([before, after]) => before.ok !== after.ok);
}

/**
 * Whether another admin loses a right while the chain is in force, or a user is treated otherwise.
 */
export async function affectsOthers(
  search: Search,
  chain: EnablingSequence,
  undoing: ProbeCall[],
): Promise<boolean> {
  const idle = search.idle.get(chain.subject) ?? [];
  const actors = [chain.grantee, ...chain.enablers.map(({ caller }) => caller)];
  const adminAttempts = [
    ...(search.found.get(chain.subject) ?? []),
    ...adminsCalls(idle, search.around.depositors),
  ];
  const otherAdmins = adminAttempts
    .filter(({ caller, prepared }) => !actors.includes(caller) && !prepared)
    .map((attempt) => ({ attempt, ok: true }));
  const users = idle
    .filter(([attempt]) => isOpen(attempt))
    .map(([attempt, { ok }]) => ({ attempt, ok }));
  const unchangedMeanwhile = chain.enablers.some(isGeneral)
    ? [...otherAdmins, ...users]
    : otherAdmins;
  const unchangedAfterwards = users.filter(({ ok }) => ok);
  const enabled = callsIn(chain);
  const alters = await Promise.all([
    altersAny(search, chain, unchangedMeanwhile, enabled),
    altersAny(search, chain, unchangedAfterwards, [...enabled, ...undoing]),
    endangersDeposits(search, chain, undoing),
  ]);
  return alters.includes(true);
}

/** Whether a stranger could make the exit first, between the enabling call and the admin's own. */
export async function opensToAnyone(
  { at }: Search,
  chain: EnablingSequence,
  exit: ProbeCall,
): Promise<boolean> {
  const watches = [RECIPIENT, STRANGER].map((account) => ({ asset: chain.subject.asset, account }));
  const [result] = await tryEach(at, [{ call: { ...exit, from: STRANGER }, watches }], {
    setup: callsIn(chain),
  });
  return [0, 1].some((watch) => result && (changeOf(result, watch) ?? 0n) > 0n);
}
