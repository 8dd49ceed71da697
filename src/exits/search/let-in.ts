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

export const simplestFirst = (tries: Tried[]): Tried[] =>
  uniqueBy(
    tries.toSorted(([a], [b]) => a.template.roles.length - b.template.roles.length),
    ([{ template, caller }]) =>
      [template.selector, template.types, template.roles, template.via?.address, caller].join(),
  );

/** The tries that ended differently for their caller than for a stranger, so that the caller may have been let in. */
export function letIn(idle: Tried[]): Tried[] {
  const byStranger = new Map(idle.filter(([attempt]) => isOpen(attempt)).map((tried) => [tried[0].template, tried]));
  const differing = idle.filter(([attempt, seen]) => {
    const other = byStranger.get(attempt.template);
    return (
      other &&
      (Math.abs(seen.gasUsed - other[1].gasUsed) > GAS_NOISE || complaint(attempt, seen) !== complaint(...other))
    );
  });
  return simplestFirst(differing);
}

/** The admins' calls to the contract itself that went through, and that a stranger's did not. */
export function adminsCalls(idle: Tried[], depositors: Set<string>): Attempt[] {
  const open = new Set(idle.flatMap(([attempt, { ok }]) => (ok && isOpen(attempt) ? [attempt.template] : [])));
  return simplestFirst(idle.filter(([, { ok }]) => ok))
    .map(([attempt]) => attempt)
    .filter(
      (it) => !isOpen(it) && !open.has(it.template) && !it.template.via && (it.trusted || !depositors.has(it.caller)),
    )
    .filter(({ little, to }) => !little && !to);
}
