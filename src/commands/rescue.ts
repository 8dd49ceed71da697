import type { Address, Hex } from '../model/address';
import { InputError } from '../model/errors';
import type { Overrides } from '../plan/refund';
import { planRescue } from '../plan/rescue';
import { readTicket } from '../scan/ticket';
import { chooseRescue } from './rescue-prompt';
import type { Context } from './shared/context';
import { parseHashes, type ScanningOptions } from './shared/scanning';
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
  unsafeRecipient?: boolean;
}

async function loadOverrides(context: Context, path: string | undefined): Promise<Overrides> {
  if (path === undefined) return new Map();
  const { readOverrides } = await import('../input/overrides');
  const resolved = readOverrides(path).map(
    async ({ transaction, recipient, where }): Promise<[Hex, Address | 'skip']> => [
      transaction,
      recipient === null ? 'skip' : await context.address(recipient, where),
    ],
  );
  return new Map(await Promise.all(resolved));
}

export async function run(context: Context, [typed]: [string], options: Options): Promise<number> {
  const { includeUnclear, viaUpgrade, unsafeRecipient } = options;
  const contract = await context.address(typed, 'the contract');
  const to = options.refund ? ('senders' as const) : await context.optionalAddress(options.to, '--to');
  if (!to && !context.terminal.interactive) {
    throw new InputError('where the funds should go is not given', {
      next: 'Add --refund to return them to their senders, or --to <address>.',
    });
  }
  const only = await context.tokens(options.token);
  const overrides = await loadOverrides(context, options.overrides);
  const transactions = parseHashes(options);
  const redirects = new Map([...overrides].filter((entry): entry is [Hex, Address] => entry[1] !== 'skip'));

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
    ],
    repeatable: true,
    idle: 'Nothing is stuck that is still to be moved.',
    async plan(planning) {
      for (const { hash, arrivals } of await Promise.all(transactions.map((hash) => readTicket(planning.at, hash)))) {
        if (arrivals.some((arrival) => arrival.contract === contract)) continue;
        throw new InputError(`transaction ${hash} brought nothing to this contract`, {
          next: `See what it did: stuck-funds scan --tx ${hash}`,
        });
      }
      const findings = await examineSubject(context, planning, contract, options, { only, redirects });
      const asked = {
        ...planning,
        includeUnclear,
        viaUpgrade,
        unsafeRecipient,
        overrides,
        transactions,
        named: only.length > 0,
      };
      const choice = to ? { to } : await chooseRescue(context, findings);
      return { ...(await planRescue(planning.at, findings, { ...asked, ...choice })), gaps: findings.gaps };
    },
  });
}
