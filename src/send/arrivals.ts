// How much of each payment a mined transaction delivered.
import type { Holder } from '../chain/assets';
import type { Chain, RpcLog, RpcReceipt, RpcTransaction, Snapshot } from '../chain/chain';
import { joinedMovements } from '../history/relogged';
import { logsOfBlock } from '../history/sources/block-logs';
import { countedOnce, transferFilters } from '../history/transfer-events';
import { type Address, toAddress } from '../model/address';
import { assetKey } from '../model/asset';
import { paidBy, paidTo, shareOfGain } from '../model/plan';
import type { Payment, Step } from '../model/step';
import { isPresent, max, min, sum, totalOf, zip } from '../model/utils/collections';
import { ROUNDING } from '../plan/payouts/exits/exit-step';
import { holderKey, paymentHolders } from '../plan/simulate-steps';
import { balancesAt } from './balances';
import { minedReceipt, minedTransactions, pinMined } from './recovery/lagging-node';

/** How much of a payment some logs show. */
export function loggedAmount(logs: RpcLog[], { asset, from, to }: Payment): bigint {
  const moves = countedOnce(joinedMovements(logs), to);
  const matching = moves.filter(
    (move) => move.token === asset.token && move.from === from && move.to === to,
  );
  let total = 0n;
  for (const { items, standard } of matching) {
    if (items === 'oversized') continue;
    // An early NFT logs its id where an amount would be.
    const logsIdAsAmount = asset.standard === 'erc721' && standard === 'erc20';
    for (const { tokenId, amount } of items) {
      if (logsIdAsAmount && amount === asset.tokenId) total += 1n;
      if (!logsIdAsAmount && tokenId === asset.tokenId) total += amount;
    }
  }
  return total;
}

/**
 * Whether `arrived` counts as the payment. It may be 0.1% short, for rounding and a token's fee
 * that drifted.
 */
export const delivers = ({ arrives }: Payment, arrived: bigint): boolean =>
  arrived > 0n && arrived >= arrives - arrives / 1000n - ROUNDING;

export const deliversAll = (payments: Payment[], arrived: bigint[]): boolean =>
  zip(payments, arrived).every(([payment, amount]) => delivers(payment, amount));

const coinHolders = (payments: Payment[]): Holder[] =>
  paymentHolders(payments.filter(({ asset }) => !asset.token));

/**
 * The coin has no logs, so its balances are noted before a step is sent, for an endpoint that keeps
 * no old state.
 */
export async function coinBalances(at: Snapshot, { payments }: Step): Promise<(bigint | null)[]> {
  if (payments.every(({ asset }) => asset.token)) return [];
  return balancesAt(at, coinHolders(payments));
}

const feeOf = ({ gasUsed, effectiveGasPrice, l1Fee }: RpcReceipt): bigint =>
  BigInt(gasUsed) * BigInt(effectiveGasPrice ?? 0) + BigInt(l1Fee ?? 0);

/** What fees, and the values of the block's other transactions, did to an account's coin. */
async function unrelatedCoinChange(
  chain: Chain,
  receipt: RpcReceipt,
  otherTransactions: RpcTransaction[],
  account: Address,
): Promise<bigint> {
  const isAccount = (party: string | null): boolean =>
    party !== null && toAddress(party) === account;
  const changes = otherTransactions
    .filter(({ from, to, value }) => isAccount(from) || (isAccount(to) && BigInt(value) > 0n))
    .map(async ({ hash, from, to, value }) => {
      const otherReceipt = await minedReceipt(chain, hash);
      const moved = Number(otherReceipt.status) === 1 ? BigInt(value) : 0n;
      const received = isAccount(to) ? moved : 0n;
      const spent = isAccount(from) ? moved + feeOf(otherReceipt) : 0n;
      return received - spent;
    });
  const byOtherTransactions = sum(await Promise.all(changes));
  const gasFee = isAccount(receipt.from) ? feeOf(receipt) : 0n;
  return byOtherTransactions - gasFee;
}

export interface Changes {
  at: Snapshot;
  /** The block has other transactions. */
  isShared: boolean;
  /** Undefined where the endpoint no longer has that state. */
  of(holder: Holder): bigint | undefined;
}

/**
 * How balances changed in a transaction's block, without fees and the coin that other transactions
 * carried.
 */
export async function changesAround(
  chain: Chain,
  receipt: RpcReceipt,
  holders: Holder[],
): Promise<Changes> {
  const block = Number(receipt.blockNumber);
  const at = chain.pinned?.get(receipt.blockHash) ?? (await pinMined(chain, block));
  const isShared = at.header.transactions.some((hash) => hash !== receipt.transactionHash);
  const [earlier, transactions] = await Promise.all([
    chain.pinned?.get(at.header.parentHash) ?? pinMined(chain, block - 1),
    isShared && holders.some(({ asset }) => !asset.token) ? minedTransactions(chain, block) : [],
  ]);
  const otherTransactions = transactions.filter(({ hash }) => hash !== receipt.transactionHash);
  const [before, after, unrelated] = await Promise.all([
    balancesAt(earlier, holders),
    balancesAt(at, holders),
    Promise.all(
      holders.map(({ asset, account }) =>
        asset.token ? 0n : unrelatedCoinChange(chain, receipt, otherTransactions, account),
      ),
    ),
  ]);
  const changes = new Map<string, bigint | undefined>();
  for (const [index, holder] of holders.entries()) {
    const opening = before[index];
    const closing = after[index];
    const isRead = isPresent(opening) && isPresent(closing);
    changes.set(
      holderKey(holder),
      isRead ? closing - opening - (unrelated[index] ?? 0n) : undefined,
    );
  }
  return { at, isShared, of: (holder) => changes.get(holderKey(holder)) };
}

