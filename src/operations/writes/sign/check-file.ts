// A file from another owner is trusted in nothing: it is verified, and its signatures are checked
// against the Safe.
import { pin, type Snapshot } from '../../../chain/chain';
import { type Address, checksum } from '../../../model/address';
import type { Asset } from '../../../model/asset';
import type { Safe } from '../../../model/authority';
import { type Plan, subjectOf, subjectsOf } from '../../../model/plan';
import type { Overrides } from '../../../model/refunds/overrides';
import type { VerifyReport } from '../../../model/reports/verify-report';
import type { Step } from '../../../model/step';
import { isPresent, zip } from '../../../model/utils/collections';
import { count } from '../../../model/utils/text';
import { draftPlan } from '../../../plan/draft';
import {
  acceptedFor,
  declaredIn,
  saysThatItRefunds,
  takenOnTrust,
  withoutOwnAnswers,
} from '../../../send/safe/declarations';
import { alteredFileError, doNotSign } from '../../../send/safe/refusals';
import { requireSignable } from '../../../send/safe/review';
import type { SafeService } from '../../../send/safe/service';
import { type SignatureCount, signersOf, tally } from '../../../send/safe/signatures';
import type { PassedTransaction, SignableFile } from '../../../store/export-format';
import type { AcceptedTerms } from '../../../verify/dues';
import { openTransactions, requireChain } from '../../../verify/open-transactions';
import { safeTransactionsSubject } from '../../../verify/read-subject';
import { type Verification, verifySubject } from '../../../verify/verify-subject';
import type { Context } from '../../shared/context';
import { reportOf, safeQueueReader, scanningOf } from '../../shared/verifying';
import type { SignReview } from './types';

export interface FileCheck {
  context: Context;
  file: SignableFile;
  /** The signer's own answers, as opposed to those in the file. */
  answers: Overrides;
  sender: Address | undefined;
  safeService: SafeService | undefined;
  mayTakeOwed: boolean;
  onVerified?: ((review: SignReview) => unknown) | undefined;
}

export interface CheckedFile {
  at: Snapshot;
  safe: Safe;
  /** One for each transaction that is still to be executed. */
  tallies: SignatureCount[];
  /** For each tally, the steps that its transaction makes at once, without a queue. */
  makes: Step[][];
  /** The calls that the transactions make or put in a queue. */
  plan: Plan;
  /** How many of the plan's calls are only put in a queue. */
  queued: number;
  /** No other transaction of the Safe has to come first. */
  isNext: boolean;
  report: VerifyReport | undefined;
}

/**
 * The file's admins are not taken for admins, since that could make a depositor's money pass for an
 * admin's.
 */
async function verifyFile(
  at: Snapshot,
  checking: FileCheck,
  open: PassedTransaction[],
  accepted: AcceptedTerms,
): Promise<Verification> {
  const { context, file, safeService } = checking;
  const { subject, payer, sparesOwed } = file.plan;
  const { fromBlock, sharesShortfall, fromExits, refundWallets = [] } = sparesOwed ?? {};
  const isRefund = saysThatItRefunds(file);
  if (isRefund && subjectsOf(file.plan).length === 0) {
    throw alteredFileError('It pays refunds, and does not say of which contract.');
  }
  if (accepted.overrides.some(({ checked = 0 }) => checked > at.block)) {
    throw alteredFileError('It has an answer for a block that does not exist yet.');
  }
  const records = {
    tickets: accepted.transactions,
    overrides: accepted.overrides,
    sharesShortfall,
    refundWallets: [...refundWallets, ...(fromExits?.admins ?? []), payer].filter(isPresent),
  };
  const also: { address: Address; assets: Asset[] }[] = [];
  for (const address of subjectsOf(file.plan)) {
    const assets = file.plan.steps
      .filter((step) => subjectOf(file.plan, step) === address)
      .flatMap((step) => step.payments)
      .filter(({ from }) => from === address || isRefund)
      .map(({ asset }) => asset);
    if (assets.length > 0) also.push({ address, assets });
  }
  const scanning = {
    ...(await scanningOf(context, at, { fromBlock: fromBlock || undefined }, records)),
    contract: (isRefund && subject) || undefined,
    also,
    sparesCallers: !isRefund,
  };
  const declared = declaredIn(file.plan);
  return verifySubject(at, safeTransactionsSubject(open), {
    accepted,
    scanning,
    declared,
    safeQueue: safeQueueReader(at, safeService),
  });
}

