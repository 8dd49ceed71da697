// What a run leaves for others to do.

import { rmSync } from 'node:fs';
import { blockGasLimit, inGroups } from '../../authority/safe-contents';
import { checksum } from '../../model/address';
import { describeAmount } from '../../model/asset';
import { StuckFundsError } from '../../model/errors';
import type { StepResult, WrittenFile } from '../../model/plan';
import type { Step } from '../../model/step';
import { groupBy } from '../../model/utils/collections';
import { type Guarding, guardingOf } from '../../plan/through-admins/guard-calls';
import { writeAtomically } from '../../store/files';
import { journalsOf } from '../journals';
import type { Run, SafeCall } from '../run';
import { signFirst } from '../safe/sign-first';
import { refuseOverwriting } from './exported-batches';
import { type HandOver, handOver } from './hand-over';
import { requireOurFile } from './our-files';
import { BATCH_MARKER, type SafeBatch, safeBatchFile } from './safe-batch';
import { writeExport } from './write-export';

const PAYMENTS_DESCRIBED = 20;

function batchOf(
  { journal }: Run,
  safeCalls: SafeCall[],
  guarding: Guarding,
  part: string,
): SafeBatch {
  const { title, steps, block, chainId } = journal.plan;
  const made = safeCalls.flatMap(({ step, begins }) =>
    step === undefined ? begins : [steps[step] as Step],
  );
  const payments = made
    .flatMap((step) => step.payments)
    .slice(0, PAYMENTS_DESCRIBED)
    .map(({ asset, amount, to }) => `${describeAmount(amount, asset)} to ${checksum(to)}`);
  const safe = (safeCalls[0] as SafeCall).safe.address;
  const begun = safeCalls.flatMap(({ begins }) => begins);
  const guardCalls = guarding(safe, begun);
  return {
    safe,
    chainId,
    title: title + part,
    description: [`${BATCH_MARKER} ${block}`, ...payments].join('; '),
    calls: [...safeCalls.map(({ call }) => call), ...guardCalls],
  };
}

const partPath = (path: string, place: number): string =>
  place === 0 ? path : path.replace(/(\.json)?$/i, `-${place + 1}$1`);

/**
 * Safe's Transaction Builder makes one transaction of a file, so calls that need three transactions
 * get three files.
 */
async function writeBatches(
  run: Run,
  results: StepResult[],
  path: string,
  safeCalls: SafeCall[],
): Promise<WrittenFile[]> {
  const guarding = guardingOf(run.journal.plan);
  const messages = safeCalls.map((safeCall) => ({ ...safeCall.call, safeCall }));
  const groups = inGroups(messages, await blockGasLimit(run.chain));
  const parts = groups.map((group, place) => {
    const calls = group.map(({ safeCall }) => safeCall);
    const part = groups.length > 1 ? `, part ${place + 1} of ${groups.length}` : '';
    return { calls, file: partPath(path, place), batch: batchOf(run, calls, guarding, part) };
  });
  const journals = await journalsOf(run.chain, run.stateDir);
  for (const { file } of parts.slice(1)) {
    refuseOverwriting(journals, file);
    requireOurFile(file);
  }
  const steps: HandOver['steps'] = [];
  for (const { calls, file } of parts) {
    for (const { step } of calls) if (step !== undefined) steps.push({ step, file });
  }
  await handOver(run, results, { steps, write: () => writeTogether(parts) });
  return parts.map(({ file }) => ({ kind: 'safe-batch', path: file }));
}

/**
 * If one file cannot be written, the earlier ones are removed, since the journal will know of none
 * of them.
 */
function writeTogether(parts: { file: string; batch: SafeBatch }[]): void {
  const written: string[] = [];
  try {
    for (const { file, batch } of parts) {
      writeAtomically(file, safeBatchFile(batch));
      written.push(file);
    }
  } catch (error) {
    for (const file of written) rmSync(file, { force: true });
    throw error;
  }
}

export async function writeFiles(run: Run, results: StepResult[]): Promise<WrittenFile[]> {
  const { exportFile, safeBatch, forSafes, inFiles } = run;
  if (exportFile !== undefined && inFiles.size > 0) return writeExport(run, results, exportFile);
  const bySafe = groupBy(forSafes, ({ safe }) => safe.address);
  if (safeBatch !== undefined && bySafe.size > 1) {
    throw new StuckFundsError('one batch cannot serve several Safes', {
      why: `This plan needs ${[...bySafe.keys()].map(checksum).join(' and ')}.`,
      next: 'Use --token to make a batch for each.',
    });
  }
  const files: WrittenFile[] = [];
  for (const safeCalls of bySafe.values()) {
    if (safeBatch === undefined) files.push(await signFirst(run, results, safeCalls));
    else files.push(...(await writeBatches(run, results, safeBatch, safeCalls)));
  }
  return files;
}
