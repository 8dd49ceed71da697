// The account that may call an exit is often a contract: a factory, a treasury's controller, a
// smart account. A probe can stand in for it, but that proves nothing until one of its own admins
// is seen to make it call.

import { type Profile, profileOf } from '../../authority/profile';
import { authorityOf } from '../../authority/resolve-authority';
import type { Address } from '../../model/address';
import type { Template } from '../../model/holding';
import { groupBy, remember } from '../../model/utils/collections';
import { uses } from '../call-template';
import { type Attempts, type ExitSubject, isOpen, type ProvenAttempt } from '../exit';
import { type Names, templatesFor } from './argument-orders';
import { ANYONE, CandidateCallers } from './candidate-callers';
import type { Search } from './search';

const MAX_CONTROLLERS = 3;
const MAX_CARRIED = 2;

/**
 * A controller that stores the holder's address is not told it. Its function then has to name the
 * token, or it may be part of a protocol's ordinary work.
 */
function mayActOnStoredHolder(
  controller: Profile,
  template: Template,
  { asset }: ExitSubject,
): boolean {
  if (uses(template, 'call-target')) return false;
  if (asset.token !== null) return uses(template, 'token');
  return !controller.has('totalSupply()') && !controller.pullsTokens;
}

/** The calls to a controller that might have it make one of these exits. */
function relaysOf(
  controller: Profile,
  names: Names,
  subject: ExitSubject,
  exits: ProvenAttempt[],
): Template[] {
  const { address, functions } = controller;
  const { standard } = subject.asset;
  const controllerCalls = functions.flatMap((fn) => {
    const namingHolder = templatesFor(fn, standard, names, 'controller');
    const notNamingHolder = templatesFor(fn, standard, names, 'all').filter((template) =>
      mayActOnStoredHolder(controller, template, subject),
    );
    return [...namingHolder, ...notNamingHolder];
  });
  return controllerCalls.flatMap((outer): Template[] => {
    if (!uses(outer, 'call-target')) return [{ ...outer, via: { address } }];
    return exits
      .slice(0, MAX_CARRIED)
      .map(({ template }) => ({ ...template, via: { address, outer } }));
  });
}

async function searchThrough(
  search: Search,
  address: Address,
  exitsBySubject: Map<ExitSubject, ProvenAttempt[]>,
  hints: Address[],
): Promise<void> {
  const { at, names, around } = search;
  const controller = await profileOf(at, address, hints);
  const candidates = new CandidateCallers(at, {
    profile: controller,
    mentions: new Map(),
    lacksRoles: true,
    hints,
    bystanders: new Set(),
  });
  const callers = [ANYONE];
  for await (const wave of candidates.ownWaves()) {
    callers.push(...wave.filter((caller) => caller.address !== around.profile.address));
  }
  const jobs = [...exitsBySubject].map(([subject, exits]): Attempts => {
    const relays = relaysOf(controller, names, subject, exits);
    const attempts = callers.flatMap(({ address: caller, trusted }) =>
      relays.map((template) => ({ template, caller, trusted })),
    );
    return [subject, attempts];
  });
  await search.prove(jobs);
}

/**
 * For each contract that may call one of these subjects' exits, seeks the call that makes it do so.
 */
export async function searchControllers(
  search: Search,
  subjects: ExitSubject[],
  hints: Address[],
): Promise<void> {
  const byCaller = new Map<Address, Map<ExitSubject, ProvenAttempt[]>>();
  for (const subject of subjects) {
    const proven = search.found.get(subject) ?? [];
    const openTemplates = new Set(proven.filter(isOpen).map(({ template }) => template));
    const restricted = proven.filter(
      ({ template }) => !openTemplates.has(template) && !template.via,
    );
    for (const [caller, attempts] of groupBy(restricted, (attempt) => attempt.caller)) {
      remember(byCaller, caller, () => new Map()).set(subject, attempts);
    }
  }
  const authorities = await Promise.all(
    [...byCaller.keys()].map((caller) => authorityOf(search.at, caller, hints)),
  );
  const controllers = [...byCaller]
    .filter((_, index) => authorities[index]?.kind === 'contract')
    .slice(0, MAX_CONTROLLERS);
  await Promise.all(
    controllers.map(([address, exits]) => searchThrough(search, address, exits, hints)),
  );
}
