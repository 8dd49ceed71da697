// Refunds that leave a treasury instead of the contract, by plain transfers. The contract needs no
// way out.
import { readBalances } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { checksum } from '../../model/address';
import { describeAmount } from '../../model/asset';
import { type Authority, authorityName } from '../../model/authority';
import type { Holding } from '../../model/holding';
import type { Plan } from '../../model/plan';
import { groupBy, totalOf, zip } from '../../model/utils/collections';
import type { ContractScan } from '../../scan/contract-scan';
import { draftPlan, type Signing } from '../draft';
import { canAct, explainNoPath } from '../through-admins/call-path';
import { omitAll, type PlannedPayouts } from './exits/exit-step';
import { payDirectly } from './exits/pay-directly';
import { feesLast, isFeeStep, withFeesOnPaid } from './fee';
import { lotKey, type Order, type Orders, omit } from './orders';

interface Paying {
  at: Snapshot;
  payer: Authority;
  signing: Signing;
}

/**
 * A payer does not pay its own fee to itself. The fee goes into the memo of the refund that it is
 * kept from.
 */
function withFeesKept(orders: Order[], { address }: Authority): Order[] {
  const isKept = ({ to, lots = [] }: Order): boolean =>
    to === address && lots.every(({ purpose }) => purpose === 'fee');
  const keptFees = orders.filter(isKept).flatMap(({ lots = [] }) => lots);
  const keptFeesByLot = groupBy(keptFees, lotKey);
  const paid = orders.filter((order) => !isKept(order));

  // A fee in a memo closes its lot. So if a lot is paid in several parts, only the last payment
  // carries the fee.
  const lastOrderOfLot = new Map<string, Order>();
  for (const order of paid) {
    for (const lot of order.lots ?? []) lastOrderOfLot.set(lotKey(lot), order);
  }
  return paid.map((order) => {
    const { lots = [] } = order;
    const closedLots = lots.map(lotKey).filter((key) => lastOrderOfLot.get(key) === order);
    const fees = closedLots.flatMap((key) => keptFeesByLot.get(key) ?? []);
    return { ...order, lots: [...lots, ...fees] };
  });
}

async function payHolding(
  { at, payer, signing }: Paying,
  holding: Holding,
  asked: Order[],
  balance: bigint,
): Promise<PlannedPayouts> {
  if (!canAct(payer, signing) && !signing.dryRun) {
    const { why, next } = explainNoPath(payer, signing);
    return omitAll(asked, why, next);
  }
  const withFees = withFeesKept(asked, payer);
  const orders = withFees.filter(({ to }) => to !== payer.address);
  const toPayer = withFees.filter(({ to }) => to === payer.address);
  const omissions = toPayer.map((order) => ({
    ...omit(order, 'The payer would pay it to itself.'),
    intended: true,
  }));
  const { asset } = holding;
  if (totalOf(orders) > balance) {
    const why = `The refunds come to ${describeAmount(totalOf(orders), asset)}, and ${authorityName(payer)} holds ${describeAmount(balance, asset)}.`;
    return omitAll(orders, why, 'Send it the rest, or refund fewer with --tx.');
  }
  if (orders.length === 0) return { steps: [], omissions };
  const route = { template: 'self' as const, caller: payer, pays: 'recipient' as const };
  const guarded = { subject: payer.address, guards: [] };
  const paid = await payDirectly({ at, signing, guarded, holding, route, limit: balance }, orders);
  if (!paid) {
    return omitAll(orders, 'The token takes more from the payer than it is asked to move.');
  }
  return { ...paid, omissions: [...omissions, ...paid.omissions] };
}

/** Fills orders from the payer's own funds. What cannot be paid is left out with its reason. */
export async function planPaymentsFrom(
  paying: Paying,
  scanned: ContractScan,
  title: string,
  asked: Orders,
): Promise<Plan> {
  const { at, payer } = paying;
  at.observer.progress('Simulating');
  const byHolding = [...groupBy(asked.orders, ({ holding }) => holding)];
  const holders = byHolding.map(([{ asset }]) => ({ asset, account: payer.address }));
  const balances = await readBalances(at, holders);
  const paid = await Promise.all(
    zip(byHolding, balances).map(([[holding, orders], balance]) =>
      withFeesOnPaid(orders, (toPay) => payHolding(paying, holding, toPay, balance ?? 0n)),
    ),
  );
  const steps = paid.flatMap((ofHolding) => ofHolding.steps);
  const refundSteps = steps.filter((step) => !isFeeStep(step));
  const note = `${checksum(payer.address)} pays these refunds. What they make up for stays in the contract, and is then the payer's.`;
  return draftPlan(at, title, scanned.address, {
    payer: payer.address,
    steps: feesLast(refundSteps, steps.filter(isFeeStep)),
    admins: scanned.admins,
    omissions: [...asked.omissions, ...paid.flatMap(({ omissions }) => omissions)],
    notes: steps.length > 0 ? [note] : [],
  });
}
