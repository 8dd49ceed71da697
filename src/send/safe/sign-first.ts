// The first owner's part: make the Safe's transactions, sign them, and pass them on in a file or through the service.

import { join, resolve } from 'node:path';
import { sameCall } from '../../authority/operation';
import { type Content, callsIn, contentsFor, hashesOf, readNonce } from '../../authority/safe-transaction';
import type { Snapshot } from '../../chain/chain';
import { type Address, checksum } from '../../model/address';
import { StuckFundsError } from '../../model/errors';
import type { StepResult, WrittenFile } from '../../model/plan';
import { zip } from '../../model/utils/collections';
import { guardingOf } from '../../plan/admins/guard-calls';
import { overlapWith } from '../../plan/admins/rival-effects';
import type { Signer } from '../../signers/signer';
import { exportText, type PassedTransaction, signableSchema } from '../../store/export-format';
import { writeAtomically } from '../../store/files';
import { boundNonces } from '../admins/exported-batches';
import { handOver } from '../admins/hand-over';
import { readJsonIfAny, requireOurFile } from '../admins/our-files';
import { journalsOf, planId } from '../journals';
import { pinAfterResults } from '../recovery/reorg';
import type { Run, SafeCall } from '../run';
import { requireSigner } from '../transactions/transaction';
import { NoAnswerFromService, type QueuedTransaction, type SafeService } from './service';
import { addSignatures, asPassed, missingOf, signatureOf, type Tally, tally } from './signatures';

const withNonces = (safe: Address, contents: Content[], first: number): PassedTransaction[] =>
  contents.map(({ to, value, data, operation }, place) => {
    return { safe, to, value, data, operation, nonce: first + place, signatures: [], approvals: [] };
  });

/** The same transactions as an earlier run left them, with the signatures that they have got since. */
function fromEarlierRun(path: string, contents: Content[], current: number): PassedTransaction[] | undefined {
  const earlier = signableSchema
    .safeParse(readJsonIfAny(path))
    .data?.safeTransactions.filter(({ nonce }) => nonce >= current);
  return earlier?.length === contents.length && zip(earlier, contents).every((pair) => sameCall(...pair))
    ? earlier
    : undefined;
}

async function fromQueue(
  run: Run,
  at: Snapshot,
  safe: Address,
  contents: Content[],
  queued: QueuedTransaction[],
): Promise<PassedTransaction[] | undefined> {
  for (const { nonce, hash } of queued.filter(({ data }) => data === contents[0]?.data)) {
    const same = withNonces(safe, contents, nonce);
    if ((await hashesOf(at, same[0] as PassedTransaction)).hash === hash) return same;
  }
  for (const transaction of queued) {
    const overlap = await overlapWith(at, run.journal.plan, safe, (await callsIn(at, transaction)) ?? [transaction]);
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

async function chooseTransactions(
  run: Run,
  at: Snapshot,
  safe: Address,
  contents: Content[],
  path: string,
): Promise<PassedTransaction[]> {
  const current = await readNonce(at, safe);
  const queued = (await run.safeService?.queued(safe, current)) ?? [];
  const same = (await fromQueue(run, at, safe, contents, queued)) ?? fromEarlierRun(path, contents, current);
  if (same) return same;
  const taken = new Set([
    ...queued.map(({ nonce }) => nonce),
    ...boundNonces(await journalsOf(at, run.stateDir), safe),
  ]);
  let first = current;
  while (contents.some((_, place) => taken.has(first + place))) first += 1;
  return withNonces(safe, contents, first);
}

/** A delegate's signature proposes a transaction, and does not count towards the threshold. */
export async function proposeAll(
  service: SafeService,
  tallies: Tally[],
  signer: Signer,
  onProposed = (): void => {},
): Promise<void> {
  for (const own of tallies) {
    const signed = own.signatures.find(({ owner }) => owner === signer.address)?.signature;
    await service.propose(own, signer.address, signed ?? (await signatureOf(signer, own)));
    onProposed();
  }
}

export async function signFirst(run: Run, results: StepResult[], own: SafeCall[]): Promise<WrittenFile> {
  const { journal, safeService, stateDir } = run;
  const [{ safe }] = own as [SafeCall];
  const name = `safe-${checksum(safe.address).slice(0, 6)}-${planId(journal)}.json`;
  const path = safeService ? join(stateDir, 'proposed', name) : resolve(name);
  requireOurFile(path, { keepsSignatures: true });
  const [at, signer] = [await pinAfterResults(run), requireSigner(run)];
  const guarding = guardingOf(journal.plan);
  const calls = own.map(({ call, begins }) => ({ ...call, begins }));
  const contents = await contentsFor(at, safe.address, calls, (group) =>
    guarding(
      safe.address,
      group.flatMap(({ begins }) => begins),
    ),
  );
  const transactions = await chooseTransactions(run, at, safe.address, contents, path);
  const tallies = await tally(at, safe, transactions, signer.address);
  await addSignatures(tallies, signer);

  const nonces = zip(contents, transactions).flatMap(([{ calls }, { nonce }]) => Array<number>(calls).fill(nonce));
  let [mayBeOut, failure] = [false, undefined as StuckFundsError | undefined];
  await handOver(run, results, {
    file: path,
    steps: zip(own, nonces).flatMap(([{ step }, nonce]) => (step === undefined ? [] : [{ step, nonce }])),
    async write() {
      writeAtomically(path, exportText(journal.plan, {}, tallies.map(asPassed)));
      if (!safeService) return;
      const noteProposed = (): void => {
        mayBeOut = true;
      };
      await proposeAll(safeService, tallies, signer, noteProposed).catch((error) => {
        if (!mayBeOut && !(error instanceof NoAnswerFromService)) throw error;
        failure = error;
      });
    },
  });
  if (failure) {
    throw new StuckFundsError(failure.message, {
      why: `${failure.why ?? ''} The Safe's queue may have the transaction, so later plans leave out what it moves.`.trim(),
      next: `Propose it again, which adds no second one: stuck-funds sign ${path} --safe-service <url>`,
    });
  }
  return {
    kind: 'safe-transaction',
    path,
    missingSignatures: missingOf(tallies),
    ...(safeService && { isProposed: true }),
  };
}
