import { checksum } from '../../model/address';
import type { HomeReport } from '../../model/reports/home-report';
import { planRecreate as planSteps } from '../../plan/recreation/recreate';
import { assess } from '../../recreate/assess';
import { type Context, contextOf } from '../shared/context';
import { openHome, strandedOptionsOf } from '../shared/home';
import { planOnly } from '../shared/plan-only';
import { runWrite, type Write } from '../shared/run-write';
import type { Client } from '../types';
import type { Plan, PlanOptions, RecreateOptions, WithSending, WriteResult } from './types';

export interface RecreateDetails {
  address: string;
  /** Null for a run that only finishes an earlier plan. */
  home: HomeReport | null;
}

async function recreateWrite(
  context: Context,
  typed: string,
  options: Omit<RecreateOptions, keyof PlanOptions>,
): Promise<Write<RecreateDetails> & { details(): RecreateDetails }> {
  const address = await context.address(typed, 'the address');
  const admin = await context.optionalAddress(options.admin, '--admin');
  let report: HomeReport | null = null;
  return {
    intent: ['recreate', { address, admin }],
    repeatable: true,
    async plan({ at: here, journals: _journals, ...signing }): ReturnType<typeof planSteps> {
      const home = await openHome(context, here, options);
      const chains = { here, home: home.at };
      const acceptsOldAdmins = options.unsafeOldAdmins === true;
      const request = {
        ...signing,
        ...strandedOptionsOf(context),
        address,
        admin,
        acceptsOldAdmins,
      };
      const assessment = await assess(chains, address, request);
      report = { ...assessment.report, network: home.network };
      return planSteps(chains, assessment, request);
    },
    details: () => ({ address: checksum(address), home: report }),
  };
}

/**
 * Puts a contract at an address that has one only on the `home` chain, so that what was sent there
 * can be rescued.
 */
export async function recreate(
  client: Client,
  address: string,
  options: WithSending<RecreateOptions, RecreateDetails>,
): Promise<WriteResult<RecreateDetails>> {
  const context = contextOf(client);
  return runWrite(context, options, await recreateWrite(context, address, options));
}

/** The same as a plan, for `send`. */
export async function planRecreate(
  client: Client,
  address: string,
  options: RecreateOptions,
): Promise<Plan & RecreateDetails> {
  const context = contextOf(client);
  const write = await recreateWrite(context, address, options);
  const plan = await planOnly(context, options, write);
  return Object.assign(plan, write.details());
}
