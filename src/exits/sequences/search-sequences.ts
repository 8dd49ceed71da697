// Exits that take more than one call. They are sought only for what no single call moves.
import { chunk, uniqueBy } from '../../model/utils/collections';
import type { Attempt, ExitSubject } from '../exit';
import type { Search } from '../search/search';
import { samplesOf } from '../search/similar-tokens';
import { proveAfterWaiting, searchAnnouncements } from './announce-and-wait';
import { provePull, searchApprovals } from './approve-and-pull';
import { proveWhilePaused, searchWhilePaused } from './while-paused';

const AT_ONCE = 16;
const PAUSED_EXITS_KEPT = 4;

/** The kind of sequence that disturbs the contract least is sought first. */
async function searchOne(search: Search, subject: ExitSubject): Promise<Attempt[]> {
  const approving = await searchApprovals(search, subject);
  if (approving) return [approving];
  const paused = await searchWhilePaused(search, subject);
  if (paused.length > 0) return paused.slice(0, PAUSED_EXITS_KEPT);
  const announced = await searchAnnouncements(search, subject);
  return announced ? [announced] : [];
}

async function proveForAll(
  search: Search,
  subjects: ExitSubject[],
  attempt: Attempt,
): Promise<void> {
  const kind = attempt.prepared?.kind;
  if (kind === 'pause') return proveWhilePaused(search, subjects, attempt);
  const prove = kind === 'approve' ? provePull : proveAfterWaiting;
  for (const group of chunk(subjects, AT_ONCE)) {
    await Promise.all(group.map((subject) => prove(search, subject, attempt)));
  }
}

export async function searchSequences(search: Search, subjects: ExitSubject[]): Promise<void> {
  await Promise.all(
    samplesOf(search, subjects, 2).map(async ({ samples, unsampled }) => {
      const bySample = await Promise.all(samples.map((sample) => searchOne(search, sample)));
      const working = uniqueBy(bySample.flat(), ({ template, caller }) =>
        [template.selector, template.roles, caller].join(),
      );
      for (const attempt of working) await proveForAll(search, unsampled, attempt);
    }),
  );
}
