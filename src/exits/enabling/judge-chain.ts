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
import { isPresent, zip } from '../../model/utils/collections';
import { type Attempt, isOpen, RECIPIENT } from '../exit';
import { isPull } from '../pull';
import type { Search } from '../search/search';
import { callFor } from '../search/verify-exits';
import { callSucceeds } from '../search/without-state-overrides';
import { AS_KEYS, callIn, callsIn, type Enabler, type EnablingSequence, isGeneral } from './chain';
import { affectsOthers, opensToAnyone } from './effects-on-others';
import { findUndo } from './find-undo';
import {
  changesBetween,
  changesControl,
  onlyAdds,
  replacementIn,
  type Setting,
  type SettingChange,
  type Settings,
  settingsOf,
} from './settings';

const NO_STORAGE =
  'A call seems to enable a way out, but the endpoint does not run eth_createAccessList, so what else it changes is not known.';

/** For each enabling call, the call that puts it back, if there is one. */
type Undos = (Template | undefined)[];

/** In the order in which they are made: the last enabling call is put back first. */
function undoCalls(chain: EnablingSequence, undos: Undos): ProbeCall[] {
  const undoing: Enabler[] = [];
  for (const [{ caller }, template] of zip(chain.enablers, undos)) {
    if (template) undoing.push({ caller, template });
  }
  return callsIn(chain, undoing.toReversed());
}

/**
 * The enabling calls, the exit and the undoing calls in a row. Each result has the settings, and
 * then the other holdings.
 */
function rehearse(
  search: Search,
  chain: EnablingSequence,
  exit: ProbeCall,
  undos: Undos,
  { settings, options }: Settings,
): Promise<ProbeResult[]> {
  const { holder, subject } = chain;
  const otherHoldings = search.around.guards.filter(({ token }) => token !== subject.asset.token);
  const watches = [
    ...settings.map(({ watch }) => watch),
    ...otherHoldings.map((asset) => ({ asset, account: holder })),
  ];
  const trials = [...callsIn(chain), exit, ...undoCalls(chain, undos)].map((call) => ({
    call,
    watches,
  }));
  return tryInOrder(search.at, exit.from, trials, { ...options, gasPerCall: GAS_PER_TRY });
}

/**
 * A setting may point at the grantee for a while in the place of some machinery. A person keeps
 * their place, and so does a token that the contract holds. Nor is its token ever swapped for
 * another.
 */
