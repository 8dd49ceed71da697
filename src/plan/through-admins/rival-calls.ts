// A call that waits in an admin has moved nothing yet, so a scan still finds its funds. If a plan
// pays those funds too, anyone may execute both. Such a call is the plan's rival.

import { sameCall, type Waiting } from '../../authority/admin-operation';
import { actionsFor, governorOf, waitingIn } from '../../authority/ask-admin';
import { kindOf } from '../../authority/kinds/kinds';
import { authorityOf } from '../../authority/resolve-authority';
import type { WaitingRefunds } from '../../books/facts';
import type { Message } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { contractsAmong } from '../../chain/contracts-among';
import type { Address, Hex } from '../../model/address';
import { assetKey } from '../../model/asset';
import {
  type Authority,
  accountsOf,
  authoritiesBehind,
  authoritiesIn,
  authorityName,
} from '../../model/authority';
import { type Omission, type Plan, plansByContract, takingSteps } from '../../model/plan';
import { isAboutAsset, lotsIn, type MemoEntry, NO_LOT } from '../../model/refunds/memo';
import type { Step } from '../../model/step';
import { uniqueBy, zip } from '../../model/utils/collections';
import { callOf } from './bundles';
import { operationCalls } from './guard-calls';
import { overlapWith } from './rival-effects';
import { isScheduled, openRounds, saltingsOf } from './salting';

type Queued = Waiting['operations'][number];

interface RivalProblem extends Omit<Omission, 'what'> {
  /** That of the contract which the problem is about, where it is about one of several. */
  part?: Step['part'];
  /** No rival was seen, but a queue could not be read in full. */
  isUnread?: boolean;
}

export interface Rivals {
  problems: RivalProblem[];
  warnings: string[];
  /** Those of the problems that are about certain lots, each with the `assetKey` of those. */
  waiting: WaitingRefunds[];
}

/** The ids that the plan's own calls have in the queues that tell equal calls apart. */
async function ownIds(at: Snapshot, steps: Step[]): Promise<Set<Hex>> {
  const saltings = saltingsOf([...steps], await openRounds(at, steps));
  const ids = steps.flatMap((step, place) => {
    const salting = isScheduled(step) ? saltings[place] : undefined;
    return kindOf(step.actor).queue?.idsOf?.(step.actor, callOf(step), salting) ?? [];
  });
  return new Set(ids);
}

const areAmong = (calls: Message[], among: Message[]): boolean =>
  calls.every((call) => among.some((candidate) => sameCall(call, candidate)));

/**
 * Whether a queued operation is the plan's own, so that the plan will go on with it and not put
 * another beside it. An admin further out carries the plan's call inside its own calldata.
 */
function isOwn({ id, calls }: Queued, keeper: Authority, plan: Plan, ids: Set<Hex>): boolean {
  const { steps } = plan;
  const direct = steps.filter(
    ({ actor }) => (governorOf(actor) ?? actor).address === keeper.address,
  );
  if (direct.length === 0) {
    return calls.every((call) => steps.some(({ data }) => call.data.includes(data.slice(2))));
  }
  if (id) return ids.has(id);
  const planned = actionsFor((direct[0] as Step).actor, operationCalls(plan, direct));
  const isWhole = keeper.kind !== 'governor' || calls.length === planned.length;
  return isWhole && areAmong(calls, planned);
}

/**
 * The accounts whose queues are worth reading. A timelock that only its Governor can use is not
 * among them: it holds nothing but that Governor's proposals.
 */
export function keepersIn(accounts: Authority[]): Authority[] {
  return uniqueBy(accounts, ({ address }) => address).filter((account) => {
    const governor = governorOf(account);
    if (account.kind === 'governor' || !governor) return true;
    return authoritiesBehind(account).some((proposer) => proposer !== governor);
  });
}

/** Who makes the calls that wait in a queue. A Governor with a timelock has the timelock do so. */
export function callerOfQueued(keeper: Authority): Address {
  if (keeper.kind === 'governor' && keeper.timelock) return keeper.timelock;
  return keeper.address;
}

/** For each asset of the plan, the lots that a rival's memo names. */
function waitingFor(
  { steps }: Plan,
  memo: MemoEntry[],
  reason: string,
  next: string,
): WaitingRefunds[] {
  const assets = steps.flatMap(({ payments }) => payments.map(({ asset }) => asset));
  return uniqueBy(assets, assetKey).map((asset) => {
    const lots = memo.filter(isAboutAsset(asset)).map(({ lot }) => lot);
    return { asset: assetKey(asset), lots: lots.filter((lot) => lot !== NO_LOT), reason, next };
  });
}

