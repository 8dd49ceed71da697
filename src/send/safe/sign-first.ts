// The first owner's part: make the Safe's transactions, sign them, and pass them on in a file or
// through the service.

import { join, resolve } from 'node:path';
import { sameCall } from '../../authority/admin-operation';
import { callsIn, multiSendsOf, type SafeContent } from '../../authority/multi-send';
import { contentsFor } from '../../authority/safe-contents';
import { hashesOf, readNonce } from '../../authority/safe-transaction';
import type { Message } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { type Address, checksum } from '../../model/address';
import { StuckFundsError } from '../../model/errors';
import type { StepResult, WrittenFile } from '../../model/plan';
import { unique, zip } from '../../model/utils/collections';
import { guardingOf } from '../../plan/through-admins/guard-calls';
import { overlapWith } from '../../plan/through-admins/rival-effects';
import type { Signer } from '../../signers/signer';
import { exportText, type PassedTransaction, signableSchema } from '../../store/export-format';
import { writeAtomically } from '../../store/files';
import { journalsBeside, planId } from '../journals';
import { pinAfterResults } from '../recovery/reorg';
import type { Run, SafeCall } from '../run';
import { bindNonces, boundNonces, noncesOfSteps } from '../through-admins/bound-nonces';
import { type HandOver, handOver } from '../through-admins/hand-over';
import { readJsonIfAny, requireOurFile } from '../through-admins/our-files';
import { requireSigner } from '../transactions/transaction';
import { fileNameOf, filesOfPlan } from './file-names';
import { proposeAll, requireProposer } from './propose';
import {
  MultiSendRefused,
  NoAnswerFromService,
  type QueuedTransaction,
  type SafeService,
} from './service';
import {
  addSignatures,
  asPassed,
  missingSignaturesOf,
  type SignatureCount,
  tally,
} from './signatures';

function withNonces(
  safe: Address,
  contents: SafeContent[],
  firstNonce: number,
): PassedTransaction[] {
  return contents.map(({ to, value, data, operation }, place) => {
    const nonce = firstNonce + place;
    return { safe, to, value, data, operation, nonce, signatures: [], approvals: [] };
  });
}

/**
 * The same transactions as an earlier run left them, with the signatures that they have got since.
 */
function fromEarlierRun(
  path: string,
  contents: SafeContent[],
  currentNonce: number,
): PassedTransaction[] | undefined {
  const file = signableSchema.safeParse(readJsonIfAny(path)).data;
  const earlier = file?.safeTransactions.filter(({ nonce }) => nonce >= currentNonce);
  if (earlier?.length !== contents.length) return undefined;
  return zip(earlier, contents).every((pair) => sameCall(...pair)) ? earlier : undefined;
}

/**
 * The same transactions, if the Safe's queue has them already. Throws if another there may pay the
 * same refunds.
 */
async function fromQueue(
  run: Run,
  at: Snapshot,
  safe: Address,
  contents: SafeContent[],
  queued: QueuedTransaction[],
): Promise<PassedTransaction[] | undefined> {
  for (const { nonce, hash } of queued.filter(({ data }) => data === contents[0]?.data)) {
    const same = withNonces(safe, contents, nonce);
    if ((await hashesOf(at, same[0] as PassedTransaction)).hash === hash) return same;
  }
  for (const transaction of queued) {
    const overlap = await overlapWith(at, run.journal.plan, safe, await callsIn(at, transaction));
    if (!overlap) continue;
    const what = `transaction with nonce ${transaction.nonce} ${overlap.clause}.`;
    if (overlap.isDoubt) {
      at.observer.warn(`The Safe's ${what} Check that it does not pay the same people.`);
      continue;
    }
    throw new StuckFundsError(`Safe ${checksum(safe)} may have the same refunds in its queue`, {
      why: `Its ${what} Nothing was proposed.`,
      next: 'Execute or reject that one, and run the command again.',
    });
  }
  return undefined;
}

const folderOf = ({ safeService, stateDir }: Run): string =>
  safeService ? join(stateDir, 'proposed') : resolve();

/** `path` is set if the transactions come from an earlier run's file, which goes on being used. */
async function chooseTransactions(
  run: Run,
  at: Snapshot,
  safe: Address,
  contents: SafeContent[],
): Promise<{ transactions: PassedTransaction[]; path?: string }> {
  const { journal, safeService, stateDir } = run;
  const currentNonce = await readNonce(at, safe);
  const queued = (await safeService?.queued(safe, currentNonce)) ?? [];
  const proposed = await fromQueue(run, at, safe, contents, queued);
  if (proposed) return { transactions: proposed };
  for (const path of filesOfPlan(folderOf(run), safe, planId(journal))) {
    const transactions = fromEarlierRun(path, contents, currentNonce);
    if (transactions) return { transactions, path };
  }
  const otherJournals = await journalsBeside(at, stateDir, journal);
  const taken = new Set([
    ...queued.map(({ nonce }) => nonce),
    ...boundNonces(otherJournals, safe),
    ...noncesOfSteps(journal, safe),
  ]);
  let firstNonce = currentNonce;
  while (contents.some((_, place) => taken.has(firstNonce + place))) firstNonce += 1;
  return { transactions: withNonces(safe, contents, firstNonce) };
}

function pathFor(run: Run, safeCalls: SafeCall[], nonce: number): string {
  const { chain, journal } = run;
  const [{ safe }] = safeCalls as [SafeCall];
  const stage = unique(safeCalls.map((call) => call.stage)).join('-');
  const name = fileNameOf({
    chainId: chain.id,
    safe: safe.address,
    nonce,
    stage,
    planId: planId(journal),
  });
  return join(folderOf(run), name);
}

