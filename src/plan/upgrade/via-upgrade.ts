import { transferCall } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { tryInOrder } from '../../chain/simulate/probe';
import { installedRead, oneUseCode, rescueCalldata } from '../../exits/upgrade/one-use-code';
import { type UpgradePath, upgradeCall } from '../../exits/upgrade/upgrade-path';
import type { Address } from '../../model/address';
import type { Authority } from '../../model/authority';
import type { Omission } from '../../model/plan';
import type { Step } from '../../model/step';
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
import { implementationIs, notUpgradedSince, requireUpgrader } from './require-upgrader';

interface Item {
  order: Order;
  /** Below the order's amount when the token takes a fee on top. */
  asked: bigint;
  gas: number;
}

/**
 * A token's own code cannot be swapped for a probe, so its transfers are first seen in the whole
 * rescue.
 */
const OWN_TOKEN_GAS = 200_000;

/** Tries each transfer as the proxy, so that one that fails is left out with its own reason. */
async function screen(
  at: Snapshot,
  guarded: Guarded & { subject: Address },
  orders: Order[],
): Promise<{ items: Item[]; omissions: Omission[] }> {
  const { subject: proxy } = guarded;
  const foreign = orders.filter(({ holding }) => holding.asset.token !== proxy);
  const stepOf = (order: Order, asked: bigint): Step =>
    draftStep({
      description: '',
      actor: { kind: 'contract', address: proxy },
      ...transferCall(order.holding.asset, proxy, order.to, asked),
      payments: [paymentOf(order.holding.asset, proxy, order)],
    });
  const foreignGuarded = {
    ...guarded,
    guards: guarded.guards.filter(({ token }) => token !== proxy),
  };
  function simulateAsking(amounts: bigint[]): Promise<Simulation[]> {
    const steps = zip(foreign, amounts).map(([order, asked]) => stepOf(order, asked));
    return simulateEach(at, steps, foreignGuarded);
  }

  let simulations = await simulateAsking(foreign.map(({ amount }) => amount));
  // A fee on top has to come out of the order. If asking for 100 takes 125, then asking for 80
  // takes 100.
  const amounts = zip(foreign, simulations).map(([{ amount }, simulation]) => {
    const left = simulation.left[0] ?? 0n;
    return left > amount ? (amount * amount) / left : amount;
  });
  const isAdjusted = zip(foreign, amounts).some(([{ amount }, asked]) => asked !== amount);
  if (isAdjusted) simulations = await simulateAsking(amounts);

  const items: Item[] = [];
  const omissions: Omission[] = [];
  for (const [[order, asked], { problem, gas }] of zip(zip(foreign, amounts), simulations)) {
    if (problem) omissions.push(omit(order, sentence(`in a simulation, ${problem}`)));
    else items.push({ order, asked, gas });
  }
  for (const order of orders) {
    if (!foreign.includes(order)) items.push({ order, asked: order.amount, gas: OWN_TOKEN_GAS });
  }
  return { items, omissions };
}

async function stepsFor(
  at: Snapshot,
  upgradePath: UpgradePath & { actor: Authority },
  items: Item[],
  standIn: number,
  signing: Signing,
): Promise<Step[]> {
  const { proxy, previous, actor } = upgradePath;
  const gasPerItem = Math.ceil(Math.max(...items.map(({ gas }) => gas)) * 1.5) + 100_000;
  const data = rescueCalldata(
    items.map(({ order, asked }) => ({ asset: order.holding.asset, to: order.to, amount: asked })),
    gasPerItem,
  );
  const payments = items.map(({ order }) => paymentOf(order.holding.asset, proxy, order));
  const create = creationStep(
    standIn,
    signing,
    'one-use rescue code',
    oneUseCode(upgradePath, data),
  );
  const isBack = implementationIs(upgradePath, previous, 'the old implementation is not back');
  const isInstalled = (otherwise: string): Step['checks'] => [
    implementationIs(upgradePath, create.creates, otherwise),
  ];
  const install = {
    actor,
    ...upgradeCall(upgradePath, create.creates, data),
    after: [1],
    requires: [notUpgradedSince(upgradePath)],
  };
  const restore = (after: number[]): Step =>
    draftStep({
      description: 'put the old implementation back',
      actor,
      ...upgradeCall(upgradePath, previous),
      checks: [isBack],
      requires: isInstalled('someone else has upgraded the proxy meanwhile'),
      after,
      mustFinish: true,
    });

  if (upgradePath.style === 'beacon') {
    return [
      create,
      draftStep({
        ...install,
        description: 'point the beacon at the one-use code',
        checks: isInstalled('the beacon does not change'),
      }),
      draftStep({
        description: 'make the transfers',
        actor,
        to: proxy,
        data,
        payments,
        after: [1],
      }),
      restore([2, 1]),
    ];
  }
  const upgrade = draftStep({
    ...install,
    description: 'upgrade and make the transfers',
    payments,
  });
  const trials = [create, upgrade].map((step) => ({
    call: probeCallOf(step),
    watches: [installedRead(proxy)],
  }));
  // UUPS 4.1 to 4.4 install the new code again after it has run.
  const stays =
    (await tryInOrder(at, actor.address, trials))[1]?.after[0] === BigInt(create.creates);
  if (stays) return [create, upgrade, restore([1])];
  return [
    create,
    {
      ...upgrade,
      description: 'upgrade, make the transfers and put the old implementation back',
      checks: [isBack],
    },
  ];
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
  const { items, omissions } = await screen(at, guarded, orders);
  const steps: Step[] = [];

  async function addGroup(group: Item[], standIn: number): Promise<void> {
    const drafted = await stepsFor(at, upgradePath, group, standIn, signing);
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
