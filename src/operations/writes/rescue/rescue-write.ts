import { authorityOf } from '../../../authority/resolve-authority';
import type { WaitingRefunds } from '../../../books/facts';
import type { Snapshot } from '../../../chain/chain';
import { namesByAddress } from '../../../input/config/names';
import { type Address, checksum } from '../../../model/address';
import { assetKey, assetOf } from '../../../model/asset';
import { authorityName } from '../../../model/authority';
import { InputError, StuckFundsError } from '../../../model/errors';
import { type Plan, REFUND_VERB } from '../../../model/plan';
import { type Overrides, withAnswers } from '../../../model/refunds/overrides';
import { isPresent, unique } from '../../../model/utils/collections';
import { sentence } from '../../../model/utils/text';
import { draftPlan } from '../../../plan/draft';
import { joinPlans, type Member } from '../../../plan/fleet';
import { checkOverrides } from '../../../plan/payouts/check-overrides';
import { planFromScan } from '../../../plan/payouts/rescue';
import { type RescueRequest, rescueOrders } from '../../../plan/payouts/rescue-orders';
import { creationsIn } from '../../../plan/simulate-steps';
import type { ContractScan } from '../../../scan/contract-scan';
import { holdingReport } from '../../../scan/scan-report';
import { outcomeOf } from '../../../send/execute-plan';
import { isStaleList } from '../../../send/recovery/stale-list';
import { pendingBatches } from '../../../send/through-admins/exported-batches';
import { requireNewFile } from '../../../store/files';
import type { Context } from '../../shared/context';
import { loadOverrides } from '../../shared/load-overrides';
import type { Planning, Write } from '../../shared/run-write';
import type { Contracts } from '../types';
import { requireRoomForPart } from './only-row';
import {
  intentOf,
  type Options,
  type ParsedRescue,
  readRequest,
  recipientOf,
} from './read-request';
import { type Scanned, scanForRescue } from './scan-for-rescue';

/** One contract of a rescue. */
interface Job {
  scanned: ContractScan;
  request: RescueRequest;
}

type Choice = Pick<RescueRequest, 'to' | 'chosen' | 'includeUnclear' | 'viaUpgrade' | 'enable'>;

/** A list that came out empty must not mean "everything". */
function requireChoices({ tokens, transactions }: Options): void {
  for (const [name, list] of Object.entries({ tokens, transactions })) {
    if (list?.length === 0) {
      throw new InputError(`\`${name}\` is empty`, {
        next: 'Name some, or leave it out to move all that is stuck.',
      });
    }
  }
}

async function requireFreeListFile(
  { at, journals }: Planning,
  { distributor }: Plan,
): Promise<void> {
  if (!distributor || (await isStaleList(at, journals, distributor.treeFile))) return;
  requireNewFile(distributor.treeFile);
}

/**
 * A signer checks a treasury's payments against one contract, which `verify` takes as --contract.
 */
function requireKeyAsPayer({ payer }: RescueRequest): void {
  if (!payer || payer.kind === 'key') return;
  throw new InputError(`${authorityName(payer)} can pay for only one contract in a plan`, {
    next: 'Run the command for each contract.',
  });
}

function reasonOf({ message, why, next }: StuckFundsError): Member['plan'] {
  return { why: [sentence(message), why].filter(Boolean).join(' '), next };
}

/**
 * One request. What the user chooses and answers on the way is kept, so that planning again asks
 * nothing twice.
 */
class RescueWrite implements Write {
  readonly repeatable = true;
  readonly intent: unknown[];
  answers: Overrides;
  private choice: Choice | undefined;

  constructor(
    private readonly context: Context,
    private readonly request: ParsedRescue,
    private readonly options: Options,
    private readonly isStrict: boolean,
  ) {
    this.intent = intentOf(request, options);
    this.answers = request.overrides;
  }

  private get refundWallets(): Address[] {
    return unique([...this.context.refundWallets, this.request.payer].filter(isPresent));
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
    const { address: contract } = scanned;
    const { only, transactions, fee, payer, distributor, treeFile } = this.request;
    const {
      includeUnclear,
      includeSpam,
      viaUpgrade,
      enable,
      unsafeRecipient,
      shareShortfall,
      minRefund,
    } = this.options;
    const exported = await pendingBatches(at, journals, contract);
    this.choice ??= await this.choose(at, scanned);
    return {
      ...planning,
      includeUnclear,
      includeSpam,
      viaUpgrade,
      enable,
      unsafeRecipient,
      transactions,
      fee,
      distributor,
      treeFile,
      ...this.choice,
      minRefund,
      overrides: this.answers,
      refundWallets: this.refundWallets,
      sharesShortfall: shareShortfall,
      payer: payer && (await authorityOf(at, payer, sender ? [sender] : [])),
      areTokensNamed: only.length > 0,
      onlyTo: this.options.onlyRow?.recipient,
      exported,
      earlier: journals
        .filter(({ plan }) => plan.subject === contract && plan.distributor)
        .map(outcomeOf),
    };
  }

