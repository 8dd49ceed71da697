import type { ProbeResult } from '../../chain/simulate/probe';
import type { Address } from '../../model/address';
import type { Standard } from '../../model/asset';
import type { Role, Template } from '../../model/holding';
import { groupBy, uniqueBy } from '../../model/utils/collections';
import { uses } from '../call-template';
import { type Attempt, isOpen, type Subject } from '../exit';
import { CHOICES } from './argument-orders';
import type { Search } from './search';

const MAX_PAYEES = 8;
const MAX_ARGUMENTS = 6;
const MAX_VARIANTS = 300;
const SAMPLES = 4;
/** Calls that take the same path still differ by a little. */
const GAS_NOISE = 100;

/** Enough of a revert to tell one message from another, without the caller that it may name. */
const complaint = ({ caller }: Attempt, { reply }: ProbeResult): string =>
  reply.replaceAll(caller.slice(2), '').slice(0, 178);

/** The attempts that a stranger tried, and those that ended differently for another caller, who may have been let in. */
function unrefused(idle: [Attempt, ProbeResult][]): Attempt[] {
  const open = idle.filter(([attempt]) => isOpen(attempt));
  const byStranger = new Map(open.map((tried) => [tried[0].template, tried]));
  const letIn = idle.filter(([attempt, seen]) => {
    const other = byStranger.get(attempt.template);
    return (
      other &&
      (Math.abs(seen.gasUsed - other[1].gasUsed) > GAS_NOISE || complaint(attempt, seen) !== complaint(...other))
    );
  });
  const simplestFirst = (tries: typeof idle): typeof idle =>
    tries.toSorted(([a], [b]) => a.template.roles.length - b.template.roles.length);
  return [...simplestFirst(letIn), ...simplestFirst(open)]
    .map(([attempt]) => attempt)
    .filter(({ template }) => template.roles.flat().length <= MAX_ARGUMENTS);
}

/** The bytecode does not tell an enum from a number, so each number that was only filled in may choose the asset's kind. */
function withChoices(template: Template, standard: Standard): Template[] {
  const { roles, types } = template;
  return roles.flatMap((role, at) =>
    types[at] === 'uint256' && (role === 'zero' || role === 'one')
      ? CHOICES[standard]
          .filter((other) => other !== role)
          .map((other) => ({ ...template, roles: roles.with(at, other) }))
      : [],
  );
}

/**
 * Variants of the ways that moved nothing, for a function that limits the amount, takes an enum, or pays only accounts
 * that it knows, as a splitter or a list of allowed recipients does.
 */
function variantsFor(search: Search, subject: Subject, payees: Address[]): Attempt[] {
  const attempts = uniqueBy(unrefused(search.idle.get(subject) ?? []), ({ template, caller }) =>
    [template.selector, template.roles, caller].join(),
  );
  const taking = (role: Role): Attempt[] => attempts.filter(({ template }) => uses(template, role));
  return [
    subject.amount > 1n ? taking('amount').map((attempt) => ({ ...attempt, little: true })) : [],
    attempts.flatMap((attempt) =>
      withChoices(attempt.template, subject.asset.standard).map((template) => ({ ...attempt, template })),
    ),
    taking('to').flatMap((attempt) => payees.map((to) => ({ ...attempt, to }))),
  ].flatMap((variants) => variants.slice(0, MAX_VARIANTS));
}

/** Tries the variants on a few subjects of each standard, and those that work on the rest. */
export async function searchNearMisses(search: Search, subjects: Subject[], known: Address[]): Promise<void> {
  const payees = known.slice(0, MAX_PAYEES);
  await Promise.all(
    [...groupBy(subjects, ({ asset }) => asset.standard).values()].map(async (family) => {
      const samples = family.slice(0, SAMPLES);
      await search.prove(samples.map((sample) => [sample, variantsFor(search, sample, payees)]));
      const working = uniqueBy(
        samples.flatMap((sample) => search.found.get(sample) ?? []),
        ({ template, caller, to }) => [template.selector, template.roles, caller, to].join(),
      ).map(({ template, caller, trusted, to, little }) => ({ template, caller, trusted, to, little }));
      await search.prove(family.slice(SAMPLES).map((subject) => [subject, working]));
    }),
  );
}
