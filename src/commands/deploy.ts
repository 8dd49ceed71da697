import { EXIT, InputError } from '../model/errors';
import {
  type DeployDetails,
  deploy,
  listShippedContracts,
  type ShippedContract,
} from '../operations/writes/deploy';
import { paragraph, type Style } from '../report/text/terminal-style';
import type { CommandContext } from './shared/context';
import type { WriteFlags } from './shared/flags';
import { write } from './shared/write';

interface Flags extends WriteFlags {
  list?: boolean;
  disallow?: string[];
  immutable?: boolean;
  admin?: string;
}

function entry({ usage, summary, arguments: parameters }: ShippedContract, style: Style): string {
  const defaults = parameters
    .filter((parameter) => parameter.default !== undefined)
    .map((parameter) => `${parameter.name} ${parameter.default || 'none'}`);
  let text = `${summary}.`;
  if (defaults.length > 0) text += ` Defaults: ${defaults.join(', ')}.`;
  return `${style.paint.bold(usage)}\n${paragraph(text, 4, style)}`;
}

function list({ terminal, json }: CommandContext): number {
  const contracts = listShippedContracts();
  const entries = contracts.map((contract) => entry(contract, terminal.out)).join('\n');
  const note =
    'Numbers are whole, in base units. Each also takes --admin, --disallow and --immutable.';
  if (json) terminal.json(contracts.map(({ usage: _usage, ...contract }) => contract));
  else terminal.print(`${entries}\n\n${note}`);
  return EXIT.done;
}

export async function run(
  context: CommandContext,
  [name, argumentTexts]: [string | undefined, string[]],
  flags: Flags,
): Promise<number> {
  if (flags.list) return list(context);
  if (name === undefined) {
    throw new InputError('no contract is named', {
      next: 'See the names: stuck-funds deploy --list',
    });
  }
  const { admin, disallow, immutable } = flags;
  return write<DeployDetails>(context, flags, (options) =>
    deploy(context.client, name, { argumentTexts, admin, disallow, immutable, ...options }),
  );
}
