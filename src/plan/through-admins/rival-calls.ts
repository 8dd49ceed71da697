// A call that waits in an admin has moved nothing yet, so a scan still finds its funds. Anyone may
// execute both.

import { sameCall, type Waiting } from '../../authority/admin-operation';
import { actionsFor, governorOf, waitingIn } from '../../authority/ask-admin';
import { kindOf } from '../../authority/kinds/kinds';
import { authorityOf } from '../../authority/resolve-authority';
import type { WaitingRefunds } from '../../books/facts';
import type { Message } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { contractsAmong } from '../../chain/contracts-among';
import type { Hex } from '../../model/address';
import { assetKey } from '../../model/asset';
import {
  type Authority,
  accountsOf,
  authoritiesBehind,
  authoritiesIn,
  nameOf,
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
  if (direct.length === 0)
    return calls.every((call) => steps.some(({ data }) => call.data.includes(data.slice(2))));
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
  const rivals: Rivals = { problems: [], warnings: [], unread: [], waiting: [] };
  const { steps, admins = [] } = plan;
  const taking = takingSteps(plan);
  if (taking.length === 0) return rivals;
  const onItsWay = taking.flatMap(({ actor }) => {
    const governor = governorOf(actor);
    return governor ? [governor] : authoritiesIn(actor);
  });

  const actorAccounts = actors.flatMap(accountsOf);
  const otherAddresses = admins.filter((admin) => !actorAccounts.includes(admin));
  const otherContracts = await contractsAmong(at, otherAddresses);
  const otherAdmins = await Promise.all(otherContracts.map((admin) => authorityOf(at, admin)));
  const keepers = keepersIn([...actors, ...otherAdmins].flatMap(authoritiesIn));
  const waiting = await Promise.all(keepers.map((keeper) => waitingIn(at, keeper)));

  const proposals = zip(keepers, waiting)
    .filter(([{ kind }]) => kind === 'governor')
    .flatMap(([, queue]) => queue?.operations ?? []);
  const isProposed = ({ calls }: Queued): boolean =>
    proposals.some((proposal) => areAmong(calls, proposal.calls));
  // A release pays what its user asks for, so only a rescue is held back.
  const isRescue = taking.some(({ payments }) => payments.some(({ lots }) => lots?.length));
  const byContract = plansByContract(plan);
  let ids: Set<Hex> | undefined;
  for (const [keeper, queue] of zip(keepers, waiting)) {
    const { operations = [], complete = true } = queue ?? {};
    const isUsed = onItsWay.some(({ address }) => address === keeper.address);
    const howToEnd = kindOf(keeper).queue?.howToEnd ?? '';
    if (!complete) {
      const why = `Not all that waits in ${nameOf(keeper)} could be read, and some of it may pay the same people.`;
      rivals.unread.push(why);
      if (isRescue && isUsed)
        rivals.problems.push({
          why,
          next: 'Use an --explorer that is up to date, or another endpoint.',
        });
      else rivals.warnings.push(why);
    }
    for (const queued of operations) {
      // A queued proposal is in its Governor and in the timelock too. The copy in the timelock is
      // passed over.
      if (!isUsed && governorOf(keeper) !== keeper && isProposed(queued)) continue;
      if (isItself?.(queued, keeper)) continue;
      if (isUsed && !isItself) {
        ids ??= await ownIds(at, steps);
        if (isOwn(queued, keeper, plan, ids)) continue;
      }
      // A Governor with a timelock has the timelock make its calls.
      const from = (keeper.kind === 'governor' && keeper.timelock) || keeper.address;
      for (const [place, ofContract] of byContract.entries()) {
        const overlap = await overlapWith(at, ofContract, from, queued.calls);
        if (!overlap) continue;
        const reason = `${queued.name} of ${nameOf(keeper)} ${overlap.clause}, and may yet be executed`;
        const why = `${reason}.`;
        const problem = { why, next: howToEnd, ...(plan.parts && { part: place }) };
        if (overlap.memo)
          rivals.waiting.push(...waitingFor(ofContract, overlap.memo, reason, howToEnd));
        if (overlap.isDoubt)
          rivals.warnings.push(`${why} Check that it does not pay the same people.`);
        else if (isRescue || lotsIn(queued.calls).length > 0) rivals.problems.push(problem);
        else rivals.warnings.push(`${why} Check that there is enough for both.`);
      }
    }
  }
  return rivals;
}
