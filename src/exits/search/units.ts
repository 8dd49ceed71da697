// An exit's number need not be an amount in base units. It may be a share of the balance, or count whole tokens.
import { changeOf, type ProbeCall, tryEach } from '../../chain/simulate/probe';
import type { Role, Template } from '../../model/holding';
import { chunk, zip } from '../../model/utils/collections';
import { uses, wordRole } from '../call-template';
import { type Attempt, type ExitSubject, type ProvenAttempt, unproven } from '../exit';
import type { Search } from './search';
import { callFor } from './verify-exits';

/** All of the balance: per cent, per mille, in basis points, and as a fraction with 18 decimals. */
const WHOLES = [100n, 1000n, 10_000n, 10n ** 18n];

function withNumber(role: Role, number: bigint): Role {
  if (Array.isArray(role)) return role.map((inner) => withNumber(inner, number));
  return role === 'amount' ? wordRole(number) : role;
}

/** The attempt with each number that may stand for the whole balance, in the place of its amount. */
export function askingForAll(attempt: Attempt): Attempt[] {
  return WHOLES.map((whole) => {
    const roles = attempt.template.roles.map((role) => withNumber(role, whole));
    return { ...attempt, template: { ...attempt.template, roles }, little: undefined, asksForAll: true };
  });
}

/** From what leaves when 1 is asked for, and when 2 is. Undefined for base units, or for anything but a power of ten. */
export function unitFrom(forOne: bigint, forTwo: bigint, balance: bigint): bigint | undefined {
  const canShowTwo = 2n * forOne <= balance;
  const isLinear = forTwo === 2n * forOne || !canShowTwo;
  return /^10+$/.test(`${forOne}`) && isLinear ? forOne : undefined;
}

const isSameFunction = (one: Template, other: Template): boolean =>
  one.selector === other.selector && one.via?.address === other.via?.address;

/** For the exits that were proven with a part only: finds what their number counts, and keeps only the right reading. */
export async function learnUnits(search: Search, subjects: ExitSubject[]): Promise<void> {
  const holder = search.around.profile.address;
  const foundFor = (subject: ExitSubject): ProvenAttempt[] => search.found.get(subject) ?? [];
  for (const subject of subjects) {
    const shares = foundFor(subject).filter(({ asksForAll }) => asksForAll);
    const isMisread = ({ template, asksForAll }: Attempt): boolean =>
      !asksForAll && shares.some((share) => isSameFunction(share.template, template));
    if (shares.length > 0)
      search.found.set(
        subject,
        foundFor(subject).filter((attempt) => !isMisread(attempt)),
      );
  }

  const doubtful = subjects.flatMap((subject) =>
    foundFor(subject)
      .filter(({ template, little }) => little && uses(template, 'amount'))
      .map((attempt) => ({ subject, attempt })),
  );
  const trials = doubtful.flatMap(({ subject: { asset }, attempt }) =>
    [1n, 2n].map((amount) => ({
      call: callFor(holder, { asset, amount }, { ...attempt, little: undefined }) as ProbeCall,
      watches: [{ asset, account: holder }],
    })),
  );
  const lost = (await tryEach(search.at, trials, search.around.probe)).map((seen) => -(changeOf(seen, 0) ?? 0n));
  const counted = zip(doubtful, chunk(lost, 2)).flatMap(([{ subject, attempt }, [forOne = 0n, forTwo = 0n]]) => {
    const unit = unitFrom(forOne, forTwo, subject.amount);
    return unit ? [{ subject, attempt, unit }] : [];
  });
  for (const { subject, attempt } of counted)
    search.found.set(
      subject,
      foundFor(subject).filter((other) => other !== attempt),
    );
  await search.prove(
    counted.map(({ subject, attempt, unit }) => [
      subject,
      [{ ...unproven(attempt), template: { ...attempt.template, unit }, little: undefined }],
    ]),
  );
}
