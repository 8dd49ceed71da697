import { dirname, resolve } from 'node:path';
import { type Chain, connect } from '../chain/chain';
import { parseCount } from '../input/amount';
import { requireNewNetwork } from '../input/config/add-network';
import { CONFIG_NAMES } from '../input/config/load-config';
import {
  type NetworkAnswers,
  type NewUrl,
  readContract,
  readNetworkName,
  readUrl,
  variableFor,
} from '../input/config/new-network';
import type { Config } from '../input/config/types';
import { type Variables, variablesIn } from '../input/config/variables';
import { findDeployments } from '../input/project/find-deployments';
import { foundryEndpoints } from '../input/project/foundry-endpoints';
import { lacksOwnName, nameDeployments, type ProxyFacts } from '../input/project/name-deployments';
import { InputError, messageOf } from '../model/errors';
import { type Observer, SILENT } from '../model/observer';
import { count } from '../model/utils/text';
import { chooseDestination, type Destination, writeNetwork } from './init/destination';
import { readProxies } from './init/read-proxies';
import type { Environment } from './types';

export interface InitQuestion {
  message: string;
  default?: string;
  /** The answer is a URL, which may hold a key. */
  secret?: boolean;
}

export interface InitOptions {
  /**
   * Default: the config in this folder, or else stuck-funds.config.yaml. If it exists, the network
   * is added to it.
   */
  output?: string;
  /** Replace the file instead. */
  force?: boolean;
  /** Default, in a new file: main. */
  network?: string;
  rpcUrls?: string[];
  chainId?: number;
  /**
   * Each as `name=address`. Default: what the Foundry or Hardhat project in this folder has
   * deployed on the chain.
   */
  contracts?: string[];
  /** Do not ask the endpoint for its chain id, nor which contracts are proxies. */
  offline?: boolean;
  env?: Environment;
  observer?: Observer;
  /**
   * Without `rpcUrls`, what is missing is asked for. `read` throws an InputError at an answer that
   * will not do.
   */
  ask?<T>(question: InitQuestion, read: (text: string) => T): Promise<T>;
}

export interface InitReport {
  schema: 1;
  path: string;
  network: string;
  /** The network was added to a config that existed. */
  added: boolean;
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
const DEFAULT_NETWORK = 'main';
const NAMES_SHOWN = 12;

const NO_PROXIES: ProxyFacts = { implementations: new Map(), proxiable: new Set() };

interface Reached {
  chainId: number | undefined;
  /** Undefined if no endpoint answered. */
  chain?: Chain | undefined;
}

/** The chain that the endpoints serve, as far as they answer; else the one that was given. */
async function reachChain(observer: Observer, urls: NewUrl[], given?: number): Promise<Reached> {
  let answering: Chain | undefined;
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
    if (chain) answering ??= chain;
  }
  return { chainId, chain: answering };
}

const unlessEmpty =
  <T>(read: (text: string) => T) =>
  (text: string): T | undefined =>
    text.trim() === '' ? undefined : read(text);

/** `offered` are the names in foundry.toml. */
async function chooseName(
  options: InitOptions,
  offered: string[],
  existing: Config | undefined,
): Promise<string> {
  const { rpcUrls, network, ask } = options;
  function readNewName(text: string, where?: string): string {
    const name = readNetworkName(text, where);
    if (existing) requireNewNetwork(existing, name);
    return name;
  }
  if (network !== undefined) return readNewName(network, '--network');
  if (ask && !rpcUrls) {
    const message = `Name of the network${offered.length > 0 ? ` (foundry.toml has ${offered.join(', ')})` : ''}:`;
    const taken = Object.keys(existing?.networks ?? {}).map((name) => name.toLowerCase());
    const likely = [...offered, DEFAULT_NETWORK].find(
      (name) => !taken.includes(name.toLowerCase()),
    );
    return ask({ message, default: likely }, readNewName);
  }
  if (!existing)
    return readNewName(offered.length === 1 ? `${offered[0]}` : DEFAULT_NETWORK, '--network');
  throw new InputError(`${existing.path} already exists`, {
    next: 'To add a network to it, name that with --network. Or replace it with --force, or use --output.',
  });
}

