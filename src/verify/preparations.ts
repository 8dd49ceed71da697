// What a call that moves nothing does for a way out: a pause, an approval, an announcement. Pure.
import { encodeTemplate } from '../exits/call-template';
import type { Address, Hex } from '../model/address';
import type { Asset } from '../model/asset';
import type { EnablingCall, Holding, Route, Template } from '../model/holding';
import { isPresent } from '../model/utils/collections';
import { accountsNamed, wordsAtAnyDepth } from './calldata';
import type { FinalCall } from './unwrap';
import { startsAs } from './ways-out';

/** `enable` has to be undone by a later `disable`. A `lasting` call cannot be. */
export type PreparationRole =
  'pause' | 'unpause' | 'approve' | 'announce' | 'enable' | 'disable' | 'lasting';

export interface Preparing {
  role: PreparationRole;
  holder: Address;
  /** Tells which `enable` a `disable` undoes. */
  enabling?: Hex | undefined;
}

/** A call, and the holding whose ways out it may prepare. */
interface Candidate {
  call: FinalCall;
  holder: Address;
  asset: Asset;
  /** The numbers that the call may name as an amount. */
  amounts: bigint[];
}

/** Whether the call is the template, filled in with one of the recipients and of the amounts. */
function fits(
  { call, holder, asset, amounts }: Candidate,
  template: Template | undefined,
  recipients: Address[],
): boolean {
  if (!template) return false;
  const selector = template.via?.outer?.selector ?? template.selector;
  if (!call.data.startsWith(selector)) return false;
  const messages = recipients.flatMap((to) =>
    amounts.map((amount) => encodeTemplate(template, { asset, holder, to, amount })),
  );
  return messages.some((message) => startsAs(call, message));
}

function amongEnablingCalls(
  candidate: Candidate,
  enablingCalls: EnablingCall<unknown>[],
  to: Address,
): Preparing | undefined {
  const { asset, holder } = candidate;
  for (const { template, undo, stays } of enablingCalls) {
    const enabling = encodeTemplate(template, { asset, holder, to, amount: 0n })?.data;
    if (fits(candidate, undo, [to])) return { role: 'disable', holder, enabling };
    if (!fits(candidate, template, [to])) continue;
    if (undo) return { role: 'enable', holder, enabling };
    return { role: stays ? 'lasting' : 'approve', holder };
  }
  return undefined;
}

function forRoute(candidate: Candidate, route: Route): Preparing | undefined {
  const { call, holder } = candidate;
  const { prepared, template, caller } = route;
  switch (prepared?.kind) {
    case 'pause': {
      const amountless = { ...candidate, amounts: [0n] };
      if (fits(amountless, prepared.pause.template, [holder])) return { role: 'pause', holder };
      if (fits(amountless, prepared.unpause.template, [holder])) return { role: 'unpause', holder };
      return undefined;
    }
    case 'announce': {
      const announces = fits(candidate, prepared.announce, [call.from, ...accountsNamed(call)]);
      return announces ? { role: 'announce', holder } : undefined;
    }
    case 'approve': {
      const approvesOrRevokes =
        fits(candidate, template as Template, [call.from]) ||
        fits(candidate, prepared.revoke, [call.from]);
      return approvesOrRevokes ? { role: 'approve', holder } : undefined;
    }
    case 'enable':
      return amongEnablingCalls(candidate, prepared.calls, caller?.address ?? call.from);
    default:
      return undefined;
  }
}

export function preparationOf(
  call: FinalCall,
  holder: Address,
  { asset, exit }: Holding,
): Preparing | undefined {
  const candidate = { call, holder, asset, amounts: [0n, ...wordsAtAnyDepth(call.data)] };
  return exit.routes.map((route) => forRoute(candidate, route)).find(isPresent);
}
