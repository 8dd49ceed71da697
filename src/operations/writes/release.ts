import { namedNft } from '../../holdings/nft-collections';
import { ZERO } from '../../model/address';
import { InputError } from '../../model/errors';
import type { Plan as Steps } from '../../model/plan';
import { planRelease as planSteps } from '../../plan/payouts/release';
import { pendingBatches } from '../../send/through-admins/exported-batches';
import { type Context, contextOf } from '../shared/context';
import { loadOverrides } from '../shared/load-overrides';
import { planOnly } from '../shared/plan-only';
import { amountIntent, runWrite, type Write } from '../shared/run-write';
import { scanSubject } from '../shared/scan-subject';
import type { Client } from '../types';
import type { Plan, PlanOptions, ReleaseOptions, WithSending, WriteResult } from './types';

async function releaseWrite(
  context: Context,
  address: string,
  options: Omit<ReleaseOptions, keyof PlanOptions>,
): Promise<Write> {
  const { tokenId, enable, unsafeReleaseOwed, unsafeRecipient } = options;
  const contract = await context.address(address, 'the contract');
  const token = await context.token(options.token);
  const to = await context.address(options.to, '--to');
  const overrides = await loadOverrides(context, options);
  const hasNoAmount = options.amount === undefined || options.amount === null;
  if (hasNoAmount && tokenId === undefined) {
    throw new InputError('how much to release is not given', {
      next: 'Add --amount <decimal> or --all.',
    });
  }
  const amount = hasNoAmount || options.amount === 'all' ? undefined : options.amount;
  return {
    intent: ['release', contract, token, tokenId, amount && amountIntent(amount), to],
    async plan(planning): Promise<Steps> {
      const { at, journals } = planning;
      const assets =
        tokenId === undefined || token === ZERO ? [] : await namedNft(at, token, tokenId);
      const scanned = await scanSubject(context, planning, contract, options, {
        only: [token],
        assets,
        records: { overrides },
      });
      const isSingleNft = scanned.holdings.every(
        ({ asset, balance }) => asset.tokenId !== tokenId || balance === 1n,
      );
      if (hasNoAmount && !isSingleNft) {
        throw new InputError('how many to release is not given', {
          next: 'Add --amount <number> or --all.',
        });
      }
      const exported = await pendingBatches(at, journals, contract);
      const request = {
        ...planning,
        token,
        tokenId,
        amount,
        to,
        enable,
        unsafeReleaseOwed,
        unsafeRecipient,
        exported,
      };
      return { ...(await planSteps(at, scanned, request)), gaps: scanned.gaps };
    },
  };
}

/** Moves one asset to one address. The gaps of its scan are also among the plan's warnings. */
export async function release(
  client: Client,
  contract: string,
  options: WithSending<ReleaseOptions>,
): Promise<WriteResult> {
  const context = contextOf(client);
  const write = await releaseWrite(context, contract, options);
  return runWrite(context, options, {
    ...write,
    async plan(planning): Promise<Steps> {
      const plan = await write.plan(planning);
      return { ...plan, warnings: [...plan.warnings, ...(plan.gaps ?? [])] };
    },
  });
}

/** The same as a plan, for `send`. */
export async function planRelease(
  client: Client,
  contract: string,
  options: ReleaseOptions,
): Promise<Plan> {
  const context = contextOf(client);
  return planOnly(context, options, await releaseWrite(context, contract, options));
}
