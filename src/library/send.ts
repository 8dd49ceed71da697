import { InputError } from '../model/errors';
import { statusOf } from '../model/plan';
import type { PlanReport } from '../model/plan-report';
import { planReport } from '../report/plan-json';
import { Desk } from '../send/desk';
import { executePlan, resultsOf } from '../send/execute';
import { quotePlan, requireFunds } from '../send/quote';
import { handsOf, type SendOptions as Settings } from '../send/session';
import type { Journal } from '../store/journal';
import { addressOf, chainOf, plans } from './handles';
import type { Connection, Plan, SendOptions } from './types';

async function atDesk<T>(
  connection: Connection,
  { signer, ...options }: SendOptions,
  work: (desk: Desk, settings: Settings, run: (journal: Journal) => Promise<PlanReport>) => Promise<T>,
): Promise<T> {
  const { stateDir } = connection;
  const chain = chainOf(connection);
  const settings: Settings = {
    ...options,
    stateDir,
    signer: signer && {
      address: addressOf(signer.address, 'the signer'),
      sign: (transaction) => signer.sign(transaction.unsignedSerialized),
    },
  };
  const desk = await Desk.open(chain, stateDir);
  async function run(journal: Journal): Promise<PlanReport> {
    const outcome = await executePlan({ ...settings, chain, journal });
    desk.close(journal, outcome);
    return planReport(outcome);
  }
  return work(desk, settings, run).finally(desk.release);
}

/**
 * Signs and sends a plan without asking, through the journal, and verifies it by balances. Check the result's `status`.
 * Sending the same plan again finishes it, or returns how it ended; it never pays twice.
 */
export async function send(connection: Connection, plan: Plan, options: SendOptions): Promise<PlanReport> {
  const { steps, intent } = plans.get(plan) ?? {};
  if (!steps || !intent || steps.chainId !== connection.chainId) {
    throw new InputError('this is not a plan for this chain', {
      next: 'Pass the very object that a plan function returned.',
    });
  }
  return atDesk(connection, options, async (desk, settings, run) => {
    const begun = desk.journals.find(({ header }) => header.intent === intent);
    if (begun?.closed)
      return planReport({ plan: steps, results: resultsOf(begun), status: statusOf(steps, resultsOf(begun)) });
    if (begun) return run(begun);
    const chain = chainOf(connection);
    await requireFunds(chain, steps, await quotePlan(chain, steps.steps, handsOf(settings), settings), settings);
    return run(await desk.begin(steps, intent, settings));
  });
}

/** Takes every unfinished plan of this chain as far as it can go now. */
export function resume(connection: Connection, options: SendOptions): Promise<PlanReport[]> {
  return atDesk(connection, options, async (desk, _settings, run) => {
    const reports: PlanReport[] = [];
    for (const journal of await desk.unfinished()) reports.push(await run(journal));
    return reports;
  });
}
