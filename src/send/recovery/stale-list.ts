// A reorg can leave a finished plan's list naming a distributor that was never deployed, or never
// funded.
import { renameSync } from 'node:fs';
import { format, parse } from 'node:path';
import { readBalances } from '../../chain/assets';
import { getCode, type Snapshot } from '../../chain/chain';
import { readPaid } from '../../chain/contracts/distributor';
import type { Address } from '../../model/address';
import { assetKey } from '../../model/asset';
import type { Plan } from '../../model/plan';
import { uniqueBy } from '../../model/utils/collections';
import { cannotWrite, readIfPresent } from '../../store/files';
import { type Journal, readJournals } from '../../store/journal';
import { entriesOf, listTextOf } from '../distributor';
import { planId } from '../journals';
import type { Session } from '../session';

/** The finished plan whose list the file holds, unchanged. */
function writerOf(journals: Journal[], path: string): Journal | undefined {
  const writers = journals.filter(
    ({ closed, plan }) => closed && plan.distributor?.treeFile === path,
  );
  if (writers.length === 0) return undefined;
  const text = readIfPresent(path);
  if (text === undefined) return undefined;
  return writers.findLast(({ plan }) => listTextOf(plan) === text);
}

async function wasNeverFunded(at: Snapshot, plan: Plan): Promise<boolean> {
  const account = plan.distributor?.address as Address;
  if ((await getCode(at, account)) === '0x') return true;
  const entries = entriesOf(plan);
  const indexes = entries.map(({ index }) => index);
  const assets = entries.map(({ asset }) => asset);
  const holders = uniqueBy(assets, assetKey).map((asset) => ({ asset, account }));
  const [paid, balances] = await Promise.all([
    readPaid(at, account, indexes),
    readBalances(at, holders),
  ]);
  return !paid.includes(true) && balances.every((balance) => balance === 0n);
}

/** Whether the file is an earlier plan's list that has paid no one, and can pay no one. */
export async function isStaleList(
  at: Snapshot,
  journals: Journal[],
  path: string,
): Promise<boolean> {
  const writer = writerOf(journals, path);
  return writer !== undefined && wasNeverFunded(at, writer.plan);
}

/**
 * Makes way for this plan's list. The earlier one is kept, since another reorg could bring its
 * distributor back.
 */
export function setEarlierListAside({ chain, journal, stateDir }: Session): void {
  const path = journal.plan.distributor?.treeFile as string;
  const otherJournals = readJournals(stateDir, chain.id).filter(
    ({ header }) => header.id !== journal.header.id,
  );
  const writer = writerOf(otherJournals, path);
  if (!writer || listTextOf(writer.plan) === listTextOf(journal.plan)) return;
  const { dir, name, ext } = parse(path);
  const aside = format({ dir, name: `${name}.replaced-${planId(writer)}`, ext });
  try {
    renameSync(path, aside);
  } catch (error) {
    throw cannotWrite(aside, error);
  }
  chain.observer.warn(
    `${path} had the list of an earlier distributor. That list is now in ${aside}.`,
  );
}
