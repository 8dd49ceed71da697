// What a run leaves for others to do.

import { rmSync } from 'node:fs';
import { blockGasLimit, inGroups } from '../../authority/safe-contents';
import { checksum } from '../../model/address';
import { describeAmount } from '../../model/asset';
import { StuckFundsError } from '../../model/errors';
import type { Step, StepResult, WrittenFile } from '../../model/plan';
import { groupBy } from '../../model/utils/collections';
import { type Guarding, guardingOf } from '../../plan/through-admins/guard-calls';
import { writeAtomically } from '../../store/files';
import { journalsOf } from '../journals';
import type { Run, SafeCall } from '../run';
import { signFirst } from '../safe/sign-first';
import { refuseOverwriting } from './exported-batches';
import { handOver } from './hand-over';
import { requireOurFile } from './our-files';
import { BATCH_DESCRIPTION, type SafeBatch, safeBatchFile } from './safe-batch';
import { writeExport } from './write-export';

const PAYMENTS_DESCRIBED = 20;

function batchOf({ journal }: Run, own: SafeCall[], guarding: Guarding, part: string): SafeBatch {
  const { title, steps, block, chainId } = journal.plan;
  const made = own.flatMap(({ step, begins }) => (step === undefined ? begins : [steps[step] as Step]));
  const payments = made
    .flatMap((step) => step.payments)
    .slice(0, PAYMENTS_DESCRIBED)
    .map(({ asset, amount, to }) => `${describeAmount(amount, asset)} to ${checksum(to)}`);
  const safe = (own[0] as SafeCall).safe.address;
  const guard = guarding(
    safe,
    own.flatMap(({ begins }) => begins),
  );
  return {
    safe,
    chainId,
    title: title + part,
    description: [`${BATCH_DESCRIPTION} ${block}`, ...payments].join('; '),
    calls: [...own.map(({ call }) => call), ...guard],
  };
}

const partPath = (path: string, place: number): string =>
  place === 0 ? path : path.replace(/(\.json)?$/i, `-${place + 1}$1`);

/** The Builder makes one transaction of a file, so there is a file for each that the calls need. */
async function writeBatches(run: Run, results: StepResult[], path: string, own: SafeCall[]): Promise<WrittenFile[]> {
  const guarding = guardingOf(run.journal.plan);
  const groups = inGroups(
    own.map((safeCall) => ({ ...safeCall.call, safeCall })),
    await blockGasLimit(run.chain),
  );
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
  await handOver(run, results, {
    steps: parts.flatMap(({ calls, file }) =>
      calls.flatMap(({ step }) => (step === undefined ? [] : [{ step, file }])),
    ),
    write: () => writeTogether(parts),
  });
  return parts.map(({ file }) => ({ kind: 'safe-batch', path: file }));
}

/** If one cannot be written, none is left that the journal does not know of. */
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
  for (const own of bySafe.values()) {
    if (safeBatch === undefined) files.push(await signFirst(run, results, own));
    else files.push(...(await writeBatches(run, results, safeBatch, own)));
  }
  return files;
}
