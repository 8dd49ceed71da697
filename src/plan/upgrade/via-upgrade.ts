import { transferCall } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { tryInOrder } from '../../chain/simulate/probe';
import { installedRead, oneUseCode, rescueCalldata } from '../../exits/upgrade/one-use-code';
import { upgradeCall } from '../../exits/upgrade/upgrade-path';
import type { Address, Hex } from '../../model/address';
import type { Omission } from '../../model/plan';
import type { CallStep, Check, Payment, Step } from '../../model/step';
import { zip } from '../../model/utils/collections';
import { sentence } from '../../model/utils/text';
import { draftStep, type Signing } from '../draft';
import { byGas } from '../payouts/batch-releases';
import type { PlannedPayouts } from '../payouts/exits/exit-step';
import { type Order, omit, paymentOf } from '../payouts/orders';
import { creationStep } from '../shipped/deploy';
import {
  asSimulated,
  type Guarded,
  probeCallOf,
  type Simulation,
  simulateEach,
  simulateSteps,
} from '../simulate-steps';
import {
  implementationIs,
  notUpgradedSince,
  requireUpgrader,
  type Upgrader,
} from './require-upgrader';

interface Item {
  order: Order;
  /** Below the order's amount when the token takes a fee on top. */
  asked: bigint;
  gas: number;
}

/**
 * The gas allowed for a transfer of the token that the proxy itself is. That cannot be measured
 * beforehand, since a probe at the proxy's address would replace the token's code.
 */
const OWN_TOKEN_GAS = 200_000;

/** Tries each transfer as the proxy, so that one that fails is left out with its own reason. */
async function tryTransfers(
  at: Snapshot,
  guarded: Guarded & { subject: Address },
  orders: Order[],
): Promise<{ items: Item[]; omissions: Omission[] }> {
  const { subject: proxy } = guarded;
  const ofOtherAssets = orders.filter(({ holding }) => holding.asset.token !== proxy);
  const stepOf = (order: Order, asked: bigint): Step =>
    draftStep({
      description: '',
      actor: { kind: 'contract', address: proxy },
      ...transferCall(order.holding.asset, proxy, order.to, asked),
      payments: [paymentOf(order.holding.asset, proxy, order)],
    });
  const guardingOtherAssets = {
    ...guarded,
    guards: guarded.guards.filter(({ token }) => token !== proxy),
  };
  function simulateAsking(amounts: bigint[]): Promise<Simulation[]> {
    const steps = zip(ofOtherAssets, amounts).map(([order, asked]) => stepOf(order, asked));
    return simulateEach(at, steps, guardingOtherAssets);
  }

  let simulations = await simulateAsking(ofOtherAssets.map(({ amount }) => amount));
  // A fee on top has to come out of the order. If asking for 100 takes 125, then asking for 80
  // takes 100.
  const amounts = zip(ofOtherAssets, simulations).map(([{ amount }, simulation]) => {
    const left = simulation.left[0] ?? 0n;
    return left > amount ? (amount * amount) / left : amount;
  });
  const isAdjusted = zip(ofOtherAssets, amounts).some(([{ amount }, asked]) => asked !== amount);
  if (isAdjusted) simulations = await simulateAsking(amounts);

  const items: Item[] = [];
  const omissions: Omission[] = [];
  for (const [[order, asked], { problem, gas }] of zip(zip(ofOtherAssets, amounts), simulations)) {
    if (problem) omissions.push(omit(order, sentence(`in a simulation, ${problem}`)));
    else items.push({ order, asked, gas });
  }
  for (const order of orders) {
    if (!ofOtherAssets.includes(order)) {
      items.push({ order, asked: order.amount, gas: OWN_TOKEN_GAS });
    }
  }
  return { items, omissions };
}

/** One use of the one-use code. */
interface OneUse {
  upgradePath: Upgrader;
  /** Deploys the code. */
  create: Step & { creates: Address };
  /** The only calldata that the code accepts, and what that pays. */
  data: Hex;
  payments: Payment[];
}

function oneUseOf(upgradePath: Upgrader, items: Item[], standIn: number, signing: Signing): OneUse {
  const transfers = items.map(({ order, asked }) => ({
    asset: order.holding.asset,
    to: order.to,
    amount: asked,
  }));
  const mostGas = Math.max(...items.map(({ gas }) => gas));
  const data = rescueCalldata(transfers, Math.ceil(mostGas * 1.5) + 100_000);
  const code = oneUseCode(upgradePath, data);
  return {
    upgradePath,
    create: creationStep(standIn, signing, 'one-use rescue code', code),
    data,
    payments: items.map(({ order }) => paymentOf(order.holding.asset, upgradePath.proxy, order)),
  };
}

