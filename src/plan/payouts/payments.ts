import type { Snapshot } from '../../chain/chain';
import { explorerAdvice } from '../../chain/explorer-advice';
import { supportsOverrides } from '../../chain/simulate/state-overrides';
import { uses } from '../../exits/call-template';
import { type Asset, assetKey } from '../../model/asset';
import type { Holding, Route } from '../../model/holding';
import { type Plan, sourceOf } from '../../model/plan';
import type { Step } from '../../model/step';
import { groupBy, totalOf, zip } from '../../model/utils/collections';
import type { ContractScan } from '../../scan/contract-scan';
import { draftPlan, type Signing } from '../draft';
import { canAct, explainNoPath } from '../through-admins/call-path';
import { batchReleases } from './batch-releases';
import { findLoweredBystanders } from './bystanders';
import { withCarriedOrders } from './carried-orders';
import type { PlannedPayouts } from './exits/exit-step';
import { omitAll } from './exits/exit-step';
import { explainEnabling, explainNoExit } from './exits/explain-no-exit';
import { payOut } from './exits/pay-out';
import { withOneAnnouncement, withPreparations } from './exits/prepared';
import { feesLast, isFeeStep, withFeesOnPaid } from './fee';
import { heldBy, type Order, type Orders } from './orders';
import { findUnseenTokens, UNCHECKED } from './unseen-tokens';

const ROUTES_TRIED = 5;

/**
 * Without state overrides, nothing shows how much a function takes. A route is then safe only if it
 * is told the amount, or if the whole balance is to leave anyway.
 */
function isSafeUnmeasured(
  { template }: Route,
  { balance, owed }: Holding,
  scanned: ContractScan,
  total: bigint,
): boolean {
  if (template === 'self') return true;
  if (scanned.profile?.releasable?.ours) return uses(template, 'amount', 'id');
  if (owed !== 0n) return false;
  if (total === balance) return true;
  return uses(template, 'amount') && !template.name?.startsWith('sweep');
}

/** Lower is better. A route that pays part of an order beats one that pays none of it. */
const rankOf = ({ steps, omissions }: PlannedPayouts): number =>
  steps.length === 0 ? Number.POSITIVE_INFINITY : omissions.length;

async function payHolding(
  at: Snapshot,
  scanned: ContractScan,
  orders: Order[],
  { limitOf, mayEnable }: Orders,
  signing: Signing,
): Promise<PlannedPayouts> {
  const { holding } = orders[0] as Order;
  const { routes, weak } = holding.exit;
  const refuse = ({ why, next }: { why: string; next: string }): PlannedPayouts =>
    omitAll(orders, why, next);
  if (routes.length === 0) return refuse(explainNoExit(holding, scanned.address, scanned.profile));
  const atHand = routes.filter(({ caller }) => !caller || canAct(caller, signing));
  const reachable = atHand.length === 0 && signing.dryRun ? routes : atHand;
  const { caller: firstCaller } = routes[0] as Route;
  if (reachable.length === 0 && firstCaller) return refuse(explainNoPath(firstCaller, signing));

  const total = totalOf(orders);
  const usable = reachable.filter(
    (route) => !weak || isSafeUnmeasured(route, holding, scanned, total),
  );
  if (usable.length === 0) {
    return refuse({
      why: 'Without state overrides it cannot be shown that the rest would stay.',
      next: 'Use an endpoint that takes them.',
    });
  }

  const allowed = usable.filter(({ prepared }) => mayEnable || prepared?.kind !== 'enable');
  if (allowed.length === 0) return refuse(explainEnabling(usable[0] as Route));

  const guarded = { subject: scanned.address, guards: scanned.guards };
  const limit = limitOf(holding);
  let best: PlannedPayouts | undefined;
  for (const route of allowed.slice(0, ROUTES_TRIED)) {
    const paid = await payOut({ at, signing, guarded, holding, route, limit }, orders);
    if (!best || rankOf(paid) < rankOf(best)) best = paid;
    if (best.omissions.length === 0) break;
  }
  return best as PlannedPayouts;
}

