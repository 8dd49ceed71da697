// An exit that takes more than one call: what is done before it, and what puts the contract back as it was.

import { kindOf } from '../../../authority/kinds/kinds';
import { keepsOperations } from '../../../authority/operations';
import { authorityFor } from '../../../authority/resolve-authority';
import type { Snapshot } from '../../../chain/chain';
import { encodeTemplate, functionName } from '../../../exits/call-template';
import { allowanceRead, pullOf } from '../../../exits/sequences/approve-and-pull';
import { type Address, checksum, wordOf } from '../../../model/address';
import { assetKey, assetName } from '../../../model/asset';
import { type Authority, accountsOf, nameOf } from '../../../model/authority';
import type { Preparation, Template } from '../../../model/holding';
import type { Check, Step } from '../../../model/plan';
import { groupBy, totalOf, unique, uniqueBy } from '../../../model/utils/collections';
import { describeSeconds, sentence } from '../../../model/utils/text';
import { actsLater, chooseActor, explainNoPath } from '../../admins/call-path';
import { draftStep, signerOf } from '../../draft';
import { asSimulated, type Guarded, type Simulation, simulateSteps } from '../../simulate-steps';
import { bracket } from '../../step-order';
import type { Order } from '../orders';
import type { Paid, PayOut } from './exit-step';
import { noneOf } from './exit-step';

type Around = NonNullable<Paid['around']>;

const isZero = (address: Address, data: string, otherwise: string): Check => ({
  address,
  read: { data },
  equals: `0x${wordOf(0)}`,
  otherwise,
});

function aroundOf(
  { route, holding: { asset }, guarded: { subject: holder }, signing }: PayOut,
  orders: Order[],
): Around {
  const [prepared, admin] = [route.prepared as Preparation<Authority>, route.caller ?? signerOf(signing)];
  const stepOf = (what: string, template: Template, actor: Authority, to: Address, amount: bigint): Step =>
    draftStep({
      description: `${what}, with ${functionName({ template })}`,
      actor,
      ...(encodeTemplate(template, { asset, holder, to, amount }) ?? { to: holder, data: '0x' }),
    });
  const total = totalOf(orders);
  if (prepared.kind === 'pause') {
    const { pause, unpause, getter } = prepared;
    const isRunning = (otherwise: string): Check[] => (getter ? [isZero(holder, getter, otherwise)] : []);
    const pausing = stepOf('pause the contract', pause.template, pause.caller, holder, 0n);
    const unpausing = stepOf('unpause the contract', unpause.template, unpause.caller, holder, 0n);
    return {
      opening: { ...pausing, requires: isRunning('someone else has paused the contract') },
      closing: { ...unpausing, checks: isRunning('the contract is still paused'), mustFinish: true, undoes: true },
      warning: `This plan pauses ${checksum(holder)} for all its users, and then unpauses it. If it is interrupted, the contract stays paused until you run stuck-funds resume.`,
    };
  }
  if (prepared.kind === 'approve') {
    const { to, data } = allowanceRead(asset.token as Address, holder, admin.address);
    const revoking = stepOf('take back what is left of the approval', prepared.revoke, admin, admin.address, 0n);
    return {
      opening: stepOf(
        `approve the admin to take ${assetName(asset)}`,
        route.template as Template,
        admin,
        admin.address,
        total,
      ),
      closing: { ...revoking, checks: [isZero(to, data, 'an allowance is left')], mustFinish: true },
      warning:
        'The admin gets an allowance for a moment. If the plan is interrupted, stuck-funds resume takes it back.',
    };
  }
  const to =
    orders.length === 1 && route.pays === 'recipient' ? (orders[0] as Order).to : (route.payee ?? admin.address);
  return {
    opening: stepOf(`announce the withdrawal of ${assetName(asset)}`, prepared.announce, admin, to, total),
    warning: `The withdrawal has to be announced. Run stuck-funds resume ${describeSeconds(prepared.wait)} after that, to make it.`,
  };
}

/**
 * In a simulation a probe takes the place of the AccessManager that pauses, and so lets every caller pass. The call in
 * between therefore goes through the manager too, which knows who may make it and when.
 */
