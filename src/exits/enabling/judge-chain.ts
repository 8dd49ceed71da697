// Whether the calls that enable an exit do harm, and which of them are put back.
import { accountKind } from '../../authority/account-kind';
import { asNumber, encodeCall } from '../../chain/abi';
import { readData } from '../../chain/read';
import {
  changeOf,
  GAS_PER_TRY,
  type ProbeCall,
  type ProbeResult,
  tryEach,
  tryInOrder,
} from '../../chain/simulate/probe';
import { type Address, addressOfWord, wordOf } from '../../model/address';
import type { EnablingCall, Preparation, Template } from '../../model/holding';
import { uniqueBy, zip } from '../../model/utils/collections';
import { uses } from '../call-template';
import { type Attempt, isOpen, RECIPIENT, STRANGER } from '../exit';
import { isPull } from '../pull';
import { adminsCalls } from '../search/let-in';
import type { Search } from '../search/search';
import { callFor } from '../search/verify-exits';
import { callSucceeds } from '../search/without-state-overrides';
import { type Chain, callIn, callsIn, type Enabler } from './chain';
import { AS_KEYS } from './find-chains';
import { findUndo } from './find-undo';
import {
  type Change,
  changesBetween,
  changesControl,
  onlyAdds,
  replacedAccount,
  type Setting,
  settingsOf,
} from './settings';

type Undos = (Template | undefined)[];

/** A switch or a limit applies to everyone and to every token. */
const isGeneral = ({ template }: Enabler): boolean => !uses(template, 'to', 'token', 'coin-marker');

/** In the order in which they are made: the last enabling call is put back first. */
function undoCalls(chain: Chain, undos: Undos): ProbeCall[] {
  const undoing = zip(chain.enablers, undos).flatMap(([{ caller }, template]) =>
    template ? [{ caller, template }] : [],
  );
  return callsIn(chain, undoing.toReversed());
}

/** The enabling calls, the exit and the undoing calls in a row. Each result has the settings, and then the other holdings. */
function rehearse(
  search: Search,
  chain: Chain,
  exit: ProbeCall,
  undos: Undos,
  settings: Setting[],
): Promise<ProbeResult[]> {
  const { holder, subject } = chain;
  const others = search.around.guards.filter(({ token }) => token !== subject.asset.token);
  const watches = [...settings.map(({ watch }) => watch), ...others.map((asset) => ({ asset, account: holder }))];
  const trials = [...callsIn(chain), exit, ...undoCalls(chain, undos)].map((call) => ({ call, watches }));
  return tryInOrder(search.at, exit.from, trials, { ...AS_KEYS, gasPerCall: GAS_PER_TRY });
}

/**
 * A setting may point at the grantee for a while in the place of some machinery. A person keeps their place, and so does
 * a token that the contract holds. Nor is its token ever swapped for another.
 */
async function mayReplace({ at }: Search, { holder, grantee }: Chain, change: Change): Promise<boolean> {
  const replaced = replacedAccount(change);
  if (replaced === undefined) return true;
  const account = addressOfWord(wordOf(replaced));
  const [kind, [held]] = await Promise.all([
    accountKind(at, account),
    readData(at, [{ to: account, data: encodeCall('balanceOf(address)', holder) }]),
  ]);
  return change.after === BigInt(grantee) && kind !== 'wallet' && kind !== 'smart-account' && !asNumber(held);
}

/** Whether calls that ended in one way before `setup` end in another after it. */
async function altersAny(
  search: Search,
  chain: Chain,
  tries: [Attempt, boolean][],
  setup: ProbeCall[],
): Promise<boolean> {
  const distinct = uniqueBy(tries, ([{ template, caller }, ok]) => `${caller} ${template.selector} ${ok}`);
  const watches: [] = [];
  const trials = distinct.map(([attempt]) => ({
    call: callFor(chain.holder, chain.subject, attempt) as ProbeCall,
    watches,
  }));
  // A probe that refuses to be called back would fail some of them by itself.
  const seen = await tryEach(search.at, trials, { setup });
  return zip(distinct, seen).some(([[, ok], after]) => ok !== after.ok);
}

/** Whether another admin loses a right while the chain is in force, or a user is treated otherwise. */
async function affectsOthers(search: Search, chain: Chain, undos: Undos): Promise<boolean> {
  const idle = search.idle.get(chain.subject) ?? [];
  const actors = [chain.grantee, ...chain.enablers.map(({ caller }) => caller)];
  const rights = [...(search.found.get(chain.subject) ?? []), ...adminsCalls(idle, search.around.depositors)]
    .filter(({ caller, prepared }) => !actors.includes(caller) && !prepared)
    .map((attempt): [Attempt, boolean] => [attempt, true]);
  const users = idle.flatMap(([attempt, { ok }]): [Attempt, boolean][] => (isOpen(attempt) ? [[attempt, ok]] : []));
  const enabled = callsIn(chain);
  const alters = await Promise.all([
    altersAny(search, chain, [...rights, ...(chain.enablers.some(isGeneral) ? users : [])], enabled),
    altersAny(
      search,
      chain,
      users.filter(([, ok]) => ok),
      [...enabled, ...undoCalls(chain, undos)],
    ),
  ]);
  return alters.includes(true);
}

