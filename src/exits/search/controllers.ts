// The account that may call an exit is often a contract: a factory, a treasury's controller, a smart account. A probe
// can stand in for it, but that proves nothing until one of its own admins is seen to make it call.

import { profileOf } from '../../authority/profile';
import { authorityOf } from '../../authority/resolve-authority';
import type { Address } from '../../model/address';
import type { Template } from '../../model/holding';
import { groupBy, remember, zip } from '../../model/utils/collections';
import { uses } from '../call-template';
import { type ExitSubject, isOpen, type ProvenAttempt, STRANGER } from '../exit';
import { templatesFor } from './argument-orders';
import { type Candidate, CandidateCallers } from './candidate-callers';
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
  // One that keeps the holder's address is not told it. Its function has to name the token, or it may be a protocol's own.
  const isPlainContract = !profile.has('totalSupply()') && !profile.pullsTokens;
  const knowsTarget = (template: Template, { asset }: ExitSubject): boolean =>
    !uses(template, 'call-target') && (asset.token === null ? isPlainContract : uses(template, 'token'));
  const relayed = [...jobs].map(([subject, inner]): [ExitSubject, Template[]] => [
    subject,
    profile.functions
      .flatMap((found) => [
        ...templatesFor(found, subject.asset.standard, names, 'controller'),
        ...templatesFor(found, subject.asset.standard, names, 'all').filter((it) => knowsTarget(it, subject)),
      ])
      .flatMap((outer): Template[] => {
        if (!uses(outer, 'call-target')) return [{ ...outer, via: { address } }];
        return inner.slice(0, MAX_CARRIED).map(({ template }) => ({ ...template, via: { address, outer } }));
      }),
  ]);
  const callers: Candidate[] = [{ address: STRANGER, trusted: true }];
  const sources = { profile, mentions: new Map(), lacksRoles: true, hints, bystanders: new Set<Address>() };
  for await (const wave of new CandidateCallers(at, sources).ownWaves())
    callers.push(...wave.filter((caller) => caller.address !== search.around.profile.address));
  await search.prove(
    relayed.map(([subject, templates]) => [
      subject,
      callers.flatMap(({ address: caller, trusted }) => templates.map((template) => ({ template, caller, trusted }))),
    ]),
  );
}

/** For each contract that may call one of these subjects' exits, seeks the call that makes it do so. */
export async function searchControllers(search: Search, subjects: ExitSubject[], hints: Address[]): Promise<void> {
  const byCaller = new Map<Address, Map<ExitSubject, ProvenAttempt[]>>();
  for (const subject of subjects) {
    const restricted = (search.found.get(subject) ?? []).filter((attempt) => !isOpen(attempt) && !attempt.template.via);
    const open = new Set((search.found.get(subject) ?? []).filter(isOpen).map(({ template }) => template));
    const own = restricted.filter(({ template }) => !open.has(template));
    for (const [caller, attempts] of groupBy(own, (attempt) => attempt.caller))
      remember(byCaller, caller, () => new Map()).set(subject, attempts);
  }
  const kinds = await Promise.all([...byCaller.keys()].map((caller) => authorityOf(search.at, caller, hints)));
  const controllers = zip([...byCaller], kinds).filter(([, { kind }]) => kind === 'contract');
  await Promise.all(
    controllers.slice(0, MAX_CONTROLLERS).map(([[address, jobs]]) => searchThrough(search, address, jobs, hints)),
  );
}
