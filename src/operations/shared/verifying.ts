// What `verify` and `sign` share.
import { readNonce } from '../../authority/safe-transaction';
import type { Records } from '../../books/facts';
import { blockTimes } from '../../chain/block-times';
import { memoize, type Snapshot } from '../../chain/chain';
import type { VerifyReport } from '../../model/reports/verify-report';
import { verifyReport } from '../../report/verify-json';
import type { SafeService } from '../../send/safe/service';
import type { SafeQueue } from '../../verify/rivals';
import type { VerifierScan } from '../../verify/scan-sources';
import type { Verification } from '../../verify/verify-subject';
import type { HistoryOptions } from '../types';
import type { Context } from './context';
import { knownToScan } from './known-to-scan';
import { scanOptionsOf } from './scanning';

export async function scanningOf(
  context: Context,
  at: Snapshot,
  options: HistoryOptions,
  records: Records,
): Promise<Pick<VerifierScan, 'options' | 'targetOf'>> {
  const { journals } = await knownToScan(context, at, {});
  return {
    options: await scanOptionsOf(context, at, options, { hints: [], journals, records }),
    targetOf: (address) => context.target(address, options.fromBlock),
  };
}

export function safeQueueReader(
  at: Snapshot,
  service: SafeService | undefined,
): SafeQueue | undefined {
  if (!service) return undefined;
  return (safe) =>
    memoize(at, `queue ${safe}`, async () => service.queued(safe, await readNonce(at, safe)));
}

export async function reportOf(at: Snapshot, verification: Verification): Promise<VerifyReport> {
  const claims = verification.payments.flatMap(({ lots, held }) => [
    ...lots.map(({ claim }) => claim),
    ...held,
  ]);
  const blocks = claims.map(({ block }) => block);
  const times = await blockTimes(at, blocks);
  return verifyReport(verification, { id: at.id, block: at.block, times });
}
