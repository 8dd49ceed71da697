import { authorityOf } from '../../../authority/resolve-authority';
import type { WaitingRefunds } from '../../../books/facts';
import type { Snapshot } from '../../../chain/chain';
import { type Address, checksum } from '../../../model/address';
import { assetKey, assetOf } from '../../../model/asset';
import { InputError } from '../../../model/errors';
import type { Plan } from '../../../model/plan';
import { type Overrides, withAnswers } from '../../../model/refunds/overrides';
import { isPresent, unique } from '../../../model/utils/collections';
import { checkOverrides } from '../../../plan/payouts/check-overrides';
import { planRescue, type RescueRequest, rescueOrders } from '../../../plan/payouts/rescue';
import type { ContractScan } from '../../../scan/contract-scan';
import { holdingReport } from '../../../scan/scan-report';
import { assetsOf, focusOn, readTicket, type Ticket } from '../../../scan/ticket';
import { describeUnread } from '../../../scan/unread-ticket';
import { pendingBatches } from '../../../send/admins/exported-batches';
import { outcomeOf } from '../../../send/execute-plan';
import { isStaleList } from '../../../send/recovery/stale-list';
import { requireNewFile } from '../../../store/files';
import type { Context } from '../../shared/context';
import { loadOverrides } from '../../shared/load-overrides';
import type { Planning, Write } from '../../shared/run-write';
import { scanSubject } from '../../shared/scan-subject';
import { intentOf, type Options, type Request, readRequest, recipientOf } from './read-request';

type Choice = Pick<RescueRequest, 'to' | 'chosen' | 'includeUnclear' | 'viaUpgrade' | 'enable'>;

function requireArrivals(tickets: Ticket[], contract: Address): void {
  const stray = tickets.find(({ arrivals }) => arrivals.every((arrival) => arrival.contract !== contract));
  if (!stray) return;
  const [unread] = stray.unread.filter((part) => (part.contract ?? contract) === contract);
  const brought = unread ? 'nothing that could be read' : 'nothing';
  throw new InputError(`transaction ${stray.hash} brought ${brought} to this contract`, {
    why: unread && describeUnread(unread),
    next: `See what it did: stuck-funds scan --tx ${stray.hash}`,
  });
}

/** A list that came out empty must not mean "everything". */
function requireChoices({ tokens, transactions }: Options): void {
  const [name] = Object.entries({ tokens, transactions }).find(([, list]) => list?.length === 0) ?? [];
  if (name)
    throw new InputError(`\`${name}\` is empty`, { next: 'Name some, or leave it out to move all that is stuck.' });
}

async function requireRoomForList({ at, journals }: Planning, { distributor }: Plan): Promise<void> {
  if (!distributor || (await isStaleList(at, journals, distributor.treeFile))) return;
  requireNewFile(distributor.treeFile);
}

/** One request. What the user chooses and answers on the way is kept, so that planning again asks nothing twice. */
class RescueWrite implements Write {
  readonly repeatable = true;
  readonly intent: unknown[];
  answers: Overrides;
  private choice: Choice | undefined;

  constructor(
    private readonly context: Context,
    private readonly request: Request,
    private readonly options: Options,
    private readonly isStrict: boolean,
  ) {
    this.intent = intentOf(request, options);
    this.answers = request.overrides;
  }

  private get refundWallets(): Address[] {
    return unique([...this.context.refundWallets, this.request.payer].filter(isPresent));
  }

  private async scan(planning: Planning, waiting: WaitingRefunds[]): Promise<ContractScan> {
    const { context, options, answers: overrides, refundWallets } = this;
    const { contract, to, only, transactions, payer } = this.request;
    const tickets = await Promise.all(transactions.map((hash) => readTicket(planning.at, hash, [contract])));
    if (this.isStrict) requireArrivals(tickets, contract);
    const paysAll = transactions.length === 0 && (to === 'senders' || typeof to === 'function');
    return scanSubject(context, planning, contract, options, {
      only,
      follow: assetsOf(tickets),
      passesOverSpam: !options.includeSpam,
      tickets: only.length === 0 ? focusOn(tickets) : undefined,
      isToBePaid: ({ left }) => paysAll && left > 0n,
      records: {
        tickets: transactions,
        overrides,
        refundWallets,
        waiting,
        paysFromElsewhere: payer !== undefined,
        sharesShortfall: options.shareShortfall,
      },
    });
  }

