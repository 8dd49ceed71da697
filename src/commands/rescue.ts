import { parsePercent } from '../input/amount';
import { InputError } from '../model/errors';
import type { Fee } from '../plan/fee';
import { planRescue } from '../plan/rescue';
import { assetsOf, readTicket } from '../scan/ticket';
import { pendingBatches } from '../send/exported-batches';
import { chooseRescue } from './rescue-prompt';
import type { Context } from './shared/context';
import { loadOverrides, parseHashes, type ScanningOptions } from './shared/scanning';
import type { WriteOptions } from './shared/sending';
import { examineSubject } from './shared/subject';
import { runWrite } from './shared/write';

interface Options extends WriteOptions, ScanningOptions {
  to?: string;
  refund?: boolean;
  token?: string[];
  includeUnclear?: boolean;
  viaUpgrade?: boolean;
  overrides?: string;
  fee?: string;
  feeTo?: string;
  unsafeRecipient?: boolean;
}

async function feeOf(context: Context, { fee, feeTo, refund }: Options): Promise<Fee | undefined> {
  if (fee === undefined && feeTo === undefined) return undefined;
  if (fee === undefined || feeTo === undefined || !refund) {
    throw new InputError('a fee needs --refund, --fee and --fee-to together', {
      next: 'For example: --refund --fee 10 --fee-to 0x7099…79C8',
    });
  }
  return { basisPoints: parsePercent(fee, '--fee'), to: await context.address(feeTo, '--fee-to') };
}

export async function run(context: Context, [typed]: [string], options: Options): Promise<number> {
  const { includeUnclear, viaUpgrade, unsafeRecipient } = options;
  const contract = await context.address(typed, 'the contract');
  const fee = await feeOf(context, options);
  const to = options.refund ? ('senders' as const) : await context.optionalAddress(options.to, '--to');
  if (!to && !context.terminal.interactive) {
    throw new InputError('where the funds should go is not given', {
      next: 'Add --refund to return them to their senders, or --to <address>.',
    });
  }
  const only = await context.tokens(options.token);
  const overrides = await loadOverrides(context, options.overrides);
  const transactions = parseHashes(options);

  return runWrite(context, options, {
    intent: [
      'rescue',
      contract,
      to,
      only.toSorted(),
      Boolean(includeUnclear),
      Boolean(viaUpgrade),
      [...overrides],
      transactions,
      ...(fee ? [fee] : []),
    ],
    repeatable: true,
    idle: 'Nothing is stuck that is still to be moved.',
    async plan(planning) {
      const tickets = await Promise.all(transactions.map((hash) => readTicket(planning.at, hash)));
      for (const { hash, arrivals } of tickets) {
        if (arrivals.some((arrival) => arrival.contract === contract)) continue;
        throw new InputError(`transaction ${hash} brought nothing to this contract`, {
          next: `See what it did: stuck-funds scan --tx ${hash}`,
        });
      }
      const findings = await examineSubject(context, planning, contract, options, {
        only,
        overrides,
        follow: assetsOf(tickets),
      });
      const asked = {
        ...planning,
        includeUnclear,
        viaUpgrade,
        unsafeRecipient,
        overrides,
        transactions,
        fee,
        exported: await pendingBatches(planning.at, planning.journals, contract),
        named: only.length > 0,
      };
      const choice = to ? { to } : await chooseRescue(context, findings);
      return { ...(await planRescue(planning.at, findings, { ...asked, ...choice })), gaps: findings.gaps };
    },
  });
}
