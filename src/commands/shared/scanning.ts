import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { selectorOf } from '../../chain/abi';
import type { Chain } from '../../chain/chain';
import { parseHash } from '../../input/address';
import { type Address, type Hex, toAddress, ZERO } from '../../model/address';
import { unique } from '../../model/collections';
import { messageOf } from '../../model/errors';
import { type Overrides, overrideKey } from '../../model/overrides';
import type { ExamineOptions } from '../../scan/findings';
import { journalledRefunds } from '../../send/journalled-refunds';
import type { Journal } from '../../store/journal';
import { NO_CACHE, openScanCache } from '../../store/scan-cache';
import type { Context } from './context';
import { presumedSender, type SignerOptions } from './signer';

export interface ScanningOptions {
  tokenList?: string[];
  fromBlock?: string;
  abi?: string[];
  tx?: string[];
  cache?: boolean;
}

export const parseHashes = ({ tx = [] }: ScanningOptions): Hex[] => unique(tx.map((text) => parseHash(text, '--tx')));

export interface Known {
  hints: Address[];
  journals: Journal[];
  overrides?: Overrides | undefined;
}

export async function loadOverrides(context: Context, path: string | undefined): Promise<Overrides> {
  if (path === undefined) return new Map();
  const { readOverrides } = await import('../../input/overrides');
  const resolved = readOverrides(path).map(
    async ({ transaction, sender, recipient, where }): Promise<[string, Address | 'skip']> => [
      overrideKey(transaction, sender === null ? undefined : await context.address(sender, where)),
      recipient === null ? 'skip' : await context.address(recipient, where),
    ],
  );
  return new Map(await Promise.all(resolved));
}

export async function listedAddresses(
  context: Context,
  chain: Chain,
  paths: string[] | undefined,
  what: string,
): Promise<Address[]> {
  if (!paths) return [];
  const { readAddressList } = await import('../../input/address-list');
  const entries = paths.flatMap((path) => readAddressList(path, what, chain.id));
  return (await Promise.all(entries.map(({ text, where }) => context.tokens([text], where))))
    .flat()
    .filter((address) => address !== ZERO);
}

async function abiNames(paths: string[]): Promise<Map<Hex, string>> {
  if (paths.length === 0) return new Map();
  const { readSignatures } = await import('../../input/abi-file');
  return new Map(paths.flatMap(readSignatures).map((signature) => [selectorOf(signature), signature]));
}

/** The settings of a scan that `scan`, `audit`, `release` and `rescue` share. */
export async function examineOptions(
  context: Context,
  chain: Chain,
  options: ScanningOptions,
  known: Known,
): Promise<ExamineOptions> {
  const { terminal, stateDir, network } = context;
  const listed = await listedAddresses(context, chain, options.tokenList, 'token list');
  const [tickets, { journals, overrides }] = [parseHashes(options), known];
  return {
    tokens: [...(network?.tokens ?? []).map(toAddress), ...listed].filter((token) => token !== ZERO),
    cache: options.cache === false ? NO_CACHE : openScanCache(stateDir, chain.id, (text) => terminal.warn(text)),
    hints: known.hints,
    names: await abiNames(options.abi ?? []),
    records: (holder) => ({ ...journalledRefunds(journals, holder), tickets, overrides }),
  };
}

/** What helps a scan that sends nothing. Neither a bad key nor a damaged journal is a reason not to scan. */
export async function knownToScan(context: Context, chain: Chain, options: SignerOptions): Promise<Known> {
  const sender = await presumedSender(context, options).catch((error) => {
    if (options.from !== undefined) throw error;
  });
  const hints = sender ? [sender] : [];
  if (!existsSync(join(context.stateDir, 'journal'))) return { hints, journals: [] };
  const { journalsOf } = await import('../../send/journals');
  try {
    return { hints, journals: await journalsOf(chain, context.stateDir) };
  } catch (error) {
    context.terminal.warn(`The journal is not taken into account: ${messageOf(error)}.`);
    return { hints, journals: [] };
  }
}
