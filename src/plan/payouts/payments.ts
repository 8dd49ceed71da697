import type { Snapshot } from '../../chain/chain';
import { explorerAdvice } from '../../chain/explorer-advice';
import { supportsOverrides } from '../../chain/simulate/state-overrides';
import { uses } from '../../exits/call-template';
import { type Asset, assetKey } from '../../model/asset';
import type { Holding, Route } from '../../model/holding';
import { type Plan, paymentsOut } from '../../model/plan';
import type { Step } from '../../model/step';
import { groupBy, totalOf, zip } from '../../model/utils/collections';
import type { ContractScan } from '../../scan/contract-scan';
import { draftPlan, type Signing } from '../draft';
import { canAct, explainNoPath } from '../through-admins/call-path';
import { batchReleases } from './batch-releases';
import { findLoweredBystanders } from './bystanders';
import { withCarriedOrders } from './carried-orders';
import { omitAll, type PlannedPayouts } from './exits/exit-step';
import { explainEnabling, explainNoExit } from './exits/explain-no-exit';
import { payOut } from './exits/pay-out';
import { withOneAnnouncement, withPreparations } from './exits/prepared';
import { feesLast, isFeeStep, withFeesOnPaid } from './fee';
import { heldBy, type Order, type Orders } from './orders';
import { findUnseenTokens } from './unseen-tokens';

const ROUTES_TRIED = 5;
const UNKNOWN_REACH =
  'Only part of the history was read, and it could not be seen which other tokens the call reaches.';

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
  const moved = new Set(paymentsOut(plan).map(({ asset }) => assetKey(asset)));
  return holdings
    .filter(({ asset }) => moved.has(assetKey(asset)))
    .map(({ asset, evidence, reason }) => ({ asset, evidence, reason }));
}

/** The scan with more assets that every simulation watches. */
function withGuards(scanned: ContractScan, newGuards: Asset[]): ContractScan {
  return {
    ...scanned,
    guards: [...newGuards, ...scanned.guards],
    bystanders: scanned.bystanders.filter((asset) => !newGuards.includes(asset)),
  };
}

/**
 * `unchecked` are the steps of which it is unknown which other tokens they reach. One that names no
 * amount may empty the contract, so its holding is left out. One that names an amount gets a
 * warning.
 */
function withoutUncheckedSweeps(
  at: Snapshot,
  drafts: [PlannedPayouts, Order[]][],
  unchecked: Step[],
): { payouts: PlannedPayouts[]; warnings: string[] } {
  const sweeps = unchecked.filter(({ payments }) => payments.some(({ takesAll }) => takesAll));
  const next = `Leave out --from-block, or ${explorerAdvice(at)}.`;
  const payouts = drafts.map(([draft, orders]) => {
    const hasSweep = draft.steps.some((step) => sweeps.includes(step));
    return hasSweep ? omitAll(orders, UNKNOWN_REACH, next) : draft;
  });
  return { payouts, warnings: unchecked.length > sweeps.length ? [UNKNOWN_REACH] : [] };
}

/** The plan's steps with the fees last, and in batches if the contract is our own Releasable. */
async function arrangeSteps(at: Snapshot, { profile }: ContractScan, plan: Plan): Promise<Step[]> {
  let payouts = plan.steps.filter((step) => !isFeeStep(step));
  let fees = plan.steps.filter(isFeeStep);
  if (profile?.releasable?.ours) {
    payouts = await batchReleases(at, payouts, plan);
    fees = await batchReleases(at, fees, plan);
  }
  return feesLast(payouts, fees);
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

  const planAgainWatching = (newGuards: Asset[]): Promise<Plan> =>
    planPayments(at, withGuards(scanned, newGuards), title, asked, signing);
  const draftSteps = drafts.flatMap(({ steps }) => steps);
  const unseen = await findUnseenTokens(at, scanned, draftSteps);
  if (unseen.tokens.length > 0) return planAgainWatching(unseen.tokens);

  const checked = withoutUncheckedSweeps(at, zip(drafts, orderGroups), unseen.unchecked);
  const guarded = { subject: scanned.address, guards: scanned.guards };
  const paid = await withOneAnnouncement(at, checked.payouts, orderGroups, guarded);
  const plan = draftPlan(at, title, scanned.address, {
    steps: paid.flatMap(({ steps }) => steps),
    admins: scanned.admins,
    warnings: [...checked.warnings, ...unseen.warnings],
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
  const arranged = await arrangeSteps(at, scanned, plan);
  const { steps, warnings } = withPreparations(arranged, paid, scanned.address);

  const lowered = await findLoweredBystanders(at, scanned, steps);
  if (lowered.length > 0) return planAgainWatching(lowered);
  return { ...plan, steps, warnings: [...plan.warnings, ...warnings] };
}
