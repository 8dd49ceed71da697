import { resolve } from 'node:path';
import { parsePercent } from '../../input/amount';
import type { Address } from '../../model/address';
import { assetKey, assetOf } from '../../model/asset';
import { InputError } from '../../model/errors';
import type { HoldingReport } from '../../model/reports/report';
import type { Fee } from '../../plan/payouts/fee';
import { planRescue as planSteps, type RescueRequest } from '../../plan/payouts/rescue';
import type { ContractScan } from '../../scan/contract-scan';
import { holdingReport } from '../../scan/scan-report';
import { assetsOf, focusOn, readTicket, type Ticket } from '../../scan/ticket';
import { pendingBatches } from '../../send/admins/exported-batches';
import { outcomeOf } from '../../send/execute-plan';
import { requireNewFile } from '../../store/files';
import { type Context, contextOf } from '../shared/context';
import { planOnly } from '../shared/plan-only';
import { runWrite, type Write } from '../shared/run-write';
import { scanSubject } from '../shared/scan-subject';
import { loadOverrides, parseHashes } from '../shared/scanning';
import type { Client } from '../types';
import type { Plan, PlanOptions, RescueChoice, RescueOptions, WithSending, WriteResult } from './types';

export interface RescueDestination {
  /** An address, `senders`, or a function that is shown what is stuck or unclear and chooses. */
  to: string | ((offered: HoldingReport[]) => Promise<RescueChoice>);
}

type Options = Omit<RescueOptions, 'to' | keyof PlanOptions> & RescueDestination;

const recipientOf = (context: Context, to: string): Promise<RescueRequest['to']> =>
  to === 'senders' ? Promise.resolve(to) : context.address(to, '--to');

async function feeOf(context: Context, { fee, to }: Options): Promise<Fee | undefined> {
  if (!fee) return undefined;
  if (to !== 'senders') throw new InputError('a fee is only for refunds', { next: "Set `to` to 'senders'." });
  return { basisPoints: parsePercent(String(fee.percent), '--fee'), to: await context.address(fee.to, '--fee-to') };
}

function distributorOf({ distributor, treeFile, to }: Options): Pick<RescueRequest, 'distributor' | 'treeFile'> {
  if (!distributor && treeFile !== undefined)
    throw new InputError('--tree is only for a distributor', { next: 'Add --distributor.' });
  if (distributor && to !== 'senders')
    throw new InputError('a distributor is only for refunds', { next: 'Add --refund.' });
  if (treeFile?.trim() === '') throw new InputError('--tree is empty', { next: 'Give a file name, or leave it out.' });
  return {
    distributor,
    treeFile(address) {
      const path = resolve(treeFile ?? `refunds-${address}.json`);
      requireNewFile(path);
      return path;
    },
  };
}

async function askChoice(
  context: Context,
  choose: Exclude<Options['to'], string>,
  scanned: ContractScan,
  includeSpam = false,
): Promise<Pick<RescueRequest, 'to' | 'chosen' | 'includeUnclear' | 'viaUpgrade'>> {
  const offered = scanned.holdings.filter(({ stuck, unclear, spam }) => stuck + unclear > 0n && (includeSpam || !spam));
  const { to, holdings, ...flags } = await choose(offered.map(holdingReport));
  const chosen = holdings && new Set(holdings.map((holding) => assetKey(assetOf(holding))));
  return { ...flags, chosen, to: await recipientOf(context, to) };
}

function requireArrivals(tickets: Ticket[], contract: Address): void {
  const stray = tickets.find(({ arrivals }) => arrivals.every((arrival) => arrival.contract !== contract));
  if (!stray) return;
  throw new InputError(`transaction ${stray.hash} brought nothing to this contract`, {
    next: `See what it did: stuck-funds scan --tx ${stray.hash}`,
  });
}

/** A list that came out empty must not mean "everything". */
function requireChoices({ tokens, transactions }: Options): void {
  const [name] = Object.entries({ tokens, transactions }).find(([, list]) => list?.length === 0) ?? [];
  if (name)
    throw new InputError(`\`${name}\` is empty`, { next: 'Name some, or leave it out to move all that is stuck.' });
}

/** `strict` refuses choices that match nothing. A plan alone passes over them, since its caller reads it first. */
async function rescueWrite(
  context: Context,
  address: string,
  options: Options,
  { strict = false } = {},
): Promise<Write> {
  const { includeUnclear, includeSpam, viaUpgrade, unsafeRecipient, knownOnly, minUsd } = options;
  if (strict) requireChoices(options);
  const contract = await context.address(address, 'the contract');
  const fee = await feeOf(context, options);
  const distributing = distributorOf(options);
  const to = typeof options.to === 'function' ? options.to : await recipientOf(context, options.to);
  const only = await context.tokens(options.tokens);
  const overrides = await loadOverrides(context, options);
  const transactions = parseHashes(options.transactions);
  if (typeof to === 'string' && to !== 'senders' && transactions.length + overrides.size > 0) {
    throw new InputError('transactions and overrides are only for refunds', {
      why: 'A rescue to one address would move everything, whatever they say.',
      next: "Set `to` to 'senders', and name another recipient in an override.",
    });
  }
  const ignored = (await context.tokens(options.ignore, '--ignore')).toSorted();
  const hasFilters = ignored.length > 0 || knownOnly || includeSpam || minUsd !== undefined;
  return {
    intent: [
      'rescue',
      contract,
      typeof to === 'function' ? null : to,
      only.toSorted(),
      Boolean(includeUnclear),
      Boolean(viaUpgrade),
      [...overrides],
      transactions,
      ...(fee ? [fee] : []),
      ...(hasFilters ? [{ ignored, knownOnly, includeSpam, minUsd }] : []),
      ...(distributing.distributor ? ['distributor'] : []),
    ],
    repeatable: true,
    async plan(planning) {
      const { at, journals } = planning;
      const tickets = await Promise.all(transactions.map((hash) => readTicket(at, hash, [contract])));
      if (strict) requireArrivals(tickets, contract);
      const focus = {
        only,
        overrides,
        transactions,
        follow: assetsOf(tickets),
        passesOverSpam: !includeSpam,
        tickets: only.length === 0 ? focusOn(tickets) : undefined,
        isPaid: () => transactions.length === 0 && (to === 'senders' || typeof to === 'function'),
      };
      const scanned = await scanSubject(context, planning, contract, options, focus);
      const exported = await pendingBatches(at, journals, contract);
      const asked = {
        includeUnclear,
        includeSpam,
        viaUpgrade,
        unsafeRecipient,
        overrides,
        transactions,
        fee,
        ...distributing,
        named: only.length > 0,
      };
      const choice = typeof to === 'function' ? await askChoice(context, to, scanned, includeSpam) : { to };
      const earlier = journals.filter(({ plan }) => plan.subject === contract && plan.distributor).map(outcomeOf);
      const plan = await planSteps(at, scanned, { ...planning, ...asked, ...choice, exported, earlier });
      return { ...plan, gaps: scanned.gaps };
    },
  };
}

/** Moves all that is stuck. What cannot be moved is in the plan's `omissions`. */
export async function rescue(
  client: Client,
  contract: string,
  options: WithSending<Omit<RescueOptions, 'to'> & RescueDestination>,
): Promise<WriteResult> {
  const context = contextOf(client);
  return runWrite(context, options, await rescueWrite(context, contract, options, { strict: true }));
}

/** The same as a plan, for `send`. */
export async function planRescue(client: Client, contract: string, options: RescueOptions): Promise<Plan> {
  const context = contextOf(client);
  return planOnly(context, options, await rescueWrite(context, contract, options));
}