/**
 * What the file's answers for single transfers set aside, such as a payment that looks like the
 * refund.
 */
async function setAsideByAnswers(
  at: Snapshot,
  checking: FileCheck,
  open: PassedTransaction[],
  { findings }: Verification,
): Promise<string[]> {
  const { file, answers } = checking;
  const unanswered = withoutOwnAnswers(file.plan);
  if (!unanswered) return [];
  const textsWithAnswers = new Set(findings.map(({ text }) => text));
  const withoutAnswers = await verifyFile(at, checking, open, acceptedFor(unanswered, answers));
  return withoutAnswers.findings
    .filter(({ text }) => !textsWithAnswers.has(text))
    .map(({ text }) => `Its maker's answer sets this aside: ${text}`);
}

function signatureNote(signatures: SignatureCount): string {
  const signers = signersOf(signatures).map(checksum).join(', ') || 'no one';
  return `Nonce ${signatures.transaction.nonce} has the hash ${signatures.hash}. It needs ${signatures.safe.threshold} of its owners, and is signed by ${signers}.`;
}

/** Only one transaction with a nonce can be executed. */
async function nonceWarnings(
  at: Snapshot,
  tallies: SignatureCount[],
  safeService: SafeService | undefined,
): Promise<string[]> {
  const readQueue = safeQueueReader(at, safeService);
  if (!readQueue) return [];
  const queued = (await readQueue((tallies[0] as SignatureCount).safe.address)) ?? [];
  const isContested = ({ transaction }: SignatureCount): boolean =>
    queued.some(
      ({ nonce, data, to }) =>
        nonce === transaction.nonce && (data !== transaction.data || to !== transaction.to),
    );
  const contested = tallies.filter(isContested);
  return contested.map(
    ({ transaction }) =>
      `The Safe's queue has another transaction with nonce ${transaction.nonce}. Only one of the two can be executed.`,
  );
}

export async function isExecuted(context: Context, file: SignableFile): Promise<boolean> {
  const at = await pin(await context.chain());
  requireChain(at, file.chainId);
  const { open } = await openTransactions(at, file.safeTransactions, file.block, doNotSign);
  return open.length === 0;
}

export async function checkFile(checking: FileCheck): Promise<CheckedFile> {
  const { context, file, answers, sender, mayTakeOwed, safeService } = checking;
  const { subject, payer, guards } = file.plan;
  const at = await pin(await context.chain());
  requireChain(at, file.chainId);
  const { safe, nonce, open } = await openTransactions(
    at,
    file.safeTransactions,
    file.block,
    doNotSign,
  );
  if (open.length === 0) {
    const plan = draftPlan(at, `Safe ${checksum(safe.address)}, nonce ${nonce - 1}`, subject);
    return { at, safe, tallies: [], makes: [], plan, queued: 0, isNext: false, report: undefined };
  }

  const accepted = acceptedFor(file.plan, answers);
  const verification = await verifyFile(at, checking, open, accepted);
  const report = await reportOf(at, verification);
  const isRefund = saysThatItRefunds(file);
  const declared = [
    ...takenOnTrust(file.plan, accepted, verification),
    ...(await setAsideByAnswers(at, checking, open, verification)),
  ];
  await checking.onVerified?.({ report, declared, isRefund });
  requireSignable(file.plan, verification, { isRefund, mayTakeOwed });

  const withoutGuards = zip(verification.steps, verification.calls).filter(
    (_, place) => verification.roles[place] !== 'guard',
  );
  const makes = open.map((_, request) =>
    withoutGuards
      .filter(([, call]) => call.request === request && !call.isQueued)
      .map(([step]) => step),
  );
  const queued = withoutGuards.length - makes.flat().length;
  const tallies = await tally(at, safe, open, sender);
  const warnings = [
    ...declared,
    ...report.warnings,
    ...(await nonceWarnings(at, tallies, safeService)),
  ];
  if (!isRefund) warnings.unshift('It is no refund. Check that it does what you expect.');
  if (queued > 0) {
    warnings.push(
      `The Safe only puts ${count(queued, 'call')} in a queue. Executing them comes later.`,
    );
  }
  const steps = withoutGuards.map(([step]) => step);
  const plan = draftPlan(at, verification.title, subject, {
    steps,
    payer,
    guards,
    warnings,
    notes: tallies.map(signatureNote),
  });
  return { at, safe, tallies, makes, plan, queued, isNext: open[0]?.nonce === nonce, report };
}
