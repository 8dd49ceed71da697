// The name and the URLs of the network that `init` writes, and the chain behind them.
import { type Chain, connect } from '../../chain/chain';
import { requireNewNetwork } from '../../input/config/add-network';
import {
  type NetworkAnswers,
  type NewUrl,
  readNetworkName,
  readUrl,
  variableFor,
} from '../../input/config/new-network';
import type { Config } from '../../input/config/types';
import type { Variables } from '../../input/config/variables';
import { foundryEndpoints } from '../../input/project/foundry-endpoints';
import { InputError, messageOf } from '../../model/errors';
import { type Observer, SILENT } from '../../model/observer';
import type { InitOptions } from './types';

const TIMEOUT_MS = 3000;
const DEFAULT_NETWORK = 'main';
/** `https://…` or `${BASE_RPC_URL}`, but not `wss://…` or the path of a socket. */
const HTTP_OR_VARIABLE = /^(https?:|\$\{)/i;

const mayBeHttp = (url: string): boolean => HTTP_OR_VARIABLE.test(url);

async function chooseName(
  { rpcUrls, network, ask }: InitOptions,
  foundryNames: string[],
  existing: Config | undefined,
): Promise<string> {
  function readNewName(text: string, where?: string): string {
    const name = readNetworkName(text, where);
    if (existing) requireNewNetwork(existing, name);
    return name;
  }
  if (network !== undefined) return readNewName(network, '--network');
  if (ask && !rpcUrls) {
    const hint = foundryNames.length > 0 ? ` (foundry.toml has ${foundryNames.join(', ')})` : '';
    const taken = Object.keys(existing?.networks ?? {}).map((name) => name.toLowerCase());
    const likely = [...foundryNames, DEFAULT_NETWORK].find(
      (name) => !taken.includes(name.toLowerCase()),
    );
    return ask({ message: `Name of the network${hint}:`, default: likely }, readNewName);
  }
  if (existing) {
    throw new InputError(`${existing.path} already exists`, {
      next: 'To add a network to it, name that with --network. Or replace it with --force, or use --output.',
    });
  }
  const onlyName = foundryNames.length === 1 ? foundryNames[0] : undefined;
  return readNewName(onlyName ?? DEFAULT_NETWORK, '--network');
}

function noEndpoint(foundryNames: string[]): InputError {
  const next =
    foundryNames.length > 0
      ? `Choose one of foundry.toml's with --network: ${foundryNames.join(', ')}. Or add --rpc-url.`
      : 'Add --rpc-url, or run init in a terminal.';
  return new InputError('the endpoint is not given', { next });
}

/** The network's name and URLs: from the options, else from foundry.toml, else by asking. */
export async function chooseEndpoint(
  options: InitOptions,
  variables: Variables,
  existing: Config | undefined,
): Promise<Pick<NetworkAnswers, 'name' | 'urls'>> {
  const { rpcUrls, ask, env = process.env, observer = SILENT } = options;
  const inFoundry = rpcUrls ? [] : [...foundryEndpoints('.', env.FOUNDRY_PROFILE)];
  const foundryNames = inFoundry.filter(([, urls]) => urls.some(mayBeHttp)).map(([name]) => name);
  const name = await chooseName(options, foundryNames, existing);
  const readUrls = (urls: string[], where: string): NewUrl[] =>
    urls.map((url, at) => readUrl(url, variableFor(name, at), variables, where));
  if (rpcUrls?.length) return { name, urls: readUrls(rpcUrls, '--rpc-url') };

  const [, foundryUrls = []] =
    inFoundry.find(([foundryName]) => foundryName.toLowerCase() === name.toLowerCase()) ?? [];
  const usableUrls = foundryUrls.filter(mayBeHttp);
  if (usableUrls.length > 0) {
    observer.note(`The endpoint is that of ${name} in foundry.toml.`);
    return { name, urls: readUrls(usableUrls, `foundry.toml, endpoint ${name}`) };
  }
  if (foundryUrls.length > 0) {
    observer.warn(
      `The endpoint of ${name} in foundry.toml is not an HTTP URL, so it cannot be used.`,
    );
  }

  if (!ask) throw noEndpoint(foundryNames);
  const question = { message: 'URL of its endpoint (hidden, as it may hold a key):', secret: true };
  const url = await ask(question, (text) => readUrl(text, variableFor(name), variables));
  return { name, urls: [url] };
}

interface Reached {
  chainId: number | undefined;
  /** Undefined if no endpoint answered. */
  chain?: Chain | undefined;
}

/** The chain that the endpoints serve, as far as they answer; else the one that was given. */
export async function reachChain(
  observer: Observer,
  urls: NewUrl[],
  givenId?: number,
): Promise<Reached> {
  let answering: Chain | undefined;
  let chainId = givenId;
  for (const { actual, written } of urls) {
    if (actual === undefined) {
      if (givenId === undefined) {
        observer.warn(
          `The chain id could not be read, since a variable in ${written} is not set. Without it, no deployments are offered.`,
        );
      }
      continue;
    }
    observer.progress('Asking the endpoint for its chain id');
    const chain = await connect(actual, { timeoutMs: TIMEOUT_MS, observer }).catch((error) => {
      if (error instanceof InputError) throw error;
      observer.warn(`The endpoint's chain id could not be read: ${messageOf(error)}.`);
    });
    if (!chain) continue;
    if (chainId !== undefined && chain.id !== chainId) {
      throw new InputError(`${chain.rpc.label} serves chain ${chain.id}, not chain ${chainId}`, {
        next: 'Check --rpc-url and --chain-id.',
      });
    }
    chainId = chain.id;
    answering ??= chain;
  }
  return { chainId, chain: answering };
}
