// The call that puts an enabling call back.
import { changeOf, type ProbeCall, type Trial, tryEach } from '../../chain/simulate/probe';
import type { Template } from '../../model/holding';
import { unique, uniqueBy, zip } from '../../model/utils/collections';
import { wordRole } from '../call-template';
import type { Search } from '../search/search';
import { callIn, callsIn, type Enabler, type EnablingSequence, watchesOf } from './chain';
import { undoTemplates } from './enabling-templates';
import { changesBetween, replacementIn, type SettingChange, type Settings } from './settings';

const MOST_UNDOS = 60;

/** What an undo may have to put back: the replaced accounts, and the words that changed. */
function valuesBefore(changes: SettingChange[], chain: EnablingSequence): bigint[] {
  const accounts: bigint[] = [];
  const words: bigint[] = [];
  for (const change of changes) {
    const replacement = replacementIn(change, chain);
    if (replacement) accounts.push(BigInt(replacement.account));
    if (change.before && !change.watch.digest) words.push(change.before);
  }
  return unique([...accounts, ...words]);
}

/**
 * After an undo, every setting is as before, and the exit is shut. The enabling call must then open
 * the exit again: a call that blocks the admin or the token shuts it too, and may show in no
 * getter.
 */
export async function findUndo(
  search: Search,
  chain: EnablingSequence,
  position: number,
  exit: ProbeCall,
  { settings, options: readingOptions }: Settings,
): Promise<Template | undefined> {
  const { at, around, names } = search;
  const enabler = chain.enablers[position] as Enabler;
  const calls = callsIn(chain);
  const enabling = calls[position] as ProbeCall;
  const laterCalls = calls.slice(position + 1);
  const options = { ...readingOptions, setup: calls.slice(0, position) };
  const watches = settings.map(({ watch }) => watch);

  const [enabled] = await tryEach(at, [{ call: enabling, watches }], options);
  const changes = enabled ? changesBetween(settings, enabled, at.timestamp) : [];
  const earlierValues = valuesBefore(changes, chain).map(wordRole);
  const contract = { ...around.profile, names, standard: chain.subject.asset.standard };
  const first = [enabling];
  const possible: (Trial & { template: Template })[] = [];
  for (const template of undoTemplates(enabler.template, earlierValues, contract)) {
    const call = callIn(chain, { ...enabler, template });
    if (call) possible.push({ template, call, first, watches });
  }
  const trials = uniqueBy(possible, ({ call }) => call.data).slice(0, MOST_UNDOS);
  const restoring = zip(trials, await tryEach(at, trials, options))
    .filter(
      ([, result]) => result.ok && changesBetween(settings, result, at.timestamp).length === 0,
    )
    .map(([trial]) => trial);

  const balance = watchesOf(chain);
  const exitAfter = async (between: (undo: ProbeCall) => ProbeCall[]): Promise<boolean[]> => {
    const exits = restoring.map(({ call }) => ({
      call: exit,
      watches: balance,
      first: [...between(call), ...laterCalls],
    }));
    return (await tryEach(at, exits, options)).map((result) => (changeOf(result, 0) ?? 0n) < 0n);
  };
  const [whenUndone, whenRedone] = await Promise.all([
    exitAfter((undo) => [enabling, undo]),
    exitAfter((undo) => [enabling, undo, enabling]),
  ]);
  return restoring.find((_, index) => !whenUndone[index] && whenRedone[index])?.template;
}
