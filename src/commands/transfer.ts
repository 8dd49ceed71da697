import type { Address } from '../model/address';
import { planTransfer } from '../plan/transfer';
import type { Context } from './shared/context';
import type { WriteOptions } from './shared/sending';
import { parseBytes, parseCall } from './shared/values';
import { runWrite } from './shared/write';

interface Options extends WriteOptions {
  data?: string;
  call?: string[];
  owner?: string;
  unsafeRecipient?: boolean;
}

export async function run(
  context: Context,
  [typedToken, typedTo, amount]: [string, string, string],
  options: Options,
): Promise<number> {
  const [token] = (await context.tokens([typedToken], 'the token')) as [Address];
  const request = {
    token,
    to: await context.address(typedTo, 'the recipient'),
    amount: amount.trim(),
    data: options.data === undefined ? undefined : parseBytes(options.data, '--data'),
    call: await parseCall(context, options.call),
    owner: await context.optionalAddress(options.owner, '--owner'),
  };
  return runWrite(context, options, {
    intent: ['transfer', request],
    plan: (planning) =>
      planTransfer(planning.at, { ...planning, ...request, unsafeRecipient: options.unsafeRecipient }),
  });
}