async function throughManager(job: PayOut): Promise<PayOut> {
  const { at, route, guarded, signing } = job;
  const manager = route.prepared?.kind === 'pause' ? route.prepared.pause.caller : undefined;
  if (!manager || !kindOf(manager).forCall || route.template === 'self') return job;
  const call = { to: guarded.subject, data: route.template.selector, value: 0n };
  const caller = await authorityFor(at, manager, call, signing.sender ? [signing.sender] : []);
  const isMember = route.caller && accountsOf(caller).includes(route.caller.address);
  return isMember ? { ...job, route: { ...route, caller } } : job;
}

/** `pay` plans the orders on the state that the opening step leaves. */
export async function payPrepared(
  given: PayOut,
  orders: Order[],
  pay: (job: PayOut, orders: Order[]) => Promise<Paid>,
): Promise<Paid> {
  const job = await throughManager(given);
  const { at, route, guarded, holding, signing } = job;
  const refuse = ({ why, next }: { why: string; next?: string }): Paid => noneOf(orders, why, next);
  const { opening, closing, warning } = aroundOf(job, orders);
  const own = closing ? [opening, closing] : [opening];
  const outOfReach = own.find(({ actor }) => !chooseActor([actor], signing));
  if (outOfReach) {
    const { why, next } = explainNoPath(outOfReach.actor, signing);
    return refuse({ why: `Someone has to ${outOfReach.description}. ${why}`, next });
  }
  const actors = uniqueBy(
    [...own.map(({ actor }) => actor), route.caller ?? opening.actor],
    (it) => `${it.address} ${keepsOperations(it)}`,
  );
  const slow = actors.find((it) => actsLater(it, signing));
  if (closing?.undoes && actors.length > 1 && slow) {
    return refuse({
      why: `It takes a pause, in which ${unique(actors.map(nameOf)).join(' and ')} act at different times. The contract would stay paused until ${nameOf(slow)} has acted.`,
      next: 'Pause it yourself when that suits, run this again, and unpause it afterwards.',
    });
  }
  const [opened, closed] = (await simulateSteps(at, own, guarded)) as [Simulation, Simulation?];
  const problem = opened.problem ?? closed?.problem;
  if (problem) return refuse({ why: sentence(`in a simulation of the calls around it, ${problem}`) });

  const pulling = route.prepared?.kind === 'approve' && { template: pullOf(holding.asset.token as Address) };
  const paid = await pay(
    { ...job, route: { ...route, ...pulling }, guarded: { ...guarded, setup: [opening] } },
    orders,
  );
  const around = {
    opening: asSimulated(opening, opened),
    closing: closing && closed && asSimulated(closing, closed),
    warning,
  };
  return paid.steps.length > 0 ? { ...paid, around } : paid;
}

/** A contract may keep just one announcement at a time. Then only the first holding is paid now. */
export async function withOneAnnouncement(
  at: Snapshot,
  paid: Paid[],
  orders: Order[][],
  guarded: Guarded,
): Promise<Paid[]> {
  const announced = paid.filter(({ steps }) => steps[0]?.wait);
  if (announced.length < 2) return paid;
  const steps = [
    ...announced.map(({ around }) => (around as Around).opening),
    ...announced.map(({ steps }) => steps[0] as Step),
  ];
  if ((await simulateSteps(at, steps, { ...guarded, guards: [] })).every(({ problem }) => !problem)) return paid;
  const [why, next] = ['The contract takes one announcement at a time.', 'Run the command again afterwards.'];
  return paid.map((own, place) => (announced.indexOf(own) > 0 ? noneOf(orders[place] ?? [], why, next) : own));
}

/** The steps with what goes around them. Holdings that need the same call, such as a pause, share it. */
export function withPreparations(steps: Step[], paid: Paid[], subject: Address): { steps: Step[]; warnings: string[] } {
  const prepared = paid.flatMap(({ around, steps: own }) => (around ? [{ ...around, own }] : []));
  const alike = groupBy(prepared, ({ opening }) => opening.actor.address + opening.data);
  let all = steps;
  for (const group of alike.values()) {
    const { opening, closing } = group[0] as Around;
    const assets = new Set(
      group.flatMap(({ own }) => own.flatMap(({ payments }) => payments.map(({ asset }) => assetKey(asset)))),
    );
    const takes = ({ payments }: Step): boolean =>
      payments.some(({ from, asset }) => from === subject && assets.has(assetKey(asset)));
    all = bracket(all, takes, opening, closing);
  }
  return { steps: all, warnings: unique(prepared.map(({ warning }) => warning)) };
}
