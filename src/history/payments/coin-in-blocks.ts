// Without traces, who paid whom in a block is worked out from what each account gained in it.
import type { RpcTransaction, Snapshot } from '../../chain/chain';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import { getBlockTransactions } from '../../chain/transactions';
import { type Address, toAddress } from '../../model/address';
import type { WalletPayment } from '../../model/history';
import { isPresent } from '../../model/utils/collections';
import { coinGains } from '../coin/coin-gains';
import { type CoinTask, isNearDue, type PaymentQuery, refundsAnother } from './payment-query';

const names = (tx: RpcTransaction, account: Address): boolean =>
  [tx.from, tx.to].some((party) => party && toAddress(party) === account) || tx.input.includes(account.slice(2));

/** What these payees gained in a block may have come from another contract, if a payer made a call there. */
async function outOfOtherContracts(
  at: Snapshot,
  { payers }: PaymentQuery,
  block: number,
  gained: { to: Address; amount: bigint }[],
): Promise<WalletPayment[] | null> {
  const txs = gained.length > 0 ? await getBlockTransactions(at, block).catch(nullIfRefused) : [];
  if (!txs) return null;
  const calls = txs.flatMap((tx) => {
    const from = tx.input === '0x' ? undefined : payers.find((payer) => names(tx, payer));
    return from ? [{ from, tx }] : [];
  });
  return gained.flatMap(({ to, amount }) => {
    const isExplained = txs.some((tx) => toAddress(tx.to ?? tx.from) === to && BigInt(tx.value) === amount);
    const likely = calls.find(({ tx }) => names(tx, to)) ?? calls[0];
    return !likely || isExplained || refundsAnother(likely.tx.input, to)
      ? []
      : [{ from: likely.from, to, amount, block, transaction: likely.tx.hash, mayBeAnother: true }];
  });
}

/** A payee who gained no more than a payer lost, in a block in which the holder paid no one, may have been paid by it. */
export async function paymentsInBlocks(
  at: Snapshot,
  task: CoinTask,
  blocks: number[],
): Promise<WalletPayment[] | null> {
  const { holder, query, explained } = task;
  const [{ payers }, payees] = [query, [...query.payees.keys()]];
  const checks = blocks
    .filter((block) => !explained.has(block))
    .map(async (block) => {
      const gains = await coinGains(at, [holder, ...payers, ...payees], block);
      if (!gains) return null;
      if (gains(holder) < 0n) task.onMissed(block);
      const gained = payees.flatMap((to) => (gains(to) > 0n ? [{ to, amount: gains(to) }] : []));
      const payerOf = (amount: bigint): Address | undefined => payers.find((payer) => amount <= -gains(payer));
      const direct = gained.flatMap(({ to, amount }) => {
        const from = payerOf(amount);
        return from ? [{ from, to, amount, block, transaction: null }] : [];
      });
      const rest = gained.filter(
        ({ to, amount }) => !payerOf(amount) && amount > -gains(holder) && isNearDue(query, to, amount),
      );
      const indirect = await outOfOtherContracts(at, query, block, rest);
      return indirect && [...direct, ...indirect];
    });
  const found = await Promise.all(checks);
  return found.every(isPresent) ? found.flat() : null;
}
