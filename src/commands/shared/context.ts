import { resolve } from 'node:path';
import { type Chain, type ConnectOptions, connect, pin } from '../../chain/chain';
import type { Target } from '../../holdings/inventory';
import { parseAddressInput } from '../../input/address';
import { parseInteger } from '../../input/amount';
import {
  type Config,
  knownNames,
  loadConfig,
  lookUpName,
  type NetworkConfig,
  resolveUrls,
  selectNetwork,
} from '../../input/config';
import { suggest } from '../../input/suggest';
import { quoted, refusal } from '../../input/typed-text';
import { type Address, checksum, toAddress, ZERO } from '../../model/address';
import { remember } from '../../model/collections';
import { InputError } from '../../model/errors';
import { keepSecret } from '../../model/text';
import { defaultStateDir } from '../../store/state-dir';
import type { Terminal } from './terminal';

export interface CommonOptions {
  rpcUrl?: string[];
  rpcTimeout?: string;
  network?: string;
  config?: string;
  stateDir?: string;
  json?: boolean;
  verbose?: boolean;
}

export function parseCount(text: string, flag: string, least = 0): number {
  const value = Number(parseInteger(text, flag));
  if (value >= least && Number.isSafeInteger(value)) return value;
  throw refusal(flag, 'the number is out of range', { next: `Give one from ${least} up.` });
}

export const optionalCount = (text: string | undefined, flag: string, least = 0): number | undefined =>
  text === undefined ? undefined : parseCount(text, flag, least);

/** What every command starts from: settings by flag, environment and config, in that order, and the chain. */
export class Context {
  readonly stateDir: string;
  private connection: Promise<Chain> | undefined;
  private readonly ensNames = new Map<string, Promise<Address>>();

  private constructor(
    readonly options: CommonOptions,
    readonly env: NodeJS.ProcessEnv,
    readonly terminal: Terminal,
    readonly config: Config,
    readonly network: NetworkConfig | undefined,
  ) {
    this.stateDir = resolve(options.stateDir ?? (env.STUCK_FUNDS_STATE_DIR || config.stateDir || defaultStateDir(env)));
  }

  static async create(
    options: CommonOptions,
    env: NodeJS.ProcessEnv,
    terminal: Terminal,
    withConfig: boolean,
  ): Promise<Context> {
    if (!withConfig) return new Context(options, env, terminal, { path: null, addresses: {}, networks: {} }, undefined);
    const config = await loadConfig({ path: options.config, cwd: process.cwd(), env });
    return new Context(options, env, terminal, config, selectNetwork(config, options.network));
  }

  /** The same settings for one network of the config, as if --network named it. */
  on(network: NetworkConfig): Context {
    return new Context({ ...this.options, network: network.name }, this.env, this.terminal, this.config, network);
  }

  private urls(): string[] {
    const { options, env, network, config } = this;
    if (options.rpcUrl) return options.rpcUrl;
    // --network is a flag, so it beats the environment.
    if (env.ETH_RPC_URL && options.network === undefined) return env.ETH_RPC_URL.split(/[\s,]+(?=https?:)/);
    if (network) {
      for (const [, name = ''] of network.urls.join().matchAll(/\$\{\s*(\w+)\s*\}/g)) {
        if (!URL.canParse(env[name] ?? '')) keepSecret(env[name]?.trim() ?? '');
      }
      return resolveUrls(network, env);
    }
    const names = Object.keys(config.networks);
    throw new InputError('no endpoint is set', {
      next:
        names.length > 0
          ? `Choose one with --network: ${names.join(', ')}.`
          : 'Give --rpc-url, set ETH_RPC_URL, or write a config with stuck-funds init.',
    });
  }

  chain(alongside?: ConnectOptions['alongside']): Promise<Chain> {
    const seconds = optionalCount(
      this.options.rpcTimeout ?? (this.env.ETH_RPC_TIMEOUT || undefined),
      '--rpc-timeout',
      1,
    );
    const timeoutMs = seconds && Math.min(seconds * 1000, 2 ** 31 - 1);
    this.connection ??= connect(this.urls(), {
      chainId: this.network?.chainId,
      timeoutMs,
      observer: this.terminal,
      alongside,
    });
    return this.connection;
  }

  /** An address in any form that people paste, a name from the config, or an ENS name. */
  async address(text: string, where: string): Promise<Address> {
    const input = parseAddressInput(text, where);
    if ('address' in input) {
      const id = input.chainId === undefined ? undefined : (await this.chain()).id;
      if (id === input.chainId) return toAddress(input.address);
      throw refusal(where, `the address is for chain ${input.chainId}, and the endpoint serves chain ${id}`, {
        next: 'Use that network; or, if the address is right on this one too, give it alone.',
      });
    }
    const named = lookUpName(this.config, this.network, input.name);
    if (named) return toAddress(named);
    if (input.name.includes('.')) return this.ensAddress(input.name, where);
    const likely = suggest(input.name, knownNames(this.config, this.network));
    throw refusal(where, `${quoted(input.name)} is neither an address nor a name in the config`, {
      next: likely ? `Did you mean "${likely}"?` : 'Give 0x and 40 hex digits.',
    });
  }

  /** A name is resolved and shown once, so it means one account for the whole run. */
  private ensAddress(name: string, where: string): Promise<Address> {
    return remember(this.ensNames, name.toLowerCase(), async () => {
      const { resolveEns } = await import('../../chain/ens');
      const address = await resolveEns(await pin(await this.chain()), name, where);
      this.terminal.note(`${name} resolves to ${checksum(address)}`);
      return address;
    });
  }

  async optionalAddress(text: string | undefined, where: string): Promise<Address | undefined> {
    return text === undefined ? undefined : this.address(text, where);
  }

  addresses(texts: string[], where: string): Promise<Address[]> {
    return Promise.all(texts.map((text) => this.address(text, where)));
  }

  /** `eth` stands for the native coin, as address zero. */
  tokens(texts: string[] = [], where = '--token'): Promise<Address[]> {
    return Promise.all(texts.map((text) => (/^\s*(eth|native)\s*$/i.test(text) ? ZERO : this.address(text, where))));
  }

  /** An address with what the config says of it. */
  target(address: Address, fromBlock?: number): Target {
    const entry = Object.values(this.network?.contracts ?? {}).find(
      (contract) => toAddress(contract.address) === address,
    );
    return { address, fromBlock: fromBlock ?? entry?.fromBlock, expects: entry?.expects.map(toAddress) };
  }
}