  private async choose(at: Snapshot, scanned: ContractScan): Promise<Choice> {
    const { to: asked } = this.request;
    if (typeof asked !== 'function') return { to: asked };
    const { includeSpam } = this.options;
    const offered = scanned.holdings.filter(
      ({ stuck, unclear, spam }) => stuck + unclear > 0n && (includeSpam || !spam),
    );
    const { to, holdings, ...flags } = await asked(
      offered.map((holding) => holdingReport(holding, scanned.address, at.id)),
    );
    const chosen = holdings && new Set(holdings.map((holding) => assetKey(assetOf(holding))));
    return { ...flags, chosen, to: await recipientOf(this.context, to) };
  }

  private async requestFor(planning: Planning, scanned: ContractScan): Promise<RescueRequest> {
    const { at, journals, sender } = planning;
    const { contract, only, transactions, fee, payer, distributor, treeFile } = this.request;
    const { includeUnclear, includeSpam, viaUpgrade, enable, unsafeRecipient, shareShortfall } = this.options;
    const exported = await pendingBatches(at, journals, contract);
    this.choice ??= await this.choose(at, scanned);
    return {
      ...planning,
      ...{ includeUnclear, includeSpam, viaUpgrade, enable, unsafeRecipient, transactions, fee, distributor, treeFile },
      ...this.choice,
      overrides: this.answers,
      refundWallets: this.refundWallets,
      sharesShortfall: shareShortfall,
      payer: payer && (await authorityOf(at, payer, sender ? [sender] : [])),
      named: only.length > 0,
      exported,
      earlier: journals.filter(({ plan }) => plan.subject === contract && plan.distributor).map(outcomeOf),
    };
  }

  /** Returns whether any question got an answer. */
  private async ask(at: Snapshot, scanned: ContractScan, request: RescueRequest): Promise<boolean> {
    const { onQuestions } = this.options;
    const questions = onQuestions ? rescueOrders(at, scanned, request).questions : [];
    const overrides = questions.length > 0 ? await onQuestions?.(questions) : undefined;
    if (!overrides?.length) return false;
    this.answers = withAnswers(this.answers, await loadOverrides(this.context, { overrides }));
    return true;
  }

  /** Another machine counts a payer's memos only if it knows the payer. */
  private warnOfUnknownPayer({ admins = [] }: ContractScan, { steps, payer }: Plan): string[] {
    if (!payer || steps.length === 0 || [...admins, ...this.context.refundWallets].includes(payer)) return [];
    return [
      `Add ${checksum(payer)} to refundWallets in the config. A machine without that will ask about these refunds.`,
    ];
  }

  private async planFrom(planning: Planning, waiting: WaitingRefunds[], mayAsk: boolean): Promise<Plan> {
    const { at } = planning;
    const scanned = await this.scan(planning, waiting);
    const warnings = await checkOverrides(at, scanned, this.answers, this.context.contracts);
    const request = await this.requestFor(planning, scanned);
    if (mayAsk && (await this.ask(at, scanned, request))) return this.planFrom(planning, waiting, false);
    const plan = await planRescue(at, scanned, request);
    await requireRoomForList(planning, plan);
    warnings.push(...plan.warnings, ...this.warnOfUnknownPayer(scanned, plan));
    return { ...plan, warnings, gaps: scanned.gaps };
  }

  plan(planning: Planning): Promise<Plan> {
    return this.planFrom(planning, [], true);
  }

  planWithout(planning: Planning, waiting: WaitingRefunds[]): Promise<Plan> {
    return this.planFrom(planning, waiting, false);
  }
}

/** `strict` refuses choices that match nothing. A plan alone passes over them, since its caller reads it first. */
export async function rescueWrite(
  context: Context,
  address: string,
  options: Options,
  { strict = false } = {},
): Promise<Write> {
  if (strict) requireChoices(options);
  return new RescueWrite(context, await readRequest(context, address, options), options, strict);
}
