// A call that waits in an admin has moved nothing yet, so a scan still finds its funds. Anyone may execute both.

import { sameCall, type Waiting } from '../../authority/admin-operation';
import { actionsFor, governorOf, waitingIn } from '../../authority/ask-admin';
import { kindOf } from '../../authority/kinds/kinds';
import { authorityOf } from '../../authority/resolve-authority';
import type { WaitingRefunds } from '../../books/facts';
import type { Snapshot } from '../../chain/chain';
import { contractsAmong } from '../../chain/contracts-among';
import type { Hex } from '../../model/address';
import { assetKey } from '../../model/asset';
import { type Authority, accountsOf, behind, chainOf, nameOf } from '../../model/authority';
import { type Omission, type Plan, plansByContract, type Step, takingSteps } from '../../model/plan';
import { isAboutAsset, lotsIn, type MemoEntry, NO_LOT } from '../../model/refunds/memo';
import { uniqueBy, zip } from '../../model/utils/collections';
import { callOf } from './bundles';
import { operationCalls } from './guard-calls';
import { overlapWith } from './rival-effects';
import { isScheduled, openRounds, saltingsOf } from './salting';

type Queued = Waiting['operations'][number];

export interface Rivals {
  /** `part` is that of the contract which a problem is about, where it is about one of several. */
  problems: (Omit<Omission, 'what'> & Pick<Step, 'part'>)[];
  warnings: string[];
  /** Those of the problems and warnings that say only that a queue could not be read. */
  unread: string[];
  /** Those of the problems that are about certain lots, each with the `assetKey` of those. */
  waiting: WaitingRefunds[];
}

/** The ids that the plan's own calls have in the queues that tell equal calls apart. */
async function ownIds(at: Snapshot, steps: Step[]): Promise<Set<Hex>> {
  const saltings = saltingsOf([...steps], await openRounds(at, steps));
  return new Set(
    steps.flatMap((step, place) => {
      const salting = isScheduled(step) ? saltings[place] : undefined;
      return kindOf(step.actor).queue?.idsOf?.(step.actor, callOf(step), salting) ?? [];
    }),
  );
}

/** The plan will go on with it, and not put another beside it. An admin further out carries the call inside its own. */
function isOwn({ id, calls }: Queued, keeper: Authority, plan: Plan, ids: Set<Hex>): boolean {
  const { steps } = plan;
  const direct = steps.filter(({ actor }) => (governorOf(actor) ?? actor).address === keeper.address);
  if (direct.length === 0) return calls.every((call) => steps.some(({ data }) => call.data.includes(data.slice(2))));
  if (id) return ids.has(id);
  const own = actionsFor((direct[0] as Step).actor, operationCalls(plan, direct));
  const isWhole = keeper.kind !== 'governor' || calls.length === own.length;
  return isWhole && calls.every((call) => own.some((other) => sameCall(call, other)));
}

/** A timelock that only its Governor can use holds nothing but that one's proposals. */
export const keepersIn = (accounts: Authority[]): Authority[] =>
  uniqueBy(accounts, ({ address }) => address).filter(
    (it) => it.kind === 'governor' || !governorOf(it) || behind(it).some((other) => other !== governorOf(it)),
  );

function waitingFor({ steps }: Plan, memo: MemoEntry[], reason: string, next: string): WaitingRefunds[] {
  const assets = steps.flatMap(({ payments }) => payments.map(({ asset }) => asset));
  return uniqueBy(assets, assetKey).map((asset) => {
    const lots = memo.filter(isAboutAsset(asset)).map(({ lot }) => lot);
    return { asset: assetKey(asset), lots: lots.filter((lot) => lot !== NO_LOT), reason, next };
  });
}

/** Whether what waits in an admin is the very thing that is being checked. */
export type IsItself = (queued: Queued, keeper: Authority) => boolean;

/**
 * `actors` are those of the steps, with every way to make them act, and not only the one that the plan takes.
 * Without `isItself`, an operation is the plan's own if the plan would go on with it.
 */
export async function findRivals(at: Snapshot, plan: Plan, actors: Authority[], isItself?: IsItself): Promise<Rivals> {
  const rivals: Rivals = { problems: [], warnings: [], unread: [], waiting: [] };
  const [{ steps, admins = [] }, taking] = [plan, takingSteps(plan)];
  if (taking.length === 0) return rivals;
  const onItsWay = taking.flatMap(({ actor }) =>
    governorOf(actor) ? [governorOf(actor) as Authority] : chainOf(actor),
  );
  const otherAdmins = await contractsAmong(
    at,
    admins.filter((admin) => !actors.flatMap(accountsOf).includes(admin)),
  );
  const others = await Promise.all(otherAdmins.map((admin) => authorityOf(at, admin)));
  const keepers = keepersIn([...actors, ...others].flatMap(chainOf));
  const waiting = await Promise.all(keepers.map((keeper) => waitingIn(at, keeper)));
  const proposed = zip(keepers, waiting).flatMap(([{ kind }, own]) =>
    kind === 'governor' ? (own?.operations ?? []) : [],
  );
  const isProposed = ({ calls }: Queued): boolean =>
    proposed.some((it) => calls.every((call) => it.calls.some((other) => sameCall(call, other))));
  // A release pays what its user asks for, so only a rescue is held back.
  const isRescue = taking.some(({ payments }) => payments.some(({ lots }) => lots?.length));
  const byContract = plansByContract(plan);
  let ids: Set<Hex> | undefined;
  for (const [keeper, { operations = [], complete = true } = {}] of zip(keepers, waiting)) {
    const isUsed = onItsWay.some(({ address }) => address === keeper.address);
    const howToEnd = kindOf(keeper).queue?.howToEnd ?? '';
    const unread = `Not all that waits in ${nameOf(keeper)} could be read, and some of it may pay the same people.`;
    if (!complete) rivals.unread.push(unread);
    if (!complete && isRescue && isUsed)
      rivals.problems.push({ why: unread, next: 'Use an --explorer that is up to date, or another endpoint.' });
    else if (!complete) rivals.warnings.push(unread);
    for (const queued of operations) {
      if (!isUsed && governorOf(keeper) !== keeper && isProposed(queued)) continue;
      if (isItself?.(queued, keeper)) continue;
      if (isUsed && !isItself) {
        ids ??= await ownIds(at, steps);
        if (isOwn(queued, keeper, plan, ids)) continue;
      }
      const from = (keeper.kind === 'governor' && keeper.timelock) || keeper.address;
      for (const [place, ofContract] of byContract.entries()) {
        const overlap = await overlapWith(at, ofContract, from, queued.calls);
        if (!overlap) continue;
        const reason = `${queued.name} of ${nameOf(keeper)} ${overlap.clause}, and may yet be executed`;
        const why = `${reason}.`;
        const problem = { why, next: howToEnd, ...(plan.parts && { part: place }) };
        if (overlap.memo) rivals.waiting.push(...waitingFor(ofContract, overlap.memo, reason, howToEnd));
        if (overlap.isDoubt) rivals.warnings.push(`${why} Check that it does not pay the same people.`);
        else if (isRescue || lotsIn(queued.calls).length > 0) rivals.problems.push(problem);
        else rivals.warnings.push(`${why} Check that there is enough for both.`);
      }
    }
  }
  return rivals;
}
