import type { Snapshot } from '../../chain/chain';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import { worthOf } from '../../holdings/worth';
import type { Hex } from '../../model/address';
import { assetKey, describeUsd, nativeAsset } from '../../model/asset';
import { StuckFundsError } from '../../model/errors';
import type { Holding } from '../../model/holding';
import type { Step } from '../../model/step';
import { count } from '../../model/utils/text';
import { pricesOf } from './prices';

const TRANSACTION_GAS = 21_000;
const COIN = 10n ** 18n;

/** In dollars. Null where the coin has no market, or the endpoint gives no price. */
async function priceOfGas(at: Snapshot): Promise<number | null> {
  const [[coin], price] = await Promise.all([
    worthOf(at, [{ asset: nativeAsset(at.id), balance: COIN }]).catch((error) =>
      error instanceof StuckFundsError ? [null] : Promise.reject(error),
    ),
    at.rpc.call<Hex>('eth_gasPrice', []).catch(nullIfRefused),
  ]);
  return coin && price ? (Number(price) / Number(COIN)) * coin : null;
}

/**
 * A warning of the refunds that are worth less than the gas that they take. They are paid all the
 * same.
 */
export async function costlyRefunds(
  at: Snapshot,
  holdings: Holding[],
  steps: Step[],
): Promise<string[]> {
  const perUnit = new Map(pricesOf(holdings).map(({ asset, usd }) => [asset, usd]));
  const refunds = steps.flatMap(({ payments, gas }) =>
    payments.flatMap(({ asset, to, amount, lots = [] }) => {
      const price = perUnit.get(assetKey(asset));
      const isRefund = lots.some(({ purpose, payee }) => purpose === 'refund' && payee === to);
      const share = (gas + TRANSACTION_GAS) / payments.length;
      return price !== undefined && isRefund ? [{ usd: price * Number(amount), gas: share }] : [];
    }),
  );
  if (refunds.length === 0) return [];
  const gasPrice = await priceOfGas(at);
  if (!gasPrice) return [];
  const costly = refunds.filter(({ usd, gas }) => usd < gas * gasPrice);
  if (costly.length === 0) return [];
  const total = (key: 'usd' | 'gas'): number =>
    costly.reduce((sum, refund) => sum + refund[key], 0);
  return [
    `The gas for ${count(costly.length, 'refund')} (about ${describeUsd(total('gas') * gasPrice)}) costs more than is returned (${describeUsd(total('usd'))}). To leave such refunds out, add --min-refund <dollars>.`,
  ];
}
