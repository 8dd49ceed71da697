import type { Snapshot } from '../../chain/chain';
import { changeOf, standInAddress, type Trial, tryInOrder } from '../../chain/simulate/probe';
import type { Address } from '../../model/address';
import { type Authority, authorityGaps } from '../../model/authority';
import type { Exit } from '../../model/holding';
import { chunk } from '../../model/utils/collections';
import { type ExitSubject, RECIPIENT } from '../exit';
import { unfinished } from '../find-exits';
import { UnfinishedExitSearch } from '../search/permitted-callers';
import { oneUseCode, rescueCalldata } from './one-use-code';
import {
  findUpgradePath,
  type ProvenUpgradePath,
  shownAuthority,
  standInCreation,
  upgradeCall,
} from './upgrade-path';

const GAS_PER_ITEM = 600_000;
const ITEMS_PER_TRY = 20;

async function movedByUpgrade(
  at: Snapshot,
  upgradePath: ProvenUpgradePath,
  { address: from }: Authority,
  subjects: ExitSubject[],
): Promise<ExitSubject[]> {
  const data = rescueCalldata(
    subjects.map((subject) => ({ ...subject, to: RECIPIENT })),
    GAS_PER_ITEM,
  );
  const watches = subjects.map(({ asset }) => ({ asset, account: RECIPIENT }));
  const install = { from, ...upgradeCall(upgradePath, standInAddress(0), data) };
  const trials: Trial[] = [
    { call: standInCreation(0, oneUseCode(upgradePath, data)), watches: [] },
    { call: install, watches },
  ];
  // A beacon's upgrade runs no call, so the rescue is a call of its own.
  if (upgradePath.style === 'beacon') {
    trials.push({ call: { from, to: upgradePath.proxy, data, value: 0n }, watches });
  }
  const results = await tryInOrder(at, from, trials);
  const last = results.at(-1);
  return subjects.filter((_, index) => last && (changeOf(last, index) ?? 0n) > 0n);
}

/**
 * For holdings of a proxy that no function moves: proves that one-use code would, and names who can
 * install it.
 */
export async function findUpgradeExits(
  at: Snapshot,
  proxy: Address,
  subjects: ExitSubject[],
  hints: Address[],
): Promise<Map<ExitSubject, Exit>> {
  const upgradePath = await findUpgradePath(at, proxy, hints).catch((error) => {
    if (error instanceof UnfinishedExitSearch) return error;
    throw error;
  });
  const exitForEach = (exit: Exit, chosen = subjects): Map<ExitSubject, Exit> =>
    new Map(chosen.map((subject) => [subject, exit]));
  if (upgradePath instanceof UnfinishedExitSearch) {
    return exitForEach(unfinished(at, proxy, upgradePath.reasons));
  }
  if ('why' in upgradePath) {
    return exitForEach({
      verdict: 'none-found',
      routes: [],
      note: `No way out was found, and no upgrade that stuck-funds can make. ${upgradePath.why}`,
    });
  }
  const [caller] = upgradePath.callers;
  if (!caller) {
    const note =
      'Anyone can upgrade this proxy, and so take all that it holds. stuck-funds does not use such a fault.';
    return exitForEach({ verdict: 'anyone', routes: [], note });
  }
  const proven = await Promise.all(
    chunk(subjects, ITEMS_PER_TRY).map((group) => movedByUpgrade(at, upgradePath, caller, group)),
  );
  const upgrader = shownAuthority(upgradePath, caller);
  return exitForEach(
    { verdict: 'upgrade', routes: [], upgrader, gaps: authorityGaps(upgrader) },
    proven.flat(),
  );
}
