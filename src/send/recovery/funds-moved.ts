import type { Snapshot } from '../../chain/chain';
import { decodeMovement } from '../../history/transfer-events';
import type { Address } from '../../model/address';
import { type Asset, assetKey } from '../../model/asset';
import type { Payment, Step } from '../../model/step';
import { sum, uniqueBy, zip } from '../../model/utils/collections';
import { ROUNDING } from '../../plan/payouts/exits/exit-step';
import type { JournalView } from '../../store/journal';
import { balancesAt } from '../balances';
import { coinMoved, isThePayment, paidInTransaction } from './already-paid';
import type { UnplannedTransaction } from './unplanned-transactions';

async function takesFromSource(
  at: Snapshot,
  transaction: UnplannedTransaction,
  payment: Payment,
): Promise<boolean> {
  const { asset, from } = payment;
  if (!asset.token) return (await coinMoved(at, transaction, payment)).left > 0n;
  const moves = transaction.receipt.logs.map(decodeMovement);
  return moves.some((move) => move?.token === asset.token && move.from === from);
}

/** The plan's payments out of its contract of which something has arrived. */
function paymentsMade(journal: JournalView): Payment[] {
  const { subject, steps } = journal.plan;
  return steps.flatMap(({ payments }, step) => {
    const arrived = journal.stateOf({ step, phase: 'call' }).result?.arrived ?? [];
    return payments.filter(({ from }, place) => from === subject && (arrived[place] ?? 0n) > 0n);
  });
}

/**
 * A holding that has fallen by more than this plan took has been moved by someone else, perhaps to
 * the same people.
 */
async function fallenHolding(
  at: Snapshot,
  journal: JournalView,
  { payments }: Step,
): Promise<Asset | undefined> {
  const { subject, held } = journal.plan;
  const keys = new Set(
    payments.filter(({ from }) => from === subject).map(({ asset }) => assetKey(asset)),
  );
  const watched = held.filter(({ asset }) => keys.has(assetKey(asset)));
  if (!subject || watched.length === 0) return undefined;
  const made = paymentsMade(journal);
  const holders = watched.map(({ asset }) => ({ asset, account: subject }));
  const balances = await balancesAt(at, holders);
  // A wallet that holds the coin also pays its gas from it.
  const paysGas = (token: Address | null): boolean =>
    token === null && subject === journal.header.signer;
  for (const [{ asset, balance: balanceAtPlan }, balanceNow] of zip(watched, balances)) {
    if (balanceNow === null || paysGas(asset.token)) continue;
    const slack = asset.token !== null && (asset.decimals ?? 0) >= 6 ? ROUNDING : 0n;
    const taken = made.filter((payment) => assetKey(payment.asset) === assetKey(asset));
    const expected = balanceAtPlan - sum(taken.map(({ amount }) => amount + slack));
    if (balanceNow < expected) return asset;
  }
  return undefined;
}

/**
 * Where users deposit the asset, a fall of the balance says nothing. But what the signer took out
 * may have been the stuck part, and this step would then be paid from the deposits.
 */
async function takenBySigner(
  at: Snapshot,
  journal: JournalView,
  step: Step,
  unplanned: UnplannedTransaction[],
): Promise<Asset | undefined> {
  const { subject, held, steps } = journal.plan;
  const ofDepositedAssets = step.payments.filter(
    ({ from, asset }) =>
      from === subject && !held.some((holding) => assetKey(holding.asset) === assetKey(asset)),
  );
  const planPayments = steps.flatMap(({ payments }) => payments);
  for (const payment of uniqueBy(ofDepositedAssets, ({ asset }) => assetKey(asset))) {
    const { asset, from } = payment;
    const planned = planPayments.filter(
      (candidate) => candidate.from === from && assetKey(candidate.asset) === assetKey(asset),
    );
    for (const transaction of unplanned) {
      if (!(await takesFromSource(at, transaction, payment))) continue;
      const paid = await Promise.all(
        planned.map((plannedPayment) => paidInTransaction(at, transaction, plannedPayment)),
      );
      const madePlannedPayment = zip(planned, paid).some((pair) => isThePayment(...pair));
      if (!madePlannedPayment) return asset;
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
  const fallen = await fallenHolding(at, journal, step);
  return fallen ?? takenBySigner(at, journal, step, unplanned ?? []);
}
