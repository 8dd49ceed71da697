import type { Snapshot } from '../../chain/chain';
import { decodeMovement } from '../../history/transfer-events';
import type { Address } from '../../model/address';
import { type Asset, assetKey } from '../../model/asset';
import type { Step } from '../../model/plan';
import { sum, uniqueBy, zip } from '../../model/utils/collections';
import { ROUNDING } from '../../plan/payouts/exits/exit-step';
import type { JournalView } from '../../store/journal';
import { balancesAt } from '../balances';
import { coinMoved, isThePayment, paidBy } from './already-paid';
import type { UnplannedTransaction } from './unplanned-transactions';

/** A holding that has fallen by more than this plan took has been moved by someone else, perhaps to the same people. */
async function fallenHolding(at: Snapshot, journal: JournalView, { payments }: Step): Promise<Asset | undefined> {
  const { subject, held, steps } = journal.plan;
  const keys = new Set(payments.filter(({ from }) => from === subject).map(({ asset }) => assetKey(asset)));
  const watched = held.filter(({ asset }) => keys.has(assetKey(asset)));
  if (!subject || watched.length === 0) return undefined;
  const made = steps.flatMap((step, index) => {
    const arrived = journal.stateOf({ step: index, phase: 'call' }).result?.arrived ?? [];
    return step.payments.filter(({ from }, position) => from === subject && (arrived[position] ?? 0n) > 0n);
  });
  const balances = await balancesAt(
    at,
    watched.map(({ asset }) => ({ asset, account: subject })),
  );
  // A wallet that holds the coin also pays its gas from it.
  const paysGas = (token: Address | null): boolean => token === null && subject === journal.header.signer;
  const fallen = zip(watched, balances).find(([{ asset, balance }, now]) => {
    const slack = asset.token !== null && (asset.decimals ?? 0) >= 6 ? ROUNDING : 0n;
    const taken = made.filter((payment) => assetKey(payment.asset) === assetKey(asset));
    const expected = balance - sum(taken.map(({ amount }) => amount + slack));
    return now !== null && now < expected && !paysGas(asset.token);
  });
  return fallen?.[0].asset;
}

/**
 * Beside deposits, a fall of the balance says nothing. But what the signer took out meanwhile may have been the stuck
 * part, and this step would then be paid from the deposits.
 */
async function takenBySigner(
  at: Snapshot,
  journal: JournalView,
  step: Step,
  unplanned: UnplannedTransaction[],
): Promise<Asset | undefined> {
  const { subject, held, steps } = journal.plan;
  const exposed = step.payments.filter(
    ({ from, asset }) => from === subject && !held.some((other) => assetKey(other.asset) === assetKey(asset)),
  );
  for (const payment of uniqueBy(exposed, ({ asset }) => assetKey(asset))) {
    const { asset, from } = payment;
    const planned = steps
      .flatMap(({ payments }) => payments)
      .filter((other) => other.from === from && assetKey(other.asset) === assetKey(asset));
    for (const other of unplanned) {
      const took = asset.token
        ? other.receipt.logs.map(decodeMovement).some((move) => move?.token === asset.token && move.from === from)
        : (await coinMoved(at, other, payment))[0] > 0n;
      if (!took) continue;
      const paid = await Promise.all(planned.map((own) => paidBy(at, other, own)));
      if (!zip(planned, paid).some((pair) => isThePayment(...pair))) return asset;
    }
  }
  return undefined;
}

/** An asset of the step that has left the contract outside the plan. */
export async function findMovedAsset(
  at: Snapshot,
  journal: JournalView,
  step: Step,
  unplanned: UnplannedTransaction[] | null,
): Promise<Asset | undefined> {
  return (await fallenHolding(at, journal, step)) ?? takenBySigner(at, journal, step, unplanned ?? []);
}
