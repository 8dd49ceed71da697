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

/** In dollars for one gas. Null if the coin has no market, or the endpoint gives no gas price. */
async function priceOfGas(at: Snapshot): Promise<number | null> {
  const [[coinUsd], weiPerGas] = await Promise.all([
    worthOf(at, [{ asset: nativeAsset(at.id), balance: COIN }]).catch((error) =>
      error instanceof StuckFundsError ? [null] : Promise.reject(error),
    ),
    at.rpc.call<Hex>('eth_gasPrice', []).catch(nullIfRefused),
  ]);
  if (!coinUsd || !weiPerGas) return null;
  return (Number(weiPerGas) / Number(COIN)) * coinUsd;
}

interface PricedRefund {
  usd: number;
  /** Its share of its transaction's gas. */
  gas: number;
}

function pricedRefunds(holdings: Holding[], steps: Step[]): PricedRefund[] {
  const prices = new Map(pricesOf(holdings).map(({ asset, usd }) => [asset, usd]));
  const refunds: PricedRefund[] = [];
  for (const { payments, gas } of steps) {
    const share = (gas + TRANSACTION_GAS) / payments.length;
    for (const { asset, to, amount, lots = [] } of payments) {
      const price = prices.get(assetKey(asset));
      const isRefund = lots.some(({ purpose, payee }) => purpose === 'refund' && payee === to);
      if (price !== undefined && isRefund) {
        refunds.push({ usd: price * Number(amount), gas: share });
      }
    }
  }
  return refunds;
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
  const refunds = pricedRefunds(holdings, steps);
  if (refunds.length === 0) return [];
  const gasPrice = await priceOfGas(at);
  if (!gasPrice) return [];
  const costly = refunds.filter(({ usd, gas }) => usd < gas * gasPrice);
  if (costly.length === 0) return [];
  const cost = costly.reduce((total, { gas }) => total + gas, 0) * gasPrice;
  const returned = costly.reduce((total, { usd }) => total + usd, 0);
  return [
    `The gas for ${count(costly.length, 'refund')} (about ${describeUsd(cost)}) costs more than is returned (${describeUsd(returned)}). To leave such refunds out, add --min-refund <dollars>.`,
  ];
}