/** The evidence for each holding that a plan moves. */
export function evidenceFor({ holdings }: ContractScan, plan: Plan): Plan['evidence'] {
  const payments = plan.steps
    .flatMap((step) => step.payments)
    .filter(({ from }) => from === sourceOf(plan));
  const moved = new Set(payments.map(({ asset }) => assetKey(asset)));
  return holdings
    .filter(({ asset }) => moved.has(assetKey(asset)))
    .map(({ asset, evidence, reason }) => ({ asset, evidence, reason }));
}

/**
 * Fills orders through the proven exits. What cannot be paid is left out with its reason, and
 * blocks nothing else.
 */
export async function planPayments(
  at: Snapshot,
  scanned: ContractScan,
  title: string,
  asked: Orders,
  signing: Signing,
): Promise<Plan> {
  at.observer.progress('Simulating');
  const carrying = withCarriedOrders(asked.orders);
  const byHolding = groupBy(carrying.orders, ({ holding }) => holding);
  const orderGroups = [...byHolding.values()];
  const drafts = await Promise.all(
    orderGroups.map((orders) =>
      withFeesOnPaid(orders, (toPay) => payHolding(at, scanned, toPay, asked, signing)),
    ),
  );

  function planAgainWatching(newGuards: Asset[]): Promise<Plan> {
    const guards = [...newGuards, ...scanned.guards];
    const bystanders = scanned.bystanders.filter((asset) => !newGuards.includes(asset));
    return planPayments(at, { ...scanned, guards, bystanders }, title, asked, signing);
  }
  const draftSteps = drafts.flatMap(({ steps }) => steps);
  const unseen = await findUnseenTokens(at, scanned, draftSteps);
  if (unseen.tokens.length > 0) return planAgainWatching(unseen.tokens);

  // A call that names no amount may empty the contract, so it is refused if its reach is unknown.
  // A call that names one only gets a warning.
  const uncheckedSweeps = unseen.unchecked.filter(({ payments }) =>
    payments.some(({ takesAll }) => takesAll),
  );
  const next = `Leave out --from-block, or ${explorerAdvice(at)}.`;
  const checked = zip(drafts, orderGroups).map(([draft, orders]) => {
    const hasUncheckedSweep = draft.steps.some((step) => uncheckedSweeps.includes(step));
    return hasUncheckedSweep ? omitAll(orders, UNCHECKED, next) : draft;
  });
  const uncheckedWarnings = unseen.unchecked.length > uncheckedSweeps.length ? [UNCHECKED] : [];

  const guarded = { subject: scanned.address, guards: scanned.guards };
  const paid = await withOneAnnouncement(at, checked, orderGroups, guarded);
  const plan = draftPlan(at, title, scanned.address, {
    steps: paid.flatMap(({ steps }) => steps),
    admins: scanned.admins,
    warnings: [...uncheckedWarnings, ...unseen.warnings],
    guards: [...scanned.guards, ...unseen.absent],
    held: heldBy([...byHolding.keys()]),
    sparesOwed: { fromBlock: scanned.fromBlock, fromExits: scanned.fromExits },
    omissions: [
      ...asked.omissions,
      ...carrying.omissions,
      ...paid.flatMap(({ omissions }) => omissions),
    ],
  });
  if (plan.steps.length > 0 && !(await supportsOverrides(at))) {
    plan.warnings.push(
      'The endpoint refuses state overrides, so the simulation shows only that the calls do not revert. Balances are checked after each is sent.',
    );
  }
  const batched = (steps: Step[]): Promise<Step[]> | Step[] =>
    scanned.profile?.releasable?.ours ? batchReleases(at, steps, plan) : steps;
  const payoutSteps = await batched(plan.steps.filter((step) => !isFeeStep(step)));
  const feeSteps = await batched(plan.steps.filter(isFeeStep));
  const { steps, warnings } = withPreparations(
    feesLast(payoutSteps, feeSteps),
    paid,
    scanned.address,
  );

  const lowered = await findLoweredBystanders(at, scanned, steps);
  if (lowered.length > 0) return planAgainWatching(lowered);
  return { ...plan, steps, warnings: [...plan.warnings, ...warnings] };
}
