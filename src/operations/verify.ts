import { pin, type Snapshot } from '../chain/chain';
import { requireContract } from '../chain/require-contract';
import { parseHash } from '../input/address';
import { parsePercent } from '../input/amount';
import { readCallsFile } from '../input/calls-file';
import { readTreeFile } from '../input/tree-file';
import type { Address } from '../model/address';
import { explorerSiteOf } from '../model/chains';
import { InputError } from '../model/errors';
import type { Tree } from '../model/refunds/refund-list';
import type { VerifyReport } from '../model/reports/verify-report';
import { checkOverrides } from '../plan/payouts/check-overrides';
import { verifyPage } from '../report/html/verify-page';
import { SafeService } from '../send/safe/service';
import { EXPORT_SCHEMA } from '../store/export-format';
import type { AcceptedTerms } from '../verify/dues';
import { requireChain } from '../verify/open-transactions';
import { fileSubject, proposedSubject, queuedSubject } from '../verify/read-subject';
import type { CallsToVerify } from '../verify/subject';
import { verifySubject } from '../verify/verify-subject';
import { type Context, contextOf } from './shared/context';
import { loadOverrides } from './shared/load-overrides';
import { parseHashes } from './shared/scanning';
import { reportOf, safeQueueReader, scanningOf } from './shared/verifying';
import type { Client, HistoryOptions, OverrideOptions } from './types';

/** A hash, even one that is cut short, or an explorer's page for one. Anything else is a path. */
const HASH_OR_URL = /^\s*(0x[0-9a-f]*\s*$|https?:\/\/)/i;

/** What the verifier accepts, in the words of `rescue`. */
export interface VerifyOptions extends HistoryOptions, OverrideOptions {
  fee?: { percent: number | string; to: string };
  includeUnclear?: boolean;
  shareShortfall?: boolean;
  /** Only these may be refunded. */
  transactions?: string[];
  /** A distributor's list. */
  treeFile?: string;
  /** The contract that a treasury's payments are refunds for. */
  contract?: string;
  /** Who makes the calls for which the file names no one. */
  from?: string;
  /** The URL of a Safe Transaction Service. The subject may then be a hash in its queue. */
  safeService?: string;
}

async function hashSubject(
  at: Snapshot,
  typed: string,
  service: SafeService | undefined,
  from: Address | undefined,
): Promise<CallsToVerify> {
  const hash = parseHash(typed);
  const proposed = await proposedSubject(at, hash);
  if (proposed) return proposed;
  const queued = await service?.find(hash, from);
  if (queued) return queuedSubject(at, hash, queued);
  const message = `transaction ${hash} is not on chain ${at.id}`;
  const next = 'Check --network, and wait until it is mined.';
  if (service) throw new InputError(`${message}, nor at the Safe's service`, { next });
  throw new InputError(message, {
    next: `${next} For a hash in a Safe's queue, add --safe-service <url>.`,
  });
}

function readTree(at: Snapshot, path: string | undefined): Tree | undefined {
  if (path === undefined) return undefined;
  const { chainId, tree } = readTreeFile(path);
  requireChain(at, chainId);
  return tree;
}

async function acceptedBy(context: Context, options: VerifyOptions): Promise<AcceptedTerms> {
  const { fee, includeUnclear } = options;
  return {
    includeUnclear,
    overrides: await loadOverrides(context, options),
    transactions: parseHashes(options.transactions),
    fee: fee && {
      basisPoints: parsePercent(String(fee.percent), '--fee'),
      to: await context.address(fee.to, '--fee-to'),
    },
  };
}

/**
 * Says what a batch, a file to sign, an export or a proposal really does. `subject` is a path, or
 * the hash of the transaction that proposed or queued the calls. It passes only if the report is
 * `complete` and has no `findings`.
 */
export async function verify(
  client: Client,
  subject: string,
  options: VerifyOptions = {},
): Promise<VerifyReport> {
  const context = contextOf(client);
  const file = HASH_OR_URL.test(subject) ? undefined : await readCallsFile(subject, EXPORT_SCHEMA);
  const service =
    options.safeService === undefined
      ? undefined
      : new SafeService(options.safeService, context.env.SAFE_API_KEY);
  const accepted = await acceptedBy(context, options);
  const from = await context.optionalAddress(options.from, '--from');
  const contract = await context.optionalAddress(options.contract, '--contract');
  const at = await pin(await context.chain());
  if (contract) await requireContract(at, contract);

  const tree = readTree(at, options.treeFile);
  const calls = await (file
    ? fileSubject(at, file, from)
    : hashSubject(at, subject, service, from));
  const records = {
    tickets: accepted.transactions,
    overrides: accepted.overrides,
    sharesShortfall: options.shareShortfall,
  };
  const scanning = { ...(await scanningOf(context, at, options, records)), contract };
  const verification = await verifySubject(at, calls, {
    accepted,
    scanning,
    tree,
    safeQueue: safeQueueReader(at, service),
  });
  if (verification.scans.length > 0) {
    await checkOverrides(at, verification.scans, accepted.overrides, context.contracts);
  }
  return reportOf(at, verification);
}

/** One page for a forum, with no scripts. */
export function verifyHtml(client: Client, report: VerifyReport): string {
  return verifyPage(report, contextOf(client).network?.explorer ?? explorerSiteOf(report.chainId));
}
