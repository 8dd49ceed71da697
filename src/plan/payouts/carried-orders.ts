// An NFT that takes a token along pays that token's order with it. Pure.
import { assetKey, describeAmount } from '../../model/asset';
import type { CarriedAmount } from '../../model/holding';
import type { Omission } from '../../model/plan';
import type { PaidLot } from '../../model/step';
import { type Order, omit, splitOrder, totalOfLots } from './orders';

const cameWith = (nft: Order, lot: PaidLot): boolean =>
  (nft.lots ?? []).some(({ transaction }) => transaction === lot.transaction);

/**
 * Whether an order can supply what an NFT carries. In a refund, only what came in the NFT's own
 * transaction counts.
 */
function fills({ asset, amount }: CarriedAmount, nft: Order): (order: Order) => boolean {
  const isRefund = nft.lots?.some(({ purpose }) => purpose === 'refund');
  const roomIn = (order: Order): bigint =>
    isRefund ? totalOfLots((order.lots ?? []).filter((lot) => cameWith(nft, lot))) : order.amount;
  return (order) =>
    assetKey(order.holding.asset) === assetKey(asset) &&
    order.to === nft.to &&
    roomIn(order) >= amount;
}

/**
 * Moves what each NFT carries out of that token's order, and into the NFT's. The NFT is left out if
 * its recipient is not to get that much of the token.
 */
export function withCarriedOrders(given: Order[]): { orders: Order[]; omissions: Omission[] } {
  const orders = [...given];
  const omissions: Omission[] = [];
  for (const nft of given) {
    const carries = nft.holding.exit.routes[0]?.carries;
    if (!carries) continue;
    const missing = carries.find((carried) => !orders.some(fills(carried, nft)));
    if (missing) {
      const why = `It takes ${describeAmount(missing.amount, missing.asset)} along, which is not among what its recipient is to get.`;
      const next =
        'If both came by mistake, name their transaction with --tx, and add --include-unclear.';
      omissions.push(omit(nft, why, next));
      orders.splice(orders.indexOf(nft), 1);
      continue;
    }
    const carried = carries.map((cargo) => {
      const place = orders.findIndex(fills(cargo, nft));
      const order = orders[place] as Order;
      const lots = order.lots?.toSorted(
        (a, b) => Number(cameWith(nft, b)) - Number(cameWith(nft, a)),
      );
      const [taken, remainder] = splitOrder({ ...order, lots }, cargo.amount);
      orders[place] = remainder;
      return taken;
    });
    orders[orders.indexOf(nft)] = { ...nft, carried };
  }
  return {
    orders: orders.filter((order) => order.amount > 0n || given.includes(order)),
    omissions,
  };
}
