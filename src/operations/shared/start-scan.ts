import { type Chain, getCode, pin, type Snapshot } from '../../chain/chain';
import { type Prefetch, prefetchLogs } from '../../history/sources/prefetch-logs';
import { type Address, checksum, ZERO } from '../../model/address';
import { InputError } from '../../model/errors';
import { unique } from '../../model/utils/collections';
import { isCachedAnywhere } from '../../store/scan-cache';
import type { ScanRequest } from '../types';
import type { Context } from './context';
import { listedAddresses } from './scanning';

export interface StartedScan {
  at: Snapshot;
  /** The addresses and tokens that were asked for. */
  given: Address[];
  tokens: Address[];
  prefetch: Prefetch | undefined;
}

/** Only for speed: a first scan of one contract asks for its logs while the connection is made. */
async function connectAndPrefetch(
  context: Context,
  given: Address[],
  { fromBlock, block }: ScanRequest,
): Promise<[Chain, Prefetch | undefined]> {
  const [lone] = given.length === 1 && block === undefined ? given : [];
  const isFirstScan =
    lone && !context.target(lone, fromBlock).fromBlock && !isCachedAnywhere(context.stateDir, lone);
  let prefetch: Prefetch | undefined;
  const chain = await context.chain((rpc) => {
    if (isFirstScan) prefetch = prefetchLogs(rpc, lone);
  });
  return [chain, prefetch];
}

/** Resolves what a scan is asked about, connects, and pins its block. */
export async function startScan(
  context: Context,
  addresses: string | string[],
  options: ScanRequest,
): Promise<StartedScan> {
  const { fromBlock } = options;
  const newest = context.isConnected ? 'latest' : 'opening';
  const [given, tokens] = await Promise.all([
    context.addresses([addresses].flat(), 'the address'),
    context.tokens(options.tokens),
  ]);
  const [chain, prefetch] = await connectAndPrefetch(context, given, options);
  given.push(...(await listedAddresses(context, chain, options.addressListFiles, 'address list')));
  const at = await pin(chain, options.block ?? newest);
  if (fromBlock !== undefined && fromBlock > at.block) {
    throw new InputError(`--from-block is past block ${at.block}, where the scan ends`, {
      next: 'Give an earlier block.',
    });
  }
  return { at, given: unique(given), tokens, prefetch };
}

export async function warnOfMissingCode(
  at: Snapshot,
  holders: Address[],
  tokens: Address[],
): Promise<void> {
  async function warnOf(addresses: Address[], consequence: string): Promise<void> {
    const codes = await Promise.all(
      addresses.map((address) => getCode(at, address).catch(() => undefined)),
    );
    const withoutCode = addresses.filter((_, index) => codes[index] === '0x');
    for (const address of withoutCode) {
      at.observer.warn(
        `There is no contract at ${checksum(address)} on chain ${at.id}, ${consequence}.`,
      );
    }
  }
  const tokenContracts = tokens.filter((token) => token !== ZERO);
  await warnOf(holders, 'so it is scanned as a wallet');
  await warnOf(tokenContracts, 'so it is no token');
}
