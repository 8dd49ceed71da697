import type { Snapshot } from '../chain/chain';
import { supportsOverrides } from '../chain/overrides';
import { uses } from '../exits/template';
import { assetKey } from '../model/asset';
import { groupBy, totalOf } from '../model/collections';
import type { Holding, Route } from '../model/holding';
import type { Plan, Step } from '../model/plan';
import type { Findings } from '../scan/findings';
import { batchReleases } from './batch';
import { draftPlan, type Hands } from './draft';
import { feesLast, isFeeStep, withFeesOnPaid } from './fee';
import { explainNoExit } from './no-exit';
import { heldBy, type Order, type Orders, omit } from './orders';
import { canAct, explainNoPath } from './path';
import { type Paid, payOut } from './pay-out';

const ROUTES_TRIED = 5;

/** With no balances to measure, nothing shows how much a function takes, so it must be told, or be free to take all. */
function isSafeUnmeasured({ template }: Route, { balance, owed }: Holding, findings: Findings, total: bigint): boolean {
  if (template === 'self' || findings.profile?.releasable?.ours)
    return template === 'self' || uses(template, 'amount', 'id');
  return owed === 0n && (total === balance || (uses(template, 'amount') && !template.name?.startsWith('sweep')));
}

/** A route that pays part of an order is better than one that pays none of it. */
const unpaid = ({ steps, omissions }: Paid): number =>
  steps.length === 0 ? Number.POSITIVE_INFINITY : omissions.length;

async function payHolding(
  at: Snapshot,
  findings: Findings,
  orders: Order[],
  limit: bigint,
  hands: Hands,
): Promise<Paid> {
  const { holding } = orders[0] as Order;
  const { routes, weak } = holding.exit;
  const refuse = ({ why, next }: { why: string; next: string }): Paid => ({
    steps: [],
    omissions: orders.map((order) => omit(order, why, next)),
  });
  if (routes.length === 0) return refuse(explainNoExit(holding, findings.address, findings.profile));
  const reachable = routes.filter(({ caller }) => !caller || canAct(caller, hands));
  const [{ caller }] = routes as [Route];
  if (reachable.length === 0 && caller) return refuse(explainNoPath(caller, hands));
  const total = totalOf(orders);
  const usable = reachable.filter((route) => !weak || isSafeUnmeasured(route, holding, findings, total));
  if (usable.length === 0) {
    return refuse({
      why: 'Without state overrides it cannot be shown that the rest would stay.',
      next: 'Use an endpoint that takes them.',
    });
  }

  const guarded = { subject: findings.address, guards: findings.guards };
  let best: Paid | undefined;
  for (const route of usable.slice(0, ROUTES_TRIED)) {
    const paid = await payOut({ at, hands, guarded, holding, route, limit }, orders);
    if (!best || unpaid(paid) < unpaid(best)) best = paid;
    if (best.omissions.length === 0) break;
  }
  return best as Paid;
}

/** The evidence for each holding that a plan moves. */
export function evidenceFor({ address, holdings }: Findings, { steps }: Plan): Plan['evidence'] {
  const moved = new Set(
    steps.flatMap(({ payments }) => payments.flatMap(({ from, asset }) => (from === address ? [assetKey(asset)] : []))),
  );
  return holdings.flatMap(({ asset, evidence, reason }) =>
    moved.has(assetKey(asset)) ? [{ asset, evidence, reason }] : [],
  );
}

/** Fills orders through the proven exits. What cannot be paid is left out with its reason, and blocks nothing else. */
export async function planPayments(
  at: Snapshot,
  findings: Findings,
  title: string,
  asked: Orders,
  hands: Hands,
): Promise<Plan> {
  at.observer.progress('Simulating');
  const byHolding = [...groupBy(asked.orders, ({ holding }) => holding)];
  const paid = await Promise.all(
    byHolding.map(([holding, orders]) =>
      withFeesOnPaid(orders, (some) => payHolding(at, findings, some, asked.limitOf(holding), hands)),
    ),
  );
  const plan = draftPlan(at, title, findings.address, {
    steps: paid.flatMap(({ steps }) => steps),
    guards: findings.guards,
    held: heldBy(byHolding.map(([holding]) => holding)),
    sparesOwed: { fromBlock: findings.fromBlock, fromExits: findings.fromExits },
    omissions: [...asked.omissions, ...paid.flatMap(({ omissions }) => omissions)],
  });
  if (plan.steps.length > 0 && !(await supportsOverrides(at))) {
    plan.warnings.push(
      'The endpoint refuses state overrides, so the simulation shows only that the calls do not revert. Balances are checked after each is sent.',
    );
  }
  const batched = (steps: Step[]): Promise<Step[]> | Step[] =>
    findings.profile?.releasable?.ours ? batchReleases(at, steps, plan) : steps;
  const [others, fees] = [plan.steps.filter((step) => !isFeeStep(step)), plan.steps.filter(isFeeStep)];
  return { ...plan, steps: feesLast(await batched(others), await batched(fees)) };
}
