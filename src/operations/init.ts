import { lstatSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { connect } from '../chain/chain';
import { parseCount } from '../input/amount';
import { CONFIG_NAMES, configFilesIn } from '../input/config/load-config';
import {
  type Answers,
  type NewUrl,
  readContract,
  readNetworkName,
  readUrl,
  variableFor,
} from '../input/config/new-network';
import { configText } from '../input/config/template';
import { type Variables, variablesIn } from '../input/config/variables';
import { findDeployments } from '../input/project/find-deployments';
import { foundryEndpoints } from '../input/project/foundry-endpoints';
import { refusal } from '../input/typed-text';
import { InputError, messageOf } from '../model/errors';
import { type Observer, SILENT } from '../model/observer';
import { count } from '../model/utils/text';
import { writeAtomically } from '../store/files';
import type { Environment } from './types';

export interface InitQuestion {
  message: string;
  default?: string;
  /** The answer is a URL, which may hold a key. */
  secret?: boolean;
}

export interface InitOptions {
  /** Default: stuck-funds.config.yaml. */
  output?: string;
  force?: boolean;
  /** Default: main. */
  network?: string;
  rpcUrls?: string[];
  chainId?: number;
  /** Each as `name=address`. Default: what the Foundry or Hardhat project in this folder has deployed on the chain. */
  contracts?: string[];
  /** Do not ask the endpoint for its chain id. */
  offline?: boolean;
  env?: Environment;
  observer?: Observer;
  /** Without `rpcUrls`, what is missing is asked for. `read` throws an InputError at an answer that will not do. */
  ask?<T>(question: InitQuestion, read: (text: string) => T): Promise<T>;
}

export interface InitReport {
  schema: 1;
  path: string;
  network: string;
  /** As they were written: one that may hold a key is a variable. */
  urls: string[];
  chainId: number | null;
  contracts: Record<string, string>;
  /** The variables that have still to be set. */
  variables: string[];
  /** A command to try. */
  next: string;
}

const TIMEOUT_MS = 3000;
const DEFAULT_FILE = 'stuck-funds.config.yaml';
const DEFAULT_NETWORK = 'main';
const NAMES_SHOWN = 12;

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

/** The chain that the endpoints serve, as far as they answer; else the one that was given. */
async function learnChainId(observer: Observer, urls: NewUrl[], given?: number): Promise<number | undefined> {
  let chainId = given;
  for (const { actual, written } of urls) {
    if (actual === undefined) {
      if (given === undefined)
        observer.warn(
          `The chain id could not be read, since a variable in ${written} is not set. Without it, no deployments are offered.`,
        );
      continue;
    }
    observer.progress('Asking the endpoint for its chain id');
    const chain = await connect(actual, { timeoutMs: TIMEOUT_MS, observer }).catch((error) => {
      if (error instanceof InputError) throw error;
      observer.warn(`The endpoint's chain id could not be read: ${messageOf(error)}.`);
    });
    if (chain && chainId !== undefined && chain.id !== chainId) {
      throw new InputError(`${chain.rpc.label} serves chain ${chain.id}, not chain ${chainId}`, {
        next: 'Check --rpc-url and --chain-id.',
      });
    }
    chainId ??= chain?.id;
  }
  return chainId;
}

const unlessEmpty =
  <T>(read: (text: string) => T) =>
  (text: string): T | undefined =>
    text.trim() === '' ? undefined : read(text);

/** The network's name and URLs: from the options, else from foundry.toml, else by asking. */
async function chooseEndpoint(options: InitOptions, variables: Variables): Promise<Pick<Answers, 'name' | 'urls'>> {
  const { rpcUrls, network, ask, env = process.env, observer = SILENT } = options;
  const offered = rpcUrls ? new Map<string, string[]>() : foundryEndpoints('.', env.FOUNDRY_PROFILE);
  const isHttp = (url: string): boolean => /^(https?:|\$\{)/i.test(url);
  const names = [...offered].flatMap(([name, urls]) => (urls.some(isHttp) ? [name] : []));
  const message = `Name of the network${names.length > 0 ? ` (foundry.toml has ${names.join(', ')})` : ''}:`;
  const name =
    ask && !rpcUrls && network === undefined
      ? await ask({ message, default: names[0] ?? DEFAULT_NETWORK }, readNetworkName)
      : readNetworkName(network ?? (names.length === 1 ? `${names[0]}` : DEFAULT_NETWORK), '--network');
  if (rpcUrls?.length)
    return { name, urls: rpcUrls.map((url, at) => readUrl(url, variableFor(name, at), variables, '--rpc-url')) };
  const [, known = []] = [...offered].find(([own]) => own.toLowerCase() === name.toLowerCase()) ?? [];
  if (known.some(isHttp)) {
    observer.note(`The endpoint is that of ${name} in foundry.toml.`);
    const where = `foundry.toml, endpoint ${name}`;
    return { name, urls: known.filter(isHttp).map((url, at) => readUrl(url, variableFor(name, at), variables, where)) };
  }
  if (known.length > 0)
    observer.warn(`The endpoint of ${name} in foundry.toml is not an HTTP URL, so it cannot be used.`);
  const question = { message: 'URL of its endpoint (hidden, as it may hold a key):', secret: true };
  if (ask) return { name, urls: [await ask(question, (text) => readUrl(text, variableFor(name), variables))] };
  throw new InputError('the endpoint is not given', {
    next:
      names.length > 0
        ? `Choose one of foundry.toml's with --network: ${names.join(', ')}. Or add --rpc-url.`
        : 'Add --rpc-url, or run init in a terminal.',
  });
}

function readYesOrNo(text: string): boolean {
  if (/^\s*(y|yes|n|no)\s*$/i.test(text)) return /y/i.test(text);
  throw new InputError('that is neither yes nor no', { next: 'Type y or n.' });
}

/** What this folder's project has deployed on the chain, unless the user declines it. */
async function offerDeployments(
  observer: Observer,
  chainId: number,
  ask: InitOptions['ask'],
): Promise<Answers['contracts']> {
  const found = findDeployments('.', chainId, (text) => observer.warn(text));
  if (found.length === 0) return [];
  const names = found.slice(0, NAMES_SHOWN).map(([name]) => name);
  const more = found.length > NAMES_SHOWN ? ` and ${found.length - NAMES_SHOWN} more` : '';
  observer.note(
    `This project has deployed ${count(found.length, 'contract')} on chain ${chainId}: ${names.join(', ')}${more}.`,
  );
  return !ask || (await ask({ message: 'Add to the config?', default: 'yes' }, readYesOrNo)) ? found : [];
}

/** Options answer their questions. Without a URL among them, the rest are asked. */
async function gatherAnswers(options: InitOptions, variables: Variables): Promise<Answers> {
  const { rpcUrls, observer = SILENT } = options;
  const ask = rpcUrls ? undefined : options.ask;
  const { name, urls } = await chooseEndpoint(options, variables);
  let chainId = options.offline ? options.chainId : await learnChainId(observer, urls, options.chainId);
  chainId ??= await ask?.(
    { message: 'Chain id (Enter to leave it out):' },
    unlessEmpty((text) => parseCount(text, 'the chain id', 1)),
  );

  const contracts = chainId === undefined || options.contracts ? [] : await offerDeployments(observer, chainId, ask);
  const answers: Answers = { name, urls, chainId, contracts };
  for (const text of options.contracts ?? []) contracts.push(readContract(text, answers, '--contract'));
  while (ask && !options.contracts) {
    const contract = await ask(
      { message: 'A contract, as name=address (Enter to finish):' },
      unlessEmpty((text) => readContract(text, answers)),
    );
    if (!contract) break;
    contracts.push(contract);
  }
  return answers;
}

function nextCommand(env: Environment, { name, contracts }: Answers, path: string): string {
  const isFound = !env.STUCK_FUNDS_CONFIG && CONFIG_NAMES.some((file) => resolve(file) === resolve(path));
  const word = /^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", `'\\''`)}'`;
  return [
    `stuck-funds scan ${contracts[0]?.[0] ?? '<address>'}`,
    ...(isFound ? [] : [`--config ${word}`]),
    // Otherwise the variable would beat the new URL.
    ...(env.ETH_RPC_URL ? [`--network ${name}`] : []),
  ].join(' ');
}

/** Writes a commented config with one network. */
export async function init(options: InitOptions): Promise<InitReport> {
  const { output: path = DEFAULT_FILE, env = process.env, force } = options;
  checkDestination(path, force);
  const variables = variablesIn(env, dirname(path));
  const answers = await gatherAnswers(options, variables);
  const urls = answers.urls.map(({ written }) => written);
  // The questions may have taken long enough for a file to appear.
  checkDestination(path, force);
  writeAtomically(path, configText({ ...answers, urls }, dirname(path)));
  return {
    schema: 1,
    path: resolve(path),
    network: answers.name,
    urls,
    chainId: answers.chainId ?? null,
    contracts: Object.fromEntries(answers.contracts),
    variables: answers.urls.flatMap(({ variable, actual }) =>
      variable && variables(variable) !== actual ? [variable] : [],
    ),
    next: nextCommand(env, answers, path),
  };
}
