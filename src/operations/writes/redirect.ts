// One row of overrides, as an operation: pay one transfer's refund, or a part of it, to another
// address.
import { parseHash } from '../../input/address';
import { refuseThousandsPoints } from '../../input/overrides/numbers';
import { parseSignature } from '../../input/signature';
import { quoted, refusal } from '../../input/typed-text';
import type { OverrideRow } from '../../model/refunds/overrides';
import { consentText } from '../../model/refunds/redirect';
import { type Context, contextOf } from '../shared/context';
import { planOnly } from '../shared/plan-only';
import { runWrite } from '../shared/run-write';
import type { Client } from '../types';
import type { Options } from './rescue/read-request';
import { rescueWrite } from './rescue/rescue-write';
import type { Plan, PlanOptions, RescueOptions, WithSending, WriteResult } from './types';

export interface RedirectOptions
  extends Omit<RescueOptions, 'to' | 'transactions' | 'distributor' | 'treeFile'> {
  /** The transaction that made the mistake. */
  transaction: string;
  /** Who gets its refund in place of its sender. */
  to: string;
  /** How much of the transfer they get in all, in whole tokens. Default: all that is left of it. */
  amount?: string;
  /** The sender's signature of the text that `redirectText` gives. */
  signature?: string;
}

/** `1500`, `1.5` or `.5`. */
const PLAIN_DIGITS = /^(\d{1,80}(\.\d{1,80})?|\.\d{1,80})$/;

/**
 * The amount is typed by hand, so a spreadsheet's forms are refused: 1,60 may be a slip for 1,600.
 */
function parsePart(text: string): string {
  const digits = typeof text === 'string' ? text.trim() : '';
  refuseThousandsPoints([{ text: digits, where: '--amount' }]);
  if (PLAIN_DIGITS.test(digits) && Number(digits) > 0) return digits;
  throw refusal('--amount', `${quoted(String(text))} is not a part of a transfer`, {
    next: 'Write whole tokens in plain digits, as in 1500 or 1.5. To redirect all of it, leave --amount out.',
  });
}

async function asRescue(
  context: Context,
  options: Omit<RedirectOptions, keyof PlanOptions>,
): Promise<Options> {
  const { transaction, to, amount, signature, ...rescueOptions } = options;
  const tokens = await context.tokens(options.tokens);
  const row = {
    transaction: parseHash(transaction, '--tx'),
    token: tokens.length === 1 ? tokens[0] : undefined,
    recipient: await context.address(to, '--to'),
    amount: amount === undefined ? undefined : parsePart(amount),
    signature: signature === undefined ? undefined : parseSignature(signature, '--signature'),
    liftsNoQuestion: true,
  } satisfies OverrideRow;
  return { ...rescueOptions, to: 'senders', transactions: [row.transaction], onlyRow: row };
}

/**
 * Pays `to` and no one else. It pays once, however often and wherever it is run, and the rest stays
 * due to the sender.
 */
export async function redirectRefund(
  client: Client,
  contract: string,
  options: WithSending<RedirectOptions>,
): Promise<WriteResult> {
  const context = contextOf(client);
  const rescueOptions = await asRescue(context, options);
  const write = await rescueWrite(context, contract, rescueOptions, { strict: true });
  return runWrite(context, options, write);
}

/** The same as a plan, for `send`. */
export async function planRedirect(
  client: Client,
  contract: string,
  options: RedirectOptions,
): Promise<Plan> {
  const context = contextOf(client);
  const rescueOptions = await asRescue(context, options);
  return planOnly(context, options, await rescueWrite(context, contract, rescueOptions));
}

/** What the sender of `transaction` signs to have its refund go to `to`. */
export async function redirectText(
  client: Client,
  { transaction, to }: Pick<RedirectOptions, 'transaction' | 'to'>,
): Promise<string> {
  const context = contextOf(client);
  const redirect = {
    transaction: parseHash(transaction, '--tx'),
    payee: await context.address(to, '--to'),
  };
  return consentText((await context.chain()).id, redirect);
}
