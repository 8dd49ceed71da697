// What a report says of a way out beside its verdict.
import { checksum } from '../model/address';
import { type Asset, describeAmount } from '../model/asset';
import { type Authority, describeAuthority } from '../model/authority';
import type { Preparation, Route } from '../model/holding';
import { describeSeconds } from '../model/utils/text';
import { functionName } from './call-template';
import { isPull } from './pull';

function describeEnabling(
  { calls }: Extract<Preparation<Authority>, { kind: 'enable' }>,
  isOpen: boolean,
): string {
  const names = (chosen: typeof calls): string => chosen.map(functionName).join(' and ');
  if (isOpen) {
    return `Anyone can have it approve them, with ${names(calls)}. A rescue does that with --enable.`;
  }
  const lasting = calls.filter(({ stays }) => stays);
  const after =
    lasting.length > 0 ? `The change by ${names(lasting)} stays.` : 'Nothing stays changed.';
  return `It works only after ${names(calls)}, which a rescue calls with --enable. ${after}`;
}

function describePreparation(prepared: Preparation<Authority>, { caller }: Route): string {
  switch (prepared.kind) {
    case 'pause':
      return 'It works only while the contract is paused, so a rescue pauses it and then unpauses it.';
    case 'approve':
      return 'The admin approves itself, pulls the token, and takes back what is left of the approval.';
    case 'announce':
      return `It has to be announced, and works ${describeSeconds(prepared.wait)} later.`;
    case 'enable':
      return describeEnabling(prepared, caller === null);
  }
}

function describeOnward(onward: Route | null, { payee }: Route): string {
  const contract = payee && checksum(payee);
  if (!onward) {
    return `It can go only to the contract ${contract}, and no way on was found that leaves what that holds alone.`;
  }
  const who = onward.caller ? describeAuthority(onward.caller) : 'anyone';
  return `It goes to ${contract} first, from which ${who} can move it with ${functionName(onward)}.`;
}

/** Empty for a plain call. */
export function noteOnRoute(route: Route, asset: Asset): string {
  const { template, caller, prepared, isCapped, payee, onward, carries = [] } = route;
  if (template === 'self') return '';
  const { via, unit } = template;
  const sentences: string[] = [];
  if (via && !isPull(template, asset)) {
    sentences.push(`The call goes through ${checksum(via.address)}, which controls the contract.`);
  }
  if (unit) {
    sentences.push(`It leaves only in multiples of ${describeAmount(unit, asset)}.`);
  } else if (isCapped) {
    sentences.push('Not all of it was seen to leave in one call, so it may go in parts.');
  }
  if (prepared) sentences.push(describePreparation(prepared, route));
  if (onward !== undefined) {
    sentences.push(describeOnward(onward, route));
  } else if (payee && payee !== caller?.address) {
    sentences.push(`A refund has to be sent on by ${checksum(payee)}.`);
  }
  for (const carried of carries) {
    sentences.push(`It takes ${describeAmount(carried.amount, carried.asset)} along.`);
  }
  if (caller?.kind === 'contract') {
    sentences.push(`It is not known who can make ${checksum(caller.address)} act.`);
  }
  return sentences.join(' ');
}

/** For what a function would move, if anyone could make its caller call it. */
export const noteOnIdleCaller = (caller: Authority): string =>
  `Only ${describeAuthority(caller)} may move it, and no one was found who can have it do so. Taking that right from it was not tried.`;
