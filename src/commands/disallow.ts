import { EXIT } from '../model/errors';
import {
  type DisallowListReport,
  disallow,
  getDisallowList,
} from '../operations/writes/disallow-list';
import type { CommandContext } from './shared/context';
import type { WriteFlags } from './shared/flags';
import { write } from './shared/write';

function listText({ tokens, allowUnlocked, disallowUnlocked }: DisallowListReport): string {
  const lines = tokens.map(({ token, symbol }) =>
    `${(token ?? 'the native coin').padEnd(42)}  ${symbol ?? ''}`.trimEnd(),
  );
  const status = (open: boolean): string => (open ? 'open' : 'locked for good');
  const locks = `Additions: ${status(disallowUnlocked)}. Removals: ${status(allowUnlocked)}.`;
  return `${lines.join('\n') || 'The list is empty.'}\n\n${locks}`;
}

export async function run(
  context: CommandContext,
  [action, contract, tokens]: ['add' | 'remove' | 'list', string, string[]],
  flags: WriteFlags,
): Promise<number> {
  const { client, terminal, json } = context;
  if (action !== 'list') {
    return write(context, flags, (options) => disallow(client, contract, action, tokens, options));
  }
  const report = await getDisallowList(client, contract);
  if (json) terminal.json(report);
  else terminal.print(listText(report));
  return EXIT.done;
}
