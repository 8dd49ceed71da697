// Without traces, what an account got of the native coin in a block is worked out from its
// transactions and balances.
import { selectorOf } from '../../chain/abi';
import type { RpcTransaction, Snapshot } from '../../chain/chain';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import { getBlockTransactions } from '../../chain/transactions';
import { type Address, hasAddress, toAddress, ZERO } from '../../model/address';
import type { Credit } from '../../model/refunds/credit';
import { memosIn } from '../../model/refunds/memo';
import { isPresent, sum, totalOf, unique } from '../../model/utils/collections';
import { coinGains } from '../coin/coin-gains';
import { feeOf, type Mined, withReceipts } from '../coin/transaction-payments';
import { COIN } from './coin-traces';
import { mergeLists } from './credit-history';
import { accountsOn, type CreditTask } from './watch';

const TOKEN_CALLS = ['transfer(address,uint256)', 'approve(address,uint256)'];

/** One block, and whose payments in it are wanted. */
interface Block {
  number: number;
  /** The transactions that can make a contract pay. */
  calls: RpcTransaction[];
  holder: Address;
  payers: Address[];
  payees: Address[];
}

function names(tx: RpcTransaction, account: Address): boolean {
  return (
    toAddress(tx.from) === account ||
    toAddress(tx.to ?? ZERO) === account ||
    hasAddress(tx.input, account)
  );
}

const namesAny = (tx: RpcTransaction, accounts: Address[]): boolean =>
  accounts.some((account) => names(tx, account));

function mayMakeContractPay({ input, value, to }: RpcTransaction): boolean {
  if (to === null) return true;
  const isTokenCall =
    BigInt(value) === 0n && TOKEN_CALLS.map(selectorOf).includes(input.slice(0, 10));
  return input !== '0x' && !isTokenCall;
}

function blockOf({ history, watches }: CreditTask, number: number, txs: RpcTransaction[]): Block {
  const ofCoin = watches.filter(({ asset }) => asset.token === null);
  const { holder } = history;
  const calls = txs.filter(mayMakeContractPay);
  const payers = [...accountsOn('paid', ofCoin)].filter((payer) => payer !== holder);
  const payersCalls = calls.filter((tx) => namesAny(tx, payers));
  const memos = payersCalls.flatMap(({ input }) => memosIn(input));
  const payees = unique([...accountsOn('received', ofCoin), ...memos.map(({ payee }) => payee)]);
  return { number, calls, holder, payers, payees };
}

/** The transactions that these accounts sent or that paid them. Null if a receipt is missing. */
function transactionsOf(
  at: Snapshot,
  block: number,
  txs: RpcTransaction[],
  accounts: Set<Address>,
): Promise<Mined[] | null> {
  const paysOne = (tx: RpcTransaction): boolean =>
    BigInt(tx.value) > 0n && accounts.has(toAddress(tx.to ?? ZERO));
  const involving = txs.filter((tx) => accounts.has(toAddress(tx.from)) || paysOne(tx));
  return withReceipts(at, block, involving);
}

/** What the transaction's own value paid. Undefined if it had none, or failed. */
function ownPaymentOf({ tx, receipt }: Mined): Credit | undefined {
  const amount = BigInt(tx.value);
  if (amount === 0n || Number(receipt.status) !== 1) return undefined;
  const place = {
    block: Number(receipt.blockNumber),
    index: Number(tx.transactionIndex),
    transaction: tx.hash,
  };
  const to = toAddress(tx.to ?? receipt.contractAddress ?? ZERO);
  return { ...COIN, ...place, from: toAddress(tx.from), to, amount };
}

