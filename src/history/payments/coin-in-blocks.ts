// Without traces, who paid whom in a block is worked out from what each account gained in it.
import type { RpcTransaction, Snapshot } from '../../chain/chain';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import { getBlockTransactions } from '../../chain/transactions';
import { type Address, hasAddress, toAddress, ZERO } from '../../model/address';
import type { WalletPayment } from '../../model/history';
import { groupBy, isPresent, sum } from '../../model/utils/collections';
import { coinGains } from '../coin/coin-gains';
import { names, type PayingTransaction, payerAmong, readPayingTransaction, refundsAnother } from './paying-transaction';
import { type CoinTask, isNearDue, type PaymentQuery } from './payment-query';

interface Gain {
  to: Address;
  amount: bigint;
  block: number;
  /** A payer who lost at least as much in that block. */
  spender: Address | undefined;
}

/** The payment that a gain is, or may be, by the calls that payers made in its block and the others' transactions. */
function byCalls(
  query: PaymentQuery,
  { spender, ...gain }: Gain,
  calls: PayingTransaction[],
  others: RpcTransaction[],
): WalletPayment[] {
  const { to } = gain;
  const naming = calls.filter(({ tx, inputs }) => names(tx, to) || inputs.some((input) => hasAddress(input, to)));
  const cause = naming.find(({ inputs }) => !refundsAnother(query, inputs, gain));
  // The spender may have paid someone else, while the payee's coin came from elsewhere.
  if (spender) return [{ ...gain, from: spender, transaction: null, ...(!cause && { mayBeAnother: true }) }];
  // A contract may have the payee in its storage. But a call that names them is the likelier cause.
  const isExplained = naming.length > 0 || others.some(({ input }) => hasAddress(input, to));
  const likely = cause ?? (isExplained ? undefined : calls.find(({ inputs }) => !refundsAnother(query, inputs, gain)));
  const from =
    likely && payerAmong(query, [...likely.actors, ...query.payers.filter((it) => names(likely.tx, it))], to);
  return from ? [{ ...gain, from, transaction: cause?.tx.hash ?? null, mayBeAnother: true }] : [];
}

/** Balances do not say whose coin a payee got, so the block's transactions have to. */
async function attribute(
  at: Snapshot,
  query: PaymentQuery,
  block: number,
  gained: Gain[],
): Promise<WalletPayment[] | null> {
  const txs = gained.length > 0 ? await getBlockTransactions(at, block).catch(nullIfRefused) : [];
  if (!txs) return null;
  const sentTo = (to: Address): RpcTransaction[] =>
    txs.filter((tx) => toAddress(tx.to ?? ZERO) === to && BigInt(tx.value) > 0n);
  const isPlain = ({ to, spender }: Gain): boolean =>
    spender !== undefined && sentTo(to).some(({ from }) => query.payers.includes(toAddress(from)));
  const plain = gained
    .filter(isPlain)
    .map(({ spender, ...gain }) => ({ ...gain, from: spender as Address, transaction: null }));
  const rest = gained.filter((it) => !isPlain(it) && !sentTo(it.to).some(({ value }) => BigInt(value) === it.amount));
  if (rest.length === 0) return plain;

  const own = txs.filter((tx) => tx.input !== '0x' && query.payers.some((payer) => names(tx, payer)));
  const calls = await Promise.all(own.map((tx) => readPayingTransaction(at, { block, transaction: tx.hash }, tx)));
  if (!calls.every(isPresent)) return null;
  const made = calls.filter(({ receipt }) => Number(receipt.status) === 1);
  const others = txs.filter((tx) => !own.includes(tx));
  return [...plain, ...rest.flatMap((gain) => byCalls(query, gain, made, others))];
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

/** Beyond the known payments, a payee may have been paid what a payer lost, or about what they are due. */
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
    const gained = payees.flatMap((to): Gain[] => {
      const amount = gains(to);
      if (amount <= 0n) return [];
      const spender = payers.find((payer) => amount <= -gains(payer));
      return spender || (amount > -gains(holder) && isNearDue(query, to, amount))
        ? [{ to, amount, block, spender }]
        : [];
    });
    return attribute(at, query, block, gained);
  });
  const found = await Promise.all(checks);
  return found.every(isPresent) ? found.flat() : null;
}