/** Whether a stranger could make the exit first, between the enabling call and the admin's own. */
async function opensToAnyone({ at }: Search, chain: Chain, exit: ProbeCall): Promise<boolean> {
  const watches = [RECIPIENT, STRANGER].map((account) => ({ asset: chain.subject.asset, account }));
  const [seen] = await tryEach(at, [{ call: { ...exit, from: STRANGER }, watches }], { setup: callsIn(chain) });
  return [0, 1].some((place) => seen && (changeOf(seen, place) ?? 0n) > 0n);
}

/**
 * For an exit that pays the grantee once that is listed. The grantee has a probe's code here, so the same has to work
 * for an account without any.
 */
async function paysListedKey({ at }: Search, chain: Chain, attempt: Attempt): Promise<boolean> {
  const { holder, subject, enablers } = chain;
  const call = callFor(holder, subject, { ...attempt, to: undefined }) as ProbeCall;
  const watches = [{ asset: subject.asset, account: RECIPIENT }];
  const trials = enablers.map((listing) => ({
    call,
    watches,
    first: enablers.flatMap(
      (enabler) => callIn(enabler === listing ? { ...chain, grantee: RECIPIENT } : chain, enabler) ?? [],
    ),
  }));
  return (await tryEach(at, trials, AS_KEYS)).some((seen) => (changeOf(seen, 0) ?? 0n) > 0n);
}

/** An undo that worked at once may be refused once the later calls have been made. */
function withoutRefused(undos: Undos, results: ProbeResult[]): Undos {
  const rest = [...results];
  return undos.map((undo) => (undo && rest.pop()?.ok ? undo : undefined));
}

/** `changes` has those of each enabling call. */
function preparationOf(chain: Chain, undos: Undos, changes: Change[][], isUsedUp: boolean): Preparation<Address> {
  const calls = chain.enablers.map(({ template, caller }, place): EnablingCall<Address> => {
    const undo = undos[place];
    const settings = (undo ? (changes[place] ?? []) : []).flatMap(({ kind, watch, before }) =>
      kind === 'getter' && !watch.digest && before !== null ? [{ getter: watch.data, value: before }] : [],
    );
    const stays = !undo && !(isUsedUp && place === undos.length - 1);
    return { template, ...(caller !== chain.grantee && { caller }), undo, settings, stays };
  });
  return { kind: 'enable', calls };
}

/** Undefined if the chain does harm. `attempt` is an exit that is proven to work after it. */
export async function judgeChain(
  search: Search,
  chain: Chain,
  attempt: Attempt,
): Promise<Preparation<Address> | undefined> {
  const { at, around } = search;
  const { holder, subject, enablers } = chain;
  const exit = callFor(holder, subject, attempt) as ProbeCall;
  const opening = callIn(chain, enablers[0] as Enabler) as ProbeCall;
  // A probe has code, so only a plain call shows that the contract does not insist on that.
  if (!(await callSucceeds(at, opening.from, opening))) return undefined;
  if (attempt.to && !(await paysListedKey(search, chain, attempt))) return undefined;
  if (!isOpen(attempt) && (await opensToAnyone(search, chain, exit))) return undefined;

  const settings = await settingsOf(at, around.profile, chain);
  const possible = await Promise.all(enablers.map((_, place) => findUndo(search, chain, place, exit, settings)));
  const tried = await rehearse(search, chain, exit, possible, settings);
  const undos = withoutRefused(possible, tried);
  const results = tried.every(({ ok }) => ok) ? tried : await rehearse(search, chain, exit, undos, settings);
  if (!results.every(({ ok }) => ok)) return undefined;
  const lowersHolding = (seen: ProbeResult): boolean =>
    seen.after.some((_, place) => place >= settings.length && (changeOf(seen, place) ?? 0n) < 0n);
  if (results.some(lowersHolding)) return undefined;

  const { before } = results[0] as ProbeResult;
  const changesAfter = ({ after }: ProbeResult): Change[] => changesBetween(settings, { before, after }, at.timestamp);
  const during = changesAfter(results[enablers.length - 1] as ProbeResult);
  const remaining = changesAfter(results.at(-1) as ProbeResult);
  const lasting = during.filter(({ watch }) => remaining.some((change) => change.watch === watch));
  const isUsedUp = isPull(attempt.template, subject.asset) && !remaining.some(({ kind }) => kind === 'approval');
  const changes = results.slice(0, enablers.length).map((seen) => changesBetween(settings, seen, at.timestamp));
  const preparation = preparationOf(chain, undos, changes, isUsedUp && lasting.length === 0);
  // What anyone can do is reported whatever comes of it.
  if (isOpen(attempt)) return preparation;

  if (during.some(changesControl) || !lasting.every((change) => onlyAdds(change, chain))) return undefined;
  // A second call with no arguments may be the grantee's own acceptance, which shows in a view of its account.
  const isPersonal = (place: number): boolean =>
    place > 0 && Boolean(changes[place]?.some(({ kind }) => kind === 'view'));
  if (enablers.some((enabler, place) => isGeneral(enabler) && !undos[place] && !isPersonal(place))) return undefined;
  const replacements = await Promise.all(during.map((change) => mayReplace(search, chain, change)));
  if (replacements.includes(false) || (await affectsOthers(search, chain, undos))) return undefined;
  return preparation;
}
