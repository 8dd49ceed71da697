// What was stuck when a plan was made may since have been taken by another admin, leaving only deposits to pay from.
import type { Snapshot } from '../chain/chain';
import { collectLogs } from '../chain/logs';
import { decodeMovement, transferFilters } from '../history/transfer-events';
import type { Address } from '../model/address';
import { type Asset, assetKey, tokenOrZero } from '../model/asset';
import { groupBy, isPresent, sum, unique } from '../model/collections';
import type { Payment, Step } from '../model/plan';
import { examine } from '../scan/examine';
import type { Findings } from '../scan/findings';
import type { Journal } from '../store/journal';
import { openScanCache } from '../store/scan-cache';
import type { Session } from './session';
import { journalTestimony } from './testimony';

/** Whether any of these assets may have left the holder outside the plan. The native coin has no logs to say. */
async function mayHaveLeft(at: Snapshot, journal: Journal, holder: Address, payments: Payment[]): Promise<boolean> {
  const { block, held } = journal.header.plan;
  if (at.block <= block) return false;
  if (payments.some(({ asset }) => asset.token === null) && held.every(({ asset }) => asset.token !== null))
    return true;
  const tokens = unique(payments.map(({ asset }) => asset.token).filter(isPresent));
  if (tokens.length === 0) return false;
  const { logs, complete } = await collectLogs(at, transferFilters([holder], tokens), block + 1, at.block);
  return (
    !complete || logs.some((log) => decodeMovement(log)?.from === holder && !journal.accountsFor(log.transactionHash))
  );
}

/** Scans the contract again if need be, and gives an asset of which this step would now take what is owed. */
export async function nowOwed({ journal, stateDir }: Session, at: Snapshot, step: Step): Promise<Asset | undefined> {
  const { subject, sparesOwed } = journal.header.plan;
  const payments = step.payments.filter(({ from }) => from === subject);
  if (!subject || !sparesOwed || !(await mayHaveLeft(at, journal, subject, payments))) return undefined;
  const assets = payments.map(({ asset }) => asset);
  const [{ holdings, gaps }] = (await examine(at, [{ address: subject, fromBlock: sparesOwed.fromBlock }], {
    only: unique(assets.map(tokenOrZero)),
    assets,
    cache: openScanCache(stateDir, at.id, at.observer.note),
    testimony: (holder) => journalTestimony([journal], holder),
  })) as [Findings];
  const asked = groupBy(payments, ({ asset }) => assetKey(asset));
  return holdings.find(({ asset, stuck, unclear }) => {
    const total = sum((asked.get(assetKey(asset)) ?? []).map(({ amount }) => amount));
    // Where history is missing, deposits pass for unclear.
    return total > stuck + (gaps.length === 0 ? unclear : 0n);
  })?.asset;
}
