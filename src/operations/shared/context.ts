import { dirname, resolve } from 'node:path';
import { type Chain, connect, type EndpointOptions, getCode, pin } from '../../chain/chain';
import type { Target } from '../../holdings/inventory';
import { parseAddressInput } from '../../input/address';
import {
  type Config,
  knownNames,
  loadConfig,
  lookUpName,
  type NetworkConfig,
  resolveUrls,
  selectNetwork,
} from '../../input/config/load-config';
import { withVariables } from '../../input/config/urls';
import { type Variables, variablesIn } from '../../input/config/variables';
import { parseExplorer } from '../../input/explorer';
import { suggest } from '../../input/suggest';
import { tokenOfSymbol } from '../../input/symbol';
import { quoted, refusal } from '../../input/typed-text';
import { type Address, checksum, toAddress, ZERO } from '../../model/address';
import { chainName, isLocalChain } from '../../model/chains';
import { InputError } from '../../model/errors';
import { type Observer, SILENT } from '../../model/observer';
import type { ExplorerChoice } from '../../model/sources';
import { majorTokens } from '../../model/tokens/known-tokens';
import { remember } from '../../model/utils/collections';
import { keepSecret } from '../../model/utils/text';
import { defaultStateDir } from '../../store/state-dir';
import type { Client, ClientOptions, Environment } from '../types';

/** What lasts from one operation of a client to the next. */
interface Link {
  connection?: Promise<Chain> | undefined;
  otherNetworks: Map<string, Context>;
}

/**
 * What one operation starts from: its client's settings by option, environment and config, in that
 * order, and the chain.
 */
export class Context {
  readonly stateDir: string;
  readonly env: Environment;
  readonly observer: Observer;
  /** What `elsewhere` has opened. A later operation connects again, and so reads a later block. */
  private readonly homes = new Map<string, Context>();
  private readonly ensNames = new Map<string, Promise<Address>>();

  private constructor(
    readonly options: ClientOptions,
    readonly config: Config,
    readonly network: NetworkConfig | undefined,
    private readonly link: Link = { otherNetworks: new Map() },
  ) {
    const { env = process.env, observer = SILENT, stateDir } = options;
    this.env = env;
    this.observer = observer;
    this.stateDir = resolve(
      stateDir ?? (env.STUCK_FUNDS_STATE_DIR || config.stateDir || defaultStateDir(env)),
    );
  }

  static async create(options: ClientOptions): Promise<Context> {
    if (options.config === false)
      return new Context(options, { path: null, addresses: {}, networks: {} }, undefined);
    const config = await loadConfig({
      path: options.config,
      cwd: process.cwd(),
      env: options.env ?? process.env,
    });
    return new Context(options, config, selectNetwork(config, options.network));
  }

  /**
   * The same connection, with no ENS name remembered: one may have been pointed elsewhere since.
   */
  forOperation(): Context {
    return new Context(this.options, this.config, this.network, this.link);
  }

  /** The same settings for one network of the config, as if --network named it. */
  on(network: NetworkConfig): Context {
    const { name } = network;
    return remember(
      this.link.otherNetworks,
      name,
      () => new Context({ ...this.options, network: name }, this.config, network),
    ).forOperation();
  }

  /**
   * Another chain, with a connection of its own. Nothing that was chosen for this one applies to
   * it.
   */
  elsewhere(where: NetworkConfig | string, explorer: string | undefined): Context {
    const key = JSON.stringify([where, explorer]);
    return remember(this.homes, key, () => this.openElsewhere(where, explorer));
  }

  private openElsewhere(where: NetworkConfig | string, explorer: string | undefined): Context {
    const {
      rpcUrl: _url,
      chainId: _id,
      network: _name,
      explorer: _explorer,
      ...common
    } = this.options;
    const { ETH_RPC_URL: _envUrl, STUCK_FUNDS_EXPLORER_URL: _envExplorer, ...env } = this.env;
    const options = { ...common, env, ...(explorer !== undefined && { explorer }) };
    if (typeof where === 'string')
      return new Context({ ...options, rpcUrl: where }, this.config, undefined);
    return new Context({ ...options, network: where.name }, this.config, where);
  }

  get hasEndpoint(): boolean {
    return Boolean(this.options.rpcUrl || this.env.ETH_RPC_URL || this.network);
  }

  get isConnected(): boolean {
    return this.link.connection !== undefined;
  }

  /** Every network that has been reached through this client. */
  get reached(): Context[] {
    return [this, ...this.link.otherNetworks.values()].filter(({ isConnected }) => isConnected);
  }

  private variables(): Variables {
    return variablesIn(this.env, this.config.path && dirname(this.config.path));
  }

  private urls(): string | string[] {
    const { options, env, network, config } = this;
    if (options.rpcUrl !== undefined) return options.rpcUrl;
    // --network is a flag, so it beats the environment.
    if (env.ETH_RPC_URL && options.network === undefined)
      return env.ETH_RPC_URL.split(/[\s,]+(?=https?:)/);
    if (network) return resolveUrls(network, this.variables());
    const names = Object.keys(config.networks);
    throw new InputError('no endpoint is set', {
      next:
        names.length > 0
          ? `Choose one with --network: ${names.join(', ')}.`
          : 'Give --rpc-url, set ETH_RPC_URL, or write a config with stuck-funds init. A .env is read only for a config.',
    });
  }

