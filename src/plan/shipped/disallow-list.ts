import { encodeCall } from '../../chain/abi';
import { getCode, type Snapshot } from '../../chain/chain';
import {
  filterDisallowed,
  type Releasable,
  readReleasable,
} from '../../chain/contracts/releasable';
import { requireContract } from '../../chain/require-contract';
import { findPermitted } from '../../exits/search/permitted-callers';
import { type Address, checksum, shorten, ZERO } from '../../model/address';
import { StuckFundsError } from '../../model/errors';
import type { Omission, Plan } from '../../model/plan';
import type { Check, Step } from '../../model/step';
import { unique, zip } from '../../model/utils/collections';
import { draftPlan, draftStep, getterIs, hintsOf, type Signing, signerOf } from '../draft';
import { simulatePlan } from '../simulate-plan';
import { chooseActor, explainNoPath } from '../through-admins/call-path';
import { readDisallowList } from './read-disallow-list';

export async function requireReleasable(at: Snapshot, contract: Address): Promise<Releasable> {
  await requireContract(at, contract);
  const state = await readReleasable(at, contract);
  if (state) return state;
  throw new StuckFundsError(`${checksum(contract)} has no disallow list`, {
    why: 'It does not answer allowUnlocked() and disallowUnlocked(), as a Releasable contract does.',
    next: `See what can leave it: stuck-funds scan ${checksum(contract)}`,
  });
}

export const flagIs = (address: Address, data: string, value: boolean, otherwise: string): Check =>
  getterIs(address, data, BigInt(value), otherwise);

export type AdminCall = Pick<Step, 'description' | 'data' | 'checks'>;

/** A plan of calls that the contract lets only its admin make. */
export async function planAdminCalls(
  at: Snapshot,
  plan: Plan & { subject: Address },
  calls: AdminCall[],
  signing: Signing,
): Promise<Plan> {
  const [first] = calls;
  if (!first) return plan;
  const hints = hintsOf(signing);
  const call = { to: plan.subject, data: first.data, value: 0n };
  const permitted = await findPermitted(at, plan.subject, call, hints);
  const actor = chooseActor(permitted, signing);
  if (!actor && permitted[0]) {
    throw new StuckFundsError(
      `the signer may not ${first.description}`,
      explainNoPath(permitted[0], signing),
    );
  }
  const steps = calls.map((adminCall) =>
    draftStep({ ...adminCall, actor: actor ?? signerOf(signing), to: plan.subject }),
  );
  return simulatePlan(at, { ...plan, steps }, "Sign as the contract's admin.");
}

export const tokenLabel = (token: Address): string =>
  token === ZERO ? 'the native coin' : checksum(token);

/** Says that adding or removing `what` would not change a list. */
export function noChange(what: string, adding: boolean): Omission {
  const why = adding ? 'It is already on the list.' : 'It is not on the list.';
  return { what, why, intended: true };
}

function listCall(contract: Address, token: Address, adding: boolean): AdminCall {
  const verb = adding ? 'disallow' : 'allow';
  const isListed = encodeCall('disallowed(address)', token);
  return {
    description: `${verb} ${tokenLabel(token)}`,
    data: encodeCall(adding ? 'disallowToken(address)' : 'allowToken(address)', token),
    checks: [flagIs(contract, isListed, adding, 'the list does not change')],
  };
}

/** Adds tokens to a contract's disallow list, or takes them off it. */
export async function planDisallow(
  at: Snapshot,
  contract: Address,
  action: 'add' | 'remove',
  tokens: Address[],
  signing: Signing,
): Promise<Plan> {
  const state = await requireReleasable(at, contract);
  const adding = action === 'add';
  const listed = await filterDisallowed(at, contract, tokens);
  const changes = unique(tokens).filter((token) => listed.includes(token) !== adding);
  const isUnlocked = adding ? state.disallowUnlocked : state.allowUnlocked;
  if (changes.length > 0 && !isUnlocked) {
    const changed = adding ? 'added to' : 'removed from';
    throw new StuckFundsError(`nothing can be ${changed} the list of ${shorten(contract)}`, {
      why: adding ? 'Additions are locked for good.' : 'Removals are locked for good.',
      next: `See the list: stuck-funds disallow list ${checksum(contract)}`,
    });
  }
  const omissions = unique(tokens)
    .filter((token) => !changes.includes(token))
    .map((token) => noChange(tokenLabel(token), adding));
  const codes = await Promise.all(changes.map((token) => getCode(at, token)));
  const warnings = zip(changes, codes)
    .filter(([token, code]) => adding && token !== ZERO && code === '0x')
    .map(([token]) => `There is no contract at ${checksum(token)} on chain ${at.id}.`);
  if (adding && !state.allowUnlocked && changes.length > 0) {
    warnings.push('Removals are locked, so what is added can never be released.');
  }
  const calls = changes.map((token) => listCall(contract, token, adding));
  const plan = draftPlan(at, `Change the disallow list of ${checksum(contract)}`, contract, {
    omissions,
    warnings,
  });
  return planAdminCalls(at, { ...plan, subject: contract }, calls, signing);
}

/** Ends removals from the list (`allow`) or additions to it (`disallow`), for ever. */
export async function planLock(
  at: Snapshot,
  contract: Address,
  lock: 'allow' | 'disallow',
  signing: Signing,
): Promise<Plan> {
  const state = await requireReleasable(at, contract);
  const changes = lock === 'allow' ? 'removals from' : 'additions to';
  const plan = {
    ...draftPlan(at, `Lock ${changes} the disallow list of ${checksum(contract)}`, contract),
    subject: contract,
  };
  const isUnlocked = lock === 'allow' ? state.allowUnlocked : state.disallowUnlocked;
  if (!isUnlocked) {
    return {
      ...plan,
      omissions: [{ what: `${changes} the list`, why: 'They are already locked.', intended: true }],
    };
  }
  const listed = await readDisallowList(at, contract, state);
  const list = listed.map(tokenLabel).join(', ') || 'nothing';
  plan.warnings.push(
    lock === 'allow'
      ? `This is for ever. No one will be able to release what is on the list, or is added later. On it now: ${list}.`
      : `This is for ever. No other asset can ever be protected from release. On the list now: ${list}.`,
  );
  const call = {
    description: `lock ${changes} the list`,
    data: encodeCall(lock === 'allow' ? 'lockAllowToken()' : 'lockDisallowToken()'),
    checks: [flagIs(contract, encodeCall(`${lock}Unlocked()`), false, 'the lock stays open')],
  };
  return planAdminCalls(at, plan, [call], signing);
}
