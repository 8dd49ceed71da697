// `rescue --tx <hash> --to <address>` is one row of overrides.
import { InputError } from '../model/errors';
import type { RedirectOptions } from '../operations/writes/redirect';
import type { Contracts } from '../operations/writes/types';

export interface RedirectFlags {
  tx?: string[];
  to?: string;
  amount?: string;
  signature?: string;
  shareShortfall?: boolean;
  overrides?: string;
}

type Row = Pick<RedirectOptions, 'transaction' | 'to' | 'amount' | 'signature'>;

function refuseStrayFlags(flags: RedirectFlags): void {
  const { to, amount, signature, overrides, shareShortfall } = flags;
  if (amount !== undefined || signature !== undefined) {
    const flag = amount === undefined ? '--signature' : '--amount';
    throw new InputError(`${flag} is only for a redirect`, {
      next: 'Name the transfer with --tx and its recipient with --to. To send an amount of no one in particular, use release.',
    });
  }
  if (to !== undefined && (overrides !== undefined || shareShortfall)) {
    const flag = shareShortfall ? '--share-shortfall' : '--overrides';
    throw new InputError(`${flag} is only for refunds`, {
      why: '--to without --tx moves everything to one address.',
      next: 'Use --refund in place of --to, or name one transfer with --tx.',
    });
  }
}

/** One transaction can pay several contracts, and a part would then be paid from each. */
export function onlyContract(contracts: Contracts): string {
  const [contract, another] = [contracts].flat();
  if (typeof contract === 'string' && another === undefined) return contract;
  throw new InputError('a redirect is for one contract', {
    next: 'Name only the one that the transfer went to.',
  });
}

/** Undefined if the flags ask for no redirect. */
export function redirectOf(flags: RedirectFlags): Row | undefined {
  const { tx: [transaction, another] = [], to, amount, signature } = flags;
  if (transaction === undefined || to === undefined) {
    refuseStrayFlags(flags);
    return undefined;
  }
  if (another === undefined) return { transaction, to, amount, signature };
  throw new InputError('--to redirects one transaction at a time', {
    next: 'Run it once for each, or list them in a file for --refund --overrides.',
  });
}
