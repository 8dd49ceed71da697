import type { Snapshot } from '../chain/chain';
import { supportsOverrides } from '../chain/overrides';
import { profileOf } from '../chain/profile';
import { readOwnLogs } from '../history/own-logs';
import { type Inventory, type InventoryOptions, type Target, takeInventories } from '../holdings/inventory';
import { type ExamineOptions, type Findings, type QuickFindings, quickFindings } from './findings';
import { study } from './study';

const CONTRACTS_AT_ONCE = 25;

/** What each target holds, without senders or exits. */
export async function glance(at: Snapshot, targets: Target[], options: ExamineOptions = {}): Promise<QuickFindings[]> {
  const inventories = await takeInventories(at, targets, options);
  for (const inventory of inventories) inventory.save();
  return inventories.map((inventory) => quickFindings(inventory, options.only));
}

/** What each target holds, what of it is stuck, who sent it, and how it gets out. */
export async function examine(at: Snapshot, targets: Target[], options: ExamineOptions = {}): Promise<Findings[]> {
  const [lone] = targets.length === 1 ? targets : [];
  // One contract's code and own logs are read beside its balances; `study` gets the same answers, or the same failure.
  const onTransfers: InventoryOptions['onTransfers'] = ([reading], save) => {
    if (!lone || !reading) return;
    const own = reading.history.transfers.length > 0 && readOwnLogs(at, reading, () => save(reading));
    void Promise.allSettled([own, supportsOverrides(at), profileOf(at, lone.address, options.hints)]);
  };
  return studyAll(at, await takeInventories(at, targets, { ...options, onTransfers }), options);
}

export async function studyAll(at: Snapshot, inventories: Inventory[], options: ExamineOptions): Promise<Findings[]> {
  const findings: Findings[] = [];
  for (let start = 0; start < inventories.length; start += CONTRACTS_AT_ONCE) {
    const some = inventories.slice(start, start + CONTRACTS_AT_ONCE);
    findings.push(...(await Promise.all(some.map((inventory) => study(at, inventory, options)))));
  }
  return findings;
}
