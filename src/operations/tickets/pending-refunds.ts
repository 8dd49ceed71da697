// What is under way for the transfers that tickets ask about.

import type { Snapshot } from '../../chain/chain';
import { type Address, checksum, type Hex } from '../../model/address';
import { asFailure } from '../../model/errors';
import { type Overrides, recipientsOf, routingOf } from '../../model/refunds/overrides';
import { pendingInDistributor } from '../../plan/distributor/undistributed';
import { type Queues, queuedFor, readQueues } from '../../plan/through-admins/queued-refunds';
import type { ContractScan } from '../../scan/contract-scan';
import { type Pending, type PendingByTransfer, transferKey } from '../../scan/transfer-state';

export interface PendingQuery {
  hashes: Hex[];
  overrides: Overrides;
  refundWallets: Address[];
}

/** A failure of the endpoint becomes a gap, and holds the transfers that it leaves in doubt. */
export async function findPending(
  at: Snapshot,
  scans: ContractScan[],
  { hashes, overrides, refundWallets }: PendingQuery,
): Promise<{ pending: PendingByTransfer; gaps: string[] }> {
  const pending: PendingByTransfer = new Map();
  const gaps = new Set<string>();
  for (const scanned of scans) {
    const contract = scanned.address;
    const transfers = [...scanned.holdings, ...scanned.emptied].flatMap(({ asset, lots }) =>
      lots
        .filter(({ transaction }) => hashes.includes(transaction))
        .map((lot) => ({ contract, asset, lot })),
    );
    let queues: Promise<Queues> | undefined;

    async function pendingFor(transfer: (typeof transfers)[number]): Promise<Pending[]> {
      const { asset, lot } = transfer;
      const payees = [lot.sender, ...recipientsOf(routingOf(overrides, asset, lot))];
      const inDistributor = await pendingInDistributor(at, asset, lot, payees);
      if (lot.due === 0n) return inDistributor;
      queues ??= readQueues(at, scanned, refundWallets);
      for (const unread of (await queues).unread) gaps.add(unread);
      return [...inDistributor, ...(await queuedFor(at, await queues, transfer))];
    }

    function asObstacle(error: unknown): Pending[] {
      const sentence = `Whether a refund from ${checksum(contract)} is under way could not be read: ${asFailure(error).message}.`;
      gaps.add(`${sentence} Scan again.`);
      return [{ kind: 'obstacle', sentence }];
    }

    const reads = transfers.map(async (transfer) => {
      const { asset, lot } = transfer;
      const underWay = await pendingFor(transfer).catch(asObstacle);
      if (underWay.length > 0) {
        pending.set(transferKey(contract, asset, lot.transaction, lot.sender), underWay);
      }
    });
    await Promise.all(reads);
  }
  return { pending, gaps: [...gaps] };
}
