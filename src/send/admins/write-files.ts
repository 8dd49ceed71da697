// What a run leaves for others to do.

import { checksum } from '../../model/address';
import { describeAmount } from '../../model/asset';
import { StuckFundsError } from '../../model/errors';
import type { StepResult, WrittenFile } from '../../model/plan';
import { groupBy } from '../../model/utils/collections';
import { guardingOf } from '../../plan/admins/guard-calls';
import { writeAtomically } from '../../store/files';
import type { Run, SafeCall } from '../run';
import { signFirst } from '../safe/sign-first';
import { handOver } from './hand-over';
import { BATCH_DESCRIPTION, safeBatchFile } from './safe-batch';
import { writeExport } from './write-export';

const PAYMENTS_DESCRIBED = 20;

async function writeBatch(run: Run, results: StepResult[], path: string, own: SafeCall[]): Promise<WrittenFile> {
  const { title, steps, block, chainId } = run.journal.plan;
  const payments = steps
    .flatMap((step) => step.payments)
    .slice(0, PAYMENTS_DESCRIBED)
    .map(({ asset, amount, to }) => `${describeAmount(amount, asset)} to ${checksum(to)}`);
  const description = [`${BATCH_DESCRIPTION} ${block}`, ...payments].join('; ');
  const safe = (own[0] as SafeCall).safe.address;
  const guard = guardingOf(run.journal.plan)(
    safe,
    own.flatMap(({ begins }) => begins),
  );
  const batch = {
    safe,
    chainId,
    title,
    description,
    calls: [...own.map(({ call }) => call), ...guard],
  };
  await handOver(run, results, {
    file: path,
    steps: own.flatMap(({ step }) => (step === undefined ? [] : [{ step }])),
    write: () => writeAtomically(path, safeBatchFile(batch)),
  });
  return { kind: 'safe-batch', path };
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
  for (const own of bySafe.values())
    files.push(
      await (safeBatch === undefined ? signFirst(run, results, own) : writeBatch(run, results, safeBatch, own)),
    );
  return files;
}
