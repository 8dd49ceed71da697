// What the signer, or a Safe's owners through a file, can do next towards having an admin make its
// calls.

import type { Acting, Operation, Salting, Stage } from '../../authority/admin-operation';
import { keepsOperations, operationOf, throughWrappers } from '../../authority/ask-admin';
import { soleOwnerOperation } from '../../authority/kinds/safe';
import type { Message } from '../../chain/assets';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import { estimateGas } from '../../chain/simulate/estimate-gas';
import {
  type Authority,
  authoritiesBehind,
  authoritiesIn,
  authorityName,
  describeAuthority,
  type Safe,
} from '../../model/authority';
import type { Signing } from '../../plan/draft';
import { safeRoute } from '../../plan/through-admins/call-path';

export type Move =
  /** The signer sends this transaction. */
  | { kind: 'send'; call: Message }
  /** The Safe's owners have to have it make this call. */
  | { kind: 'safe'; safe: Safe; call: Message }
  | { kind: 'wait'; note?: string | undefined; readyAt?: number | undefined }
  | { kind: 'ended'; operation: Operation };

export interface Next {
  move: Move;
  /** Names the move in the journal. Undefined for the one that makes the calls themselves. */
  phase: string | undefined;
  /** The admin's own operation, if it keeps one. */
  operation?: Operation | undefined;
}

export interface Moving {
  acting: Acting;
  signing: Signing;
  /** The admin whose calls these are. */
  actor: Authority;
  /** Why no operation may be begun from here. */
  heldBack?: string | undefined;
}

/** On a quiet chain the last block can be older than the time, so the next block is asked. */
async function isDue(
  { acting: { at }, signing }: Moving,
  { readyAt = 0, by, call }: Stage,
): Promise<boolean> {
  if (readyAt <= at.timestamp) return true;
  const from = by?.address ?? signing.sender;
  if (from === undefined) return false;
  const estimate = await estimateGas(at, from, call).catch(nullIfRefused);
  return typeof estimate === 'number';
}

/** A call that anyone may make goes with the rest into a Safe's batch, so that no key is needed. */
function anyonesMove({ signing, actor }: Moving, call: Message): Move | undefined {
  if (signing.safeBatch) {
    const safe = authoritiesIn(actor).find((admin): admin is Safe => admin.kind === 'safe');
    if (safe) return { kind: 'safe', safe, call };
  }
  return signing.sender ? { kind: 'send', call } : undefined;
}

/** The last stage of an operation has no name, since it is the one that makes the calls. */
function phaseNameOf({ name, by }: Stage, isLast: boolean): string {
  if (isLast) return '';
  return name === 'confirm' ? `confirm ${by?.address}` : name;
}

/**
 * Joins the names of nested stages, the actor's first. If a multisig has to `submit` the call that
 * has a timelock `schedule` an operation, the phase is `schedule/submit`.
 */
function phaseOf(stageNames: string[]): string | undefined {
  if (stageNames.every((name) => name === '')) return undefined;
  return stageNames.map((name) => name || 'call').join('/');
}

function describeWait(admin: Authority, operation: Operation, stage: Stage): string {
  const who = stage.whoElse ?? (stage.by ? describeAuthority(stage.by) : 'anyone');
  const state = operation.isBegun
    ? `${operation.name} in ${authorityName(admin)} is ready for`
    : 'It is waiting for';
  return `${state} ${who} to ${stage.name} it.`;
}

/** The next move of an operation in `admin`. `outer` is as for `moveOf`. */
async function moveInOperation(
  moving: Moving,
  admin: Authority,
  operation: Operation,
  outer: string[],
): Promise<Next | undefined> {
  const { heldBack } = moving;
  const keepsOperation = keepsOperations(admin) && throughWrappers(admin) === admin;
  const moveHere = (move: Move): Next => ({
    move,
    phase: phaseOf(outer),
    operation: keepsOperation ? operation : undefined,
  });
  const [stage, ...later] = operation.stages;
  if (!stage) return moveHere({ kind: 'ended', operation });
  const { by, call, readyAt, blocked } = stage;
  if (keepsOperation && heldBack && !operation.isBegun) {
    return moveHere({ kind: 'wait', note: heldBack });
  }
  if (blocked || !(await isDue(moving, stage))) {
    return moveHere({ kind: 'wait', note: blocked, readyAt });
  }
  if (!keepsOperation) return moveOf(moving, by, [call], outer);

  const stageNames = [...outer, phaseNameOf(stage, later.length === 0)];
  const inner = await moveOf({ ...moving, heldBack: undefined }, by, [call], stageNames);
  if (inner) return { ...inner, operation };
  return moveHere({ kind: 'wait', readyAt, note: describeWait(admin, operation, stage) });
}

/**
 * The next move towards having `by` make the calls, or anyone if `by` is null. Undefined if no one
 * in this run can make it. `outer` names the stages that these calls serve, beginning with that of
 * the actor.
 */
async function moveOf(
  moving: Moving,
  by: Authority | null,
  calls: Message[],
  outer: string[],
  salting?: Salting,
): Promise<Next | undefined> {
  const { acting, signing } = moving;
  const [call] = calls as [Message];
  const phase = phaseOf(outer);
  if (!by) {
    const move = anyonesMove(moving, call);
    return move && { move, phase };
  }
  if (by.kind === 'key') {
    if (by.address !== signing.sender) return undefined;
    return { move: { kind: 'send', call }, phase };
  }
  if (by.kind === 'safe') {
    const route = safeRoute(by, signing);
    if (!route) return undefined;
    if (route !== 'alone') return { move: { kind: 'safe', safe: by, call }, phase };
    const [owner] = acting.prefer(authoritiesBehind(by)) as [Authority];
    const ownerCalls = soleOwnerOperation(by, owner, call).stages.map((stage) => stage.call);
    return moveOf(moving, owner, ownerCalls, outer);
  }
  const operation = await operationOf(acting, by, calls, salting);
  if (!operation) return undefined;
  return moveInOperation(moving, by, operation, outer);
}

export const nextMove = (
  moving: Moving,
  calls: Message[],
  salting?: Salting,
): Promise<Next | undefined> => moveOf(moving, moving.actor, calls, [], salting);
