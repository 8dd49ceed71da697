import type { Profile } from '../../authority/profile';
import { askContract } from '../../chain/ask-contract';
import type { Snapshot } from '../../chain/chain';
import { type CallRequest, callRequest } from '../../chain/simulate/estimate-gas';
import type { Address } from '../../model/address';
import type { ArgumentRole, Template } from '../../model/holding';
import { encodeTemplate, uses } from '../call-template';
import { type ExitSubject, type ProvenAttempt, RECIPIENT } from '../exit';
import { isNamedRescue } from '../known-functions';
import { templatesFor } from './argument-orders';
import type { CandidateCaller } from './candidate-callers';

export async function callSucceeds(
  at: Snapshot,
  from: Address,
  call: CallRequest,
): Promise<boolean> {
  return (await askContract(at, [callRequest(from, call), at.tag])) !== null;
}

const TOKEN_ROLES: ArgumentRole[] = ['token', 'zero', 'coin-marker', 'coin-marker-b'];

/**
 * The same call with an empty account in the token's place; undefined for one that takes no token.
 */
function withoutToken(template: Template): Template | undefined {
  const slot = template.roles.findIndex(
    (role, index) => TOKEN_ROLES.includes(role) && template.types[index]?.startsWith('address'),
  );
  return slot === -1 ? undefined : { ...template, roles: template.roles.with(slot, 'to') };
}

/**
 * Without state overrides no balance can be measured: all that is seen is that a known rescue
 * function does not revert.
 */
export async function proveByCalls(
  at: Snapshot,
  profile: Profile,
  { asset, amount }: ExitSubject,
  callers: CandidateCaller[],
): Promise<ProvenAttempt[]> {
  async function succeeds(caller: Address, template: Template, asked = amount): Promise<boolean> {
    const message = encodeTemplate(template, {
      asset,
      holder: profile.address,
      to: RECIPIENT,
      amount: asked,
    });
    return message !== null && callSucceeds(at, caller, message);
  }

  // The argument taken for the token may be the recipient, and the funds would be lost. So a call
  // has to fail without a token there or, where it has a recipient besides, when it asks for more
  // than exists.
  async function isProven(caller: Address, template: Template): Promise<boolean> {
    if (asset.token !== null && !uses(template, 'token')) return false;
    if (!(await succeeds(caller, template))) return false;
    const control = withoutToken(template);
    if (!control || !(await succeeds(caller, control))) return true;
    if (!uses(template, 'to') || !uses(template, 'amount')) return false;
    return !(await succeeds(caller, template, 2n ** 250n));
  }

  const templates = profile.functions.flatMap((fn) =>
    templatesFor(fn, asset.standard, new Map(), 'known'),
  );
  const attempts = callers.flatMap(({ address: caller, trusted }) =>
    templates
      .filter(({ selector }) => trusted || isNamedRescue(selector, asset.standard))
      .map((template) => ({ template, caller, trusted })),
  );
  const proofs = await Promise.all(
    attempts.map(({ caller, template }) => isProven(caller, template)),
  );
  return attempts
    .filter((_, index) => proofs[index])
    .map((attempt) => {
      const pays = uses(attempt.template, 'to') ? 'recipient' : 'caller';
      return { ...attempt, pays, sideEffects: 0, partial: false };
    });
}
