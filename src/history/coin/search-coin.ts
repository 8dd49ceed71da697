// Without traces, a payment of the native coin still shows in the balance, and its block shows who
// made it.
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
  /** The payments that are known already. */
  known: Transfer[];
  /** `known` came from an index, so there is no need to look between equal balances. */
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
  /** The payments besides those that were known. */
  transfers: Transfer[];
  unexplained: Unexplained[];
  /**
   * `capped`: the balance has changed too often. `unreachable`: the endpoint lacks the old state.
   */
  outcome: 'whole' | 'capped' | 'unreachable';
}

const mayInvolve = (tx: RpcTransaction, holder: Address): boolean =>
  tx.to === null
    ? BigInt(tx.value) > 0n
    : toAddress(tx.to) === holder || hasAddress(tx.input, holder);

/** Calldata may hold calls inside calls, so its words are read at both alignments. */
const namedIn = ({ tx, receipt }: Mined, holder: CoinHolder): Address[] => [
  toAddress(tx.from),
  ...[10, 18].flatMap((start) => addressesIn(`0x${tx.input.slice(start, start + 64 * 200)}`)),
  ...ownLogsIn(receipt, holder).flatMap(addressesInLog),
];

interface Gain {
  to: Address;
  value: bigint;
}

/**
 * The holder lost 5: the one account that gained exactly 5 was paid, or else all who gained, if
 * that makes 5 together.
 */
function gainsExplaining(lost: bigint, gains: Gain[]): Gain[] {
  const exact = gains.filter(({ value }) => value === lost);
  if (exact.length === 1) return exact;
  return sum(gains.map(({ value }) => value)) === lost ? gains : [];
}

/**
 * The payments that explain what the holder lost in a block, as far as other accounts' balances
 * show them.
 */
async function inferOutflows(
  at: Snapshot,
  { holder }: CoinSearch,
  block: number,
  suspects: Mined[],
  lost: bigint,
  likelyPayees: Address[],
): Promise<Transfer[]> {
  const namedBySuspect = suspects.map((mined) => new Set(namedIn(mined, holder)));
  const named = namedBySuspect.flatMap((addresses) => [...addresses]);
  const accounts = unique([...likelyPayees, ...named]).filter(
    (account) => account !== holder.address,
  );
  const gainOf = await coinGains(at, accounts, block);
  function spentBy(account: Address): bigint {
    const sent = suspects.filter(({ tx }) => toAddress(tx.from) === account);
    return sum(sent.map((mined) => feeOf(mined) + BigInt(mined.tx.value)));
  }
  const changes = accounts.map((to) => ({ to, value: (gainOf?.(to) ?? 0n) + spentBy(to) }));
  const gains = changes.filter(({ value }) => value > 0n);

  return gainsExplaining(lost, gains).map(({ to, value }): Transfer => {
    const causes =
      suspects.length === 1
        ? suspects
        : suspects.filter((_, index) => namedBySuspect[index]?.has(to));
    if (causes.length === 1)
      return innerPayment(holder, causes[0] as Mined, holder.address, to, value);
    // Who asked for the payment is unknown, so one to a sender counts as their refund.
    const payment = asTransfer(holder, { from: holder.address, to, input: '0x', value }, block, '');
    return likelyPayees.includes(to) ? { ...payment, ownLogs: 'release' } : payment;
  });
}

/**
 * The payment that explains what the holder gained in a block, if just one wallet was asked for
 * that much and lost it.
 */
