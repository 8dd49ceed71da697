import { dirname, resolve } from 'node:path';
import type { Chain } from '../chain/chain';
import { parseCount } from '../input/amount';
import { CONFIG_NAMES } from '../input/config/load-config';
import { type NetworkAnswers, readContract } from '../input/config/new-network';
import type { Config } from '../input/config/types';
import { type Variables, variablesIn } from '../input/config/variables';
import { findDeployments } from '../input/project/find-deployments';
import { lacksOwnName, nameDeployments, type ProxyFacts } from '../input/project/name-deployments';
import { InputError } from '../model/errors';
import { type Observer, SILENT } from '../model/observer';
import { count } from '../model/utils/text';
import { chooseDestination, type Destination, writeNetwork } from './init/destination';
import { chooseEndpoint, reachChain } from './init/endpoint';
import { readProxies } from './init/read-proxies';
import type { InitOptions, InitReport } from './init/types';
import type { Environment } from './types';

export type * from './init/types';

const NAMES_SHOWN = 12;

const NO_PROXIES: ProxyFacts = { implementations: new Map(), proxiable: new Set() };
/** A path that a shell takes without quotes. */
const PLAIN_PATH = /^[\w./-]+$/;

const unlessEmpty =
  <T>(read: (text: string) => T) =>
  (text: string): T | undefined =>
    text.trim() === '' ? undefined : read(text);

function readYesOrNo(text: string): boolean {
  const answer = text.trim().toLowerCase();
  if (answer === 'y' || answer === 'yes') return true;
  if (answer === 'n' || answer === 'no') return false;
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
  if (!proxies && deployed.some(lacksOwnName)) {
    observer.warn(
      "The chain was not read, so a contract's name may lead to its implementation, and not to the proxy that holds its funds. Check the names in the config.",
    );
  }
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

/** What the options leave open is asked for, unless they give a URL. */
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

  const answers: NetworkAnswers = { name, urls, chainId, contracts: [] };
  if (options.contracts) {
    for (const text of options.contracts) {
      answers.contracts.push(readContract(text, answers, '--contract'));
    }
    return answers;
  }
  if (chainId !== undefined) {
    answers.contracts = await offerDeployments(observer, chainId, reached?.chain, ask);
  }
  while (ask) {
    const contract = await ask(
      { message: 'A contract, as name=address (Enter to finish):' },
      unlessEmpty((text) => readContract(text, answers)),
    );
    if (!contract) break;
    answers.contracts.push(contract);
  }
  return answers;
}

function nextCommand(
  env: Environment,
  { name, contracts }: NetworkAnswers,
  { path, existing }: Destination,
): string {
  const words = ['stuck-funds scan'];
  // With several contracts, a scan that names none covers them all.
  if (contracts.length <= 1) words.push(contracts[0]?.[0] ?? '<address>');
  const isDefaultConfig =
    !env.STUCK_FUNDS_CONFIG && CONFIG_NAMES.some((file) => resolve(file) === resolve(path));
  if (!isDefaultConfig) {
    const shellPath = PLAIN_PATH.test(path) ? path : `'${path.replaceAll("'", `'\\''`)}'`;
    words.push(`--config ${shellPath}`);
  }
  // Without --network, ETH_RPC_URL or another network would beat the new URL.
  if (env.ETH_RPC_URL || existing) words.push(`--network ${name}`);
  return words.join(' ');
}

/** The variables that stand for a URL in the config, and do not hold that URL yet. */
function variablesToSet({ urls }: NetworkAnswers, variables: Variables): string[] {
  const names: string[] = [];
  for (const { variable, actual } of urls) {
    if (variable && variables(variable) !== actual) names.push(variable);
  }
  return names;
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
  if (newDefault) {
    observer.note(
      `The config now has ${newDefault} as its defaultNetwork, since it was the only one.`,
    );
  }
  return {
    schema: 1,
    path: resolve(path),
    network: answers.name,
    added: existing !== undefined,
    urls,
    chainId: answers.chainId ?? null,
    contracts: Object.fromEntries(answers.contracts),
    variables: variablesToSet(answers, variables),
    next: nextCommand(env, answers, destination),
  };
}
