import type { RpcTransaction, Snapshot } from '../chain/chain';
import { executionsIn } from '../chain/contracts/executions';
import { asRpcError } from '../chain/rpc/rpc-error';
import { findTransaction, receiptAt } from '../chain/transactions';
import { type Address, toAddress, ZERO } from '../model/address';
import { depositorsIn, type TopLevelCall, type Transfer } from '../model/history';
import { memosIn } from '../model/refunds/memo';
import { chunk, groupBy } from '../model/utils/collections';
import { groupDigits } from '../model/utils/text';
import { noteOwnLogs } from './logs/own-events';
import { restoreParties } from './relogged';

/** The most transactions that one scan looks up for outflows; the cache lets the next go on. */
const MAX_LOOKUPS = 5000;
export const LOOKUPS_PER_ROUND = 600;
/**
 * If more outflows than this come with the same events, those events mark users' withdrawals. Such
 * outflows to depositors are not looked up.
 */
const MANY_OUTFLOWS = 500;

/**
 * Arbitrum's messages from its parent chain, the OP Stack's deposits, and zkSync's priority
 * operations.
 */
const UNSIGNED_TYPES = [0x64, 0x65, 0x66, 0x68, 0x7e, 0xff];

export const callOf = (tx: RpcTransaction): TopLevelCall => ({
  from: toAddress(tx.from),
  to: tx.to ? toAddress(tx.to) : null,
  selector: tx.input.slice(0, 10),
  index: Number(tx.transactionIndex ?? 0),
  unsigned: UNSIGNED_TYPES.includes(Number(tx.type)),
  memo: memosIn(tx.input),
});

/**
 * Whether an admin's contract, such as a timelock, may have executed a call in the transaction.
 * None has if the transaction calls the holder directly.
 */
export const mayBeExecution = ({ to }: RpcTransaction, holder: Address): boolean =>
  to !== null && toAddress(to) !== holder;

/**
 * Notes what the holder logged with the outflows that only an index has listed. False if the
 * endpoint lacks their receipt.
 */
async function readOwnEvents(
  at: Snapshot,
  holder: Address,
  transfers: Transfer[],
): Promise<boolean> {
  const listed = transfers.filter(
    ({ listedCaller, ownEvents }) => listedCaller && ownEvents === undefined,
  );
  if (listed.length === 0) return true;
  const receipt = await receiptAt(at, listed[0] as Transfer);
  const holderLogs = receipt?.logs.filter(({ address }) => toAddress(address) === holder);
  if (holderLogs) noteOwnLogs(listed, holderLogs);
  return holderLogs !== undefined;
}

/** Undefined if the endpoint lacks the transaction, or a receipt that is needed. */
async function readCall(
  at: Snapshot,
  holder: Address,
  transfers: Transfer[],
): Promise<TopLevelCall | undefined> {
  const [place] = transfers as [Transfer];
  const [tx, hasEvents] = await Promise.all([
    findTransaction(at, place),
    readOwnEvents(at, holder, transfers),
  ]);
  if (!tx || !hasEvents) return undefined;
  const call = callOf(tx);
  const outflows = transfers.filter(({ incoming }) => !incoming);
  const isExecution = outflows.length > 0 && mayBeExecution(tx, holder);
  const hasBurn = outflows.some(({ token, party }) => token !== null && party === ZERO);
  if (!isExecution && !hasBurn) return call;
  const receipt = await receiptAt(at, place);
  if (!receipt) return undefined;
  if (hasBurn) restoreParties(holder, outflows, tx, receipt.logs);
  if (!isExecution) return call;
  const { executors, stored } = await executionsIn(at, receipt);
  if (executors.length === 0) return call;
  return { ...call, memo: [...call.memo, ...stored.flatMap(memosIn)], executors };
}

/** Gives each transaction's transfers their `call`. Returns the endpoint's words, if it fails. */
async function lookUpInRounds(
  at: Snapshot,
  holder: Address,
  transfersByTransaction: Transfer[][],
): Promise<string | undefined> {
  async function lookUp(transfers: Transfer[]): Promise<void> {
    const call = await readCall(at, holder, transfers);
    if (!call) return;
    for (const transfer of transfers) transfer.call = call;
  }
  for (const round of chunk(transfersByTransaction, LOOKUPS_PER_ROUND)) {
    const outcomes = await Promise.allSettled(round.map(lookUp));
    const failure = outcomes.find((outcome) => outcome.status === 'rejected');
    if (failure) return asRpcError(failure.reason).said;
  }
  return undefined;
}

/** Gives each transfer its `call`, the first ones first. Returns a gap if some are left without. */
export async function lookUpCalls(
  at: Snapshot,
  holder: Address,
  transfers: Transfer[],
): Promise<string | undefined> {
  const withoutCall = transfers.filter(({ call, transaction }) => !call && transaction);
  const pending = [...groupBy(withoutCall, ({ transaction }) => transaction).values()];
  let why = await lookUpInRounds(at, holder, pending.slice(0, MAX_LOOKUPS));
  const unread = pending.filter((inTransaction) => inTransaction.some(({ call }) => !call));
  if (unread.length === 0) return undefined;
  if (pending.length > MAX_LOOKUPS) why ??= `one scan looks up at most ${groupDigits(MAX_LOOKUPS)}`;
  why ??= 'the endpoint does not know them';
  return `${groupDigits(unread.length)} of its transactions are unread (${why}), so who made them is unknown. Scan again.`;
}

/** The outflows of one token that may be an admin's rescue of a lot, the likeliest first. */
export function possibleRescues(transfers: Transfer[], admins: Set<Address>): Transfer[] {
  const lots = transfers.filter(({ incoming, origin }) => incoming && origin !== 'deposit');
  const [first] = lots;
  if (!first) return [];
  const senders = new Set(lots.map(({ party }) => party));
  const amounts = new Set(lots.map(({ amount }) => amount));
  const depositors = depositorsIn(transfers);
  const isUsersCall = ({ listedCaller, party }: Transfer): boolean =>
    listedCaller !== undefined && !admins.has(listedCaller) && !senders.has(party);
  const outflows = transfers.filter(
    (transfer) => !transfer.incoming && transfer.block >= first.block && !isUsersCall(transfer),
  );
  const isLikely = ({ party, amount, ownLogs }: Transfer): boolean =>
    senders.has(party) || amounts.has(amount) || ownLogs !== 'other';
  const byEvents = groupBy(outflows, ({ ownEvents }) => ownEvents);
  const isWithdrawal = ({ party, ownEvents }: Transfer): boolean =>
    depositors.has(party) && (byEvents.get(ownEvents)?.length ?? 0) > MANY_OUTFLOWS;
  const unlikely = outflows.filter((outflow) => !isLikely(outflow) && !isWithdrawal(outflow));
  return [...outflows.filter(isLikely), ...unlikely];
}