  /** Returns whether any question got an answer. */
  private async ask(at: Snapshot, jobs: Job[]): Promise<boolean> {
    const { onQuestions } = this.options;
    if (!onQuestions) return false;
    const questions = jobs.flatMap(
      ({ scanned, request }) => rescueOrders(at, scanned, request).questions,
    );
    if (questions.length === 0) return false;
    const overrides = await onQuestions(questions);
    if (!overrides?.length) return false;
    this.answers = withAnswers(this.answers, await loadOverrides(this.context, { overrides }));
    return true;
  }

  /** Another machine counts a payer's memos only if it knows the payer. */
  private unknownPayerWarnings({ admins = [] }: ContractScan, { steps, payer }: Plan): string[] {
    if (!payer || steps.length === 0) return [];
    if (admins.includes(payer) || this.context.refundWallets.includes(payer)) return [];
    return [
      `Add ${checksum(payer)} to refundWallets in the config. A machine without that will ask about these refunds.`,
    ];
  }

  private async planOne(at: Snapshot, { scanned, request }: Job): Promise<Plan> {
    const plan = await planFromScan(at, scanned, request);
    return {
      ...plan,
      warnings: [...plan.warnings, ...this.unknownPayerWarnings(scanned, plan)],
      gaps: scanned.gaps,
    };
  }

  /**
   * A contract that cannot be served stops no other. Bad input, such as a recipient that takes
   * nothing, stops all.
   */
  private async planSeveral(
    at: Snapshot,
    jobs: Job[],
    failures: Scanned['failures'],
  ): Promise<Plan> {
    const plans = new Map<Address, Member['plan']>(
      [...failures].map(([address, error]) => [address, reasonOf(error)]),
    );
    let earlierCreations = 0;
    for (const { scanned, request } of jobs) {
      requireKeyAsPayer(request);
      try {
        const plan = await this.planOne(at, { scanned, request: { ...request, earlierCreations } });
        earlierCreations = Math.max(earlierCreations, creationsIn(plan));
        plans.set(scanned.address, plan);
      } catch (error) {
        if (!(error instanceof StuckFundsError) || error instanceof InputError) throw error;
        plans.set(scanned.address, reasonOf(error));
      }
    }
    const names = namesByAddress(this.context.config, this.context.network);
    const members: Member[] = [];
    for (const subject of this.request.contracts) {
      const plan = plans.get(subject);
      if (plan) members.push({ subject, name: names.get(checksum(subject)), plan });
    }
    const verb = this.request.to === 'senders' ? REFUND_VERB : 'Rescue';
    return joinPlans(draftPlan(at, '', null), verb, members);
  }

  private async planFrom(
    planning: Planning,
    waiting: WaitingRefunds[],
    mayAsk: boolean,
  ): Promise<Plan> {
    const { at } = planning;
    const { context, request, options, answers, refundWallets, isStrict } = this;
    const scanning = { context, request, options, answers, refundWallets, waiting, isStrict };
    const { scans, failures } = await scanForRescue(planning, scanning);
    const warnings = await checkOverrides(at, scans, answers, [
      ...request.contracts,
      ...context.contracts,
    ]);
    for (const scanned of scans) requireRoomForPart(scanned, options.onlyRow);
    const jobs: Job[] = [];
    for (const scanned of scans) {
      jobs.push({ scanned, request: await this.requestFor(planning, scanned) });
    }
    if (mayAsk && (await this.ask(at, jobs))) return this.planFrom(planning, waiting, false);
    const isFleet = request.contracts.length > 1;
    const plan = await (isFleet
      ? this.planSeveral(at, jobs, failures)
      : this.planOne(at, jobs[0] as Job));
    await requireFreeListFile(planning, plan);
    return {
      ...plan,
      title: options.title?.trim() ?? plan.title,
      motivation: options.motivation?.trim() || undefined,
      warnings: [...warnings, ...plan.warnings],
    };
  }

  plan(planning: Planning): Promise<Plan> {
    return this.planFrom(planning, [], true);
  }

  planWithout(planning: Planning, waiting: WaitingRefunds[]): Promise<Plan> {
    return this.planFrom(planning, waiting, false);
  }
}

/**
 * `strict` refuses choices that match nothing. `planRescue` is not strict, since its caller reads
 * the plan before sending it.
 */
export async function rescueWrite(
  context: Context,
  contracts: Contracts,
  options: Options,
  { strict = false } = {},
): Promise<Write> {
  if (strict) requireChoices(options);
  return new RescueWrite(context, await readRequest(context, contracts, options), options, strict);
}