  private explorer(): ExplorerChoice {
    const { options, env, network } = this;
    const key = (options.explorerKey ?? env.ETHERSCAN_API_KEY)?.trim() || undefined;
    if (key) keepSecret(key);
    if (options.explorer !== undefined)
      return { key, api: parseExplorer(options.explorer, '--explorer') };
    const variable = 'STUCK_FUNDS_EXPLORER_URL';
    // --network is a flag, so its own explorer beats the environment.
    if (env[variable] && !(options.network && network?.explorerApi))
      return { key, api: parseExplorer(env[variable], variable) };
    if (!network?.explorerApi) return { key };
    const subject = `the explorer of network ${network.name}`;
    return {
      key,
      api: parseExplorer(withVariables(network.explorerApi, this.variables(), subject), subject),
    };
  }

  chain(alongside?: EndpointOptions['alongside']): Promise<Chain> {
    const { observer, options, network } = this;
    const { chainId = network?.chainId, timeoutMs, maxCalls } = options;
    const settings = { chainId, timeoutMs, maxCalls, observer, alongside };
    this.link.connection ??= connect(this.urls(), { ...settings, explorer: this.explorer() }).catch(
      (error) => {
        this.link.connection = undefined;
        throw error;
      },
    );
    return this.link.connection;
  }

  /** An address in any form that people paste, a name from the config, or an ENS name. */
  async address(text: string, where: string): Promise<Address> {
    const input = parseAddressInput(text, where);
    if ('address' in input) {
      if (input.chainId === undefined) return toAddress(input.address);
      const { id } = await this.chain();
      if (id === input.chainId) return toAddress(input.address);
      throw refusal(
        where,
        `the address is for chain ${input.chainId}, and the endpoint serves chain ${id}`,
        {
          next: 'Use that network; or, if the address is right on this one too, give it alone.',
        },
      );
    }
    const named = lookUpName(this.config, this.network, input.name);
    if (named) return toAddress(named);
    if (input.name.includes('.')) return this.ensAddress(input.name, where);
    const networks = Object.values(this.config.networks);
    const having = networks.find((network) => lookUpName(this.config, network, input.name));
    if (having) {
      throw refusal(where, `${quoted(input.name)} is a name only on the network ${having.name}`, {
        next: `To work on that network, add --network ${having.name}. Otherwise give an address.`,
      });
    }
    const likely = suggest(input.name, knownNames(this.config, this.network));
    throw refusal(where, `${quoted(input.name)} is neither an address nor a name in the config`, {
      next: likely ? `Did you mean "${likely}"?` : 'Give 0x and 40 hex digits.',
    });
  }

  /** A name is resolved and shown once, so it means one account for the whole operation. */
  private ensAddress(name: string, where: string): Promise<Address> {
    return remember(this.ensNames, name.toLowerCase(), async () => {
      const { resolveEns } = await import('../../chain/contracts/ens');
      const address = await resolveEns(await pin(await this.chain()), name, where);
      this.observer.note(`${name} resolves to ${checksum(address)}`);
      return address;
    });
  }

  async optionalAddress(text: string | undefined, where: string): Promise<Address | undefined> {
    return text === undefined ? undefined : this.address(text, where);
  }

  addresses(texts: string[], where: string): Promise<Address[]> {
    return Promise.all(texts.map((text) => this.address(text, where)));
  }

  /**
   * Takes what `address` takes, and also a known token's symbol. `eth` stands for the native coin,
   * as address zero.
   */
  async token(text: string, where = '--token'): Promise<Address> {
    if (/^\s*(eth|native)\s*$/i.test(text)) return ZERO;
    const input = parseAddressInput(text, where);
    if ('address' in input || lookUpName(this.config, this.network, input.name))
      return this.address(text, where);
    const { id } = await this.chain();
    const knownToken =
      tokenOfSymbol(id, input.name, where) ?? (await this.forkedToken(input.name, where));
    if (knownToken) return knownToken;
    if (input.name.includes('.')) return this.ensAddress(input.name, where);
    const likely = suggest(input.name, [
      ...knownNames(this.config, this.network),
      ...majorTokens(id).keys(),
    ]);
    throw refusal(where, `${quoted(input.name)} is neither an address nor a name in the config`, {
      why: `No known token of ${chainName(id)} has that symbol, and any token can call itself so.`,
      next: likely ? `Did you mean "${likely}"?` : "Give the token's address.",
    });
  }

  /** A development chain may be a fork of Ethereum, and then has its tokens. */
  private async forkedToken(symbol: string, where: string): Promise<Address | undefined> {
    const chain = await this.chain();
    if (!isLocalChain(chain.id)) return undefined;
    const token = tokenOfSymbol(1, symbol, where);
    if (!token) return undefined;
    const code = await getCode(await pin(chain), token);
    return code === '0x' ? undefined : token;
  }

  tokens(texts: string[] = [], where?: string): Promise<Address[]> {
    return Promise.all(texts.map((text) => this.token(text, where)));
  }

  get refundWallets(): Address[] {
    return (this.network?.refundWallets ?? []).map(toAddress);
  }

  /** The addresses of the network's contracts in the config. */
  get contracts(): Address[] {
    return Object.values(this.network?.contracts ?? {}).map(({ address }) => toAddress(address));
  }

  /** An address with what the config says of it. */
  target(address: Address, fromBlock?: number): Target {
    const entry = Object.values(this.network?.contracts ?? {}).find(
      (contract) => toAddress(contract.address) === address,
    );
    return {
      address,
      fromBlock: fromBlock ?? entry?.fromBlock,
      expects: entry?.expects.map(toAddress),
    };
  }
}

// A client is plain data. What stands behind it is kept here, where a caller cannot alter it.
export const contexts = new WeakMap<Client, Context>();

export function contextOf(client: Client): Context {
  const context = contexts.get(client);
  if (context) return context.forOperation();
  throw new InputError('this is not a connection', {
    next: 'Pass what connect() or createClient() returned.',
  });
}
