// Without traces, a payment of the native coin still shows in the balance, and its block shows who
// made it.
import type { RpcTransaction, Snapshot } from '../../chain/chain';
import { asRpcError } from '../../chain/rpc/rpc-error';
import { getBlockTransactions } from '../../chain/transactions';
import { type Address, addressesIn, hasAddress, toAddress } from '../../model/address';
import { nativeAsset } from '../../model/asset';
import type { Transfer } from '../../model/history';
import { sum, unique } from '../../model/utils/collections';
import { addressesInLog } from '../logs/own-events';
import { netOf } from '../past-balances';
import {
  type BalanceWatch,
  searchBalances,
  type UnfinishedBalanceSearch,
} from '../sources/balance-search';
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
  withReceipts,
} from './transaction-payments';

const STRETCHES = 32;
const MAX_PROBES = 800;
const MAX_CALLDATA_WORDS = 200;

export interface CoinSearch {
  holder: CoinHolder;
  from: number;
  knownPayments: Transfer[];
  /** The known payments came from an index, so there is no need to look between equal balances. */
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

function mayInvolve(tx: RpcTransaction, holder: Address): boolean {
  if (tx.to === null) return BigInt(tx.value) > 0n;
  return toAddress(tx.to) === holder || hasAddress(tx.input, holder);
}

/** The transaction's sender, and the addresses in its calldata and in the holder's logs. */
function namedIn({ tx, receipt }: Mined, holder: CoinHolder): Address[] {
  // The words of calldata begin at digit 10, after its selector. A call that it carries has a
  // selector too, which shifts the words by 8 more digits.
  const inCalldata = [10, 18].flatMap((start) =>
    addressesIn(`0x${tx.input.slice(start, start + 64 * MAX_CALLDATA_WORDS)}`),
  );
  const inLogs = ownLogsIn(receipt, holder).flatMap(addressesInLog);
  return [toAddress(tx.from), ...inCalldata, ...inLogs];
}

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
  holder: CoinHolder,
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
    if (causes.length === 1) {
      return innerPayment(holder, causes[0] as Mined, holder.address, to, value);
    }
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
  holder: CoinHolder,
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

/**
 * Adds a block's payments to the findings, and whatever change of the balance they leave
 * unexplained. False if the endpoint lacks the block, a receipt or the balances around the block.
 */
async function readBlock(
  at: Snapshot,
  search: CoinSearch,
  findings: Omit<FoundCoin, 'outcome'>,
  block: number,
): Promise<boolean> {
  const { holder, knownPayments } = search;
  const [txs, gainOf] = await Promise.all([
    getBlockTransactions(at, block),
    coinGains(at, [holder.address], block),
  ]);
  if (!txs || !gainOf) return false;
  const knownInBlock = knownPayments.filter((transfer) => transfer.block === block);
  const knownHashes = new Set(knownInBlock.map(({ transaction }) => transaction));
  const unreadTxs = txs.filter(({ hash }) => !knownHashes.has(hash));
  const involving = unreadTxs.filter((tx) => mayInvolve(tx, holder.address));
  const minedTxs = await withReceipts(at, block, involving);
  if (!minedTxs) return false;

  const paymentsByTx = await Promise.all(minedTxs.map((mined) => paymentsIn(at, holder, mined)));
  const shown = paymentsByTx.flatMap((payments) => payments.transfers);
  // A call that was not traced may have made payments that its transaction does not show.
  const suspects = minedTxs.filter(
    ({ tx }, index) => !paymentsByTx[index]?.isTraced && tx.input !== '0x',
  );
  const hiddenChange = gainOf(holder.address) - netOf([...knownInBlock, ...shown]);
  const paymentsSoFar = [...knownPayments, ...findings.transfers, ...shown];
  const likelyPayees = search.likelyPayees(paymentsSoFar.filter(({ incoming }) => incoming));
  let inferred: Transfer[] = [];
  if (hiddenChange < 0n) {
    inferred = await inferOutflows(at, holder, block, suspects, -hiddenChange, likelyPayees);
  } else if (hiddenChange > 0n) {
    inferred = await inferInflows(at, holder, block, suspects, hiddenChange);
  }
  findings.transfers.push(...shown, ...inferred);

  const remainder = hiddenChange - netOf(inferred);
  if (remainder > 0n) findings.unexplained.push({ block, incoming: true, amount: remainder });
  if (remainder < 0n) findings.unexplained.push({ block, incoming: false, amount: -remainder });
  return true;
}

function outcomeOf({ watches, isCapped }: UnfinishedBalanceSearch): FoundCoin['outcome'] {
  if (watches.length === 0) return 'whole';
  return isCapped ? 'capped' : 'unreachable';
}

export async function searchCoin(at: Snapshot, search: CoinSearch): Promise<FoundCoin> {
  const transfers: Transfer[] = [];
  const unexplained: Unexplained[] = [];
  async function read(block: number): Promise<boolean> {
    const result = await readBlock(at, search, { transfers, unexplained }, block).catch(asRpcError);
    return result === true;
  }
  const watch: BalanceWatch = {
    account: search.holder.address,
    asset: nativeAsset(at.id),
    transfers: () => [...search.knownPayments, ...transfers, ...unexplained],
  };
  const unfinished = await searchBalances(at, {
    watches: [watch],
    from: search.from,
    stretches: search.isListed ? 1 : STRETCHES,
    mostProbes: MAX_PROBES,
    landmarks: search.landmarks,
    read,
  });
  transfers.sort((a, b) => a.block - b.block || (a.call?.index ?? 0) - (b.call?.index ?? 0));
  return { transfers, unexplained, outcome: outcomeOf(unfinished) };
}
