// Refunds through a RefundDistributor: deploy it, move each token's total to it, and have it pay.

import { coder, selectorOf } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { shippedArtifact } from '../../chain/contracts/artifacts';
import { standInAddress } from '../../chain/simulate/probe';
import { supportsOverrides } from '../../chain/simulate/state-overrides';
import { type Address, checksum } from '../../model/address';
import { type Asset, assetKey, assetName, tokenOrZero } from '../../model/asset';
import { StuckFundsError } from '../../model/errors';
import type { Holding } from '../../model/holding';
import { type Omission, type Plan, sourceOf } from '../../model/plan';
import { memosIn } from '../../model/refunds/memo';
import { type RefundListEntry, rootOf, type Tree, treeOf } from '../../model/refunds/refund-list';
import type { Payment, Step } from '../../model/step';
import { groupBy, totalOf } from '../../model/utils/collections';
import { count, groupDigits } from '../../model/utils/text';
import { type Signing, signerOf } from '../draft';
import { withMemos } from '../payouts/memos';
import type { Order } from '../payouts/orders';
import { requireOpcodes } from '../require-opcodes';
import { creationStep } from '../shipped/deploy';
import { simulatePlan } from '../simulate-plan';
import { MAX_CREATIONS } from '../simulate-steps';
import { openingsOf } from '../step-order';
import { CLAIM_DAYS } from './distributor-facts';
import { type Divided, divideOrders, type Excluded, MAX_LOTS } from './entries';
import { planPushes } from './pushes';

export interface DistributorOptions extends Signing {
  /** Where its list is written, given its address. */
  treeFile(distributor: Address): string;
}

const NAME = 'RefundDistributor';
/**
 * The number of the stand-in for the distributor's address. It is the last, since one-use upgrade
 * code in the same plan counts from the first.
 */
const STAND_IN = MAX_CREATIONS - 1;
/**
 * After this many rounds, a holding that still has a refused payee is paid without the distributor.
 */
const ROUNDS = 3;
const SUGGESTED_ABOVE = 15;
const REFUNDS_PER_PUSH = 250;

const distributes = ({ lots }: Payment): boolean =>
  lots?.some(({ distributor }) => distributor) ?? false;

/**
 * The steps that take the assets of these amounts out of the contract for the distributor, and on
 * to it.
 */
function fundingOf(steps: Step[], amounts: { asset: Asset }[]): Step[] {
  const keys = new Set(amounts.map(({ asset }) => assetKey(asset)));
  return steps.filter(({ payments }) =>
    payments.some((paid) => distributes(paid) && keys.has(assetKey(paid.asset))),
  );
}

function deployStep(
  request: DistributorOptions,
  tree: Tree,
  entries: RefundListEntry[],
  admin: Address,
): Step {
  const totals = groupBy(entries, ({ asset }) => tokenOrZero(asset));
  const values = [
    tree.root,
    [...totals.keys()],
    [...totals.values()].map(totalOf),
    CLAIM_DAYS * 86_400,
    admin,
  ];
  const args = coder.encode(['bytes32', 'address[]', 'uint256[]', 'uint256', 'address'], values);
  const code = shippedArtifact(NAME).bytecode + args.slice(2);
  return creationStep(STAND_IN, request, NAME, code, { arguments: values.map(String) });
}

/**
 * Puts the deployment first. Nothing leaves the contract for the distributor until it exists, with
 * this very list.
 */
function afterDeployment(steps: Step[], deploy: Step, tree: Tree): Step[] {
  const otherwise = 'the distributor does not have this list of refunds';
  const read = { data: selectorOf('merkleRoot()') };
  const check = { address: deploy.creates as Address, read, equals: rootOf(tree), otherwise };
  const waiting = steps.map((step, index) => {
    if (!step.payments.some(distributes)) return step;
    const { after, requires = [] } = step;
    return { ...step, after: [...after, index + 1], requires: [...requires, check] };
  });
  return [deploy, ...waiting];
}

/**
 * A distributor pays only once it holds the whole total, and other machines learn of it only from
 * the memo.
 */
function whyUnfunded(plan: Plan, { asset }: Holding, total: bigint): string | undefined {
  const funding = fundingOf(plan.steps, [{ asset }]);
  const arrival = funding
    .flatMap(({ payments }) => payments)
    .findLast(
      (paid) => assetKey(paid.asset) === assetKey(asset) && paid.to === standInAddress(STAND_IN),
    );
  if (!arrival) return 'it cannot be moved there';
  if (arrival.arrives < total) return 'less would arrive there than is due';
  const isNamed = funding.some(
    ({ payments, data }) =>
      payments.some(({ from }) => from === sourceOf(plan)) &&
      memosIn(data).some(({ distributes: token }) => token === tokenOrZero(asset)),
  );
  if (isNamed) return undefined;
  return 'the call that moves it cannot carry the memo that names its refunds';
}

function withPushes(funded: Plan, pushes: Step[]): Step[] {
  const { steps } = funded;
  const waiting = pushes.map((push, place) => {
    const deploy = steps[0] as Step;
    const needed = [deploy, ...fundingOf(steps, push.payments)];
    return { ...push, after: needed.map((step) => steps.length + place - steps.indexOf(step)) };
  });
  return [...steps, ...waiting];
}

interface Attempt {
  plan: Plan;
  unfunded: [Holding, why: string][];
  refused: Divided['entries'];
}

