import type { Observer } from '../../model/observer';
import type { Environment } from '../types';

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
