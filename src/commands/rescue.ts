import { InputError } from '../model/errors';
import { resolveAddress } from '../operations/client';
import { redirectRefund } from '../operations/writes/redirect';
import { rescue } from '../operations/writes/rescue';
import type { Contracts, RescueDestination, RescueOptions } from '../operations/writes/types';
import { answerQuestions } from './prompts/answer-questions';
import { chooseRescue } from './prompts/choose-rescue';
import { onlyContract, type RedirectFlags, redirectOf } from './redirect-flags';
import type { CommandContext } from './shared/context';
import {
  dollarsOf,
  type FilterFlags,
  filterOptions,
  historyOptions,
  type ScanningFlags,
  type WriteFlags,
} from './shared/flags';
import { write } from './shared/write';

interface Flags extends WriteFlags, ScanningFlags, FilterFlags, RedirectFlags {
  refund?: boolean;
  token?: string[];
  includeUnclear?: boolean;
  includeSpam?: boolean;
  viaUpgrade?: boolean;
  enable?: boolean;
  allContracts?: boolean;
  minRefund?: string;
  title?: string;
  motivation?: string;
  distributor?: boolean;
  tree?: string;
  fee?: string;
  feeTo?: string;
  payFrom?: string;
  unsafeRecipient?: boolean;
}

function feeOf({ fee, feeTo, refund }: Flags): RescueOptions['fee'] {
  if (fee === undefined && feeTo === undefined) return undefined;
  if (fee !== undefined && feeTo !== undefined && refund) return { percent: fee, to: feeTo };
  throw new InputError('a fee needs --refund, --fee and --fee-to together', {
    next: 'For example: --refund --fee 10 --fee-to 0x7099…79C8',
  });
}

async function destinationOf(
  context: CommandContext,
  { refund, to, payFrom }: Flags,
): Promise<RescueDestination['to']> {
  if (refund) return 'senders';
  if (payFrom !== undefined) {
    throw new InputError('--pay-from is only for refunds', { next: 'Add --refund.' });
  }
  // Resolved here, since a config may call an account "senders".
  if (to !== undefined) return resolveAddress(context.client, to, '--to');
  if (context.terminal.interactive) return (offered) => chooseRescue(context, offered);
  throw new InputError('where the funds should go is not given', {
    next: 'Add --refund to return them to their senders, or --to <address>.',
  });
}

function contractsOf(named: string[], { allContracts }: Flags): Contracts {
  if (allContracts && named.length > 0) {
    throw new InputError('--all-contracts takes no contracts beside it', {
      next: 'Leave out the one or the other.',
    });
  }
  return allContracts ? { all: true } : named;
}

function askerOf(
  { terminal, json }: CommandContext,
  { yes, dryRun, overrides }: Flags,
): RescueOptions['onQuestions'] {
  if (!terminal.interactive || yes || dryRun || json) return undefined;
  return (held) => answerQuestions(terminal, held, overrides);
}

export async function run(
  context: CommandContext,
  [named]: [string[]],
  flags: Flags,
): Promise<number> {
  const contracts = contractsOf(named, flags);
  const redirect = redirectOf(flags);
  // A redirect is a refund, so it can have a fee or a payer.
  const refunding = redirect ? { ...flags, refund: true } : flags;
  const request = {
    ...historyOptions(flags),
    ...filterOptions(flags),
    fee: feeOf(refunding),
    to: await destinationOf(context, refunding),
    tokens: flags.token,
    transactions: flags.tx,
    overridesFile: flags.overrides,
    minRefund: dollarsOf(flags.minRefund, '--min-refund'),
    title: flags.title,
    motivation: flags.motivation,
    distributor: flags.distributor,
    treeFile: flags.tree,
    includeUnclear: flags.includeUnclear,
    includeSpam: flags.includeSpam,
    viaUpgrade: flags.viaUpgrade,
    enable: flags.enable,
    payFrom: flags.payFrom,
    shareShortfall: flags.shareShortfall,
    unsafeRecipient: flags.unsafeRecipient,
    onQuestions: askerOf(context, flags),
  };
  if (redirect) {
    const contract = onlyContract(contracts);
    const idle = 'Nothing more of that transfer is to go to that address.';
    return write(
      context,
      flags,
      (options) =>
        redirectRefund(context.client, contract, { ...request, ...redirect, ...options }),
      { idle },
    );
  }
  return write(
    context,
    flags,
    (options) => rescue(context.client, contracts, { ...request, ...options }),
    { idle: 'Nothing is stuck that is still to be moved.' },
  );
}