function oldCodeIsBack(upgradePath: Upgrader): Check {
  return implementationIs(upgradePath, upgradePath.previous, 'the old implementation is not back');
}

function installStep(
  { upgradePath, create, data }: OneUse,
  fields: Pick<CallStep, 'description'> & Partial<CallStep>,
): Step {
  return draftStep({
    actor: upgradePath.actor,
    ...upgradeCall(upgradePath, create.creates, data),
    after: [1],
    requires: [notUpgradedSince(upgradePath)],
    ...fields,
  });
}

function restoreStep({ upgradePath, create }: OneUse, after: number[]): Step {
  const otherwise = 'someone else has upgraded the proxy meanwhile';
  return draftStep({
    description: 'put the old implementation back',
    actor: upgradePath.actor,
    ...upgradeCall(upgradePath, upgradePath.previous),
    checks: [oldCodeIsBack(upgradePath)],
    requires: [implementationIs(upgradePath, create.creates, otherwise)],
    after,
    mustFinish: true,
  });
}

/** A beacon runs no call with its upgrade, so the transfers are a step of their own. */
function beaconSteps(oneUse: OneUse): Step[] {
  const { upgradePath, create, data, payments } = oneUse;
  const { actor, proxy } = upgradePath;
  const install = installStep(oneUse, {
    description: 'point the beacon at the one-use code',
    checks: [implementationIs(upgradePath, create.creates, 'the beacon does not change')],
  });
  const transfers = draftStep({
    description: 'make the transfers',
    actor,
    to: proxy,
    data,
    payments,
    after: [1],
  });
  return [create, install, transfers, restoreStep(oneUse, [2, 1])];
}

async function stepsFor(at: Snapshot, oneUse: OneUse): Promise<Step[]> {
  const { upgradePath, create, payments } = oneUse;
  if (upgradePath.style === 'beacon') return beaconSteps(oneUse);
  const upgrade = installStep(oneUse, { description: 'upgrade and make the transfers', payments });

  // The one-use code puts the old implementation back itself. But UUPS 4.1 to 4.4 install the new
  // code again after it has run, and then that takes another step.
  const trials = [create, upgrade].map((step) => ({
    call: probeCallOf(step),
    watches: [installedRead(upgradePath.proxy)],
  }));
  const [, upgraded] = await tryInOrder(at, upgradePath.actor.address, trials);
  const staysInstalled = upgraded?.after[0] === BigInt(create.creates);
  if (staysInstalled) return [create, upgrade, restoreStep(oneUse, [1])];
  const description = 'upgrade, make the transfers and put the old implementation back';
  return [create, { ...upgrade, description, checks: [oldCodeIsBack(upgradePath)] }];
}

/**
 * Fills orders from a proxy by installing code that makes exactly these transfers, and then is
 * gone.
 */
export async function payViaUpgrade(
  at: Snapshot,
  guarded: Guarded & { subject: Address },
  orders: Order[],
  signing: Signing & { earlierCreations?: number | undefined },
): Promise<PlannedPayouts & { warnings: string[] }> {
  const upgradePath = await requireUpgrader(at, guarded.subject, signing);
  const { items, omissions } = await tryTransfers(at, guarded, orders);
  const steps: Step[] = [];

  async function addGroup(group: Item[], standIn: number): Promise<void> {
    const drafted = await stepsFor(at, oneUseOf(upgradePath, group, standIn, signing));
    const simulations = await simulateSteps(at, drafted, guarded);
    const failure = simulations.find(({ problem }) => problem);
    if (!failure) {
      steps.push(
        ...zip(drafted, simulations).map(([step, simulation]) => asSimulated(step, simulation)),
      );
      return;
    }
    const unpaid = group.filter((_, index) => failure.arrived[index] === 0n);
    const dropped = unpaid.length > 0 ? unpaid : group;
    const why = sentence(`in a simulation of the upgrade, ${failure.problem}`);
    omissions.push(...dropped.map(({ order }) => omit(order, why)));
    const remaining = group.filter((item) => !dropped.includes(item));
    if (remaining.length > 0) await addGroup(remaining, standIn);
  }
  const firstStandIn = signing.earlierCreations ?? 0;
  for (const [place, group] of byGas(items).entries()) await addGroup(group, firstStandIn + place);

  if (!steps.some(({ mustFinish }) => mustFinish)) return { steps, omissions, warnings: [] };
  const whatRuns =
    upgradePath.style === 'beacon' ? 'every proxy on the beacon runs' : 'the proxy runs';
  const warning = `This takes several steps. Between them ${whatRuns} the one-use code, which passes all other calls to the old implementation. If it is interrupted, stuck-funds resume puts the old one back.`;
  return { steps, omissions, warnings: [warning] };
}
