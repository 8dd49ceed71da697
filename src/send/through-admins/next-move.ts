// What those at hand can do next towards having an admin make its calls.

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
  describeAuthority,
  nameOf,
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
  const from = by?.address ?? signing.sender;
  if (readyAt <= at.timestamp) return true;
  return (
    from !== undefined &&
    typeof (await estimateGas(at, from, call).catch(nullIfRefused)) === 'number'
  );
}

/** A call that anyone may make goes with the rest into a Safe's batch, so that no key is needed. */
function anyonesMove({ signing, actor }: Moving, call: Message): Move | undefined {
  const safe = signing.safeBatch
    ? authoritiesIn(actor).find((admin): admin is Safe => admin.kind === 'safe')
    : undefined;
  if (safe) return { kind: 'safe', safe, call };
  return signing.sender ? { kind: 'send', call } : undefined;
}

/** The last stage of an operation has no name, since it is the one that makes the calls. */
function phaseNameOf({ name, by }: Stage, isLast: boolean): string {
  if (isLast) return '';
  return name === 'confirm' ? `confirm ${by?.address}` : name;
}

/**
 * The next move towards having `by` make the calls, or anyone if `by` is null. Undefined if no one
 * at hand can make it. `outer` names the stages that these calls serve, beginning with that of the
 * actor.
 */
async function moveOf(
  moving: Moving,
  by: Authority | null,
  calls: Message[],
  outer: string[],
  salting?: Salting,
): Promise<Next | undefined> {
  const { acting, signing, heldBack } = moving;
  const [call] = calls as [Message];
  const phase = outer.every((name) => name === '')
    ? undefined
    : outer.map((name) => name || 'call').join('/');
  const inPhase = (move: Move | undefined): Next | undefined => move && { move, phase };
  if (!by) return inPhase(anyonesMove(moving, call));
  if (by.kind === 'key')
    return inPhase(by.address === signing.sender ? { kind: 'send', call } : undefined);
  if (by.kind === 'safe') {
    const route = safeRoute(by, signing);
    if (route !== 'alone') return inPhase(route && { kind: 'safe', safe: by, call });
    const [owner] = acting.prefer(authoritiesBehind(by)) as [Authority];
    return moveOf(
      moving,
      owner,
      soleOwnerOperation(by, owner, call).stages.map((stage) => stage.call),
      outer,
    );
  }

  const operation = await operationOf(acting, by, calls, salting);
  if (!operation) return undefined;
  const keepsOperation = keepsOperations(by) && throughWrappers(by) === by;
  const moveHere = (move: Move): Next => ({
    move,
    phase,
    operation: keepsOperation ? operation : undefined,
  });
  const [stage, ...later] = operation.stages;
  if (!stage) return moveHere({ kind: 'ended', operation });
  const { name, readyAt, blocked, whoElse } = stage;
  if (keepsOperation && heldBack && !operation.isBegun)
    return moveHere({ kind: 'wait', note: heldBack });
  if (blocked || !(await isDue(moving, stage)))
    return moveHere({ kind: 'wait', note: blocked, readyAt });
  if (!keepsOperation) return moveOf(moving, stage.by, [stage.call], outer);

  const phaseName = phaseNameOf(stage, later.length === 0);
  const inner = await moveOf(
    { ...moving, heldBack: undefined },
    stage.by,
    [stage.call],
    [...outer, phaseName],
  );
  if (inner) return { ...inner, operation };
  const who = whoElse ?? (stage.by ? describeAuthority(stage.by) : 'anyone');
  const state = operation.isBegun
    ? `${operation.name} in ${nameOf(by)} is ready for`
    : 'It is waiting for';
  return moveHere({ kind: 'wait', readyAt, note: `${state} ${who} to ${name} it.` });
}

export const nextMove = (
  moving: Moving,
  calls: Message[],
  salting?: Salting,
): Promise<Next | undefined> => moveOf(moving, moving.actor, calls, [], salting);
