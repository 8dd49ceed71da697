import { resolve } from 'node:path';
import { encodeCall } from '../../chain/abi';
import { readSignableFile } from '../../input/signable-file';
import { type Address, checksum, wordOf } from '../../model/address';
import { authorityName } from '../../model/authority';
import { StuckFundsError } from '../../model/errors';
import type { Outcome, Plan, Quote } from '../../model/plan';
import type { Step } from '../../model/step';
import { zip } from '../../model/utils/collections';
import { keccak } from '../../model/utils/hash';
import { draftPlan, draftStep, signerOf } from '../../plan/draft';
import { simulatePlan } from '../../plan/simulate-plan';
import { asOneStep } from '../../plan/through-admins/bundles';
import { signsFor } from '../../plan/through-admins/call-path';
import { planReport, unsentOutcome } from '../../report/plan-json';
import { nextFileOfPlan } from '../../send/safe/file-names';
import { proposeAll, requireProposer } from '../../send/safe/propose';
import {
  addSignatures,
  asPassed,
  awaitingSignatureOf,
  executionOf,
  missingSignaturesOf,
  type SignatureCount,
  signersOf,
} from '../../send/safe/signatures';
import {
  EXPORT_SCHEMA,
  fileText,
  type SignableFile,
  signableSchema,
  transactionJson,
} from '../../store/export-format';
import { writeAtomically } from '../../store/files';
import { contextOf } from '../shared/context';
import { loadAnswers } from '../shared/load-answers';
import { presumedSender } from '../shared/open-signer';
import { noSignerError, planAndSend, type Write } from '../shared/run-write';
import { requireConsent, type Sending, settingsOf, whileSending } from '../shared/sending';
import type { Client } from '../types';
import { type CheckedFile, checkFile, isExecuted } from './sign/check-file';
import type { SignDetails, SignOptions } from './sign/types';
import type { WriteResult } from './types';

export type * from './sign/types';

const NO_FEE: Quote = { transactions: 0, likelyFee: 0n, mostFee: 0n };

const detailsOf = (
  { safe, tallies, queued, report }: CheckedFile,
  sender?: Address,
): SignDetails => ({
  safe: checksum(safe.address),
  safeTransactions: tallies.map((tally) => ({
    nonce: tally.transaction.nonce,
    hash: tally.hash,
    signers: signersOf(tally, sender).map(checksum),
  })),
  missingSignatures: missingSignaturesOf(tallies, sender),
  queuedCalls: queued,
  verification: report,
});

async function end(
  checked: CheckedFile,
  { onResult }: SignOptions,
  outcome: Outcome,
): Promise<WriteResult<SignDetails>> {
  const wrote = outcome.files?.[0]?.path ?? null;
  const result = {
    plan: planReport(outcome),
    details: detailsOf(checked),
    gaps: [],
    wrote,
    unfinished: null,
  };
  await onResult?.(result);
  return result;
}

/**
 * The transactions by which the signer has the Safe execute the file.
 * The plan has no subject, since the first owner's plan already stands for these lots.
 */
async function planExecution(
  { at, tallies, makes, plan }: CheckedFile,
  sender: Address,
): Promise<Plan> {
  const steps: Step[] = [];
  for (const [tally, stepsMade] of zip(tallies, makes)) {
    for (const { of: executed, call } of executionOf(tally, sender)) {
      const { nonce } = executed.transaction;
      const makesPayments = executed === tally && stepsMade.length > 0;
      const nonceIsNext = {
        address: call.to,
        read: { data: encodeCall('nonce()') },
        equals: `0x${wordOf(nonce)}`,
        otherwise: 'the Safe has used that nonce',
      };
      const step = draftStep({
        description: `execute transaction ${nonce} of ${authorityName(executed.safe)}`,
        actor: signerOf({ sender }),
        ...call,
        payments: makesPayments ? asOneStep(stepsMade).payments : [],
        requires: [nonceIsNext],
      });
      steps.push(step);
    }
  }
  const inOrder = steps.map((step, index) => ({ ...step, after: index > 0 ? [1] : [] }));
  // Each transaction may use most of what one simulation can. The later ones are estimated when
  // their turn comes.
  const firstStepCount = executionOf(tallies[0] as SignatureCount, sender).length;
  const firstSteps = inOrder.slice(0, firstStepCount);
  const simulated = await simulatePlan(at, draftPlan(at, plan.title, null, { steps: firstSteps }));
  const gas = Math.max(...simulated.steps.map((step) => step.gas));
  const laterSteps = inOrder.slice(firstStepCount).map((step) => ({ ...step, gas }));
  return { ...simulated, steps: [...simulated.steps, ...laterSteps] };
}

