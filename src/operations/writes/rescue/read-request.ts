// The options of a rescue, checked and resolved.

import { resolve } from 'node:path';
import { marketOf } from '../../../holdings/markets';
import { parsePercent } from '../../../input/amount';
import type { Address, Hex } from '../../../model/address';
import { InputError } from '../../../model/errors';
import type { OverrideRow, Overrides } from '../../../model/refunds/overrides';
import { groupBy, unique } from '../../../model/utils/collections';
import { groupDigits } from '../../../model/utils/text';
import type { Fee } from '../../../plan/payouts/fee';
import type { RescueRequest } from '../../../plan/payouts/rescue-orders';
import { MAX_MOTIVATION_LENGTH } from '../../../plan/through-admins/proposal-text';
import type { Context } from '../../shared/context';
import { loadOverrides } from '../../shared/load-overrides';
import { parseHashes } from '../../shared/scanning';
import type { Contracts, PlanOptions, RescueDestination, RescueOptions } from '../types';
import { type OnlyRow, withOnlyRow } from './only-row';

const MAX_TITLE_LENGTH = 200;

export type Options = Omit<RescueOptions, 'to' | keyof PlanOptions> &
  RescueDestination & { onlyRow?: OnlyRow };

export interface ParsedRescue extends Pick<RescueRequest, 'distributor' | 'treeFile'> {
  /** Each once, in the order in which they were named. */
  contracts: Address[];
  to: RescueRequest['to'] | Exclude<Options['to'], string>;
  only: Address[];
  ignored: Address[];
  overrides: Overrides;
  transactions: Hex[];
  fee: Fee | undefined;
  payer: Address | undefined;
}

export const recipientOf = (context: Context, to: string): Promise<RescueRequest['to']> =>
  to === 'senders' ? Promise.resolve(to) : context.address(to, '--to');

async function feeOf(context: Context, { fee, to }: Options): Promise<Fee | undefined> {
  if (!fee) return undefined;
  if (to !== 'senders') {
    throw new InputError('a fee is only for refunds', { next: "Set `to` to 'senders'." });
  }
  return {
    basisPoints: parsePercent(String(fee.percent), '--fee'),
    to: await context.address(fee.to, '--fee-to'),
  };
}

function distributorOf({
  distributor,
  treeFile,
  to,
}: Options): Pick<RescueRequest, 'distributor' | 'treeFile'> {
  if (!distributor && treeFile !== undefined) {
    throw new InputError('--tree is only for a distributor', { next: 'Add --distributor.' });
  }
  if (distributor && to !== 'senders') {
    throw new InputError('a distributor is only for refunds', { next: 'Add --refund.' });
  }
  if (treeFile?.trim() === '') {
    throw new InputError('--tree is empty', { next: 'Give a file name, or leave it out.' });
  }
  return {
    distributor,
    treeFile: (address) => resolve(treeFile ?? `refunds-${address}.json`),
  };
}

async function payerOf(
  context: Context,
  { payFrom, to, viaUpgrade }: Options,
  contracts: Address[],
): Promise<Address | undefined> {
  if (payFrom === undefined) return undefined;
  if (to !== 'senders') {
    throw new InputError('--pay-from is only for refunds', { next: 'Add --refund.' });
  }
  if (viaUpgrade) {
    throw new InputError('--pay-from needs no upgrade', { next: 'Leave out --via-upgrade.' });
  }
  const payer = await context.address(payFrom, '--pay-from');
  if (!contracts.includes(payer)) return payer;
  throw new InputError('--pay-from names the contract itself', {
    next: 'Name another account, or leave it out.',
  });
}

async function contractsOf(context: Context, given: Contracts): Promise<Address[]> {
  if (typeof given === 'string' || Array.isArray(given)) {
    const named = await context.addresses([given].flat(), 'the contract');
    if (named.length > 0) return unique(named);
    throw new InputError('no contract is given', {
      next: 'Name one or several, or add --all-contracts.',
    });
  }
  if (context.contracts.length > 0) return unique(context.contracts);
  throw new InputError('the config has no contracts for this network', {
    next: 'Check --network, list them in the config, or give their addresses.',
  });
}

function requireFitForSeveral({ to, distributor }: Options): void {
  if (typeof to === 'function') {
    throw new InputError('holdings can be chosen for only one contract', {
      next: 'Add --refund, or --to <address>.',
    });
  }
  if (distributor) {
    throw new InputError('a distributor is for one contract', {
      next: 'Name only that one, or leave out --distributor.',
    });
  }
}

function isOneShortLine(title: string): boolean {
  return title.trim() !== '' && title.length <= MAX_TITLE_LENGTH && !/[\r\n]/.test(title);
}

