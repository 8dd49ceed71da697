import { isSolidity } from '../../chain/code/bytecode';
import type { Address } from '../../model/address';
import type { Standard } from '../../model/asset';
import type { ArgumentRole } from '../../model/holding';
import { unique, uniqueBy } from '../../model/utils/collections';
import { uses } from '../call-template';
import { type Attempt, type ExitSubject, isOpen, unproven } from '../exit';
import { CHOICES, templatesFor } from './argument-orders';
import { letIn, simplestFirst, type Tried } from './let-in';
import { withAddresses } from './misread-types';
import type { Search } from './search';
import { samplesOf } from './similar-tokens';
import { askingForAll, learnUnits } from './units';

const MAX_PAYEES = 8;
const MAX_ARGUMENTS = 6;
const MAX_VARIANTS = 300;
const MAX_RETYPED = 3000;

const attemptsIn = (tries: Tried[]): Attempt[] =>
  tries
    .map(([attempt]) => attempt)
    .filter(({ template }) => template.roles.flat().length <= MAX_ARGUMENTS);

/**
 * The bytecode does not tell an enum from a number, so each number that was only filled in may
 * choose the asset's kind.
 */
function withChoices(attempt: Attempt, standard: Standard): Attempt[] {
  const { template } = attempt;
  const { roles, types } = template;
  return roles.flatMap((role, slot) => {
    const isFiller = types[slot] === 'uint256' && (role === 'zero' || role === 'one');
    if (!isFiller) return [];
    const choices = CHOICES[standard].filter((choice) => choice !== role);
    return choices.map((choice) => ({
      ...attempt,
      template: { ...template, roles: roles.with(slot, choice) },
    }));
  });
}

/** The same functions with some of their numbers taken for addresses. */
function retyped(search: Search, subject: ExitSubject, attempts: Attempt[]): Attempt[] {
  const { functions, codes } = search.around.profile;
  const onlyArrays = isSolidity(codes.at(-1) ?? '0x');
  const unnamed = attempts.filter(({ template }) => template.name === null && !template.via);
  const distinct = uniqueBy(unnamed, ({ template, caller }) => template.selector + caller);
  const variants = distinct.flatMap((attempt) =>
    functions
      .filter(({ selector }) => selector === attempt.template.selector)
      .flatMap((fn) => withAddresses(fn, onlyArrays))
      .flatMap((fn) => templatesFor(fn, subject.asset.standard, search.names, 'all'))
      .map((template) => ({ ...attempt, template })),
  );
  if (variants.length > MAX_RETYPED) {
    search.noteLimit(subject, 'the types of its arguments can be read in more ways than are tried');
  }
  return variants.slice(0, MAX_RETYPED);
}

/**
 * Variants of the ways that moved nothing, for a function that limits the amount, takes a share or
 * an enum, has types that were misread, or pays only accounts that it knows, as a splitter or a
 * list of allowed recipients does.
 */
function variantsFor(search: Search, subject: ExitSubject, payees: Address[]): Attempt[] {
  const idle = search.idle.get(subject) ?? [];
  const attempts = attemptsIn([
    ...letIn(idle),
    ...simplestFirst(idle.filter(([attempt]) => isOpen(attempt))),
  ]);
  // A limit that is checked before the caller refuses an admin just as it does a stranger.
  const refused = attemptsIn(idle.filter(([{ trusted }, { ok }]) => trusted && !ok));
  const taking = (role: ArgumentRole, among = attempts): Attempt[] =>
    among.filter(({ template }) => uses(template, role));
  const namesAsset = ({ template }: Attempt): boolean =>
    subject.asset.token === null || uses(template, 'token');
  const mayBeLimited = unique([...attempts, ...refused.filter(namesAsset)]);
  const limited = subject.amount > 1n ? taking('amount', mayBeLimited) : [];
  function takesFeeOnTop({ template }: Attempt): boolean {
    if (subject.asset.standard !== 'erc20') return false;
    return uses(template, 'amount', 'call-data') && uses(template, 'token', 'call-target');
  }
  const partial = taking('amount', (search.found.get(subject) ?? []).map(unproven));
  const lists: Attempt[][] = [
    limited.map((attempt) => ({ ...attempt, little: 'thousandth' })),
    limited.filter(namesAsset).map((attempt) => ({ ...attempt, little: 'unit' })),
    attempts.filter(takesFeeOnTop).map((attempt) => ({ ...attempt, little: 'half' })),
    [...limited.filter(namesAsset), ...partial].flatMap(askingForAll),
    attempts.flatMap((attempt) => withChoices(attempt, subject.asset.standard)),
    taking('to').flatMap((attempt) => payees.map((to) => ({ ...attempt, to }))),
  ];
  return [
    ...lists.flatMap((variants) => variants.slice(0, MAX_VARIANTS)),
    ...retyped(search, subject, attempts),
  ];
}

/** Tries the variants on a few subjects of each standard, and those that work on the rest. */
export async function searchNearMisses(
  search: Search,
  subjects: ExitSubject[],
  accounts: Address[],
): Promise<void> {
  const payees = accounts.slice(0, MAX_PAYEES);
  await Promise.all(
    samplesOf(search, subjects, 4).map(async ({ samples, unsampled }) => {
      await search.prove(samples.map((sample) => [sample, variantsFor(search, sample, payees)]));
      const working = uniqueBy(
        samples.flatMap((sample) => search.found.get(sample) ?? []),
        ({ template, caller, to, little }) =>
          [template.selector, template.roles, caller, to, little].join(),
      );
      await search.prove(unsampled.map((subject) => [subject, working.map(unproven)]));
    }),
  );
  await learnUnits(search, subjects);
}
