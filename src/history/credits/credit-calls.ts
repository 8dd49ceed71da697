// Who had a credit paid, and what for. Only the credit's transaction shows that.
import { topicOf } from '../../chain/abi';
import type { RpcReceipt, Snapshot } from '../../chain/chain';
import { executionsIn } from '../../chain/contracts/executions';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import { findTransaction, receiptAt } from '../../chain/transactions';
import { type Address, addressOfWord, type Hex, toAddress } from '../../model/address';
import type { Credit, CreditCall, CreditHistory } from '../../model/refunds/credit';
import { memosIn } from '../../model/refunds/memo';
import { chunk, remember, uniqueBy } from '../../model/utils/collections';
import { LOOKUPS_PER_ROUND } from '../calls';

const USER_OPERATION = 'UserOperationEvent(bytes32,address,address,uint256,bool,uint256,uint256)';

/** The smart accounts for which a bundler sent the transaction. */
function smartAccountsIn({ logs }: RpcReceipt): Address[] {
  const accounts: Address[] = [];
  for (const { topics } of logs) {
    const [event, , account] = topics;
    if (event === topicOf(USER_OPERATION) && account) accounts.push(addressOfWord(account));
  }
  return accounts;
}

/** Null if the endpoint lacks the transaction, or a receipt that is needed. */
async function readCall(
  at: Snapshot,
  credit: Credit,
  transaction: Hex,
): Promise<CreditCall | null> {
  const place = { transaction, block: credit.block, index: credit.index };
  const tx = await findTransaction(at, place);
  if (!tx) return null;
  const target = toAddress(tx.to ?? tx.from);
  const actors = [toAddress(tx.from), target];
  // Most credits come by a plain transfer, whose receipt would add nothing.
  if (target === credit.token || tx.input === '0x') return { actors, memo: memosIn(tx.input) };
  const receipt = await receiptAt(at, place);
  if (!receipt) return null;
  const { executors, stored } = await executionsIn(at, receipt);
  return {
    actors: [...actors, ...executors, ...smartAccountsIn(receipt)],
    memo: [tx.input, ...stored].flatMap(memosIn),
  };
}

/**
 * The look-ups that are under way. Assets are judged side by side, and hundreds of them may ask
 * about one transaction.
 */
const underWay = new WeakMap<CreditHistory, Map<Hex, Promise<void>>>();

function lookUpOnce(at: Snapshot, history: CreditHistory, credit: Credit): Promise<void> {
  const transaction = credit.transaction as Hex;
  const lookups = underWay.get(history) ?? new Map<Hex, Promise<void>>();
  underWay.set(history, lookups);
  async function lookUp(): Promise<void> {
    const call = await readCall(at, credit, transaction).catch(nullIfRefused);
    if (call) history.calls.set(transaction, { ...call, block: credit.block });
  }
  return remember(lookups, transaction, () => lookUp().finally(() => lookups.delete(transaction)));
}

/** Adds these credits' calls to the history, where the endpoint has their transactions. */
export async function lookUpCreditCalls(
  at: Snapshot,
  history: CreditHistory,
  credits: Credit[],
): Promise<void> {
  const isUnknown = ({ transaction }: Credit): boolean =>
    Boolean(transaction) && !history.calls.has(transaction as Hex);
  const distinct = uniqueBy(credits.filter(isUnknown), ({ transaction }) => transaction);
  for (const round of chunk(distinct, LOOKUPS_PER_ROUND)) {
    await Promise.all(round.filter(isUnknown).map((credit) => lookUpOnce(at, history, credit)));
  }
}
