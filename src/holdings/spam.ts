// Spam takes evidence. Having no market is none, and neither is an odd symbol on what someone sent by their own transfer.
import { transferCall } from '../chain/assets';
import type { Snapshot } from '../chain/chain';
import { nullIfRefused } from '../chain/rpc/rpc-error';
import { changeOf, tryEach } from '../chain/simulate/probe';
import { supportsOverrides } from '../chain/simulate/state-overrides';
import { receiptAt } from '../chain/transactions';
import { decodeMovement } from '../history/transfer-events';
import { type Address, toAddress } from '../model/address';
import type { Asset } from '../model/asset';
import { coinSymbol } from '../model/chains';
import type { Transfer } from '../model/history';
import { knownSymbols } from '../model/tokens/known-tokens';
import { isLure, namesSite } from '../model/tokens/lure';
import { groupBy, unique, zip } from '../model/utils/collections';

/** One transaction that gives a token to this many accounts is a drop. */
const MASS_DROP = 20;
const SOMEONE = toAddress('0x5afe00000000000000000000000000000005ba11');

/** A holding that no one is known to have sent by a transfer of their own. */
export interface Unasked {
  asset: Asset;
  balance: bigint;
  inflows: Transfer[];
}

async function bySymbols(chainId: number, symbols: (string | null)[]): Promise<(string | undefined)[]> {
  if (symbols.length === 0) return [];
  const { remove } = await import('confusables');
  const skeleton = (text: string): string =>
    remove(text.normalize('NFKC'))
      .toUpperCase()
      .replace(/[^A-Z0-9]/g, '');
  const known = groupBy(['ETH', coinSymbol(chainId), ...knownSymbols(chainId)], skeleton);
  known.delete('');
  return symbols.map((symbol) => {
    if (symbol === null) return undefined;
    if (isLure(symbol) || namesSite(symbol)) return 'its symbol names a site';
    const [aped] = known.get(skeleton(symbol)) ?? [];
    return aped && `it passes itself off as ${aped}`;
  });
}

/** Only where the holder's own transfer is seen to fail or to move nothing. */
export async function cannotMove(at: Snapshot, from: Address, all: Omit<Unasked, 'inflows'>[]): Promise<boolean[]> {
  if (all.length === 0 || !(await supportsOverrides(at))) return all.map(() => false);
  const trials = all.map(({ asset, balance }) => ({
    call: { from, ...transferCall(asset, from, SOMEONE, balance) },
    watches: [{ asset, account: SOMEONE }],
  }));
  return (await tryEach(at, trials)).map((seen) => (changeOf(seen, 0) ?? 0n) <= 0n);
}

/** The count is kept on the transfer, and so in the cache. */
async function wasDropped(at: Snapshot, { asset, inflows }: Unasked): Promise<boolean> {
  const [first] = inflows as [Transfer];
  if (first.call && first.call.recipients === undefined) {
    const moves = (await receiptAt(at, first).catch(nullIfRefused))?.logs.map(decodeMovement);
    const recipients = moves && unique(moves.flatMap((move) => (move?.token === asset.token ? [move.to] : []))).length;
    first.call = { ...first.call, recipients };
  }
  return (first.call?.recipients ?? 0) >= MASS_DROP && unique(inflows.map((it) => it.transaction)).length === 1;
}

/** For each, what shows it to be spam, as a clause; or null. */
export async function spamEvidence(at: Snapshot, holder: Address, all: Unasked[]): Promise<(string | null)[]> {
  const reasons = new Map(
    zip(
      all,
      await bySymbols(
        at.id,
        all.map(({ asset }) => asset.symbol),
      ),
    ),
  );
  const unproven = (): Unasked[] => all.filter((each) => !reasons.get(each));
  for (const [each, isFast] of zip(unproven(), await cannotMove(at, holder, unproven())))
    if (isFast) reasons.set(each, 'it cannot be moved');
  for (const [each, isDrop] of zip(unproven(), await Promise.all(unproven().map((it) => wasDropped(at, it)))))
    if (isDrop) reasons.set(each, 'it came in a mass drop');
  return all.map((each) => reasons.get(each) ?? null);
}