async function inferInflows(
  at: Snapshot,
  { holder }: CoinSearch,
  block: number,
  suspects: Mined[],
  gained: bigint,
): Promise<Transfer[]> {
  const candidates: { wallet: Address; mined: Mined }[] = [];
  for (const mined of suspects) {
    const { tx } = mined;
    for (const wallet of unique([toAddress(tx.to ?? tx.from), ...namedIn(mined, holder)])) {
      if (wallet === holder.address) continue;
      if (asksWalletToPay(tx, wallet, holder.address, gained)) candidates.push({ wallet, mined });
    }
  }
  const wallets = candidates.map(({ wallet }) => wallet);
  const gainOf = await coinGains(at, wallets, block);
  const payers = candidates.filter(({ wallet }) => gainOf?.(wallet) === -gained);
  if (payers.length !== 1) return [];
  return payers.map(({ mined, wallet }) =>
    innerPayment(holder, mined, wallet, holder.address, gained),
  );
}

export async function searchCoin(at: Snapshot, search: CoinSearch): Promise<FoundCoin> {
  const { holder, from, isListed } = search;
  const newTransfers: Transfer[] = [];
  const unexplained: Unexplained[] = [];
  const transfersSoFar = (): Transfer[] => [...search.known, ...newTransfers];

  /** False if the endpoint lacks the block, a receipt or the balances around it. */
  async function readBlock(block: number): Promise<boolean> {
    const [txs, gainOf] = await Promise.all([
      getBlockTransactions(at, block),
      coinGains(at, [holder.address], block),
    ]);
    if (!txs || !gainOf) return false;
    const knownInBlock = search.known.filter((transfer) => transfer.block === block);
    const knownHashes = new Set(knownInBlock.map(({ transaction }) => transaction));
    const unreadTxs = txs.filter(
      (tx) => mayInvolve(tx, holder.address) && !knownHashes.has(tx.hash),
    );
    const minedTxs = await Promise.all(
      unreadTxs.map(async (tx) => ({
        tx,
        receipt: await receiptAt(at, { transaction: tx.hash, block }),
      })),
    );
    if (!minedTxs.every((mined): mined is Mined => isPresent(mined.receipt))) return false;

    const paymentsByTx = await Promise.all(minedTxs.map((mined) => paymentsIn(at, holder, mined)));
    const transfers = paymentsByTx.flatMap((payments) => payments.transfers);
    // A call that was not traced may have made payments that its transaction does not show.
    const suspects = minedTxs.filter(
      ({ tx }, index) => !paymentsByTx[index]?.isTraced && tx.input !== '0x',
    );
    const hiddenChange = gainOf(holder.address) - netOf([...knownInBlock, ...transfers]);
    const inflows = [...transfersSoFar(), ...transfers].filter(({ incoming }) => incoming);
    const likelyPayees = search.likelyPayees(inflows);
    if (hiddenChange < 0n)
      transfers.push(
        ...(await inferOutflows(at, search, block, suspects, -hiddenChange, likelyPayees)),
      );
    if (hiddenChange > 0n)
      transfers.push(...(await inferInflows(at, search, block, suspects, hiddenChange)));
    newTransfers.push(...transfers);

    const remainder = gainOf(holder.address) - netOf([...knownInBlock, ...transfers]);
    if (remainder > 0n) unexplained.push({ block, incoming: true, amount: remainder });
    if (remainder < 0n) unexplained.push({ block, incoming: false, amount: -remainder });
    return true;
  }

  const watch = {
    account: holder.address,
    asset: nativeAsset(at.id),
    transfers: () => [...transfersSoFar(), ...unexplained],
  };
  const unfinished = await searchBalances(at, {
    watches: [watch],
    from,
    stretches: isListed ? 1 : STRETCHES,
    mostProbes: MAX_PROBES,
    landmarks: search.landmarks,
    read: async (block) => (await readBlock(block).catch(asRpcError)) === true,
  });
  newTransfers.sort((a, b) => a.block - b.block || (a.call?.index ?? 0) - (b.call?.index ?? 0));
  if (unfinished.watches.length === 0)
    return { transfers: newTransfers, unexplained, outcome: 'whole' };
  return {
    transfers: newTransfers,
    unexplained,
    outcome: unfinished.isCapped ? 'capped' : 'unreachable',
  };
}
