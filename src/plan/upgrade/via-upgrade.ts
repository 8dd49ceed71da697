import { transferCall } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { tryInOrder } from '../../chain/simulate/probe';
import { installedRead, oneUseCode, rescueCalldata } from '../../exits/upgrade/one-use-code';
import { type UpgradePath, upgradeCall } from '../../exits/upgrade/upgrade-path';
import type { Address } from '../../model/address';
import type { Authority } from '../../model/authority';
import type { Omission, Step } from '../../model/plan';
import { zip } from '../../model/utils/collections';
import { sentence } from '../../model/utils/text';
import { draftStep, type Signing } from '../draft';
import { byGas } from '../payouts/batch-releases';
import type { Paid } from '../payouts/exits/exit-step';
import { type Order, omit, paymentOf } from '../payouts/orders';
import { creationStep } from '../shipped/deploy';
import { asSimulated, type Guarded, probeCallOf, simulateEach, simulateSteps } from '../simulate-steps';
import { implementationIs, requireUpgrader, unchanged } from './require-upgrader';

interface Item {
  order: Order;
  /** Below the order's amount when the token takes a fee on top. */
  asked: bigint;
  gas: number;
}

/** A token's own code cannot be swapped for a probe, so its transfers are first seen in the whole rescue. */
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
  const others = { ...guarded, guards: guarded.guards.filter(({ token }) => token !== proxy) };
  const first = await simulateEach(
    at,
    foreign.map((order) => stepOf(order, order.amount)),
    others,
  );
  const amounts = zip(foreign, first).map(
    ([
      { amount },
      {
        left: [left = 0n],
      },
    ]) => (left > amount ? (amount * amount) / left : amount),
  );
  const adjusted = zip(foreign, amounts).some(([{ amount }, asked]) => asked !== amount);
  const seen = adjusted
    ? await simulateEach(
        at,
        zip(foreign, amounts).map((pair) => stepOf(...pair)),
        others,
      )
    : first;
  const tried = zip(zip(foreign, amounts), seen);
  return {
    items: [
      ...tried.flatMap(([[order, asked], { problem, gas }]) => (problem ? [] : [{ order, asked, gas }])),
      ...orders
        .filter((order) => !foreign.includes(order))
        .map((order) => ({ order, asked: order.amount, gas: OWN_TOKEN_GAS })),
    ],
    omissions: tried.flatMap(([[order], { problem }]) =>
      problem ? [omit(order, sentence(`in a simulation, ${problem}`))] : [],
    ),
  };
}

async function stepsFor(
  at: Snapshot,
  upgradePath: UpgradePath & { actor: Authority },
  items: Item[],
  n: number,
  signing: Signing,
): Promise<Step[]> {
  const { proxy, previous, actor } = upgradePath;
  const gasPerItem = Math.ceil(Math.max(...items.map(({ gas }) => gas)) * 1.5) + 100_000;
  const data = rescueCalldata(
    items.map(({ order, asked }) => ({ asset: order.holding.asset, to: order.to, amount: asked })),
    gasPerItem,
  );
  const payments = items.map(({ order }) => paymentOf(order.holding.asset, proxy, order));
  const create = creationStep(n, signing, 'one-use rescue code', oneUseCode(upgradePath, data));
  const isBack = implementationIs(upgradePath, previous, 'the old implementation is not back');
  const isInstalled = (otherwise: string): Step['checks'] => [implementationIs(upgradePath, create.creates, otherwise)];
  const install = {
    actor,
    ...upgradeCall(upgradePath, create.creates, data),
    after: [1],
    requires: [unchanged(upgradePath)],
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
      draftStep({ description: 'make the transfers', actor, to: proxy, data, payments, after: [1] }),
      restore([2, 1]),
    ];
  }
  const upgrade = draftStep({ ...install, description: 'upgrade and make the transfers', payments });
  const trials = [create, upgrade].map((step) => ({ call: probeCallOf(step), watches: [installedRead(proxy)] }));
  // UUPS 4.1 to 4.4 install the new code again after it has run.
  const stays = (await tryInOrder(at, actor.address, trials))[1]?.after[0] === BigInt(create.creates);
  if (stays) return [create, upgrade, restore([1])];
  return [
    create,
    { ...upgrade, description: 'upgrade, make the transfers and put the old implementation back', checks: [isBack] },
  ];
}

/** Fills orders from a proxy by installing code that makes exactly these transfers, and then is gone. */
export async function payViaUpgrade(
  at: Snapshot,
  guarded: Guarded & { subject: Address },
  orders: Order[],
  signing: Signing & { earlierCreations?: number | undefined },
): Promise<Paid & { warnings: string[] }> {
  const upgradePath = await requireUpgrader(at, guarded.subject, signing);
  const { items, omissions } = await screen(at, guarded, orders);
  const steps: Step[] = [];

  async function add(group: Item[], n: number): Promise<void> {
    const drafted = await stepsFor(at, upgradePath, group, (signing.earlierCreations ?? 0) + n, signing);
    const seen = await simulateSteps(at, drafted, guarded);
    const failure = seen.find(({ problem }) => problem);
    if (!failure) return void steps.push(...zip(drafted, seen).map((pair) => asSimulated(...pair)));
    const unpaid = group.filter((_, index) => failure.arrived[index] === 0n);
    const dropped = unpaid.length > 0 ? unpaid : group;
    omissions.push(
      ...dropped.map(({ order }) => omit(order, sentence(`in a simulation of the upgrade, ${failure.problem}`))),
    );
    if (dropped.length < group.length)
      await add(
        group.filter((item) => !dropped.includes(item)),
        n,
      );
  }
  for (const [n, group] of byGas(items).entries()) await add(group, n);

  const warnings = steps.some(({ mustFinish }) => mustFinish)
    ? [
        `This takes several steps. Between them ${upgradePath.style === 'beacon' ? 'every proxy on the beacon runs' : 'the proxy runs'} the one-use code, which passes all other calls to the old implementation. If it is interrupted, stuck-funds resume puts the old one back.`,
      ]
    : [];
  return { steps, omissions, warnings };
}
