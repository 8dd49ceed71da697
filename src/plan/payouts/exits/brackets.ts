// The calls that an exit needs before its own, and those that put the contract back as it was.
import { encodeTemplate, functionName, takesAll, uses } from '../../../exits/call-template';
import { allowanceRead } from '../../../exits/pull';
import { type Address, checksum } from '../../../model/address';
import { assetName } from '../../../model/asset';
import type { Authority } from '../../../model/authority';
import type { Preparation, Template } from '../../../model/holding';
import type { CallStep, Check } from '../../../model/step';
import { totalOf } from '../../../model/utils/collections';
import { describeSeconds } from '../../../model/utils/text';
import { draftStep, getterIs, signerOf } from '../../draft';
import type { Order } from '../orders';
import type { Bracket, PayoutJob } from './exit-step';

type Prepared<Kind> = Extract<Preparation<Authority>, { kind: Kind }>;

interface BracketCall {
  /** Begins the step's description. */
  what: string;
  template: Template;
  actor: Authority;
  to: Address;
  amount: bigint;
}

const adminOf = ({ route, signing }: PayoutJob): Authority => route.caller ?? signerOf(signing);

function stepOf(
  { holding: { asset }, guarded: { subject: holder } }: PayoutJob,
  call: BracketCall,
): CallStep {
  const { what, template, actor, to, amount } = call;
  const description = `${what}, with ${functionName({ template })}`;
  const message = encodeTemplate(template, { asset, holder, to, amount });
  return draftStep({ description, actor, ...(message ?? { to: holder, data: '0x' }) });
}

function pausing(job: PayoutJob, { pause, unpause, getter }: Prepared<'pause'>): Bracket {
  const holder = job.guarded.subject;
  const isRunning = (otherwise: string): Check[] =>
    getter ? [getterIs(holder, getter, 0n, otherwise)] : [];
  const switching = (what: string, { template, caller }: typeof pause): CallStep =>
    stepOf(job, { what, template, actor: caller, to: holder, amount: 0n });
  return {
    opening: {
      ...switching('pause the contract', pause),
      requires: isRunning('someone else has paused the contract'),
    },
    closing: {
      ...switching('unpause the contract', unpause),
      checks: isRunning('the contract is still paused'),
      mustFinish: true,
      undoes: true,
    },
    warning: `This plan pauses ${checksum(holder)} for all its users, and then unpauses it. If it is interrupted, the contract stays paused until you run stuck-funds resume.`,
  };
}

function approving(job: PayoutJob, { revoke }: Prepared<'approve'>, amount: bigint): Bracket {
  const { route, holding, guarded } = job;
  const actor = adminOf(job);
  const { to: token, data } = allowanceRead(
    holding.asset.token as Address,
    guarded.subject,
    actor.address,
  );
  const forItself = { actor, to: actor.address };
  const what = `approve the admin to take ${assetName(holding.asset)}`;
  const approve = stepOf(job, { ...forItself, what, template: route.template as Template, amount });
  const takeBack = stepOf(job, {
    ...forItself,
    what: 'take back what is left of the approval',
    template: revoke,
    amount: 0n,
  });
  const checks = [getterIs(token, data, 0n, 'an allowance is left')];
  return {
    opening: approve,
    closing: { ...takeBack, checks, mustFinish: true },
    warning:
      'The admin gets an allowance for a moment. If the plan is interrupted, stuck-funds resume takes it back.',
  };
}

function announcing(
  job: PayoutJob,
  { announce, wait }: Prepared<'announce'>,
  orders: Order[],
): Bracket {
  const { route, holding } = job;
  const actor = adminOf(job);
  const namesRecipient = orders.length === 1 && route.pays === 'recipient';
  const to = namesRecipient ? (orders[0] as Order).to : (route.payee ?? actor.address);
  const what = `announce the withdrawal of ${assetName(holding.asset)}`;
  return {
    opening: stepOf(job, { what, template: announce, actor, to, amount: totalOf(orders) }),
    warning: `The withdrawal has to be announced. Run stuck-funds resume ${describeSeconds(wait)} after that, to make it.`,
  };
}

function enablingWarning(
  job: PayoutJob,
  { template, undo, stays }: Prepared<'enable'>['calls'][number],
): string {
  const name = functionName({ template });
  const contract = checksum(template.via?.address ?? job.guarded.subject);
  const named: string[] = [];
  if (uses(template, 'to')) named.push(checksum(adminOf(job).address));
  if (uses(template, 'token')) named.push(assetName(job.holding.asset));
  const forWhat = named.length > 0 ? `, for ${named.join(' and ')}` : '';
  const call = `${name} on ${contract}${forWhat}`;
  if (undo) {
    return `This plan calls ${call}, and then puts that back. If it is interrupted, run stuck-funds resume.`;
  }
  if (stays) {
    return `This plan calls ${call}. That stays in effect: no call was found that puts it back.`;
  }
  return `This plan calls ${call}, and uses up the approval that it gives.`;
}

function enabling(job: PayoutJob, { calls }: Prepared<'enable'>, amount: bigint): Bracket[] {
  const admin = adminOf(job);
  return calls.map((call) => {
    const { template, undo, settings, caller = admin } = call;
    const areAsFound = (otherwise: string): Check[] =>
      settings.map(({ getter, value }) => getterIs(job.guarded.subject, getter, value, otherwise));
    const common = { actor: caller, to: admin.address, amount };
    const requires = areAsFound('a setting of the contract has been changed meanwhile');
    const checks = areAsFound('a setting is not as it was');
    const closing =
      undo && stepOf(job, { ...common, what: 'put the setting back', template: undo });
    return {
      opening: { ...stepOf(job, { ...common, what: 'enable the way out', template }), requires },
      closing: closing && { ...closing, checks, mustFinish: true, undoes: true },
      warning: enablingWarning(job, call),
    };
  });
}

export function bracketsOf(
  job: PayoutJob,
  prepared: Preparation<Authority>,
  orders: Order[],
): Bracket[] {
  switch (prepared.kind) {
    case 'pause':
      return [pausing(job, prepared)];
    case 'approve':
      return [approving(job, prepared, totalOf(orders))];
    case 'announce':
      return [announcing(job, prepared, orders)];
    case 'enable':
      // A call that takes the whole balance needs a limit or an approval for all of that.
      return enabling(job, prepared, takesAll(job.route) ? job.limit : totalOf(orders));
  }
}
