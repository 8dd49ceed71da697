import { basename, resolve } from 'node:path';
import { InputError } from '../../model/errors';
import { planId } from '../../send/journals';
import { exportedSteps } from '../../send/through-admins/exported-batches';
import type { Journal } from '../../store/journal';

/** Whether that is the plan's id, or a file that it wrote. */
export function isPlanCalled(journal: Journal, typed: string): boolean {
  if (planId(journal) === typed.toLowerCase()) return true;
  const files = [...exportedSteps(journal).map(({ file }) => file), journal.exportFile];
  return files.some((file) => file && (file === resolve(typed) || basename(file) === typed));
}

/** The plans that were asked for: all, or those of an id or of a batch's file. */
export function choosePlans(journals: Journal[], typed: string | undefined): Journal[] {
  if (typed === undefined) return journals;
  const matching = journals.filter((journal) => isPlanCalled(journal, typed));
  if (matching.length === 1) return matching;
  const howMany = matching.length === 0 ? 'no' : 'more than one';
  throw new InputError(`${howMany} unfinished plan is called ${JSON.stringify(typed)}`, {
    next: 'Give its id, which stuck-funds resume --dry-run shows.',
  });
}
