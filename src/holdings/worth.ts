// What a balance would fetch now, from the chain alone.
// Worth orders and filters holdings, and never decides whose they are.

import { memoize, type Snapshot } from '../chain/chain';
import { shippedArtifact } from '../chain/contracts/artifacts';
import { array, tuple } from '../chain/fast-abi';
import { readData } from '../chain/read';
import { asRpcError } from '../chain/rpc/rpc-error';
import { type Address, type Hex, wordOf } from '../model/address';
import type { Asset } from '../model/asset';
import { StuckFundsError } from '../model/errors';
import { chunk, halves, zip } from '../model/utils/collections';
import { type Market, marketOf } from './markets';

const SALES_PER_CALL = 100;
/** Most trade is against the first few dollar coins. */
const DOLLARS_QUOTED = 3;
const NO_MARKET = 2n ** 256n - 1n;

type Sale = [token: Address, amount: bigint];

/**
 * Stands for the reply to a call that was too large: it has no quotes, so all its sales are tried
 * again.
 */
const NO_QUOTES = '0x00';

function quotesIn(reply: Hex): (number | null)[] {
  const digits = String(reply).slice(4);
  const words = digits.match(/[0-9a-f]{64}/g) ?? [];
  return words.map((word) => {
    const microdollars = BigInt(`0x${word}`);
    return microdollars === NO_MARKET ? null : Number(microdollars) / 1e6;
  });
}

/** The Quoter's creation code, with its arguments. What it would deploy is the quotes. */
function quoterCode({ pairs, pools, wrappedCoin, dollars }: Market, sales: Sale[]): Hex {
  const list = (values: (Address | bigint)[]): ReturnType<typeof array> =>
    array(values.map(wordOf));
  const quotedDollars = list(dollars.slice(0, DOLLARS_QUOTED));
  const market = tuple(wordOf(pairs), wordOf(pools), wordOf(wrappedCoin), quotedDollars);
  const tokens = list(sales.map(([token]) => token));
  const amounts = list(sales.map(([, amount]) => amount));
  return shippedArtifact('Quoter').bytecode + tuple(market, tokens, amounts).hex;
}

/**
 * The dollars that each sale would fetch. The sales that one call does not get to are quoted in two
 * more.
 */
async function quote(at: Snapshot, market: Market, sales: Sale[]): Promise<(number | null)[]> {
  const params = [{ data: quoterCode(market, sales) }, at.tag];
  const reply = await at.rpc.call<Hex>('eth_call', params, { impatient: true }).catch((error) => {
    if (sales.length === 1) throw error;
    const isTooLarge = ['gas', 'size', 'timeout', 'results'].includes(asRpcError(error).kind);
    if (!isTooLarge) throw error;
    return NO_QUOTES;
  });
  const quotes = quotesIn(reply);
  const canBeSplit = reply === NO_QUOTES && sales.length !== 1;
  if (quotes.length === 0 && !canBeSplit) {
    throw new StuckFundsError(`${at.rpc.label} does not run a quote`);
  }

  const unquoted = sales.slice(quotes.length);
  if (unquoted.length === 0) return quotes;
  const laterQuotes = await Promise.all(halves(unquoted).map((half) => quote(at, market, half)));
  return [...quotes, ...laterQuotes.flat()];
}

function hasExchange(at: Snapshot, { pairs, pools }: Market): Promise<boolean> {
  return memoize(at, 'exchange', async () => {
    const reads = [pairs, pools].map((factory) => ({ codeOf: factory, size: 1 }));
    const codes = await readData(at, reads);
    return codes.some((code) => code !== '0x');
  });
}

const toCents = (dollars: number | null): number | null =>
  dollars === null ? null : Math.round(dollars * 100) / 100;

/**
 * In dollars, price impact included, so a thin or rigged pool gives little. Null with no market,
 * and for NFTs.
 */
export async function worthOf(
  at: Snapshot,
  amounts: { asset: Asset; balance: bigint }[],
): Promise<(number | null)[]> {
  const market = marketOf(at.id);
  if (!market || amounts.length === 0) return amounts.map(() => null);
  const isDollar = ({ token, decimals }: Asset): boolean =>
    decimals !== null && market.dollars.includes(token as Address);
  const sold = amounts.filter(
    ({ asset }) => ['native', 'erc20'].includes(asset.standard) && !isDollar(asset),
  );
  const sales = sold.map(
    ({ asset, balance }): Sale => [asset.token ?? market.wrappedCoin, balance],
  );
  const batches = (await hasExchange(at, market)) ? chunk(sales, SALES_PER_CALL) : [];
  const quotes = await Promise.all(batches.map((batch) => quote(at, market, batch)));
  const quoted = new Map(zip(sold, quotes.flat()));
  return amounts.map((holding) => {
    const { asset, balance } = holding;
    if (isDollar(asset)) return toCents(Number(balance) / 10 ** (asset.decimals as number));
    return toCents(quoted.get(holding) ?? null);
  });
}