/** Whether what waits in an admin is the very thing that is being checked. */
export type IsItself = (queued: Queued, keeper: Authority) => boolean;

/** The keepers among the actors and the contract's other admins, each with what waits in it. */
async function readAdminQueues(
  at: Snapshot,
  { admins = [] }: Plan,
  actors: Authority[],
): Promise<[Authority, Waiting | undefined][]> {
  const actorAccounts = actors.flatMap(accountsOf);
  const otherAddresses = admins.filter((admin) => !actorAccounts.includes(admin));
  const otherContracts = await contractsAmong(at, otherAddresses);
  const otherAdmins = await Promise.all(otherContracts.map((admin) => authorityOf(at, admin)));
  const keepers = keepersIn([...actors, ...otherAdmins].flatMap(authoritiesIn));
  return zip(keepers, await Promise.all(keepers.map((keeper) => waitingIn(at, keeper))));
}

/** The accounts in which a step's own call may wait. */
function keepersUsedBy({ actor }: Step): Authority[] {
  const governor = governorOf(actor);
  return governor ? [governor] : authoritiesIn(actor);
}

/** A release pays what its user asks for, so only a rescue is held back by a rival. */
function isRescue(plan: Plan): boolean {
  return takingSteps(plan).some(({ payments }) => payments.some(({ lots }) => lots?.length));
}

function noteUnread(rivals: Rivals, keeper: Authority, holdsPlanBack: boolean): void {
  const why = `Not all that waits in ${authorityName(keeper)} could be read, and some of it may pay the same people.`;
  const next = 'Use an --explorer that is up to date, or another endpoint.';
  if (holdsPlanBack) rivals.problems.push({ why, next, isUnread: true });
  else rivals.warnings.push(why);
}

/** Adds to `rivals` whatever a queued operation does that the plan does too, for any contract. */
async function noteOverlaps(
  rivals: Rivals,
  at: Snapshot,
  plan: Plan,
  keeper: Authority,
  { name, calls }: Queued,
): Promise<void> {
  const next = kindOf(keeper).queue?.howToEnd ?? '';
  for (const [part, ofContract] of plansByContract(plan).entries()) {
    const overlap = await overlapWith(at, ofContract, callerOfQueued(keeper), calls);
    if (!overlap) continue;
    const reason = `${name} of ${authorityName(keeper)} ${overlap.clause}, and may yet be executed`;
    const why = `${reason}.`;
    if (overlap.memo) rivals.waiting.push(...waitingFor(ofContract, overlap.memo, reason, next));
    if (overlap.isDoubt) {
      rivals.warnings.push(`${why} Check that it does not pay the same people.`);
    } else if (isRescue(plan) || lotsIn(calls).length > 0) {
      rivals.problems.push(plan.parts ? { why, next, part } : { why, next });
    } else {
      rivals.warnings.push(`${why} Check that there is enough for both.`);
    }
  }
}

/**
 * `actors` are those of the steps, with every way to make them act, and not only the one that the
 * plan takes. Without `isItself`, an operation is the plan's own if the plan would go on with it.
 */
export async function findRivals(
  at: Snapshot,
  plan: Plan,
  actors: Authority[],
  isItself?: IsItself,
): Promise<Rivals> {
  const rivals: Rivals = { problems: [], warnings: [], waiting: [] };
  const taking = takingSteps(plan);
  if (taking.length === 0) return rivals;
  const usedKeepers = taking.flatMap(keepersUsedBy);
  const queues = await readAdminQueues(at, plan, actors);

  const proposals = queues
    .filter(([{ kind }]) => kind === 'governor')
    .flatMap(([, queue]) => queue?.operations ?? []);
  const isProposed = ({ calls }: Queued): boolean =>
    proposals.some((proposal) => areAmong(calls, proposal.calls));
  let ids: Set<Hex> | undefined;
  for (const [keeper, queue] of queues) {
    const { operations = [], complete = true } = queue ?? {};
    const isUsed = usedKeepers.some(({ address }) => address === keeper.address);
    if (!complete) noteUnread(rivals, keeper, isUsed && isRescue(plan));
    for (const queued of operations) {
      // A queued proposal is in its Governor and in the timelock too. The copy in the timelock is
      // passed over.
      if (!isUsed && governorOf(keeper) !== keeper && isProposed(queued)) continue;
      if (isItself?.(queued, keeper)) continue;
      if (isUsed && !isItself) {
        ids ??= await ownIds(at, plan.steps);
        if (isOwn(queued, keeper, plan, ids)) continue;
      }
      await noteOverlaps(rivals, at, plan, keeper, queued);
    }
  }
  return rivals;
}
