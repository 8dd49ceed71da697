import { transferCall } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { tryInOrder } from '../../chain/probe';
import { installedRead, oneUseCode, rescueCalldata } from '../../exits/one-use';
import { type Door, upgradeCall } from '../../exits/upgrade-entry';
import type { Address } from '../../model/address';
import type { Authority } from '../../model/authority';
import { zip } from '../../model/collections';
import type { Omission, Step } from '../../model/plan';
import { sentence } from '../../model/text';
import { byGas } from '../batch';
import { creationStep } from '../deploy';
import { draftStep, type Hands } from '../draft';
import { type Order, omit, paymentOf } from '../orders';
import type { Paid } from '../pay-out';
import { type Guarded, probeCallOf, rehearse, rehearsed, rehearseEach } from '../rehearse';
import { implementationIs, requireUpgrader, unchanged } from './entry';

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
  const first = await rehearseEach(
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
    ? await rehearseEach(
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
  door: Door & { actor: Authority },
  items: Item[],
  n: number,
  hands: Hands,
): Promise<Step[]> {
  const { proxy, previous, actor } = door;
  const gasPerItem = Math.ceil(Math.max(...items.map(({ gas }) => gas)) * 1.5) + 100_000;
  const data = rescueCalldata(
    items.map(({ order, asked }) => ({ asset: order.holding.asset, to: order.to, amount: asked })),
    gasPerItem,
  );
  const payments = items.map(({ order }) => paymentOf(order.holding.asset, proxy, order));
  const create = creationStep(n, hands, 'one-use rescue code', oneUseCode(door, data));
  const isBack = implementationIs(door, previous, 'the old implementation is not back');
  const isInstalled = (otherwise: string): Step['checks'] => [implementationIs(door, create.creates, otherwise)];
  const install = { actor, ...upgradeCall(door, create.creates, data), after: [1], requires: [unchanged(door)] };
  const restore = (after: number[]): Step =>
    draftStep({
      description: 'put the old implementation back',
      actor,
      ...upgradeCall(door, previous),
      checks: [isBack],
      requires: isInstalled('someone else has upgraded the proxy meanwhile'),
      after,
      mustFinish: true,
    });

  if (door.style === 'beacon') {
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
  hands: Hands,
): Promise<Paid & { warnings: string[] }> {
  const door = await requireUpgrader(at, guarded.subject, hands);
  const { items, omissions } = await screen(at, guarded, orders);
  const steps: Step[] = [];

  async function add(group: Item[], n: number): Promise<void> {
    const drafted = await stepsFor(at, door, group, n, hands);
    const seen = await rehearse(at, drafted, guarded);
    const failure = seen.find(({ problem }) => problem);
    if (!failure) return void steps.push(...zip(drafted, seen).map((pair) => rehearsed(...pair)));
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
        `This takes several steps. Between them ${door.style === 'beacon' ? 'every proxy on the beacon runs' : 'the proxy runs'} the one-use code, which passes all other calls to the old implementation. If it is interrupted, stuck-funds resume puts the old one back.`,
      ]
    : [];
  return { steps, omissions, warnings };
}
