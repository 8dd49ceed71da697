import type { Records } from '../../books/facts';
import { selectorOf } from '../../chain/abi';
import type { Chain } from '../../chain/chain';
import { parseHash } from '../../input/address';
import type { ListKind } from '../../input/lists/address-list';
import { type Address, type Hex, toAddress, ZERO } from '../../model/address';
import { unique } from '../../model/utils/collections';
import type { ContractScanOptions } from '../../scan/contract-scan';
import { journalledRefunds } from '../../send/recovery/journalled-refunds';
import type { Journal } from '../../store/journal';
import { NO_CACHE, openScanCache } from '../../store/scan-cache';
import type { FilterOptions, HistoryOptions } from '../types';
import type { Context } from './context';
import { ignoredBy, minUsdOf } from './filters';

export const parseHashes = (texts: string[] = []): Hex[] =>
  unique(texts.map((text) => parseHash(text, '--tx')));

/** What a scan is told besides its options. */
export interface KnownFacts {
  hints: Address[];
  journals: Journal[];
  records?: Records | undefined;
}

export async function listedAddresses(
  context: Context,
  chain: Chain,
  paths: string[] | undefined,
  what: ListKind,
): Promise<Address[]> {
  if (!paths) return [];
  const { readAddressList } = await import('../../input/lists/address-list');
  const entries = paths.flatMap((path) => readAddressList(path, what, chain.id));
  const addresses = await Promise.all(entries.map(({ text, where }) => context.token(text, where)));
  return addresses.filter((address) => address !== ZERO);
}

async function abiNames(paths: string[]): Promise<Map<Hex, string>> {
  if (paths.length === 0) return new Map();
  const { readSignatures } = await import('../../input/abi-file');
  return new Map(
    paths.flatMap(readSignatures).map((signature) => [selectorOf(signature), signature]),
  );
}

/** The settings of a scan that `scan`, `audit`, `release` and `rescue` share. */
export async function scanOptionsOf(
  context: Context,
  chain: Chain,
  options: HistoryOptions,
  knownFacts: KnownFacts,
): Promise<ContractScanOptions> {
  const { observer, stateDir, network } = context;
  const listed = await listedAddresses(context, chain, options.tokenListFiles, 'token list');
  listed.push(...(await context.addresses(options.tokenList ?? [], 'tokenList')));
  const { journals, records = {} } = knownFacts;
  const refundWallets = [...context.refundWallets, ...(records.refundWallets ?? [])];
  const configured = (network?.tokens ?? []).map(toAddress);
  const warn = (text: string): void => observer.warn(text);
  return {
    tokens: [...configured, ...listed].filter((token) => token !== ZERO),
    cache: options.cache === false ? NO_CACHE : openScanCache(stateDir, chain.id, warn),
    hints: knownFacts.hints,
    names: await abiNames(options.abiFiles ?? []),
    records: (holder) => ({
      tickets: [],
      ...records,
      ...journalledRefunds(journals, holder, refundWallets),
    }),
  };
}

/** The settings with the user's filters. `named` are the tokens that were asked for. */
export async function withFilters(
  context: Context,
  chain: Chain,
  options: FilterOptions,
  settings: ContractScanOptions,
  named: Address[],
): Promise<ContractScanOptions> {
  const ignores = await ignoredBy(context, chain, options, settings.tokens ?? []);
  return {
    ...settings,
    minUsd: minUsdOf(chain, options),
    ignores: (token) => !named.includes(token) && ignores(token),
  };
}
