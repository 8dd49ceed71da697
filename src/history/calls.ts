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
 * An event that comes with more outflows than this is the users' own, so those to depositors are
 * not looked up.
 */
const BUSY = 500;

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
 * Whether an admin's contract, such as a timelock, may have executed a call in it. Not if it calls
 * the holder directly.
 */
export const mayBeExecution = ({ to }: RpcTransaction, holder: Address): boolean =>
  to !== null && toAddress(to) !== holder;

/**
 * An outflow that only an index has listed gets what the holder logged with it. False if there is
 * no receipt.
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

/** Gives each transfer its `call`, the first ones first. Returns a gap if some are left without. */
export async function lookUpCalls(
  at: Snapshot,
  holder: Address,
  transfers: Transfer[],
): Promise<string | undefined> {
  const unread = transfers.filter(({ call, transaction }) => !call && transaction);
  const pending = [...groupBy(unread, ({ transaction }) => transaction)];
  let why =
    pending.length > MAX_LOOKUPS
      ? `one scan looks up at most ${groupDigits(MAX_LOOKUPS)}`
      : undefined;
  for (const round of chunk(pending.slice(0, MAX_LOOKUPS), LOOKUPS_PER_ROUND)) {
    const lookups = round.map(async ([, inTransaction]) => {
      const call = await readCall(at, holder, inTransaction);
      if (call) for (const transfer of inTransaction) transfer.call = call;
    });
    const failure = (await Promise.allSettled(lookups)).find(
      (lookup) => lookup.status === 'rejected',
    );
    if (!failure) continue;
    why = asRpcError(failure.reason).said;
    break;
  }
  const unreadCount = pending.filter(([, inTransaction]) =>
    inTransaction.some(({ call }) => !call),
  ).length;
  if (unreadCount === 0) return undefined;
  why ??= 'the endpoint does not know them';
  return `${groupDigits(unreadCount)} of its transactions are unread (${why}), so who made them is unknown. Scan again.`;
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
    depositors.has(party) && (byEvents.get(ownEvents)?.length ?? 0) > BUSY;
  const unlikely = outflows.filter((outflow) => !isLikely(outflow) && !isWithdrawal(outflow));
  return [...outflows.filter(isLikely), ...unlikely];
}
