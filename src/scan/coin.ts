// The native coin has no logs, so its history comes from traces, or from transactions that the user names.
import { selectorOf, topicOf } from '../chain/abi';
import { getReceipt, getTransaction, quantity, type Snapshot } from '../chain/chain';
import { creationBlock } from '../chain/creation';
import { collectLogs } from '../chain/logs';
import { supportsOverrides } from '../chain/overrides';
import { tryEach } from '../chain/probe';
import { nullIfRefused } from '../chain/rpc/rpc-error';
import { coinMoves, type TracedCall, traceTransaction } from '../chain/traces';
import { type Address, addressOfWord, type Hex, toAddress } from '../model/address';
import { isPresent, sum } from '../model/collections';
import type { History, Transfer } from '../model/history';
import type { Profile } from './profile';

const PAYABLE_BY_CONVENTION = [
  'upgradeToAndCall(address,bytes)',
  'upgradeAndCall(address,address,bytes)',
  // Solady marks its ownership functions payable to save gas.
  'transferOwnership(address)',
  'renounceOwnership()',
  'requestOwnershipHandover()',
  'cancelOwnershipHandover()',
  'completeOwnershipHandover(address)',
];
const PAYER = toAddress('0x5afe00000000000000000000000000000000fee5');
/** The call, the payment and a log stay below this, even through a proxy; a new storage entry does not. */
const BOOKKEEPING_GAS = 31_000;

/** How the contract takes the native coin on purpose, if it does. */
export async function coinUse(
  at: Snapshot,
  { address, functions }: Profile,
): Promise<'payable' | 'receiver' | undefined> {
  const aside = PAYABLE_BY_CONVENTION.map(selectorOf);
  const [payment] = (await supportsOverrides(at))
    ? await tryEach(at, [{ call: { from: PAYER, to: address, data: '0x', value: 10n ** 18n }, watches: [] }], {
        overrides: { [PAYER]: { balance: quantity(10n ** 19n) } },
      })
    : [];
  if (payment?.ok && payment.gasUsed > BOOKKEEPING_GAS) return 'receiver';
  return functions.some(({ selector, mutability }) => mutability === 'payable' && !aside.includes(selector))
    ? 'payable'
    : undefined;
}

export interface CoinHistory {
  transfers: Transfer[];
  /** Every payment in and out is in `transfers`. */
  traced: boolean;
  /** Transactions after which the coin left in ways that cannot be seen, perhaps as their refund. */
  maybeRefunded: Set<Hex>;
}

function asTransfer(holder: Address, call: TracedCall, block: number, transaction: Hex): Transfer {
  const incoming = call.to === holder;
  const coin = { standard: 'native' as const, token: null, tokenId: null, amount: call.value };
  const origin = call.input === '0x' ? 'plain' : 'took-part';
  return {
    ...coin,
    block,
    transaction,
    incoming,
    party: incoming ? call.from : call.to,
    ...(incoming ? { origin } : {}),
  };
}

/** What a transaction paid to the holder, checked on chain. */
async function paidIn(at: Snapshot, holder: Address, hash: Hex): Promise<Transfer[]> {
  const [tx, receipt, traced] = await Promise.all([
    getTransaction(at, hash),
    getReceipt(at, hash),
    traceTransaction(at, hash),
  ]);
  if (!tx?.to || !receipt || Number(receipt.status) !== 1 || Number(receipt.blockNumber) > at.block) return [];
  const calls = traced ?? [
    { from: toAddress(tx.from), to: toAddress(tx.to), input: tx.input, value: BigInt(tx.value) },
  ];
  return calls
    .filter(({ from, to, value }) => to === holder && from !== holder && value > 0n)
    .map((call) => asTransfer(holder, call, Number(receipt.blockNumber), hash));
}

async function loggedReleases(at: Snapshot, holder: Address, from: number): Promise<Transfer[] | null> {
  const filter = { address: [holder], topics: [[topicOf('ReleasedETH(address,uint256)')]] };
  const { logs, complete } = await collectLogs(at, [filter], from, at.block);
  if (!complete) return null;
  return logs
    .filter(({ data }) => data.length === 130)
    .map(({ data, blockNumber, transactionHash }) => {
      const call = {
        from: holder,
        to: addressOfWord(data.slice(0, 66)),
        input: '0x',
        value: BigInt(`0x${data.slice(66)}`),
      };
      return { ...asTransfer(holder, call, Number(blockNumber), transactionHash), ownLogs: 'release' };
    });
}

export interface CoinSources {
  balance: bigint;
  /** Transactions that the user says brought some. */
  named: Hex[];
  /** Payments out that the journal knows of. */
  journalled: Transfer[];
  /** From an alias of the coin, or EIP-7708. */
  logged: Transfer[];
}

export async function readCoinHistory(
  at: Snapshot,
  profile: Profile,
  history: History,
  sources: CoinSources,
): Promise<CoinHistory> {
  const { address: holder } = profile;
  const { balance, named, journalled, logged } = sources;
  const addsUp = (transfers: Transfer[]): boolean =>
    sum(transfers.map(({ incoming, amount }) => (incoming ? amount : -amount))) === balance;
  const whole = (transfers: Transfer[]): CoinHistory => ({ transfers, traced: true, maybeRefunded: new Set() });
  if (logged.length > 0 && addsUp(logged)) return whole(logged);

  at.observer.progress('Looking for the senders of the native coin');
  const from = history.from || (at.block > 100_000 ? ((await creationBlock(at, holder)) ?? 0) : 0);
  const moves = await coinMoves(at, holder, from);
  const merged = (...lists: Transfer[][]): Transfer[] => {
    const seen = new Set<string>();
    const fresh = (list: Transfer[]): Transfer[] => {
      const kept = list.filter(({ transaction, incoming }) => !seen.has(transaction + incoming));
      for (const { transaction, incoming } of list) seen.add(transaction + incoming);
      return kept;
    };
    return lists.flatMap(fresh).sort((a, b) => a.block - b.block);
  };
  const given = (await Promise.all(named.map((hash) => paidIn(at, holder, hash)))).flat();
  if (moves)
    return whole(
      merged(
        moves.map((move) => asTransfer(holder, move, move.block, move.transaction)),
        logged,
        given,
      ),
    );

  const inflows = merged(logged, given).filter(({ incoming }) => incoming);
  const since = inflows[0]?.block;
  if (since === undefined) return { transfers: [], traced: false, maybeRefunded: new Set() };
  const released = profile.releasable ? await loggedReleases(at, holder, since) : null;
  const transfers = merged(
    logged,
    given,
    released ?? [],
    journalled.filter(({ block }) => block >= since),
  );
  const doubts = await Promise.all(
    inflows.map(async ({ block, party, transaction }) => {
      if (released && profile.releasable?.ours) return undefined;
      const then = await at.rpc.call<Hex>('eth_getBalance', [holder, quantity(block)]).catch(nullIfRefused);
      const seen = transfers.filter((transfer) => !transfer.incoming && transfer.block > block);
      const fell = then !== null && BigInt(then) - sum(seen.map(({ amount }) => amount)) > balance;
      const namedSince =
        (history.mentions.get(party)?.last ?? 0) > Math.max(block, ...seen.map((transfer) => transfer.block));
      return fell || namedSince ? transaction : undefined;
    }),
  );
  return { transfers, traced: false, maybeRefunded: new Set(doubts.filter(isPresent)) };
}