async function othersMayHaveMoved(
  { at }: Changes,
  receipt: RpcReceipt,
  { asset, from, to }: Payment,
): Promise<boolean> {
  const filters = transferFilters([from, to], [asset.token as Address]);
  const logs = await logsOfBlock(at, filters, at.block).catch(() => null);
  return logs?.some(({ transactionHash }) => transactionHash !== receipt.transactionHash) ?? true;
}

/**
 * How much of a payment arrived, judged by the balances around its block. Undefined: the endpoint
 * no longer has them. `unknown`: other transactions moved the coin of both sides, and left no logs.
 */
async function arrivalByBalances(
  changes: Changes,
  receipt: RpcReceipt,
  payments: Payment[],
  payment: Payment,
): Promise<bigint | 'unknown' | undefined> {
  const { asset, from, to, amount, arrives } = payment;
  const sourceBalanceChange = changes.of({ asset, account: from });
  const recipientBalanceChange = changes.of({ asset, account: to });
  if (sourceBalanceChange === undefined || recipientBalanceChange === undefined) return undefined;
  // Either side may both get and pay the asset in this step, and its balance shows only the
  // difference.
  const loss = paidTo(payments, asset, from) - sourceBalanceChange;
  const gain = shareOfGain(payments, payment, recipientBalanceChange + paidBy(payments, asset, to));
  if (payment.onward) return min(max(0n, loss), amount);
  if (delivers(payment, gain) && loss > 0n) return min(gain, amount);
  const measured = loss > 0n ? max(0n, min(gain, amount)) : 0n;

  // Either side may have had other dealings in the same block. So for the coin, one side's exact
  // change is enough. For a token, the receipt's logs have to show the payment.
  if (asset.token === null) {
    const fromSameSource = payments.filter(
      (planned) => planned.from === from && assetKey(planned.asset) === assetKey(asset),
    );
    if (loss === totalOf(fromSameSource) || gain === arrives) return arrives;
    if (changes.isShared && loss !== 0n && gain !== 0n) return 'unknown';
    return measured;
  }
  if (!delivers(payment, loggedAmount(receipt.logs, payment))) return measured;
  // A recipient that passes the token on at once gains nothing.
  if (loss > 0n && gain <= 0n) return arrives;
  if (changes.isShared && (await othersMayHaveMoved(changes, receipt, payment))) return arrives;
  return measured;
}

export interface Arrivals {
  arrived: bigint[] | 'unknown';
  /** Some payments were judged without the balances around their block. */
  byReceipt: boolean;
}

/** `coinBefore`: the step's `coinBalances` from before it was sent. */
export async function arrivalsOf(
  now: Snapshot,
  step: Step,
  receipt: RpcReceipt,
  coinBefore: (bigint | null)[] = [],
): Promise<Arrivals> {
  const { payments, actor } = step;
  // The chain itself makes a plain payment of the coin, so nothing can swallow its failure.
  const isPlainTransfer =
    actor.kind === 'key' &&
    step.data === '0x' &&
    payments.every(({ from }) => from === actor.address);
  if (payments.length === 0 || isPlainTransfer) {
    return { arrived: payments.map(({ arrives }) => arrives), byReceipt: false };
  }
  const changes = await changesAround(now, receipt, paymentHolders(payments));
  const measured = await Promise.all(
    payments.map((payment) => arrivalByBalances(changes, receipt, payments, payment)),
  );
  const byReceipt = measured.includes(undefined);
  const coinNow = byReceipt ? await coinBalances(now, step) : [];
  const coinChangeOf = (account: Address): bigint | undefined => {
    const index = coinHolders(payments).findIndex((holder) => holder.account === account);
    const before = coinBefore[index];
    const after = coinNow[index];
    return isPresent(before) && isPresent(after) ? after - before : undefined;
  };
  const arrived: bigint[] = [];
  for (const [payment, amount] of zip(payments, measured)) {
    const { asset, from, to, arrives } = payment;
    if (amount === 'unknown') return { arrived: amount, byReceipt };
    if (amount !== undefined) {
      arrived.push(amount);
    } else if (asset.token) {
      arrived.push(min(loggedAmount(receipt.logs, payment), arrives));
    } else {
      const nothingMoved = coinChangeOf(from) === 0n && (coinChangeOf(to) ?? 0n) <= 0n;
      arrived.push(nothingMoved ? 0n : arrives);
    }
  }
  return { arrived, byReceipt };
}
