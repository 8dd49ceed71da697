import { resolve } from 'node:path';
import type { Chain } from '../../chain/chain';
import { cancelled, InputError } from '../../model/errors';
import type { Outcome } from '../../model/plan';
import { planReport } from '../../report/plan-json';
import { awaitedFile } from '../../send/admins/exported-batches';
import { executePlan, outcomeOf, staysOpen } from '../../send/execute-plan';
import { JournalLock } from '../../send/journal-lock';
import { planId } from '../../send/journals';
import type { SendOptions } from '../../send/session';
import type { Journal } from '../../store/journal';
import type { Question, UnfinishedPlan, WriteOptions, WriteResult } from '../writes/types';
import type { Context } from './context';
import { openSigner } from './open-signer';

type Options = Omit<WriteOptions, 'onResult'>;

export interface Sending {
  chain: Chain;
  journalLock: JournalLock;
  settings: SendOptions;
}

export function settingsOf({ stateDir }: Context, options: Options): SendOptions {
  const { gasPrice, priorityGasPrice, legacy, confirmations, timeout, speedUp } = options;
  const safeBatch = options.safeBatch === undefined ? undefined : resolve(options.safeBatch);
  return { stateDir, safeBatch, gasPrice, priorityGasPrice, legacy, confirmations, timeout, speedUp };
}

/** Opens the signer, takes the lock, and lets go of both afterwards. */
export async function whileSending<T>(
  context: Context,
  options: Options,
  work: (sending: Sending) => Promise<T>,
): Promise<T> {
  const chain = await context.chain();
  const signer = await openSigner(context, options);
  try {
    const journalLock = await JournalLock.open(chain, context.stateDir);
    const settings = { ...settingsOf(context, options), signer };
    return await work({ chain, journalLock, settings }).finally(journalLock.release);
  } finally {
    await signer?.close?.();
  }
}

export async function requireConsent({ confirm }: Options, question: Question): Promise<void> {
  if (confirm === undefined) return;
  if (typeof confirm !== 'function')
    throw new InputError('`confirm` is not a function', {
      next: 'Give one that returns true to go on, or leave it out.',
    });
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
  const ended = await onSend?.(() =>
    journal.isOnDisk && !journal.closed ? planReport(outcomeOf(journal)) : undefined,
  );
  const outcome = await chain.rpc.meter.withoutLimit(() => executePlan({ ...settings, chain, journal }));
  if (typeof ended === 'function') ended();
  const wroteBatch = outcome.results.some(({ status, file }) => status === 'exported' && !file);
  const result = {
    details: detailsOf(outcome),
    gaps: outcome.plan.gaps ?? [],
    plan: planReport(outcome),
    wrote: wroteBatch ? (settings.safeBatch ?? null) : null,
    unfinished: awaitedFile(journal) || staysOpen(outcome) ? unfinishedOf(journal) : null,
  };
  await onResult?.(result);
  // Last of all: until the result is out, the same request finishes this plan instead of making another.
  journalLock.close(journal, outcome);
  return result;
}

export const noDetails = (): object => ({});
