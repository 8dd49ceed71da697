// What the tries that moved nothing show of who is allowed to call.
import type { ProbeResult } from '../../chain/simulate/probe';
import { uniqueBy } from '../../model/utils/collections';
import { type Attempt, isOpen } from '../exit';

export type Tried = [Attempt, ProbeResult];

/** Calls that take the same path still differ by a little. */
const GAS_NOISE = 100;

/** Enough of a revert to tell one message from another, without the caller that it may name. */
export const complaint = ({ caller }: Attempt, { reply }: ProbeResult): string =>
  reply.replaceAll(caller.slice(2), '').slice(0, 178);

/** The attempt calls the holder itself, for the whole amount and the usual recipient. */
export const isPlain = ({ template, little, to }: Attempt): boolean =>
  !template.via && !little && !to;

export const simplestFirst = (tries: Tried[]): Tried[] =>
  uniqueBy(
    tries.toSorted(([a], [b]) => a.template.roles.length - b.template.roles.length),
    ([{ template, caller }]) =>
      [template.selector, template.types, template.roles, template.via?.address, caller].join(),
  );

/**
 * The tries that ended differently for their caller than for a stranger, so that the caller may
 * have been let in.
 */
export function letIn(idle: Tried[]): Tried[] {
  const byStranger = new Map(
    idle.filter(([attempt]) => isOpen(attempt)).map((tried) => [tried[0].template, tried]),
  );
  const differing = idle.filter(([attempt, result]) => {
    const strangersTry = byStranger.get(attempt.template);
    if (!strangersTry) return false;
    const [strangerAttempt, strangerResult] = strangersTry;
    if (Math.abs(result.gasUsed - strangerResult.gasUsed) > GAS_NOISE) return true;
    return complaint(attempt, result) !== complaint(strangerAttempt, strangerResult);
  });
  return simplestFirst(differing);
}

/** The admins' calls to the contract itself that went through, and that a stranger's did not. */
export function adminsCalls(idle: Tried[], depositors: Set<string>): Attempt[] {
  const succeeding = idle.filter(([, { ok }]) => ok);
  const openTemplates = new Set(
    succeeding.filter(([attempt]) => isOpen(attempt)).map(([{ template }]) => template),
  );
  return simplestFirst(succeeding)
    .map(([attempt]) => attempt)
    .filter(({ template }) => !openTemplates.has(template))
    .filter(({ trusted, caller }) => trusted || !depositors.has(caller))
    .filter(isPlain);
}
