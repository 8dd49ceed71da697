import { namedNft } from '../holdings/early-nfts';
import { parseInteger } from '../input/amount';
import { type Address, ZERO } from '../model/address';
import { InputError } from '../model/errors';
import { planRelease } from '../plan/release';
import { pendingBatches } from '../send/exported-batches';
import type { Context } from './shared/context';
import type { ScanningOptions } from './shared/scanning';
import type { WriteOptions } from './shared/sending';
import { examineSubject } from './shared/subject';
import { runWrite } from './shared/write';

interface Options extends WriteOptions, ScanningOptions {
  token: string;
  to: string;
  id?: string;
  amount?: string;
  all?: boolean;
  unsafeReleaseOwed?: boolean;
  unsafeRecipient?: boolean;
}

export async function run(context: Context, [typed]: [string], options: Options): Promise<number> {
  const { amount, unsafeReleaseOwed, unsafeRecipient } = options;
  const contract = await context.address(typed, 'the contract');
  const [token] = (await context.tokens([options.token])) as [Address];
  const to = await context.address(options.to, '--to');
  const tokenId = options.id === undefined ? undefined : parseInteger(options.id, '--id');
  if (amount === undefined && !options.all && tokenId === undefined) {
    throw new InputError('how much to release is not given', { next: 'Add --amount <decimal> or --all.' });
  }

  return runWrite(context, options, {
    intent: ['release', contract, token, tokenId, amount?.trim(), to],
    async plan(planning) {
      const assets = tokenId === undefined || token === ZERO ? [] : await namedNft(planning.at, token, tokenId);
      const findings = await examineSubject(context, planning, contract, options, { only: [token], assets });
      if (
        amount === undefined &&
        !options.all &&
        findings.holdings.some(({ asset, balance }) => asset.tokenId === tokenId && balance !== 1n)
      ) {
        throw new InputError('how many to release is not given', { next: 'Add --amount <number> or --all.' });
      }
      const plan = await planRelease(planning.at, findings, {
        ...planning,
        token,
        tokenId,
        amount,
        to,
        unsafeReleaseOwed,
        unsafeRecipient,
        exported: await pendingBatches(planning.at, planning.journals, contract),
      });
      return { ...plan, warnings: [...plan.warnings, ...findings.gaps] };
    },
  });
}