/** The network's name and URLs: from the options, else from foundry.toml, else by asking. */
async function chooseEndpoint(
  options: InitOptions,
  variables: Variables,
  existing: Config | undefined,
): Promise<Pick<NetworkAnswers, 'name' | 'urls'>> {
  const { rpcUrls, ask, env = process.env, observer = SILENT } = options;
  const offered = rpcUrls
    ? new Map<string, string[]>()
    : foundryEndpoints('.', env.FOUNDRY_PROFILE);
  const isHttp = (url: string): boolean => /^(https?:|\$\{)/i.test(url);
  const names = [...offered].flatMap(([name, urls]) => (urls.some(isHttp) ? [name] : []));
  const name = await chooseName(options, names, existing);
  if (rpcUrls?.length)
    return {
      name,
      urls: rpcUrls.map((url, at) => readUrl(url, variableFor(name, at), variables, '--rpc-url')),
    };
  const [, foundryUrls = []] =
    [...offered].find(([offeredName]) => offeredName.toLowerCase() === name.toLowerCase()) ?? [];
  if (foundryUrls.some(isHttp)) {
    observer.note(`The endpoint is that of ${name} in foundry.toml.`);
    const where = `foundry.toml, endpoint ${name}`;
    return {
      name,
      urls: foundryUrls
        .filter(isHttp)
        .map((url, at) => readUrl(url, variableFor(name, at), variables, where)),
    };
  }
  if (foundryUrls.length > 0)
    observer.warn(
      `The endpoint of ${name} in foundry.toml is not an HTTP URL, so it cannot be used.`,
    );
  const question = { message: 'URL of its endpoint (hidden, as it may hold a key):', secret: true };
  if (ask)
    return {
      name,
      urls: [await ask(question, (text) => readUrl(text, variableFor(name), variables))],
    };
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
  chain: Chain | undefined,
  ask: InitOptions['ask'],
): Promise<NetworkAnswers['contracts']> {
  const deployed = findDeployments('.', chainId, (text) => observer.warn(text));
  if (deployed.length === 0) return [];
  const proxies = chain && (await readProxies(chain, deployed));
  if (!proxies && deployed.some(lacksOwnName))
    observer.warn(
      "The chain was not read, so a contract's name may lead to its implementation, and not to the proxy that holds its funds. Check the names in the config.",
    );
  const contracts = nameDeployments(deployed, proxies ?? NO_PROXIES, chainId);
  const names = contracts.slice(0, NAMES_SHOWN).map(([name]) => name);
  const more = contracts.length > NAMES_SHOWN ? ` and ${contracts.length - NAMES_SHOWN} more` : '';
  observer.note(
    `This project has deployed ${count(contracts.length, 'contract')} on chain ${chainId}: ${names.join(', ')}${more}.`,
  );
  if (!ask) return contracts;
  const isWanted = await ask({ message: 'Add to the config?', default: 'yes' }, readYesOrNo);
  return isWanted ? contracts : [];
}

/** Options answer their questions. Without a URL among them, the rest are asked. */
async function gatherAnswers(
  options: InitOptions,
  variables: Variables,
  existing: Config | undefined,
): Promise<NetworkAnswers> {
  const { rpcUrls, observer = SILENT } = options;
  const ask = rpcUrls ? undefined : options.ask;
  const { name, urls } = await chooseEndpoint(options, variables, existing);
  const reached = options.offline ? undefined : await reachChain(observer, urls, options.chainId);
  let chainId = reached?.chainId ?? options.chainId;
  chainId ??= await ask?.(
    { message: 'Chain id (Enter to leave it out):' },
    unlessEmpty((text) => parseCount(text, 'the chain id', 1)),
  );

  const contracts =
    chainId === undefined || options.contracts
      ? []
      : await offerDeployments(observer, chainId, reached?.chain, ask);
  const answers: NetworkAnswers = { name, urls, chainId, contracts };
  for (const text of options.contracts ?? [])
    contracts.push(readContract(text, answers, '--contract'));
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

function nextCommand(
  env: Environment,
  { name, contracts }: NetworkAnswers,
  { path, existing }: Destination,
): string {
  const isFound =
    !env.STUCK_FUNDS_CONFIG && CONFIG_NAMES.some((file) => resolve(file) === resolve(path));
  const word = /^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", `'\\''`)}'`;
  const subject = contracts.length > 1 ? [] : [contracts[0]?.[0] ?? '<address>'];
  return [
    'stuck-funds scan',
    ...subject,
    ...(isFound ? [] : [`--config ${word}`]),
    // Otherwise the variable, or another network, would beat the new URL.
    ...(env.ETH_RPC_URL || existing ? [`--network ${name}`] : []),
  ].join(' ');
}

/** Writes a commented config with one network, or adds a network to the config that is there. */
export async function init(options: InitOptions): Promise<InitReport> {
  const { env = process.env, observer = SILENT } = options;
  const destination = chooseDestination(options.output, options.force);
  const { path, existing } = destination;
  const variables = variablesIn(env, dirname(path));
  const answers = await gatherAnswers(options, variables, existing);
  const urls = answers.urls.map(({ written }) => written);
  const newDefault = writeNetwork(destination, { ...answers, urls });
  if (newDefault)
    observer.note(
      `The config now has ${newDefault} as its defaultNetwork, since it was the only one.`,
    );
  return {
    schema: 1,
    path: resolve(path),
    network: answers.name,
    added: existing !== undefined,
    urls,
    chainId: answers.chainId ?? null,
    contracts: Object.fromEntries(answers.contracts),
    variables: answers.urls.flatMap(({ variable, actual }) =>
      variable && variables(variable) !== actual ? [variable] : [],
    ),
    next: nextCommand(env, answers, destination),
  };
}
