import type { Address } from '../../model/address';
import { groupBy } from '../../model/utils/collections';
import { type ExitSubject, isOpen } from '../exit';
import { rankAttempts } from '../rank-routes';
import type { CandidateCaller } from './candidate-callers';
import type { Search } from './search';

/** Up to this many holdings are each searched in full. */
const FEW_HOLDINGS = 12;
const SAMPLES = 2;

/** The subjects of a family are alike, so its first few stand for the rest. */
async function searchFamily(
  search: Search,
  family: ExitSubject[],
  callers: CandidateCaller[],
  hints: Address[],
): Promise<void> {
  const samples = family.slice(0, SAMPLES);
  const unsampled = family.slice(SAMPLES);
  const first = samples[0] as ExitSubject;
  const attempts = search.attemptsFor(first.asset, callers);
  const { used } = search.around;
  const needsSifting = unsampled.length > 0 && !used.has(first.asset.token as Address);
  const [worthTrying] = await Promise.all([
    needsSifting ? search.reachingOut(first, attempts) : attempts,
    search.prove(samples.map((sample) => [sample, attempts])),
  ]);
  if (unsampled.length === 0) return;

  const byStranger = worthTrying.filter(isOpen);
  const byAdmins = worthTrying.filter((attempt) => !isOpen(attempt));
  async function searchAsAdmins(): Promise<void> {
    const working = samples.flatMap((sample) => search.found.get(sample) ?? []);
    const ranked = await rankAttempts(search.at, search.around.profile.address, working, hints);
    const best = ranked.find(({ attempt }) => !isOpen(attempt) && !attempt.partial);
    const unconfirmed = best ? await search.confirm(unsampled, best.attempt) : unsampled;
    await search.prove(unconfirmed.map((subject) => [subject, byAdmins]));
  }
  await Promise.all([
    search.prove(unsampled.map((subject) => [subject, byStranger])),
    searchAsAdmins(),
  ]);
}

/**
 * Searches a few holdings in full, and tries on the rest only what could apply to a token that the
 * contract does not know.
 */
export async function searchSimilarTokens(
  search: Search,
  subjects: ExitSubject[],
  callers: CandidateCaller[],
  hints: Address[],
): Promise<void> {
  const { used } = search.around;
  // Each token that the contract knows is a family of its own; the unknown ones of a standard make
  // one family.
  const familyOf = ({ asset }: ExitSubject): unknown =>
    asset.token === null || used.has(asset.token) ? asset.token : asset.standard;
  const families =
    subjects.length <= FEW_HOLDINGS
      ? subjects.map((subject) => [subject])
      : [...groupBy(subjects, familyOf).values()];
  await Promise.all(families.map((family) => searchFamily(search, family, callers, hints)));
}

const KNOWN_SAMPLED = 8;

/**
 * For each standard, the subjects that stand for the rest: tokens that the contract knows, and the
 * first few others.
 */
export function samplesOf(
  { around: { used } }: Search,
  subjects: ExitSubject[],
  unknownSampled: number,
): { samples: ExitSubject[]; unsampled: ExitSubject[] }[] {
  const isKnown = ({ asset }: ExitSubject): boolean => used.has(asset.token as Address);
  return [...groupBy(subjects, ({ asset }) => asset.standard).values()].map((family) => {
    const samples = [
      ...family.filter((subject) => !isKnown(subject)).slice(0, unknownSampled),
      ...family.filter(isKnown).slice(0, KNOWN_SAMPLED),
    ];
    return { samples, unsampled: family.filter((subject) => !samples.includes(subject)) };
  });
}
