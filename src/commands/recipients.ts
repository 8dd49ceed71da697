import { EXIT } from '../model/errors';
import { changeRecipients, getRecipients } from '../operations/writes/recipients';
import type { CommandContext } from './shared/context';
import type { WriteFlags } from './shared/flags';
import { write } from './shared/write';

export async function run(
  context: CommandContext,
  [action, token, addresses]: ['add' | 'remove' | 'list', string, string[]],
  flags: WriteFlags,
): Promise<number> {
  const { client, terminal, json } = context;
  if (action !== 'list') {
    return write(context, flags, (options) =>
      changeRecipients(client, token, action, addresses, options),
    );
  }
  const report = await getRecipients(client, token);
  const whenEmpty = 'No contract is listed, so only wallets can receive the token.';
  if (json) terminal.json(report);
  else terminal.print(report.recipients.join('\n') || whenEmpty);
  return EXIT.done;
}
