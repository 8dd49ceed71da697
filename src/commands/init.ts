import { basename } from 'node:path';
import { optionalCount } from '../input/amount';
import { EXIT } from '../model/errors';
import { init } from '../operations/init';
import { askUntilValid } from './prompts/ask-until-valid';
import type { CommandContext } from './shared/context';
import type { CommonFlags } from './shared/flags';

interface Flags extends CommonFlags {
  chainId?: string;
  contract?: string[];
  output?: string;
  force?: boolean;
  offline?: boolean;
}

export const withoutConfig = true;

export async function run(
  { terminal, env, json }: CommandContext,
  _: [],
  flags: Flags,
): Promise<number> {
  const { output, force, network, offline } = flags;
  const report = await init({
    output,
    force,
    network,
    offline,
    env,
    rpcUrls: flags.rpcUrl,
    chainId: optionalCount(flags.chainId, '--chain-id', 1),
    contracts: flags.contract,
    observer: terminal,
    ask: terminal.interactive
      ? (question, read) => askUntilValid(terminal, question, read)
      : undefined,
  });
  if (json) {
    terminal.json(report);
    return EXIT.done;
  }
  const { path, chainId, variables, next } = report;
  const chain = chainId === null ? 'with no chain id' : `chain ${chainId}`;
  const verb = report.added ? 'Added to' : 'Wrote';
  terminal.print(`${verb} ${output ?? basename(path)}: network ${report.network}, ${chain}.`);
  if (variables.length > 0) {
    terminal.print(
      '\nA URL may hold a key, so the file has a variable in its place.\nSet it, or add it to a .env file beside the config:',
    );
  }
  for (const variable of variables) terminal.print(`  export ${variable}='<the URL>'`);
  terminal.print(`\nNext: ${next}`);
  return EXIT.done;
}