async function mayReplace(
  { at }: Search,
  chain: EnablingSequence,
  change: SettingChange,
): Promise<boolean> {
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
 * For an exit that pays the grantee once that is listed. The grantee has a probe's code here, so
 * the same has to work for an account without any.
 */
async function paysListedKey(
  { at }: Search,
  chain: EnablingSequence,
  attempt: Attempt,
): Promise<boolean> {
  const { holder, subject, enablers } = chain;
  const call = callFor(holder, subject, { ...attempt, to: undefined }) as ProbeCall;
  const watches = [{ asset: subject.asset, account: RECIPIENT }];
  // Which of the enabling calls does the listing is not known, so each in turn names `RECIPIENT`.
  const trials = enablers.map((listing) => {
    const calls = enablers.map((enabler) =>
      callIn(enabler === listing ? { ...chain, grantee: RECIPIENT } : chain, enabler),
    );
    return { call, watches, first: calls.filter(isPresent) };
  });
  const results = await tryEach(at, trials, AS_KEYS);
  return results.some((result) => (changeOf(result, 0) ?? 0n) > 0n);
}

/** An undo that worked at once may be refused once the later calls have been made. */
function withoutRefused(undos: Undos, results: ProbeResult[]): Undos {
  // The undos ran last, in reverse, so the first undo has the last result.
  const unmatched = [...results];
  return undos.map((undo) => (undo && unmatched.pop()?.ok ? undo : undefined));
}

/**
 * `changes` has those of each enabling call. `isUsedUp`: the exit spends the approval that the last
 * of them gave.
 */
function preparationOf(
  chain: EnablingSequence,
  undos: Undos,
  changes: SettingChange[][],
  isUsedUp: boolean,
): Preparation<Address> {
  const calls = chain.enablers.map(({ template, caller }, index): EnablingCall<Address> => {
    const undo = undos[index];
    const undoneChanges = undo ? (changes[index] ?? []) : [];
    const settings: EnablingCall<Address>['settings'] = [];
    for (const { kind, watch, before } of undoneChanges) {
      if (kind === 'getter' && !watch.digest && before !== null) {
        settings.push({ getter: watch.data, value: before });
      }
    }
    const isSpentByExit = isUsedUp && index === undos.length - 1;
    const stays = !undo && !isSpentByExit;
    return { template, ...(caller !== chain.grantee && { caller }), undo, settings, stays };
  });
  return { kind: 'enable', calls };
}

interface Rehearsal {
  undos: Undos;
  /** As `rehearse` gives them. */
  results: ProbeResult[];
}

/** Rehearses with the undos that work. Undefined if a call fails, or another holding falls. */
async function rehearseWithUndos(
  search: Search,
  chain: EnablingSequence,
  exit: ProbeCall,
  readable: Settings,
): Promise<Rehearsal | undefined> {
  const possibleUndos = await Promise.all(
    chain.enablers.map((_, index) => findUndo(search, chain, index, exit, readable)),
  );
  let results = await rehearse(search, chain, exit, possibleUndos, readable);
  const undos = withoutRefused(possibleUndos, results);
  if (results.some(({ ok }) => !ok)) results = await rehearse(search, chain, exit, undos, readable);
  if (results.some(({ ok }) => !ok)) return undefined;
  const firstHolding = readable.settings.length;
  const lowersHolding = (result: ProbeResult): boolean =>
    result.after.some((_, index) => index >= firstHolding && (changeOf(result, index) ?? 0n) < 0n);
  return results.some(lowersHolding) ? undefined : { undos, results };
}

interface ChainChanges {
  /** What each enabling call changes. */
  byCall: SettingChange[][];
  /** What differs from today when the exit is made, and once the undos have been made too. */
  atExit: SettingChange[];
  atEnd: SettingChange[];
  /** The changes at the exit whose setting still differs at the end. */
  lasting: SettingChange[];
}

function changesIn(
  results: ProbeResult[],
  { enablers }: EnablingSequence,
  settings: Setting[],
  now: number,
): ChainChanges {
  const enablingResults = results.slice(0, enablers.length);
  const { before } = results[0] as ProbeResult;
  const changesAfter = ({ after }: ProbeResult): SettingChange[] =>
    changesBetween(settings, { before, after }, now);
  const atExit = changesAfter(enablingResults.at(-1) as ProbeResult);
  const atEnd = changesAfter(results.at(-1) as ProbeResult);
  return {
    byCall: enablingResults.map((result) => changesBetween(settings, result, now)),
    atExit,
    atEnd,
    lasting: atExit.filter(({ watch }) => atEnd.some((change) => change.watch === watch)),
  };
}

async function doesHarm(
  search: Search,
  chain: EnablingSequence,
  undos: Undos,
  { byCall, atExit, lasting }: ChainChanges,
): Promise<boolean> {
  if (atExit.some(changesControl)) return true;
  if (!lasting.every((change) => onlyAdds(change, chain))) return true;
  // A second call with no arguments may be the grantee's own acceptance, which shows in a view of
  // its account.
  const isPersonal = (index: number): boolean =>
    index > 0 && Boolean(byCall[index]?.some(({ kind }) => kind === 'view'));
  const leavesGeneralChange = chain.enablers.some(
    (enabler, index) => isGeneral(enabler) && !undos[index] && !isPersonal(index),
  );
  if (leavesGeneralChange) return true;
  const allowed = await Promise.all(atExit.map((change) => mayReplace(search, chain, change)));
  if (allowed.includes(false)) return true;
  return affectsOthers(search, chain, undoCalls(chain, undos));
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
  const firstCall = callIn(chain, enablers[0] as Enabler) as ProbeCall;
  // A probe has code, so only a plain call shows that the contract does not insist on that.
  if (!(await callSucceeds(at, firstCall.from, firstCall))) return undefined;
  if (attempt.to && !(await paysListedKey(search, chain, attempt))) return undefined;
  if (!isOpen(attempt) && (await opensToAnyone(search, chain, exit))) return undefined;

  const readable = await settingsOf(at, around.profile, chain);
  if (!readable.hasStorage && !isOpen(attempt)) {
    search.untried.set(subject, NO_STORAGE);
    return undefined;
  }
  const rehearsal = await rehearseWithUndos(search, chain, exit, readable);
  if (!rehearsal) return undefined;

  const { undos, results } = rehearsal;
  const changes = changesIn(results, chain, readable.settings, at.timestamp);
  const isUsedUp =
    isPull(attempt.template, subject.asset) &&
    changes.lasting.length === 0 &&
    !changes.atEnd.some(({ kind }) => kind === 'approval');
  const preparation = preparationOf(chain, undos, changes.byCall, isUsedUp);
  // What anyone can do is reported whatever comes of it.
  if (isOpen(attempt)) return preparation;
  return (await doesHarm(search, chain, undos, changes)) ? undefined : preparation;
}
