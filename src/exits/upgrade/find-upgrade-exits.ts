import type { Snapshot } from '../../chain/chain';
import { changeOf, standInAddress, tryInOrder } from '../../chain/simulate/probe';
import type { Address } from '../../model/address';
import { type Authority, authorityGaps } from '../../model/authority';
import type { Exit } from '../../model/holding';
import { chunk } from '../../model/utils/collections';
import { type ExitSubject, RECIPIENT } from '../exit';
import { unfinished } from '../find-exits';
import { UnfinishedSearch } from '../search/permitted-callers';
import { oneUseCode, rescueCalldata } from './one-use-code';
import { creation, findUpgradePath, type ProvenUpgradePath, shownAuthority, upgradeCall } from './upgrade-path';

const GAS_PER_ITEM = 600_000;
const ITEMS_PER_TRY = 20;

async function moved(
  at: Snapshot,
  entry: ProvenUpgradePath,
  { address: from }: Authority,
  subjects: ExitSubject[],
): Promise<ExitSubject[]> {
  const data = rescueCalldata(
    subjects.map((subject) => ({ ...subject, to: RECIPIENT })),
    GAS_PER_ITEM,
  );
  const watches = subjects.map(({ asset }) => ({ asset, account: RECIPIENT }));
  const install = { from, ...upgradeCall(entry, standInAddress(0), data) };
  const rescue = entry.style === 'beacon' ? [{ call: { from, to: entry.proxy, data, value: 0n }, watches }] : [];
  const seen = await tryInOrder(at, from, [
    { call: creation(0, oneUseCode(entry, data)), watches: [] },
    { call: install, watches },
    ...rescue,
  ]);
  const last = seen.at(-1);
  return subjects.filter((_, index) => last && (changeOf(last, index) ?? 0n) > 0n);
}

/** For holdings of a proxy that no function moves: proves that one-use code would, and names who can install it. */
export async function findUpgradeExits(
  at: Snapshot,
  proxy: Address,
  subjects: ExitSubject[],
  hints: Address[],
): Promise<Map<ExitSubject, Exit>> {
  const entry = await findUpgradePath(at, proxy, hints).catch((error) =>
    error instanceof UnfinishedSearch ? error : Promise.reject(error),
  );
  const all = (exit: Exit, chosen = subjects): Map<ExitSubject, Exit> =>
    new Map(chosen.map((subject) => [subject, exit]));
  if (entry instanceof UnfinishedSearch) return all(unfinished(at, proxy, entry.reasons));
  if ('why' in entry)
    return all({
      verdict: 'none-found',
      routes: [],
      note: `No way out was found, and no upgrade that stuck-funds can make. ${entry.why}`,
    });
  const [caller] = entry.callers;
  if (!caller) {
    const note = 'Anyone can upgrade this proxy, and so take all that it holds. stuck-funds does not use such a fault.';
    return all({ verdict: 'anyone', routes: [], note });
  }
  const proven = await Promise.all(chunk(subjects, ITEMS_PER_TRY).map((some) => moved(at, entry, caller, some)));
  const upgrader = shownAuthority(entry, caller);
  return all({ verdict: 'upgrade', routes: [], upgrader, gaps: authorityGaps(upgrader) }, proven.flat());
}