/** What the holder's own history and the journal have of the block. */
function knownIn({ history, transfers, journalled }: CreditTask, block: number): Credit[][] {
  const holderTransfers = transfers.filter(
    (transfer) => transfer.block === block && transfer.token === null,
  );
  const ofHolder = holderTransfers.map(({ incoming, party, amount, transaction }): Credit => {
    const from = incoming ? party : history.holder;
    const to = incoming ? history.holder : party;
    return { ...COIN, from, to, amount, block, transaction: transaction || null };
  });
  const ofJournal = journalled.filter((credit) => credit.block === block && credit.token === null);
  return [ofHolder, ofJournal];
}

/**
 * A gain that no transaction's own value explains. Its payer is known only if just one call in
 * the block can have caused it.
 */
function innerPayment(
  block: Block,
  to: Address,
  unexplainedGain: (account: Address) => bigint,
): Credit {
  const amount = unexplainedGain(to);
  const causes = block.calls.filter((tx) => namesAny(tx, [to, ...block.payers]));
  const cause = causes.length === 1 ? causes[0] : undefined;
  if (!cause) return { ...COIN, from: null, to, amount, block: block.number, transaction: null };
  const canHavePaid = (payer: Address): boolean =>
    names(cause, payer) && -unexplainedGain(payer) >= amount;
  const payer = names(cause, to) ? [block.holder, ...block.payers].find(canHavePaid) : undefined;
  const place = {
    block: block.number,
    index: Number(cause.transactionIndex),
    transaction: cause.hash,
  };
  return { ...COIN, ...place, from: payer ?? null, to, amount };
}

/**
 * The calls that could have had a contract pay a payee, and that nothing else has accounted for.
 */
function suspectsIn({ transfers, journalled }: CreditTask, block: Block): RpcTransaction[] {
  const accountedFor = new Set([...transfers, ...journalled].map(({ transaction }) => transaction));
  const namesPayee = ({ input }: RpcTransaction): boolean =>
    block.payees.some((payee) => hasAddress(input, payee));
  const isByPayer = ({ from, to }: RpcTransaction): boolean =>
    block.payers.includes(toAddress(from)) || block.payers.includes(toAddress(to ?? ZERO));
  return block.calls.filter(
    (tx) => !accountedFor.has(tx.hash) && (namesPayee(tx) || isByPayer(tx)),
  );
}

/**
 * Null if the block cannot be read. With `isUnsuspected`, nothing has shown that the block matters,
 * so its balances are read only if one of its calls does.
 */
export async function coinCreditsInBlock(
  at: Snapshot,
  task: CreditTask,
  number: number,
  { isUnsuspected = false } = {},
): Promise<Credit[] | null> {
  const txs = await getBlockTransactions(at, number).catch(nullIfRefused);
  if (!txs) return null;
  const block = blockOf(task, number, txs);
  const accounts = new Set([block.holder, ...block.payers, ...block.payees]);
  const mined = await transactionsOf(at, number, txs, accounts);
  if (!mined) return null;
  const ownPayments = mined.map(ownPaymentOf).filter(isPresent);
  const explained = mergeLists([ownPayments, ...knownIn(task, number)]);
  if (isUnsuspected && suspectsIn(task, block).length === 0) return explained;

  const gainOf = await coinGains(at, [...accounts], number);
  if (!gainOf) return null;
  const unexplainedGain = (account: Address): bigint => {
    const fees = sum(mined.filter(({ tx }) => toAddress(tx.from) === account).map(feeOf));
    const got = totalOf(explained.filter(({ to }) => to === account));
    const paid = totalOf(explained.filter(({ from }) => from === account));
    return gainOf(account) + fees + paid - got;
  };
  const gainers = block.payees.filter((payee) => unexplainedGain(payee) > 0n);
  const credits = [...explained, ...gainers.map((to) => innerPayment(block, to, unexplainedGain))];
  // If the holder lost coin that nothing explains, its history lacks a payment. Who got it is
  // unknown.
  const lost = -unexplainedGain(block.holder);
  if (lost > 0n) {
    credits.push({
      ...COIN,
      from: block.holder,
      to: ZERO,
      amount: lost,
      block: number,
      transaction: null,
    });
  }
  return credits;
}
