// Exits that take more than one call. They are sought only for what no single call moves.
import type { Address } from '../../model/address';
import { chunk, uniqueBy } from '../../model/utils/collections';
import type { Attempt, ExitSubject } from '../exit';
import type { Search } from '../search/search';
import { samplesOf } from '../search/similar-tokens';
import { proveAfterWaiting, searchAnnouncements } from './announce-and-wait';
import { provePull, searchApprovals } from './approve-and-pull';
import { proveWhilePaused, searchWhilePaused } from './while-paused';

const AT_ONCE = 16;
const PAUSED_EXITS_KEPT = 4;

/** The one that disturbs the contract least comes first. */
async function searchOne(search: Search, subject: ExitSubject): Promise<Attempt[]> {
  const approving = await searchApprovals(search, subject);
  const paused = approving ? [] : await searchWhilePaused(search, subject);
  const found = approving ?? (paused.length > 0 ? undefined : await searchAnnouncements(search, subject));
  return found ? [found] : paused.slice(0, PAUSED_EXITS_KEPT);
}

async function proveForAll(search: Search, subjects: ExitSubject[], attempt: Attempt): Promise<void> {
  const kind = attempt.prepared?.kind;
  if (kind === 'pause') return proveWhilePaused(search, subjects, attempt);
  for (const some of chunk(subjects, AT_ONCE))
    await Promise.all(
      some.map((subject) => (kind === 'approve' ? provePull : proveAfterWaiting)(search, subject, attempt)),
    );
}

export async function searchSequences(search: Search, subjects: ExitSubject[], used: Set<Address>): Promise<void> {
  await Promise.all(
    samplesOf(subjects, used, 2).map(async ({ samples, rest }) => {
      const found = (await Promise.all(samples.map((sample) => searchOne(search, sample)))).flat();
      for (const attempt of uniqueBy(found, ({ template, caller }) =>
        [template.selector, template.roles, caller].join(),
      ))
        await proveForAll(search, rest, attempt);
    }),
  );
}
