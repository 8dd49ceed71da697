import { pin } from '../chain/chain';
import { checksum } from '../model/address';
import { EXIT } from '../model/errors';
import { planRecipients, readRecipients } from '../plan/guarded';
import type { Context } from './shared/context';
import type { WriteOptions } from './shared/sending';
import { runWrite } from './shared/write';

export async function run(
  context: Context,
  [action, typed, given]: ['add' | 'remove' | 'list', string, string[]],
  options: WriteOptions,
): Promise<number> {
  const token = await context.address(typed, 'the token');
  if (action !== 'list') {
    const addresses = await context.addresses(given, 'the recipient');
    return runWrite(context, options, {
      intent: ['recipients', action, token, addresses],
      plan: (planning) => planRecipients(planning.at, token, action, addresses, planning),
    });
  }
  const at = await pin(await context.chain());
  const recipients = (await readRecipients(at, token)).map(checksum);
  if (context.options.json)
    context.terminal.json({ schema: 1, chainId: at.id, block: at.block, token: checksum(token), recipients });
  else context.terminal.print(recipients.join('\n') || 'No contract is listed, so only wallets can receive the token.');
  return EXIT.done;
}
