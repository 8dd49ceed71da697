import type { Snapshot } from '../../chain/chain';
import { type TracedTransaction, tracePayers } from '../../chain/trace-search';
import type { TracedCall } from '../../chain/traces';
import type { Address } from '../../model/address';
import type { WalletPayment } from '../../model/history';
import { isPresent } from '../../model/utils/collections';
import { type Cause, payerAmong, readPayingTransaction, refundsAnother } from './paying-transaction';
import { type CoinTask, isNearDue, type PaymentQuery } from './payment-query';

/** A payment by some other contract, such as a batch sender or a treasury, that may be a refund. */
const isIndirect = ({ holder, query }: CoinTask, { from, to, value }: TracedCall): boolean =>
  value > 0n && from !== holder && !query.payers.includes(from) && isNearDue(query, to, value);

/** A batch sender pays with what it takes from a payer, in any number of hops. A treasury pays with its own funds. */
function funderOf({ payers }: PaymentQuery, payment: TracedCall, earlier: TracedCall[]): Address | undefined {
  const funders = new Map(payers.map((payer) => [payer, payer]));
  for (const { from, to, value } of earlier) {
    const funder = funders.get(from);
    if (funder && value >= payment.value && !payers.includes(to)) funders.set(to, funder);
  }
  return funders.get(payment.from);
}

async function paymentsInTrace(
  at: Snapshot,
  task: CoinTask,
  { calls, hasEveryCall, ...place }: TracedTransaction,
): Promise<WalletPayment[] | null> {
  const { query } = task;
  const byPayer = ({ from }: TracedCall): boolean => query.payers.includes(from);
  const needsReceipt = !hasEveryCall && calls.some((call) => isIndirect(task, call));
  const whole = needsReceipt ? await readPayingTransaction(at, place) : undefined;
  if (whole === null) return null;

  return calls.flatMap((call, index): WalletPayment[] => {
    const payment = { from: call.from, to: call.to, amount: call.value, ...place };
    if (byPayer(call)) return call.value > 0n && query.payees.has(call.to) ? [payment] : [];
    if (!isIndirect(task, call)) return [];
    const asking = calls.slice(0, index).filter(byPayer).toReversed();
    // In a batch, the payer's last call before the payment is the one that brought it about.
    const { actors, inputs }: Cause = whole ?? { actors: [], inputs: asking.slice(0, 1).map(({ input }) => input) };
    if (refundsAnother(query, inputs, payment)) return [];
    const funder = funderOf(query, call, calls.slice(0, index));
    const from = funder ?? payerAmong(query, [...asking.map((it) => it.from), ...actors], call.to);
    return from ? [{ ...payment, from, ...(!funder && { mayBeAnother: true }) }] : [];
  });
}

export async function fromTraces(at: Snapshot, task: CoinTask): Promise<WalletPayment[] | null> {
  const { payers, payees, dues } = task.query;
  const indirect = { to: [...dues.keys()], matches: (call: TracedCall) => isIndirect(task, call) };
  const traced = await tracePayers(at, { payers, from: task.since, payees: new Set(payees.keys()), indirect });
  const found = traced && (await Promise.all(traced.map((transaction) => paymentsInTrace(at, task, transaction))));
  return found?.every(isPresent) ? found.flat() : null;
}
