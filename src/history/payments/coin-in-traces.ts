import type { Snapshot } from '../../chain/chain';
import { type TracedTransaction, tracePayers } from '../../chain/trace-search';
import type { TracedCall } from '../../chain/traces';
import type { WalletPayment } from '../../model/history';
import { type CoinTask, isNearDue, refundsAnother } from './payment-query';

/** A payment by some other contract, such as a batch sender or a treasury, that may be a refund. */
const isIndirect = ({ holder, query }: CoinTask, { from, to, value }: TracedCall): boolean =>
  value > 0n && from !== holder && !query.payers.includes(from) && isNearDue(query, to, value);

function paymentsInTrace(task: CoinTask, { calls, ...place }: TracedTransaction): WalletPayment[] {
  const { payers, payees } = task.query;
  // Otterscan's calls show only those that carry value, and the transaction itself.
  const caller = [...calls.map(({ from }) => from), calls[0]?.to].find((it) => it && payers.includes(it));
  // A batch sender pays with what it takes from the payer. Another contract of the payer's pays with its own funds.
  const spender = calls.find(({ from, value }) => value > 0n && payers.includes(from))?.from;
  return calls.flatMap((call): WalletPayment[] => {
    const payment = { from: call.from, to: call.to, amount: call.value, ...place };
    if (payers.includes(call.from)) return call.value > 0n && payees.has(call.to) ? [payment] : [];
    if (!caller || !isIndirect(task, call)) return [];
    if (spender) return [{ ...payment, from: spender }];
    const asked = calls.filter(({ to }, index) => index === 0 || to === call.from);
    return asked.some(({ input }) => refundsAnother(input, call.to))
      ? []
      : [{ ...payment, from: caller, mayBeAnother: true }];
  });
}

export async function fromTraces(at: Snapshot, task: CoinTask): Promise<WalletPayment[] | null> {
  const { payers, payees, dues } = task.query;
  const indirect = { to: [...dues.keys()], matches: (call: TracedCall) => isIndirect(task, call) };
  const traced = await tracePayers(at, { payers, from: task.since, payees: new Set(payees.keys()), indirect });
  return traced?.flatMap((transaction) => paymentsInTrace(task, transaction)) ?? null;
}
