// The flags that several commands share, and the options of an operation that they stand for.
import { optionalCount, parseAmount, parseGasPrice } from '../../input/amount';
import type { SignerFlags } from '../../model/signer-flags';
import type {
  ClientOptions,
  Environment,
  FilterOptions,
  HistoryOptions,
  SignerSource,
} from '../../operations/types';
import type { SendOptions } from '../../operations/writes/types';
import type { CommandContext } from './context';
import { ask } from './prompts';

export interface CommonFlags {
  rpcUrl?: string[];
  rpcTimeout?: string;
  network?: string;
  config?: string;
  stateDir?: string;
  json?: boolean;
  verbose?: boolean;
  explorer?: string;
  maxCalls?: string;
}

export interface ScanningFlags {
  tokenList?: string[];
  fromBlock?: string;
  abi?: string[];
  cache?: boolean;
}

export interface FilterFlags {
  ignore?: string[];
  knownOnly?: boolean;
  minUsd?: string;
}

export interface WriteFlags extends SignerFlags, CommonFlags {
  from?: string;
  dryRun?: boolean;
  yes?: boolean;
  safeBatch?: string;
  safeService?: string;
  export?: string;
  gasPrice?: string;
  priorityGasPrice?: string;
  legacy?: boolean;
  confirmations?: string;
  timeout?: string;
  speedUp?: boolean;
}

/** With fewer calls, a scan could not even read the balances. */
const LEAST_CALLS = 20;
/** Node's timers fire at once for any longer delay. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

export function clientOptions(flags: CommonFlags, env: Environment): ClientOptions {
  const { rpcUrl, network, config, stateDir, explorer } = flags;
  const rpcTimeout = flags.rpcTimeout ?? (env.ETH_RPC_TIMEOUT || undefined);
  const seconds = optionalCount(rpcTimeout, '--rpc-timeout', 1);
  const timeoutMs = seconds && Math.min(seconds * 1000, LONGEST_TIMEOUT_MS);
  const maxCalls = optionalCount(flags.maxCalls, '--max-calls', LEAST_CALLS);
  return { rpcUrl, network, config, stateDir, explorer, env, timeoutMs, maxCalls };
}

/** Each given flag with its value, to be repeated in a suggested command. */
export const flagWords = (given: Record<string, string | string[] | undefined>): string[][] =>
  Object.entries(given).flatMap(([flag, values = []]) =>
    [values].flat().map((value) => [flag, value]),
  );

/** An explorer's name is repeated. Anything like a URL is not, since it may hold a key. */
export function explorerWord(explorer: string | undefined): string | undefined {
  const isLikeUrl = explorer !== undefined && /[/:.]/.test(explorer);
  return isLikeUrl ? '<url>' : explorer;
}

/** What any later command needs, to find the same chain and the same plans. */
export const connectionWords = (flags: CommonFlags): string[][] =>
  flagWords({
    '--config': flags.config,
    '--network': flags.network,
    // A URL may hold a key.
    '--rpc-url': flags.rpcUrl && '<url>',
    '--explorer': explorerWord(flags.explorer),
    '--state-dir': flags.stateDir,
  });

export const historyOptions = ({
  tokenList,
  fromBlock,
  abi,
  cache,
}: ScanningFlags): HistoryOptions => ({
  tokenListFiles: tokenList,
  fromBlock: optionalCount(fromBlock, '--from-block'),
  abiFiles: abi,
  cache,
});

export function dollarsOf(text: string | undefined, flag: string): number | undefined {
  if (text === undefined) return undefined;
  const cents = parseAmount(text.replace(/^\s*\$/, ''), 2, flag);
  return Number(cents) / 100;
}

export const filterOptions = ({ ignore, knownOnly, minUsd }: FilterFlags): FilterOptions => ({
  ignore,
  knownOnly,
  minUsd: dollarsOf(minUsd, '--min-usd'),
});

export function signerSource(
  { terminal, env }: CommandContext,
  flags: SignerFlags = {},
): SignerSource {
  const askSecret = (what: string): Promise<string> =>
    ask(terminal, ({ password }, on) =>
      password({ message: `Enter the ${what}:`, toggleMask: false }, on),
    );
  return { ...flags, env, askSecret: terminal.interactive ? askSecret : undefined };
}

export function sendOptions(context: CommandContext, flags: WriteFlags): SendOptions {
  const { env } = context;
  return {
    signer: signerSource(context, flags),
    safeBatch: flags.safeBatch,
    safeService: flags.safeService,
    exportFile: flags.export,
    gasPrice: parseGasPrice(flags.gasPrice ?? env.ETH_GAS_PRICE, '--gas-price'),
    priorityGasPrice: parseGasPrice(
      flags.priorityGasPrice ?? env.ETH_PRIORITY_GAS_PRICE,
      '--priority-gas-price',
    ),
    legacy: flags.legacy,
    confirmations: optionalCount(flags.confirmations, '--confirmations', 1),
    timeout: optionalCount(flags.timeout, '--timeout', 1),
    speedUp: flags.speedUp,
  };
}
