// Without traces, who paid whom in a block is worked out from what each account gained in it.
import type { Snapshot } from '../../chain/chain';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import { getBlockTransactions } from '../../chain/transactions';
import { type Address, toAddress } from '../../model/address';
import type { WalletPayment } from '../../model/history';
import { groupBy, isPresent, sum } from '../../model/utils/collections';
import { coinGains } from '../coin/coin-gains';
import { names, payerAmong, readPayingTransaction, refundsAnother } from './paying-transaction';
import { type CoinTask, isNearDue, type PaymentQuery } from './payment-query';

/** What these payees gained in a block may have come from another contract, if a payer made a call there. */
async function outOfOtherContracts(
  at: Snapshot,
  query: PaymentQuery,
  block: number,
  gained: { to: Address; amount: bigint }[],
): Promise<WalletPayment[] | null> {
  const txs = gained.length > 0 ? await getBlockTransactions(at, block).catch(nullIfRefused) : [];
  if (!txs) return null;
  const own = txs.filter((tx) => tx.input !== '0x' && query.payers.some((payer) => names(tx, payer)));
  const calls = await Promise.all(own.map((tx) => readPayingTransaction(at, { block, transaction: tx.hash }, tx)));
  if (!calls.every(isPresent)) return null;
  const made = calls.filter(({ receipt }) => Number(receipt.status) === 1);
  return gained.flatMap(({ to, amount }) => {
    if (txs.some((tx) => toAddress(tx.to ?? tx.from) === to && BigInt(tx.value) === amount)) return [];
    const naming = made.find(({ tx, inputs }) => names(tx, to) || inputs.some((input) => input.includes(to.slice(2))));
    // A contract may have the payee in its storage. But another's transaction that names them is the likelier cause.
    const likely = naming ?? (txs.some((tx) => !own.includes(tx) && names(tx, to)) ? undefined : made[0]);
    if (!likely || refundsAnother(query, likely.inputs, to)) return [];
    const from = payerAmong(query, [...likely.actors, ...query.payers.filter((it) => names(likely.tx, it))], to);
    return from ? [{ from, to, amount, block, transaction: likely.tx.hash, mayBeAnother: true }] : [];
  });
}

/** Returns what an account gained in a block by the payments that are known already. */
function knownGains({ holder, transfers, known }: CoinTask): (account: Address, block: number) => bigint {
  const moves = [
    ...transfers.map(({ incoming, party, ...move }) => ({
      ...move,
      ...(incoming ? { from: party, to: holder } : { from: holder, to: party }),
    })),
    ...known.map((payment) => (payment.mayBeAnother ? { ...payment, from: null } : payment)),
  ];
  const byBlock = groupBy(moves, ({ block }) => block);
  return (account, block) =>
    sum(
      (byBlock.get(block) ?? []).map(
        ({ from, to, amount }) => (to === account ? amount : 0n) - (from === account ? amount : 0n),
      ),
    );
}

/** Beyond the known payments, a payee who gained no more than a payer lost may have been paid by it. */
export async function paymentsInBlocks(
  at: Snapshot,
  task: CoinTask,
  blocks: number[],
): Promise<WalletPayment[] | null> {
  const { holder, query } = task;
  const [{ payers }, payees, known] = [query, [...query.payees.keys()], knownGains(task)];
  const checks = blocks.map(async (block) => {
    const whole = await coinGains(at, [holder, ...payers, ...payees], block);
    if (!whole) return null;
    const gains = (account: Address): bigint => whole(account) - known(account, block);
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
