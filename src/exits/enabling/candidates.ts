// The calls that might enable an exit, who could make them, and how each ends today.

import { makesCalls } from '../../authority/account-kind';
import { kindOf } from '../../authority/kinds/kinds';
import { authorityOf } from '../../authority/resolve-authority';
import { type ProbeResult, type Trial, tryEach, type Watch } from '../../chain/simulate/probe';
import type { Address } from '../../model/address';
import { groupBy, unique, uniqueBy, zip } from '../../model/utils/collections';
import { type Attempt, type ExitSubject, isOpen, STRANGER } from '../exit';
import { isPlain, letIn, type Tried } from '../search/let-in';
import type { Search } from '../search/search';
import { AS_KEYS, callIn, type Enabler, watchesOf } from './chain';
import { enablingTemplates } from './enabling-templates';
import { grantsFor, rolesWanted } from './grants';

const MOST_ADMINS = 3;
const NO_WATCHES: Watch[] = [];

/** An enabling call as it ends today. */
export interface Candidate extends Enabler {
  today: ProbeResult;
  /** A stranger can make the call too. */
  isOpen: boolean;
}

/** What is known of one subject before any enabling call. */
export interface Ground {
  search: Search;
  subject: ExitSubject;
  /** The contract knows the asset, so a function can move it without being told its address. */
  isKnown: boolean;
  /** The admins' calls that move nothing today. */
  exits: Tried[];
  candidates: Candidate[];
}

/**
 * The accounts that someone can get to make a call. A probe in the place of an AccessManager would
 * answer for it, and mislead.
 */
async function actingAmong({ at }: Search, accounts: Address[]): Promise<Address[]> {
  const authorities = await Promise.all(accounts.map((account) => authorityOf(at, account)));
  const acts = await Promise.all(
    authorities.map((authority) => !kindOf(authority).forCall && makesCalls(at, authority)),
  );
  return accounts.filter((_, place) => acts[place]).slice(0, MOST_ADMINS);
}

async function tryCandidates(
  search: Search,
  subject: ExitSubject,
  enablers: Enabler[],
): Promise<Candidate[]> {
  const holder = search.around.profile.address;
  const trials: (Trial & { enabler: Enabler })[] = [];
  for (const [grantee, granteesCalls] of groupBy(enablers, ({ caller }) => caller)) {
    const watches = watchesOf({ holder, subject, grantee });
    for (const enabler of granteesCalls) {
      const call = callIn({ holder, subject, grantee }, enabler);
      if (call) trials.push({ enabler, call, watches });
    }
  }
  const asStranger = trials.map(({ call }) => ({
    call: { ...call, from: STRANGER },
    watches: NO_WATCHES,
  }));
  const [byAdmin, byStranger] = await Promise.all([
    tryEach(search.at, trials, AS_KEYS),
    tryEach(search.at, asStranger, AS_KEYS),
  ]);
  return zip(trials, zip(byAdmin, byStranger)).map(
    ([{ enabler }, [adminResult, strangerResult]]) => ({
      ...enabler,
      today: adminResult,
      isOpen: strangerResult.ok,
    }),
  );
}

export async function readGround(search: Search, subject: ExitSubject): Promise<Ground> {
  const { profile, depositors, used } = search.around;
  const { token } = subject.asset;
  const isKnown = token === null || used.has(token);
  const plain = (search.idle.get(subject) ?? []).filter(([attempt]) => isPlain(attempt));
  const mayBeAdmin = (attempt: Attempt): boolean =>
    !isOpen(attempt) && (attempt.trusted || !depositors.has(attempt.caller));
  const callersOf = (tries: Tried[]): Address[] =>
    unique(tries.filter(([attempt]) => mayBeAdmin(attempt)).map(([{ caller }]) => caller));
  const roles = await rolesWanted(search, plain);
  const grants = await grantsFor(search, roles, callersOf(plain));
  const likelyAdmins = unique([...grants.map(({ caller }) => caller), ...callersOf(letIn(plain))]);
  const admins = await actingAmong(search, likelyAdmins);
  const templates = enablingTemplates(
    { ...profile, names: search.names, standard: subject.asset.standard },
    roles,
  );
  const enablers = [
    ...grants.filter(({ caller }) => admins.includes(caller)),
    ...admins.flatMap((caller) => templates.map((template) => ({ template, caller }))),
  ];
  const exits = uniqueBy(
    plain.filter(([{ caller }]) => admins.includes(caller)),
    ([{ template, caller }]) => `${caller} ${template.selector} ${template.roles}`,
  );
  const candidates = await tryCandidates(search, subject, enablers);
  return { search, subject, isKnown, exits, candidates };
}
