// A call that waits in an admin has moved nothing yet, so a scan still finds its funds. Anyone may execute both.
import { managerOperationId } from '../../authority/kinds/access-manager';
import { operationId } from '../../authority/kinds/timelock';
import { sameCall, type Waiting } from '../../authority/operation';
import { actionsFor, governorOf, throughWrappers } from '../../authority/operations';
import { waitingIn } from '../../authority/waiting-calls';
import type { Message } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import type { Hex } from '../../model/address';
import { type Authority, behind, chainOf, nameOf } from '../../model/authority';
import { lotsIn } from '../../model/memo';
import type { Omission, Plan, Step } from '../../model/plan';
import { uniqueBy } from '../../model/utils/collections';
import { callOf } from './bundles';
import { isScheduled, openRounds, saltingsOf } from './salting';

type Queued = Waiting['operations'][number];

export interface Rivals {
  problems: Omit<Omission, 'what'>[];
  warnings: string[];
}

/** The ids that the plan's own calls have in the queues that tell equal calls apart. */
async function ownIds(at: Snapshot, steps: Step[]): Promise<Set<Hex>> {
  const saltings = saltingsOf([...steps], await openRounds(at, steps));
  return new Set(
    steps.flatMap((step, place) => {
      const { actor } = step;
      if (actor.kind === 'access-manager')
        return behind(actor).map(({ address }) => managerOperationId(address, callOf(step)));
      return isScheduled(step) && saltings[place] ? [operationId(callOf(step), saltings[place])] : [];
    }),
  );
}

/** The plan will go on with it, and not put another beside it. An admin further out carries the call inside its own. */
function isOwn({ id, calls }: Queued, keeper: Authority, steps: Step[], ids: Set<Hex>): boolean {
  const direct = steps.filter(({ actor }) => (governorOf(actor) ?? actor).address === keeper.address);
  if (direct.length === 0) return calls.every((call) => steps.some(({ data }) => call.data.includes(data.slice(2))));
  if (id) return ids.has(id);
  const own = direct.flatMap((step) => actionsFor(step.actor, [callOf(step)]));
  const isWhole = keeper.kind !== 'governor' || calls.length === own.length;
  return isWhole && calls.every((call) => own.some((other) => sameCall(call, other)));
}

/** The same function of the same contract, for the same asset. A treasury's own payments are no concern of a refund. */
function takesTheSame(call: Message, { to, data, payments, actor }: Step, { subject }: Plan): boolean {
  const tokens = payments.flatMap(({ from, asset }) => (from === subject ? [asset.token?.slice(2) ?? ''] : []));
  const isSameAsset = tokens.some((token) => !data.includes(token) || call.data.includes(token));
  return actor.address !== subject && call.to === to && call.data.startsWith(data.slice(0, 10)) && isSameAsset;
}

const wayToEnd = ({ kind }: Authority): string =>
  kind === 'governor'
    ? 'executed, defeated or cancelled'
    : kind === 'multisig'
      ? 'executed, or its confirmations are revoked'
      : 'executed or cancelled';

export async function findRivals(at: Snapshot, plan: Plan): Promise<Rivals> {
  const rivals: Rivals = { problems: [], warnings: [] };
  const { steps, subject } = plan;
  const taking = steps.filter(({ payments }) => payments.some(({ from }) => from === subject));
  // A Governor's timelock holds nothing but its proposals.
  const chains = taking.flatMap(({ actor }) =>
    governorOf(actor) ? [governorOf(actor) as Authority] : chainOf(throughWrappers(actor)),
  );
  const lots = new Set(lotsIn(taking));
  let ids: Set<Hex> | undefined;
  for (const keeper of uniqueBy(chains, ({ address }) => address)) {
    const { operations = [], complete = true } = (await waitingIn(at, keeper)) ?? {};
    if (!complete)
      rivals.warnings.push(
        `Not all that waits in ${nameOf(keeper)} could be read. Check that nothing there pays the same people.`,
      );
    for (const queued of operations) {
      ids ??= await ownIds(at, steps);
      if (isOwn(queued, keeper, steps, ids)) continue;
      const theirs = lotsIn(queued.calls);
      const sharesLots = theirs.some((lot) => lots.has(lot));
      // Two refunds that name different transfers are both due.
      const sharesFunds = queued.calls.some((call) =>
        taking.some(
          (step) => (lotsIn([call]).length === 0 || lotsIn([step]).length === 0) && takesTheSame(call, step, plan),
        ),
      );
      if (!sharesLots && !sharesFunds) continue;
      const what = sharesLots ? 'refunds some of the same transfers' : 'takes the same asset out of the contract';
      const why = `${queued.name} of ${nameOf(keeper)} ${what}, and may yet be executed.`;
      const isRescue = theirs.length > 0 || taking.some(({ payments }) => payments.some((it) => it.lots?.length));
      if (!isRescue) rivals.warnings.push(`${why} Check that there is enough for both.`);
      else rivals.problems.push({ why, next: `Wait until it is ${wayToEnd(keeper)}. Or choose the others with --tx.` });
    }
  }
  return rivals;
}
