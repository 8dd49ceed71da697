import { resolve } from 'node:path';
import type { Chain } from '../../chain/chain';
import { parseAmount } from '../../input/amount';
import { EXIT } from '../../model/errors';
import type { Outcome } from '../../model/plan';
import { resultsText } from '../../report/plan-text';
import type { Desk } from '../../send/desk';
import { executePlan, resultsOf, staysOpen } from '../../send/execute';
import { awaitedFile } from '../../send/exported-batches';
import { planId } from '../../send/journals';
import type { SendOptions } from '../../send/session';
import type { Signer } from '../../signers/signer';
import type { Journal } from '../../store/journal';
import { type Context, optionalCount } from './context';
import type { SignerOptions } from './signer';

export interface WriteOptions extends SignerOptions {
  dryRun?: boolean;
  yes?: boolean;
  safeBatch?: string;
  gasPrice?: string;
  priorityGasPrice?: string;
  legacy?: boolean;
  confirmations?: string;
  timeout?: string;
  speedUp?: boolean;
}

/** In wei, or with a unit as cast takes it: `30gwei`. */
function parseGasPrice(text: string | undefined, flag: string): bigint | undefined {
  if (!text) return undefined;
  const [, amount = '', unit = 'wei'] = /^(.*?)\s*(gwei|wei|ether)?\s*$/is.exec(text) ?? [];
  return parseAmount(amount, { wei: 0, gwei: 9, ether: 18 }[unit.toLowerCase()] ?? 0, flag);
}

export function sendOptions({ env, stateDir }: Context, options: WriteOptions): SendOptions {
  return {
    stateDir,
    safeBatch: options.safeBatch === undefined ? undefined : resolve(options.safeBatch),
    gasPrice: parseGasPrice(options.gasPrice ?? env.ETH_GAS_PRICE, '--gas-price'),
    priorityGasPrice: parseGasPrice(options.priorityGasPrice ?? env.ETH_PRIORITY_GAS_PRICE, '--priority-gas-price'),
    legacy: options.legacy,
    confirmations: optionalCount(options.confirmations, '--confirmations', 1),
    timeout: optionalCount(options.timeout, '--timeout', 1),
    speedUp: options.speedUp,
  };
}

export interface Sending {
  context: Context;
  chain: Chain;
  desk: Desk;
  options: SendOptions & { signer: Signer | undefined };
}

/** Runs a journal's plan. If it is cut short, by an error or by Ctrl-C, says what was sent and what remains. */
export async function send({ context: { terminal }, chain, options }: Sending, journal: Journal): Promise<Outcome> {
  const account = (): void => {
    if (!journal.isOnDisk || journal.closed) return;
    terminal.tell(`${resultsText({ plan: journal.header.plan, results: resultsOf(journal) }, terminal.err)}\n`);
    terminal.tell('The plan is unfinished. Nothing will be sent twice. Finish it: stuck-funds resume');
  };
  const interrupt = (): void => {
    terminal.tell(`\nInterrupted.${journal.isOnDisk ? '' : ' Nothing was sent.'}`);
    account();
    process.exit(EXIT.failed);
  };
  const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'];
  for (const signal of signals) process.on(signal, interrupt);
  try {
    return await executePlan({ ...options, chain, journal });
  } catch (error) {
    account();
    throw error;
  } finally {
    for (const signal of signals) process.off(signal, interrupt);
  }
}

export const batchAdvice = (journal: Journal): string =>
  `Later plans leave out what it moves. To give it up, delete it from the Safe's queue and run: stuck-funds resume --abandon ${planId(journal)}`;

export function outcomeText(outcome: Outcome, { context: { terminal }, options }: Sending, journal: Journal): string {
  const { status, results } = outcome;
  const closing = {
    done: 'Done.',
    partial: 'Only partly done.',
    failed: 'Not done.',
    planned: '',
    waiting: 'Not done yet.',
    exported: '',
  }[status];
  const exported = results.some((result) => result.status === 'exported' && !result.file);
  const lines = [
    closing,
    exported && `Wrote ${options.safeBatch}. Load it in the Safe's Transaction Builder, and execute it once.`,
    awaitedFile(journal) ? batchAdvice(journal) : staysOpen(outcome) && 'To go on: stuck-funds resume',
  ];
  return `${resultsText(outcome, terminal.out)}\n\n${lines.filter(Boolean).join(' ')}`;
}

export const exitCodeOf = ({ status }: Outcome): number =>
  status === 'failed' || status === 'partial' ? EXIT.failed : EXIT.done;