async function addSignature(
  { settings }: Sending,
  checked: CheckedFile,
  path: string,
  json: object,
  options: SignOptions,
): Promise<Outcome> {
  const { plan, tallies, safe, isNext } = checked;
  const { signer, safeService } = settings;
  if (!signer) throw noSignerError();
  if (safeService) await requireProposer(safeService, safe, signer.address);
  const isNeeded = awaitingSignatureOf(tallies, signer.address).length > 0;
  if (!safeService && !signsFor(safe, signer.address) && missingSignaturesOf(tallies) > 0) {
    throw new StuckFundsError(
      `${checksum(signer.address)} is not an owner of ${authorityName(safe)}`,
      {
        next: 'Sign as one of its owners.',
      },
    );
  }
  const signsForSafe = isNeeded || safeService !== undefined;
  const notes = [...(plan.notes ?? [])];
  if (!signsForSafe) {
    notes.push(`It needs no signature of ${checksum(signer.address)} that it lacks.`);
  }
  if (!isNext) notes.push('The Safe has to execute its earlier nonces first.');
  await options.onPlan?.(planReport(unsentOutcome({ ...plan, notes })), {
    ...NO_FEE,
    signsForSafe,
  });
  if (signsForSafe) await requireConsent(options, { kind: 'sign' });
  await addSignatures(tallies, signer);
  if (isNeeded) {
    const safeTransactions = tallies.map(asPassed).map(transactionJson);
    writeAtomically(path, fileText({ ...json, safeTransactions }));
  }
  if (safeService) await proposeAll(safeService, tallies, signer);
  const file = {
    kind: 'safe-transaction' as const,
    path,
    missingSignatures: missingSignaturesOf(tallies),
    ...(safeService && { isProposed: true }),
  };
  return {
    plan,
    status: 'exported',
    results: plan.steps.map(() => ({ status: 'exported' })),
    files: [file],
  };
}

function endAsExecuted(
  checked: CheckedFile,
  options: SignOptions,
): Promise<WriteResult<SignDetails>> {
  return end(checked, options, { plan: checked.plan, status: 'done', results: [] });
}

/** Whether the signer is to have the Safe execute the file, and not only to sign it. */
function isToExecute(
  { settings }: Sending,
  checked: CheckedFile,
  { signOnly }: SignOptions,
): boolean {
  const { signer, safeService } = settings;
  if (!signer || !checked.isNext || signOnly || safeService) return false;
  return missingSignaturesOf(checked.tallies, signer.address) === 0;
}

const safeOf = ({ safeTransactions }: SignableFile): Address =>
  (safeTransactions[0] as SignableFile['safeTransactions'][number]).safe;

/** Signatures are left out, so that the same transactions always find their unfinished plan. */
function intentOf(file: SignableFile): unknown[] {
  const fingerprints = file.safeTransactions.map(({ nonce, to, value, data }) =>
    keccak([nonce, to, value, data].join()),
  );
  return ['sign', safeOf(file), fingerprints.at(-1)];
}

/** `checked` is undefined if the execution has begun, and so goes on from its journal. */
function execute(
  sending: Sending,
  file: SignableFile,
  checked: CheckedFile | undefined,
  options: SignOptions,
): Promise<WriteResult<SignDetails>> {
  const sender = sending.settings.signer?.address;
  const write: Write<SignDetails> = {
    intent: intentOf(file),
    repeatable: true,
    plan: () => planExecution(checked as CheckedFile, sender as Address),
    details(): SignDetails {
      if (checked) return detailsOf(checked, sender);
      const safe = checksum(safeOf(file));
      return { safe, safeTransactions: [], missingSignatures: 0, queuedCalls: 0 };
    },
  };
  const onPlan = (_: unknown, quote: Quote): unknown =>
    checked && options.onPlan?.(planReport(unsentOutcome(checked.plan)), quote);
  return planAndSend(sending, { ...options, onPlan }, write);
}

/**
 * Verifies a Safe's transactions, and adds the signer's signature to the file. The last owner
 * executes them.
 */
export async function sign(
  client: Client,
  path: string,
  options: SignOptions,
): Promise<WriteResult<SignDetails>> {
  const context = contextOf(client);
  const { json, file } = readSignableFile(
    path,
    EXPORT_SCHEMA,
    (value) => signableSchema.safeParse(value).data,
  );
  const answers = await loadAnswers(context, options);
  const { safeService } = settingsOf(context, options);
  const { onVerified, unsafeReleaseOwed: mayTakeOwed = false } = options;
  const check = (sender: Address | undefined): Promise<CheckedFile> =>
    checkFile({ context, file, answers, sender, safeService, mayTakeOwed, onVerified });
  const next = nextFileOfPlan(resolve(path));
  if (next && (await isExecuted(context, file))) {
    context.observer.note(
      `The Safe has executed ${path}. The next stage of its plan is in ${next}.`,
    );
    return sign(client, next, options);
  }
  if (options.dryRun) {
    const checked = await check(await presumedSender(context, options));
    if (checked.tallies.length === 0) return endAsExecuted(checked, options);
    await options.onPlan?.(planReport(unsentOutcome(checked.plan)), NO_FEE);
    return end(checked, options, unsentOutcome(checked.plan));
  }
  return whileSending(context, options, async (sending) => {
    const intent = JSON.stringify(intentOf(file));
    const begun = await sending.journalLock.unfinished(({ header }) => header.intent === intent);
    // An execution that has begun goes on from its journal, so the file is not checked again.
    if (begun.length > 0) return execute(sending, file, undefined, options);
    const checked = await check(sending.settings.signer?.address);
    if (checked.tallies.length === 0) return endAsExecuted(checked, options);
    if (isToExecute(sending, checked, options)) return execute(sending, file, checked, options);
    const outcome = await addSignature(sending, checked, resolve(path), json, options);
    return end(checked, options, outcome);
  });
}
