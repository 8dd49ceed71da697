// How much of each payment a mined transaction delivered.
import type { Holder } from '../chain/assets';
import type { Chain, RpcLog, RpcReceipt, RpcTransaction, Snapshot } from '../chain/chain';
import { joinedMovements } from '../history/relogged';
import { logsOfBlock } from '../history/sources/block-logs';
import { countedOnce, transferFilters } from '../history/transfer-events';
import { type Address, toAddress } from '../model/address';
import { assetKey } from '../model/asset';
import { type Payment, paidBy, paidTo, type Step, shareOfGain } from '../model/plan';
import { isPresent, max, min, sum, zip } from '../model/utils/collections';
import { ROUNDING } from '../plan/payouts/exits/exit-step';
import { holderKey, paymentHolders } from '../plan/simulate-steps';
import { balancesAt } from './balances';
import { minedReceipt, minedTransactions, pinMined } from './recovery/lagging-node';

/** How much of a payment some logs show. */
export function loggedAmount(logs: RpcLog[], { asset, from, to }: Payment): bigint {
  const moves = countedOnce(joinedMovements(logs), to);
  const own = moves.filter((move) => move.token === asset.token && move.from === from && move.to === to);
  return sum(
    own.flatMap(({ items, standard }) =>
      (items === 'oversized' ? [] : items).map(({ tokenId, amount }) => {
        // An early NFT logs its id where an amount would be.
        if (asset.standard === 'erc721' && standard === 'erc20') return amount === asset.tokenId ? 1n : 0n;
        return tokenId === asset.tokenId ? amount : 0n;
      }),
    ),
  );
}

/** Whether this much counts as the payment, allowing for rounding and a fee that drifted. */
export const delivers = ({ arrives }: Payment, arrived: bigint): boolean =>
  arrived > 0n && arrived >= arrives - arrives / 1000n - ROUNDING;

const coinHolders = (payments: Payment[]): Holder[] => paymentHolders(payments.filter(({ asset }) => !asset.token));

/** The coin has no logs, so these are noted before a step is sent, for an endpoint that keeps no old state. */
export const coinBalances = async (at: Snapshot, { payments }: Step): Promise<(bigint | null)[]> =>
  payments.some(({ asset }) => !asset.token) ? balancesAt(at, coinHolders(payments)) : [];

const feeOf = ({ gasUsed, effectiveGasPrice, l1Fee }: RpcReceipt): bigint =>
  BigInt(gasUsed) * BigInt(effectiveGasPrice ?? 0) + BigInt(l1Fee ?? 0);

/** What fees, and the values of the block's other transactions, did to an account's coin. */
async function coinBesides(chain: Chain, own: RpcReceipt, others: RpcTransaction[], account: Address): Promise<bigint> {
  const is = (party: string | null): boolean => party !== null && toAddress(party) === account;
  const changes = others
    .filter(({ from, to, value }) => is(from) || (is(to) && BigInt(value) > 0n))
    .map(async ({ hash, from, to, value }) => {
      const receipt = await minedReceipt(chain, hash);
      const moved = Number(receipt.status) === 1 ? BigInt(value) : 0n;
      return (is(to) ? moved : 0n) - (is(from) ? moved + feeOf(receipt) : 0n);
    });
  return sum(await Promise.all(changes)) - (is(own.from) ? feeOf(own) : 0n);
}

export interface Changes {
  at: Snapshot;
  /** The block has other transactions. */
  shared: boolean;
  /** Undefined where the endpoint no longer has that state. */
  of(holder: Holder): bigint | undefined;
}

/** How balances changed in a transaction's block, without fees and the coin that other transactions carried. */
export async function changesAround(chain: Chain, receipt: RpcReceipt, holders: Holder[]): Promise<Changes> {
  const block = Number(receipt.blockNumber);
  const at = chain.pinned?.get(receipt.blockHash) ?? (await pinMined(chain, block));
  const shared = at.header.transactions.some((hash) => hash !== receipt.transactionHash);
  const [earlier, transactions] = await Promise.all([
    chain.pinned?.get(at.header.parentHash) ?? pinMined(chain, block - 1),
    shared && holders.some(({ asset }) => !asset.token) ? minedTransactions(chain, block) : [],
  ]);
  const others = transactions.filter(({ hash }) => hash !== receipt.transactionHash);
  const [before, after, besides] = await Promise.all([
    balancesAt(earlier, holders),
    balancesAt(at, holders),
    Promise.all(holders.map(({ asset, account }) => (asset.token ? 0n : coinBesides(chain, receipt, others, account)))),
  ]);
  const changes = new Map(
    holders.map((holder, index) => {
      const [from, to] = [before[index], after[index]];
      return [holderKey(holder), isPresent(from) && isPresent(to) ? to - from - (besides[index] ?? 0n) : undefined];
    }),
  );
  return { at, shared, of: (holder) => changes.get(holderKey(holder)) };
}

