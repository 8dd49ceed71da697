// The account that may call an exit is often a contract: a factory, a treasury's controller, a
// smart account. A probe can stand in for it, but that proves nothing until one of its own admins
// is seen to make it call.

import { profileOf } from '../../authority/profile';
import { authorityOf } from '../../authority/resolve-authority';
import type { Address } from '../../model/address';
import type { Template } from '../../model/holding';
import { groupBy, remember, zip } from '../../model/utils/collections';
import { uses } from '../call-template';
import { type ExitSubject, isOpen, type ProvenAttempt, STRANGER } from '../exit';
import { templatesFor } from './argument-orders';
import { type CandidateCaller, CandidateCallers } from './candidate-callers';
import type { Search } from './search';

const MAX_CONTROLLERS = 3;
const MAX_CARRIED = 2;

async function searchThrough(
  search: Search,
  address: Address,
  jobs: Map<ExitSubject, ProvenAttempt[]>,
  hints: Address[],
): Promise<void> {
  const { at, names } = search;
  const profile = await profileOf(at, address, hints);
  // A controller that stores the holder's address is not told it. Its function then has to name the
  // token, or it may be part of a protocol's ordinary work.
  const isPlainContract = !profile.has('totalSupply()') && !profile.pullsTokens;
  function knowsTarget(template: Template, { asset }: ExitSubject): boolean {
    if (uses(template, 'call-target')) return false;
    return asset.token === null ? isPlainContract : uses(template, 'token');
  }
  function relaysOf(subject: ExitSubject, exits: ProvenAttempt[]): Template[] {
    const { standard } = subject.asset;
    const controllerCalls = profile.functions.flatMap((fn) => [
      ...templatesFor(fn, standard, names, 'controller'),
      ...templatesFor(fn, standard, names, 'all').filter((template) =>
        knowsTarget(template, subject),
      ),
    ]);
    return controllerCalls.flatMap((outer): Template[] => {
      if (!uses(outer, 'call-target')) return [{ ...outer, via: { address } }];
      return exits
        .slice(0, MAX_CARRIED)
        .map(({ template }) => ({ ...template, via: { address, outer } }));
    });
  }
  const relayed = [...jobs].map(([subject, exits]): [ExitSubject, Template[]] => [
    subject,
    relaysOf(subject, exits),
  ]);
  const callers: CandidateCaller[] = [{ address: STRANGER, trusted: true }];
  const sources = {
    profile,
    mentions: new Map(),
    lacksRoles: true,
    hints,
    bystanders: new Set<Address>(),
  };
  for await (const wave of new CandidateCallers(at, sources).ownWaves())
    callers.push(...wave.filter((caller) => caller.address !== search.around.profile.address));
  await search.prove(
    relayed.map(([subject, templates]) => [
      subject,
      callers.flatMap(({ address: caller, trusted }) =>
        templates.map((template) => ({ template, caller, trusted })),
      ),
    ]),
  );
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
    for (const [caller, attempts] of groupBy(restricted, (attempt) => attempt.caller))
      remember(byCaller, caller, () => new Map()).set(subject, attempts);
  }
  const authorities = await Promise.all(
    [...byCaller.keys()].map((caller) => authorityOf(search.at, caller, hints)),
  );
  const controllers = zip([...byCaller], authorities).filter(([, { kind }]) => kind === 'contract');
  await Promise.all(
    controllers
      .slice(0, MAX_CONTROLLERS)
      .map(([[address, jobs]]) => searchThrough(search, address, jobs, hints)),
  );
}
