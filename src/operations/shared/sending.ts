import { resolve } from 'node:path';
import type { Chain } from '../../chain/chain';
import { cancelled, InputError } from '../../model/errors';
import type { Outcome } from '../../model/plan';
import type { PlanReport } from '../../model/reports/plan-report';
import { isPresent } from '../../model/utils/collections';
import { planReport } from '../../report/plan-json';
import { executePlan, outcomeOf, staysOpen } from '../../send/execute-plan';
import { JournalLock } from '../../send/journal-lock';
import { planId } from '../../send/journals';
import { SafeService } from '../../send/safe/service';
import type { SessionOptions } from '../../send/session';
import { awaitedFile } from '../../send/through-admins/exported-batches';
import { NonceGuard } from '../../send/transactions/nonce-guard';
import type { Journal } from '../../store/journal';
import type { Question, UnfinishedPlan, WriteOptions, WriteResult } from '../writes/types';
import type { Context } from './context';
import { strandedOptionsOf } from './home';
import { namedSender, openSigner } from './open-signer';

type Options = Omit<WriteOptions, 'onResult'>;

export interface Sending {
  chain: Chain;
  journalLock: JournalLock;
  settings: SessionOptions;
}

function pathOf(typed: string | undefined, flag: string): string | undefined {
  if (typed?.trim() === '') throw new InputError(`${flag} is empty`, { next: 'Give a file name.' });
  return typed === undefined ? undefined : resolve(typed);
}

export function settingsOf(context: Context, options: Options): SessionOptions {
  const { stateDir, env, refundWallets } = context;
  const { gasPrice, priorityGasPrice, legacy, confirmations, timeout, speedUp } = options;
  const { safeBatch, safeService, exportFile } = options;
  if ([safeBatch, safeService, exportFile].filter(isPresent).length > 1) {
    throw new InputError('`safeBatch`, `safeService` and `exportFile` exclude one another', {
      next: 'Give one of them.',
    });
  }
  return {
    stateDir,
    refundWallets,
    gasPrice,
    priorityGasPrice,
    legacy,
    confirmations,
    timeout,
    speedUp,
    nonceGuard: new NonceGuard(strandedOptionsOf(context)),
    safeBatch: pathOf(safeBatch, '--safe-batch'),
    exportFile: pathOf(exportFile, '--export'),
    safeService:
      safeService === undefined ? undefined : new SafeService(safeService, env.SAFE_API_KEY),
  };
}

/** Opens the signer, takes the lock, and lets go of both afterwards. */
export async function whileSending<T>(
  context: Context,
  options: Options,
  work: (sending: Sending) => Promise<T>,
): Promise<T> {
  const chain = await context.chain();
  const given = { ...settingsOf(context, options), from: await namedSender(context, options) };
  const signer = await openSigner(context, options);
  try {
    const journalLock = await JournalLock.open(chain, context.stateDir);
    const settings = { ...given, signer };
    return await work({ chain, journalLock, settings }).finally(journalLock.release);
  } finally {
    await signer?.close?.();
  }
}

export async function requireConsent({ confirm }: Options, question: Question): Promise<void> {
  if (confirm === undefined) return;
  if (typeof confirm !== 'function') {
    throw new InputError('`confirm` is not a function', {
      next: 'Give one that returns true to go on, or leave it out.',
    });
  }
  if ((await confirm(question)) !== true) throw cancelled();
}

export const unfinishedOf = (journal: Journal): UnfinishedPlan => ({
  id: planId(journal),
  createdAt: journal.header.createdAt,
  batchFile: awaitedFile(journal) ?? null,
});

/** Takes a journal's plan as far as it goes now, and closes it if it is finished. */
export async function runJournal<Details>(
  { chain, journalLock, settings }: Sending,
  journal: Journal,
  { onSend, onResult }: WriteOptions<Details>,
  detailsOf: (outcome: Outcome) => Details,
): Promise<WriteResult<Details>> {
  journalLock.requireOwnFiles(settings, journal);
  const soFar = (): PlanReport | undefined =>
    journal.isOnDisk && !journal.closed ? planReport(outcomeOf(journal)) : undefined;
  const onSendEnded = await onSend?.(soFar);
  const outcome = await chain.rpc.meter.withoutLimit(() =>
    executePlan({ ...settings, chain, journal }),
  );
  if (typeof onSendEnded === 'function') onSendEnded();
  const result = {
    details: detailsOf(outcome),
    gaps: outcome.plan.gaps ?? [],
    plan: planReport(outcome),
    wrote: outcome.files?.[0]?.path ?? null,
    unfinished: awaitedFile(journal) || staysOpen(outcome) ? unfinishedOf(journal) : null,
  };
  await onResult?.(result);
  // Last of all: until the result is out, the same request finishes this plan instead of making
  // another.
  journalLock.close(journal, outcome);
  return result;
}

export const noDetails = (): object => ({});