async function othersMoved({ at }: Changes, receipt: RpcReceipt, { asset, from, to }: Payment): Promise<boolean> {
  const filters = transferFilters([from, to], [asset.token as Address]);
  const logs = await logsOfBlock(at, filters, at.block).catch(() => null);
  return logs?.some(({ transactionHash }) => transactionHash !== receipt.transactionHash) ?? true;
}

/** Undefined: the balances are gone. `unknown`: others moved the coin of both sides in ways that leave no record. */
async function byBalances(
  changes: Changes,
  receipt: RpcReceipt,
  payments: Payment[],
  payment: Payment,
): Promise<bigint | 'unknown' | undefined> {
  const { asset, from, to, amount, arrives } = payment;
  const [fell, rose] = [from, to].map((account) => changes.of({ asset, account }));
  if (fell === undefined || rose === undefined) return undefined;
  const own = fell - paidTo(payments, asset, from);
  const gain = shareOfGain(payments, payment, rose + paidBy(payments, asset, to));
  if (payment.onward) return min(max(0n, -own), amount);
  if (delivers(payment, gain) && own < 0n) return min(gain, amount);
  const seen = own < 0n ? max(0n, min(gain, amount)) : 0n;
  // Either side may have had other dealings in the same block, so one side's balance with a second witness will do.
  if (asset.token === null) {
    const alike = payments.filter((other) => other.from === from && assetKey(other.asset) === assetKey(asset));
    if (-own === sum(alike.map((other) => other.amount)) || gain === arrives) return arrives;
    return changes.shared && own !== 0n && gain !== 0n ? 'unknown' : seen;
  }
  if (!delivers(payment, loggedAmount(receipt.logs, payment))) return seen;
  // A recipient that passes the token on at once gains nothing.
  if (own < 0n && gain <= 0n) return arrives;
  return changes.shared && (await othersMoved(changes, receipt, payment)) ? arrives : seen;
}

export interface Arrivals {
  arrived: bigint[] | 'unknown';
  /** Some were judged without the balances around their block. */
  byReceipt: boolean;
}

/** `noted`: the step's `coinBalances` from before it was sent. */
export async function arrivalsOf(
  now: Snapshot,
  step: Step,
  receipt: RpcReceipt,
  noted: (bigint | null)[] = [],
): Promise<Arrivals> {
  const { payments, actor } = step;
  // The chain itself makes a plain payment of the coin, so nothing can swallow its failure.
  const isPlain = actor.kind === 'key' && step.data === '0x' && payments.every(({ from }) => from === actor.address);
  if (payments.length === 0 || isPlain) return { arrived: payments.map(({ arrives }) => arrives), byReceipt: false };
  const changes = await changesAround(now, receipt, paymentHolders(payments));
  const measured = await Promise.all(payments.map((payment) => byBalances(changes, receipt, payments, payment)));
  const byReceipt = measured.includes(undefined);
  const current = byReceipt ? await coinBalances(now, step) : [];
  const since = (account: Address): bigint | undefined => {
    const index = coinHolders(payments).findIndex((holder) => holder.account === account);
    const [before, after] = [noted[index], current[index]];
    return isPresent(before) && isPresent(after) ? after - before : undefined;
  };
  const arrived: bigint[] = [];
  for (const [payment, amount] of zip(payments, measured)) {
    const { asset, from, to, arrives } = payment;
    if (amount === 'unknown') return { arrived: amount, byReceipt };
    if (amount !== undefined) arrived.push(amount);
    else if (asset.token) arrived.push(min(loggedAmount(receipt.logs, payment), arrives));
    else arrived.push(since(from) === 0n && (since(to) ?? 0n) <= 0n ? 0n : arrives);
  }
  return { arrived, byReceipt };
}
