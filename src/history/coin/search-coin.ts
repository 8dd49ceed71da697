// Without traces, a payment of the native coin still shows in the balance, and its block shows who made it.
import type { RpcTransaction, Snapshot } from '../../chain/chain';
import { asRpcError } from '../../chain/rpc/rpc-error';
import { getBlockTransactions, receiptAt } from '../../chain/transactions';
import { type Address, addressesIn, hasAddress, toAddress } from '../../model/address';
import { nativeAsset } from '../../model/asset';
import type { Transfer } from '../../model/history';
import { isPresent, sum, unique } from '../../model/utils/collections';
import { addressesInLog } from '../logs/own-events';
import { netOf } from '../past-balances';
import { searchBalances } from '../sources/balance-search';
import { coinGains } from './coin-gains';
import {
  asksWalletToPay,
  asTransfer,
  type CoinHolder,
  feeOf,
  innerPayment,
  type Mined,
  ownLogsIn,
  paymentsIn,
} from './transaction-payments';

const STRETCHES = 32;
const MAX_PROBES = 800;

export interface CoinSearch {
  holder: CoinHolder;
  from: number;
  /** What is known already. */
  known: Transfer[];
  /** An index gave that, so there is no need to look between equal balances. */
  isListed: boolean;
  /** Blocks in which the holder is known to have paid someone. */
  landmarks: number[];
  /** Those whom the holder may have paid, besides its senders and whoever a transaction names. */
  likelyPayees(inflows: Transfer[]): Address[];
}

/** A change of the balance that no transaction accounts for. */
interface Unexplained {
  block: number;
  incoming: boolean;
  amount: bigint;
}

export interface FoundCoin {
  /** Besides those that were known. */
  transfers: Transfer[];
  unexplained: Unexplained[];
  /** `capped`: the balance has changed too often. `unreachable`: the endpoint lacks the old state. */
  outcome: 'whole' | 'capped' | 'unreachable';
}

const mayInvolve = (tx: RpcTransaction, holder: Address): boolean =>
  tx.to === null ? BigInt(tx.value) > 0n : toAddress(tx.to) === holder || hasAddress(tx.input, holder);

/** Calldata may hold calls inside calls, so its words are read at both alignments. */
const namedIn = ({ tx, receipt }: Mined, holder: CoinHolder): Address[] => [
  toAddress(tx.from),
  ...[10, 18].flatMap((start) => addressesIn(`0x${tx.input.slice(start, start + 64 * 200)}`)),
  ...ownLogsIn(receipt, holder).flatMap(addressesInLog),
];

/** Those whose gains add up to exactly what the holder lost were paid by it. */
async function payeesOf(
  at: Snapshot,
  search: CoinSearch,
  block: number,
  suspects: Mined[],
  lost: bigint,
  likely: Address[],
) {
  const { holder } = search;
  const named = suspects.map((mined) => new Set(namedIn(mined, holder)));
  const accounts = unique([...likely, ...named.flatMap((set) => [...set])]).filter((it) => it !== holder.address);
  const gains = await coinGains(at, accounts, block);
  const spent = (account: Address): bigint =>
    sum(suspects.flatMap((it) => (toAddress(it.tx.from) === account ? [feeOf(it) + BigInt(it.tx.value)] : [])));
  const paid = accounts.flatMap((to) => {
    const value = (gains?.(to) ?? 0n) + spent(to);
    return value > 0n ? [{ to, value }] : [];
  });
  const exact = paid.filter(({ value }) => value === lost);
  const payments = exact.length === 1 ? exact : sum(paid.map(({ value }) => value)) === lost ? paid : [];
  return payments.map(({ to, value }): Transfer => {
    const [cause, other] = suspects.length === 1 ? suspects : suspects.filter((_, index) => named[index]?.has(to));
    if (cause && !other) return innerPayment(holder, cause, holder.address, to, value);
    // Who asked for it is unknown, so a payment to a sender counts as their refund.
    const payment = asTransfer(holder, { from: holder.address, to, input: '0x', value }, block, '');
    return likely.includes(to) ? { ...payment, ownLogs: 'release' } : payment;
  });
}

async function payerOf(at: Snapshot, { holder }: CoinSearch, block: number, suspects: Mined[], gained: bigint) {
  const wallets = suspects.flatMap((mined) =>
    unique([toAddress(mined.tx.to ?? mined.tx.from), ...namedIn(mined, holder)])
      .filter((wallet) => wallet !== holder.address && asksWalletToPay(mined.tx, wallet, holder.address, gained))
      .map((wallet) => ({ wallet, mined })),
  );
  const gains = await coinGains(
    at,
    wallets.map(({ wallet }) => wallet),
    block,
  );
  const [payer, other] = wallets.filter(({ wallet }) => gains?.(wallet) === -gained);
  return payer && !other ? [innerPayment(holder, payer.mined, payer.wallet, holder.address, gained)] : [];
}

export async function searchCoin(at: Snapshot, search: CoinSearch): Promise<FoundCoin> {
  const { holder, from, known, isListed } = search;
  const found: Pick<FoundCoin, 'transfers' | 'unexplained'> = { transfers: [], unexplained: [] };
  const all = (): Transfer[] => [...known, ...found.transfers];

  async function read(block: number): Promise<boolean> {
    const [txs, gains] = await Promise.all([getBlockTransactions(at, block), coinGains(at, [holder.address], block)]);
    if (!txs || !gains) return false;
    const told = known.filter((transfer) => transfer.block === block);
    const mined = await Promise.all(
      txs
        .filter((tx) => mayInvolve(tx, holder.address) && !told.some(({ transaction }) => transaction === tx.hash))
        .map(async (tx) => ({ tx, receipt: await receiptAt(at, { transaction: tx.hash, block }) })),
    );
    if (!mined.every((it): it is Mined => isPresent(it.receipt))) return false;
    const seen = await Promise.all(mined.map((each) => paymentsIn(at, holder, each)));
    const transfers = seen.flatMap((each) => each.transfers);
    const suspects = mined.filter(({ tx }, index) => !seen[index]?.isTraced && tx.input !== '0x');
    const rest = gains(holder.address) - netOf([...told, ...transfers]);
    const likely = search.likelyPayees([...all(), ...transfers].filter(({ incoming }) => incoming));
    if (rest < 0n) transfers.push(...(await payeesOf(at, search, block, suspects, -rest, likely)));
    if (rest > 0n) transfers.push(...(await payerOf(at, search, block, suspects, rest)));
    const left = gains(holder.address) - netOf([...told, ...transfers]);
    found.transfers.push(...transfers);
    if (left !== 0n) found.unexplained.push({ block, incoming: left > 0n, amount: left > 0n ? left : -left });
    return true;
  }

  const watch = {
    account: holder.address,
    asset: nativeAsset(at.id),
    transfers: () => [...all(), ...found.unexplained],
  };
  const { watches, isCapped } = await searchBalances(at, {
    watches: [watch],
    from,
    stretches: isListed ? 1 : STRETCHES,
    mostProbes: MAX_PROBES,
    landmarks: search.landmarks,
    read: async (block) => (await read(block).catch(asRpcError)) === true,
  });
  found.transfers.sort((a, b) => a.block - b.block || (a.call?.index ?? 0) - (b.call?.index ?? 0));
  return { ...found, outcome: watches.length === 0 ? 'whole' : isCapped ? 'capped' : 'unreachable' };
}