/** A Safe's transactions with the first owner's signatures, and the file that is to hold them. */
interface SignedFile {
  path: string;
  tallies: SignatureCount[];
  transactions: PassedTransaction[];
  steps: HandOver['steps'];
}

/** The steps that the journal is to wait for, each with the nonce of its Safe transaction. */
function trackedSteps(
  safeCalls: SafeCall[],
  nonceOfEachCall: number[],
  file: string,
): HandOver['steps'] {
  const steps: HandOver['steps'] = [];
  for (const [{ step }, nonce] of zip(safeCalls, nonceOfEachCall)) {
    if (step !== undefined) steps.push({ step, nonce, file });
  }
  return steps;
}

/** `refused` are the MultiSends that the service does not trust. */
async function signCalls(
  run: Run,
  at: Snapshot,
  safeCalls: SafeCall[],
  refused: Address[],
): Promise<SignedFile> {
  const [{ safe }] = safeCalls as [SafeCall];
  const signer = requireSigner(run);
  const guarding = guardingOf(run.journal.plan);
  const calls = safeCalls.map(({ call, begins }) => ({ ...call, begins }));
  const ending = (group: typeof calls): Message[] => {
    const begun = group.flatMap(({ begins }) => begins);
    return guarding(safe.address, begun);
  };
  const contents = await contentsFor(at, safe, calls, { ending, refused });
  const chosen = await chooseTransactions(run, at, safe.address, contents);
  const { transactions } = chosen;
  const [first] = transactions as [PassedTransaction];
  const path = chosen.path ?? pathFor(run, safeCalls, first.nonce);
  requireOurFile(path, { keepsSignatures: true });
  const tallies = await tally(at, safe, transactions, signer.address);
  await addSignatures(tallies, signer);
  const nonceOfEachCall = zip(contents, transactions).flatMap(([content, { nonce }]) =>
    Array<number>(content.calls).fill(nonce),
  );
  return { path, tallies, transactions, steps: trackedSteps(safeCalls, nonceOfEachCall, path) };
}

/**
 * Throws only if the service has certainly taken nothing. A failure after which its queue may have
 * a transaction is returned instead, so that the journal goes on waiting for that transaction.
 */
async function tryToPropose(
  service: SafeService,
  tallies: SignatureCount[],
  signer: Signer,
): Promise<StuckFundsError | undefined> {
  let hasProposed = false;
  try {
    await proposeAll(service, tallies, signer, () => {
      hasProposed = true;
    });
    return undefined;
  } catch (error) {
    if (hasProposed || error instanceof NoAnswerFromService) return error as StuckFundsError;
    throw error;
  }
}

/** Writes the file, and proposes it if there is a service. Returns what `tryToPropose` does. */
async function passOn(
  run: Run,
  results: StepResult[],
  { path, tallies, steps }: SignedFile,
): Promise<StuckFundsError | undefined> {
  const { journal, safeService } = run;
  let failure: StuckFundsError | undefined;
  const write = async (): Promise<void> => {
    writeAtomically(path, exportText(journal.plan, {}, tallies.map(asPassed)));
    if (safeService) failure = await tryToPropose(safeService, tallies, requireSigner(run));
  };
  await handOver(run, results, { steps, write });
  return failure;
}

function mayBeQueued(failure: StuckFundsError, path: string): StuckFundsError {
  return new StuckFundsError(failure.message, {
    why: `${failure.why ?? ''} The Safe's queue may have the transaction, so later plans leave out what it moves.`.trim(),
    next: `Propose it again, which adds no second one: stuck-funds sign ${path} --safe-service <url>`,
  });
}

/** If the service refuses a MultiSend, the calls are signed again with the next one. */
async function signAndPassOn(
  run: Run,
  results: StepResult[],
  safeCalls: SafeCall[],
  refused: Address[],
): Promise<WrittenFile> {
  const [{ safe }] = safeCalls as [SafeCall];
  const at = await pinAfterResults(run);
  const signed = await signCalls(run, at, safeCalls, refused);
  const { path, tallies, transactions } = signed;
  let failure: StuckFundsError | undefined;
  try {
    failure = await passOn(run, results, signed);
  } catch (error) {
    const [{ to, operation }] = transactions as [PassedTransaction];
    const tried = [...refused, to];
    const hasUntried = (await multiSendsOf(at)).some((multiSend) => !tried.includes(multiSend));
    const isMultiSendRefused = error instanceof MultiSendRefused && operation === 1;
    if (!isMultiSendRefused || !hasUntried) throw error;
    at.observer.note(
      `The service does not trust the MultiSend at ${checksum(to)}, so another is tried.`,
    );
    return signAndPassOn(run, results, safeCalls, tried);
  }
  const nonces = transactions.map(({ nonce }) => nonce);
  await bindNonces(run.journal, safe.address, nonces);
  if (failure) throw mayBeQueued(failure, path);
  const file: WrittenFile = {
    kind: 'safe-transaction',
    path,
    missingSignatures: missingSignaturesOf(tallies),
  };
  return run.safeService ? { ...file, isProposed: true } : file;
}

export async function signFirst(
  run: Run,
  results: StepResult[],
  safeCalls: SafeCall[],
): Promise<WrittenFile> {
  const [{ safe }] = safeCalls as [SafeCall];
  if (run.safeService) await requireProposer(run.safeService, safe, requireSigner(run).address);
  return signAndPassOn(run, results, safeCalls, []);
}