function requireWording({ title, motivation = '' }: Options): void {
  if (title !== undefined && !isOneShortLine(title)) {
    throw new InputError('--title does not fit', {
      next: `Give one line of at most ${MAX_TITLE_LENGTH} characters.`,
    });
  }
  if (motivation.length <= MAX_MOTIVATION_LENGTH) return;
  throw new InputError('--motivation is too long', {
    why: 'It goes on chain, and is paid for by the byte.',
    next: `Keep it to ${groupDigits(MAX_MOTIVATION_LENGTH)} characters.`,
  });
}

async function requireMinRefund(context: Context, { minRefund, to }: Options): Promise<void> {
  if (minRefund === undefined) return;
  if (to !== 'senders') {
    throw new InputError('--min-refund is only for refunds', { next: 'Add --refund.' });
  }
  if (!Number.isFinite(minRefund) || minRefund < 0) {
    throw new InputError('`minRefund` is not a number of dollars', {
      next: 'Give one, such as 5.',
    });
  }
  const chain = await context.chain();
  if (!marketOf(chain.id)) {
    context.observer.warn('No prices are known on this chain, so --min-refund leaves nothing out.');
  }
}

export async function readRequest(
  context: Context,
  given: Contracts,
  options: Options,
): Promise<ParsedRescue> {
  const contracts = await contractsOf(context, given);
  if (contracts.length > 1) requireFitForSeveral(options);
  requireWording(options);
  await requireMinRefund(context, options);
  const fee = await feeOf(context, options);
  const distributing = distributorOf(options);
  const payer = await payerOf(context, options, contracts);
  const to = typeof options.to === 'function' ? options.to : await recipientOf(context, options.to);
  const only = await context.tokens(options.tokens);
  const overrides = withOnlyRow(await loadOverrides(context, options), options.onlyRow);
  const transactions = parseHashes(options.transactions);
  const isToOneAddress = typeof to === 'string' && to !== 'senders';
  if (isToOneAddress && transactions.length + overrides.length > 0) {
    throw new InputError('transactions and overrides are only for refunds', {
      why: 'A rescue to one address would move everything, whatever they say.',
      next: "Set `to` to 'senders', and name another recipient in an override.",
    });
  }
  const ignored = (await context.tokens(options.ignore, '--ignore')).toSorted();
  return { contracts, to, only, ignored, overrides, transactions, fee, payer, ...distributing };
}

/**
 * Answers are left out, so that a plan which stopped at a question is found again once that is
 * answered.
 */
function recipientsIntent(overrides: Overrides): unknown[] {
  const keyOf = ({ transaction, sender }: OverrideRow): string =>
    sender ? `${transaction}:${sender}` : transaction;
  const routingRows = overrides.filter(({ recipient }) => recipient !== undefined);
  return [...groupBy(routingRows, keyOf)].flatMap(([key, rows]) => {
    const paidRows = rows.filter(({ recipient }) => recipient !== 'skip');
    const isSplit = unique(paidRows.map(({ recipient }) => recipient)).length > 1;
    if (!isSplit) return [[key, paidRows[0]?.recipient ?? 'skip']];
    return paidRows.map(({ recipient, token, tokenId, amount }) => [
      key,
      recipient,
      token,
      tokenId,
      amount,
    ]);
  });
}

/**
 * Journals store the intent, and a newer version has to find the unfinished plans of an older one.
 * So the order of these entries never changes, and a new option adds an entry only when it is set.
 */
export function intentOf(request: ParsedRescue, options: Options): unknown[] {
  const { contracts, to, only, ignored, overrides, transactions, fee, payer, distributor } =
    request;
  const {
    includeUnclear,
    includeSpam,
    viaUpgrade,
    knownOnly,
    minUsd,
    shareShortfall,
    minRefund,
    onlyRow,
  } = options;
  const hasFilters = ignored.length > 0 || knownOnly || includeSpam || minUsd !== undefined;
  const intent: unknown[] = [
    'rescue',
    contracts.toSorted().join(),
    typeof to === 'function' ? null : to,
    only.toSorted(),
    Boolean(includeUnclear),
    Boolean(viaUpgrade),
    recipientsIntent(overrides),
    transactions,
  ];
  if (fee) intent.push(fee);
  if (hasFilters) intent.push({ ignored, knownOnly, includeSpam, minUsd });
  if (distributor) intent.push('distributor');
  if (shareShortfall) intent.push('share-shortfall');
  if (payer) intent.push({ payer });
  if (options.enable) intent.push('enable');
  if (minRefund !== undefined) intent.push({ minRefund });
  if (onlyRow) intent.push({ onlyTo: onlyRow.recipient, amount: onlyRow.amount });
  return intent;
}
