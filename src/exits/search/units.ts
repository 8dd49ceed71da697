// An exit's number need not be an amount in base units. It may be a share of the balance, or count
// whole tokens.
import { changeOf, type ProbeCall, tryEach } from '../../chain/simulate/probe';
import type { ArgumentRole, Template } from '../../model/holding';
import { chunk, zip } from '../../model/utils/collections';
import { uses, wordRole } from '../call-template';
import {
  type Attempt,
  type Attempts,
  type ExitSubject,
  type ProvenAttempt,
  unproven,
} from '../exit';
import type { Search } from './search';
import { callFor } from './verify-exits';

/** All of the balance: per cent, per mille, in basis points, and as a fraction with 18 decimals. */
const WHOLES = [100n, 1000n, 10_000n, 10n ** 18n];

function withNumber(role: ArgumentRole, number: bigint): ArgumentRole {
  if (Array.isArray(role)) return role.map((inner) => withNumber(inner, number));
  return role === 'amount' ? wordRole(number) : role;
}

/**
 * The attempt with each number that may stand for the whole balance, in the place of its amount.
 */
export function askingForAll(attempt: Attempt): Attempt[] {
  return WHOLES.map((whole) => {
    const roles = attempt.template.roles.map((role) => withNumber(role, whole));
    return {
      ...attempt,
      template: { ...attempt.template, roles },
      little: undefined,
      asksForAll: true,
    };
  });
}

/**
 * What the number counts, from what leaves when 1 is asked for, and when 2 is: 1,000,000 and
 * 2,000,000 give 1,000,000. Undefined for base units, or for anything but a power of ten.
 */
export function unitFrom(forOne: bigint, forTwo: bigint, balance: bigint): bigint | undefined {
  const canShowTwo = 2n * forOne <= balance;
  const isLinear = forTwo === 2n * forOne || !canShowTwo;
  return /^10+$/.test(`${forOne}`) && isLinear ? forOne : undefined;
}

const isSameFunction = (a: Template, b: Template): boolean =>
  a.selector === b.selector && a.via?.address === b.via?.address;

/** Where a function's number proved to be a share, drops the exits that took it for an amount. */
function dropMisreadShares(search: Search, subject: ExitSubject): void {
  const proven = search.found.get(subject) ?? [];
  const shares = proven.filter(({ asksForAll }) => asksForAll);
  if (shares.length === 0) return;
  const isMisread = ({ template, asksForAll }: Attempt): boolean =>
    !asksForAll && shares.some((share) => isSameFunction(share.template, template));
  const rightlyRead = proven.filter((attempt) => !isMisread(attempt));
  search.found.set(subject, rightlyRead);
}

/**
 * For the exits that were proven with a part only: finds what their number counts, and keeps only
 * the right reading.
 */
export async function learnUnits(search: Search, subjects: ExitSubject[]): Promise<void> {
  const holder = search.around.profile.address;
  const foundFor = (subject: ExitSubject): ProvenAttempt[] => search.found.get(subject) ?? [];
  for (const subject of subjects) dropMisreadShares(search, subject);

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
  const results = await tryEach(search.at, trials, search.around.probe);
  const losses = results.map((result) => -(changeOf(result, 0) ?? 0n));

  const retries: Attempts[] = [];
  const lossPairs = chunk(losses, 2);
  for (const [{ subject, attempt }, [forOne = 0n, forTwo = 0n]] of zip(doubtful, lossPairs)) {
    const unit = unitFrom(forOne, forTwo, subject.amount);
    if (!unit) continue;
    const withoutAttempt = foundFor(subject).filter((proven) => proven !== attempt);
    search.found.set(subject, withoutAttempt);
    const template = { ...attempt.template, unit };
    retries.push([subject, [{ ...unproven(attempt), template, little: undefined }]]);
  }
  await search.prove(retries);
}
