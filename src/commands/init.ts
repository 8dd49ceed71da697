import { lstatSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { CONFIG_NAMES, configFilesIn } from '../input/config';
import { configText } from '../input/config-template';
import { refusal } from '../input/typed-text';
import { EXIT, InputError } from '../model/errors';
import { writeAtomically } from '../store/files';
import { type Answers, learnChainId, readContract, readNetworkName, readUrl, variableFor } from './init-answers';
import { askChainId, askContract, askName, askUrl } from './init-prompt';
import { type CommonOptions, type Context, optionalCount } from './shared/context';

interface Options extends CommonOptions {
  chainId?: string;
  contract?: string[];
  output?: string;
  force?: boolean;
  offline?: boolean;
}

const DEFAULT_FILE = 'stuck-funds.config.yaml';
const DEFAULT_NETWORK = 'main';

function checkDestination(path: string, force: boolean | undefined): void {
  if (!/\.ya?ml$/i.test(path)) throw refusal('--output', 'the file is YAML', { next: 'End its name with .yaml.' });
  const name = basename(path);
  const rival = CONFIG_NAMES.includes(name) && configFilesIn(dirname(path)).find((found) => found !== name);
  if (rival) {
    throw new InputError(`the folder already has a config, ${rival}`, {
      why: 'With two, every command would be refused.',
      next: 'Edit or remove that one, or choose another name with --output.',
    });
  }
  if (!force && existsAsAnything(path)) {
    throw new InputError(`${path} already exists`, { next: 'Edit it, replace it with --force, or use --output.' });
  }
}

function existsAsAnything(path: string): boolean {
  try {
    return Boolean(lstatSync(path));
  } catch {
    return false;
  }
}

/** Flags answer their questions. Without a URL among them, the rest are asked. */
async function gatherAnswers(context: Context, options: Options): Promise<Answers> {
  const asks = !options.rpcUrl;
  if (asks && !context.terminal.interactive) {
    throw new InputError('the endpoint is not given', { next: 'Add --rpc-url, or run init in a terminal.' });
  }
  let chainId = optionalCount(options.chainId, '--chain-id', 1);
  const name =
    asks && options.network === undefined
      ? await askName(context, DEFAULT_NETWORK)
      : readNetworkName(options.network ?? DEFAULT_NETWORK, '--network');
  const urls = options.rpcUrl?.map((url, at) => readUrl(url, variableFor(name, at), context.env, '--rpc-url')) ?? [
    await askUrl(context, name),
  ];
  if (!options.offline) chainId = await learnChainId(context, urls, chainId);
  if (asks) chainId ??= await askChainId(context);

  const answers: Answers = { name, urls, chainId, contracts: [] };
  for (const text of options.contract ?? []) answers.contracts.push(readContract(text, answers, '--contract'));
  while (asks && !options.contract) {
    const contract = await askContract(context, answers);
    if (!contract) break;
    answers.contracts.push(contract);
  }
  return answers;
}

function nextCommand({ env }: Context, { name, contracts }: Answers, path: string): string {
  const isFound = !env.STUCK_FUNDS_CONFIG && CONFIG_NAMES.some((file) => resolve(file) === resolve(path));
  const word = /^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", `'\\''`)}'`;
  return [
    `stuck-funds scan ${contracts[0]?.[0] ?? '<address>'}`,
    ...(isFound ? [] : [`--config ${word}`]),
    // Otherwise the variable would beat the new URL.
    ...(env.ETH_RPC_URL ? [`--network ${name}`] : []),
  ].join(' ');
}

export async function run(context: Context, _: [], options: Options): Promise<number> {
  const { terminal, env } = context;
  const path = options.output ?? DEFAULT_FILE;
  checkDestination(path, options.force);
  const answers = await gatherAnswers(context, options);
  const { name, chainId, contracts } = answers;
  const urls = answers.urls.map(({ written }) => written);
  // The prompts may have taken long enough for a file to appear.
  checkDestination(path, options.force);
  writeAtomically(path, configText({ ...answers, urls }, dirname(path)));

  const variables = answers.urls.flatMap(({ variable, actual }) =>
    variable && env[variable] !== actual ? [variable] : [],
  );
  const next = nextCommand(context, answers, path);
  if (context.options.json) {
    const written = { network: name, urls, chainId: chainId ?? null, contracts: Object.fromEntries(contracts) };
    terminal.json({ schema: 1, path: resolve(path), ...written, variables, next });
    return EXIT.done;
  }
  terminal.print(`Wrote ${path}: network ${name}, ${chainId === undefined ? 'with no chain id' : `chain ${chainId}`}.`);
  if (variables.length > 0) terminal.print('\nA URL may hold a key, so the file has a variable in its place. Set it:');
  for (const variable of variables) terminal.print(`  export ${variable}='<the URL that you gave>'`);
  terminal.print(`\nNext: ${next}`);
  return EXIT.done;
}
