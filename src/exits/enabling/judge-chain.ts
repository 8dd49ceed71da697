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
import type { Address } from '../../model/address';
import type { EnablingCall, Preparation, Template } from '../../model/holding';
import { zip } from '../../model/utils/collections';
import { type Attempt, isOpen, RECIPIENT } from '../exit';
import { isPull } from '../pull';
import type { Search } from '../search/search';
import { callFor } from '../search/verify-exits';
import { callSucceeds } from '../search/without-state-overrides';
import { AS_KEYS, callIn, callsIn, type Enabler, type EnablingSequence, isGeneral } from './chain';
import { affectsOthers, opensToAnyone } from './effects-on-others';
import { findUndo } from './find-undo';
import {
  type Change,
  changesBetween,
  changesControl,
  onlyAdds,
  replacementIn,
  type Settings,
  settingsOf,
} from './settings';

const NO_STORAGE =
  'A call seems to enable a way out, but the endpoint does not run eth_createAccessList, so what else it changes is not known.';

type Undos = (Template | undefined)[];

/** In the order in which they are made: the last enabling call is put back first. */
function undoCalls(chain: EnablingSequence, undos: Undos): ProbeCall[] {
  const undoing = zip(chain.enablers, undos).flatMap(([{ caller }, template]) =>
    template ? [{ caller, template }] : [],
  );
  return callsIn(chain, undoing.toReversed());
}

/** The enabling calls, the exit and the undoing calls in a row. Each result has the settings, and then the other holdings. */
function rehearse(
  search: Search,
  chain: EnablingSequence,
  exit: ProbeCall,
  undos: Undos,
  { settings, options }: Settings,
): Promise<ProbeResult[]> {
  const { holder, subject } = chain;
  const others = search.around.guards.filter(({ token }) => token !== subject.asset.token);
  const watches = [...settings.map(({ watch }) => watch), ...others.map((asset) => ({ asset, account: holder }))];
  const trials = [...callsIn(chain), exit, ...undoCalls(chain, undos)].map((call) => ({ call, watches }));
  return tryInOrder(search.at, exit.from, trials, { ...options, gasPerCall: GAS_PER_TRY });
}

/**
 * A setting may point at the grantee for a while in the place of some machinery. A person keeps their place, and so does
 * a token that the contract holds. Nor is its token ever swapped for another.
 */
async function mayReplace({ at }: Search, chain: EnablingSequence, change: Change): Promise<boolean> {
  const replacement = replacementIn(change, chain);
  if (!replacement) return true;
  const { account, by } = replacement;
  const [kind, [held]] = await Promise.all([
    accountKind(at, account),
    readData(at, [{ to: account, data: encodeCall('balanceOf(address)', chain.holder) }]),
  ]);
  return by === chain.grantee && kind !== 'wallet' && kind !== 'smart-account' && !asNumber(held);
}

/**
 * For an exit that pays the grantee once that is listed. The grantee has a probe's code here, so the same has to work
 * for an account without any.
 */
async function paysListedKey({ at }: Search, chain: EnablingSequence, attempt: Attempt): Promise<boolean> {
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
function preparationOf(
  chain: EnablingSequence,
  undos: Undos,
  changes: Change[][],
  isUsedUp: boolean,
): Preparation<Address> {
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
  chain: EnablingSequence,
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

  const readable = await settingsOf(at, around.profile, chain);
  const { settings, hasStorage } = readable;
  if (!hasStorage && !isOpen(attempt)) {
    search.untried.set(subject, NO_STORAGE);
    return undefined;
  }
  const possible = await Promise.all(enablers.map((_, place) => findUndo(search, chain, place, exit, readable)));
  const tried = await rehearse(search, chain, exit, possible, readable);
  const undos = withoutRefused(possible, tried);
  const results = tried.every(({ ok }) => ok) ? tried : await rehearse(search, chain, exit, undos, readable);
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
  if (replacements.includes(false) || (await affectsOthers(search, chain, undoCalls(chain, undos)))) return undefined;
  return preparation;
}
