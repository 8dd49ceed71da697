// What a balance would fetch now, from the chain alone. It orders and filters, and never decides whose money is.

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

async function quote(at: Snapshot, market: Market, sales: Sale[]): Promise<(number | null)[]> {
  const { pairs, pools, wrappedCoin, dollars } = market;
  const list = (values: (Address | bigint)[]): ReturnType<typeof array> => array(values.map(wordOf));
  const args = tuple(
    tuple(wordOf(pairs), wordOf(pools), wordOf(wrappedCoin), list(dollars.slice(0, DOLLARS_QUOTED))),
    list(sales.map(([token]) => token)),
    list(sales.map(([, amount]) => amount)),
  );
  const params = [{ data: shippedArtifact('Quoter').bytecode + args.hex }, at.tag];
  const reply = await at.rpc.call<Hex>('eth_call', params, { impatient: true }).catch((error) => {
    if (sales.length === 1 || !['gas', 'size', 'timeout', 'results'].includes(asRpcError(error).kind)) throw error;
    return '0x00';
  });
  const words = (
    String(reply)
      .slice(4)
      .match(/[0-9a-f]{64}/g) ?? []
  ).map((word) => BigInt(`0x${word}`));
  if (words.length === 0 && (sales.length === 1 || reply !== '0x00'))
    throw new StuckFundsError(`${at.rpc.label} does not run a quote`);
  const rest = sales.slice(words.length);
  const later = rest.length > 0 ? await Promise.all(halves(rest).map((half) => quote(at, market, half))) : [];
  return [...words.map((word) => (word === NO_MARKET ? null : Number(word) / 1e6)), ...later.flat()];
}

function hasExchange(at: Snapshot, { pairs, pools }: Market): Promise<boolean> {
  return memoize(at, 'exchange', async () => {
    const codes = await readData(
      at,
      [pairs, pools].map((codeOf) => ({ codeOf, size: 1 })),
    );
    return codes.some((code) => code !== '0x');
  });
}

const toCents = (dollars: number | null): number | null => (dollars === null ? null : Math.round(dollars * 100) / 100);

/** In dollars, price impact included, so a thin or rigged pool gives little. Null with no market, and for NFTs. */
export async function worthOf(at: Snapshot, amounts: { asset: Asset; balance: bigint }[]): Promise<(number | null)[]> {
  const market = marketOf(at.id);
  if (!market || amounts.length === 0) return amounts.map(() => null);
  const isDollar = ({ token, decimals }: Asset): boolean =>
    decimals !== null && market.dollars.includes(token as Address);
  const sold = amounts.filter(({ asset }) => ['native', 'erc20'].includes(asset.standard) && !isDollar(asset));
  const sales = sold.map(({ asset, balance }): Sale => [asset.token ?? market.wrappedCoin, balance]);
  const loads = (await hasExchange(at, market)) ? chunk(sales, SALES_PER_CALL) : [];
  const quoted = new Map(zip(sold, (await Promise.all(loads.map((load) => quote(at, market, load)))).flat()));
  return amounts.map((each) =>
    toCents(
      isDollar(each.asset) ? Number(each.balance) / 10 ** (each.asset.decimals as number) : (quoted.get(each) ?? null),
    ),
  );
}