/** Adds the distributor's deployment and its pushes to `paid`, the plan that funds it. */
async function attempt(
  at: Snapshot,
  request: DistributorOptions,
  paid: Plan,
  entries: Divided['entries'],
): Promise<Attempt> {
  const distributor = standInAddress(STAND_IN);
  const tree = treeOf(entries);
  const funder = paid.steps.find(({ payments }) => payments.some(({ to }) => to === distributor));
  const { address: admin } = funder?.actor ?? signerOf(request);
  const creation = { ...paid, subject: null, steps: [deployStep(request, tree, entries, admin)] };
  const [deploy] = (await simulatePlan(at, creation, 'Leave out --distributor.')).steps as [Step];
  const funded = await withMemos(at, { ...paid, steps: afterDeployment(paid.steps, deploy, tree) });
  const unfunded: Attempt['unfunded'] = [];
  for (const [holding, ofHolding] of groupBy(entries, (entry) => entry.holding)) {
    const why = whyUnfunded(funded, holding, totalOf(ofHolding));
    if (why) unfunded.push([holding, why]);
  }
  if (unfunded.length > 0) return { plan: funded, unfunded, refused: [] };

  function leadingTo(pushed: RefundListEntry[]): Step[] {
    const funding = fundingOf(funded.steps, pushed);
    const places = funding.map((step) => funded.steps.indexOf(step));
    return [...openingsOf(funded.steps, places), ...funding];
  }
  const pushes = await planPushes({ at, signing: request, distributor, tree, leadingTo }, entries);
  const whose = request.sender || funder?.actor.kind !== 'key' ? checksum(admin) : 'its admin';
  const note = `The distributor pays only these refunds, each once, and anyone may have it do so. After ${CLAIM_DAYS} days, ${whose} can take back what is unpaid.`;
  const plan: Plan = {
    ...funded,
    steps: withPushes(funded, pushes.steps),
    distributor: { address: distributor, treeFile: request.treeFile(distributor) },
    notes: [...(funded.notes ?? []), note],
  };
  return {
    plan,
    unfunded,
    refused: pushes.refused.map(({ index }) => entries[index] as Divided['entries'][number]),
  };
}

function leftForLater(lots: number): Omission[] {
  if (lots === 0) return [];
  const why = `One distributor takes ${groupDigits(MAX_LOTS)}.`;
  return [{ what: count(lots, 'more transfer'), why, next: 'Run the command again afterwards.' }];
}

async function requireSimulation(at: Snapshot): Promise<void> {
  if (await supportsOverrides(at)) {
    return requireOpcodes(at, NAME, shippedArtifact(NAME).deployedBytecode);
  }
  throw new StuckFundsError('a distributor cannot be simulated on this endpoint', {
    why: 'It refuses state overrides, so nothing would show that the refunds arrive.',
    next: 'Use another endpoint, or leave out --distributor.',
  });
}

/** Keeps the payees of these entries, and any excluded before, out of the distributor. */
function excludePayees(excluded: Excluded, holding: Holding, entries: RefundListEntry[]): void {
  const earlier = excluded.get(holding);
  const payees = new Set(earlier === 'all' ? [] : earlier);
  for (const { recipient } of entries) payees.add(recipient);
  excluded.set(holding, payees);
}

/**
 * `pay` plans orders through the exits. Whatever does not work through the distributor is paid that
 * way, directly.
 */
export async function planDistribution(
  at: Snapshot,
  request: DistributorOptions,
  asked: Order[],
  pay: (orders: Order[]) => Promise<Plan>,
): Promise<Plan> {
  const excluded: Excluded = new Map();
  const warnings: string[] = [];
  const exclude = (holding: Holding, why: string): void => {
    excluded.set(holding, 'all');
    warnings.push(`${assetName(holding.asset)} does not go through the distributor, since ${why}.`);
  };
  for (let round = 1; ; round += 1) {
    const { orders, entries, later } = divideOrders(asked, standInAddress(STAND_IN), excluded);
    if (entries.length === 0) {
      const plan = await pay(orders);
      if (plan.steps.length > 0) {
        plan.warnings.push(
          ...warnings,
          'No distributor is deployed, since no token has several refunds for it.',
        );
      }
      return withMemos(at, plan);
    }
    await requireSimulation(at);
    const { plan, unfunded, refused } = await attempt(at, request, await pay(orders), entries);
    if (unfunded.length + refused.length === 0) {
      return {
        ...plan,
        warnings: [...plan.warnings, ...warnings],
        omissions: [...plan.omissions, ...leftForLater(later)],
      };
    }
    for (const [holding, why] of unfunded) exclude(holding, why);
    for (const [holding, refusedEntries] of groupBy(refused, (entry) => entry.holding)) {
      const ofHolding = entries.filter((entry) => entry.holding === holding);
      if (refusedEntries.length >= ofHolding.length || round >= ROUNDS) {
        exclude(holding, 'its refunds would not arrive whole from there');
      } else {
        excludePayees(excluded, holding, refusedEntries);
      }
    }
  }
}

/** Says so if a distributor would save most of a long plan's transactions. */
export function suggestDistributor({ steps }: Plan, orders: Order[]): string[] {
  if (steps.length <= SUGGESTED_ABOVE) return [];
  const divided = divideOrders(orders, standInAddress(STAND_IN));
  if (divided.entries.length === 0) return [];
  const refunds = divided.entries.length + divided.later;
  // Each distributor has to be deployed and funded. The first one's funding is among the orders
  // already.
  const setUp = 2 * Math.ceil(refunds / MAX_LOTS) - 1;
  const pushes = Math.ceil(refunds / REFUNDS_PER_PUSH);
  const transactions = divided.orders.length + setUp + pushes;
  if (transactions >= steps.length) return [];
  return [
    `This takes ${count(steps.length, 'transaction')}. With --distributor it would take about ${transactions}, one of which deploys a contract for about 3 million gas.`,
  ];
}
