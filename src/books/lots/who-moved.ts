// Whose doing each transfer was: a user's deposit or a stranger's mistake, the contract's payout or
// an admin's rescue.
import type { Address } from '../../model/address';
import { depositorsIn, type TopLevelCall, type Transfer } from '../../model/history';
import { DISTRIBUTOR_PAYOUTS } from '../../model/refunds/refund-list';
import type { AssetFacts, ContractFacts } from '../facts';

export type Source =
  /**
   * A direct transfer by anyone but those below: the only kind that can be stuck without being
   * declared so.
   */
  | 'stranger'
  | 'admin'
  /** A direct transfer by a Safe or a timelock. */
  | 'treasury'
  | 'indirect';

/**
 * What a gateway brings in is a deposit too, though the holder is never called. A holder that is a
 * key, a Safe or a timelock takes no deposits.
 */
export function isDeposit(
  { incoming, origin, party, call }: Transfer,
  { isAccount }: ContractFacts,
  { gateways }: AssetFacts,
): boolean {
  if (!incoming || isAccount || origin === 'direct') return false;
  if (origin === 'deposit' || gateways.has(party)) return true;
  return call?.to != null && gateways.has(call.to);
}

export function sourceOf(
  { origin, token, party }: Transfer,
  { admins, senders }: ContractFacts,
): Source {
  const kind = senders.get(party)?.kind;
  // The coin has no calldata to show who asked for a payment, and a contract that pays it is paying
  // for something.
  const byMachinery =
    token === null && (kind === 'pool' || kind === 'router' || kind === 'contract');
  if (origin !== 'direct' || byMachinery) return 'indirect';
  if (admins.has(party)) return 'admin';
  return kind === 'wallet' ? 'treasury' : 'stranger';
}

export function isAdminsCall(
  { from, to, executors }: TopLevelCall,
  { admins, adminAccounts }: ContractFacts,
): boolean {
  if (admins.has(from)) return true;
  if (to !== null && adminAccounts.has(to)) return true;
  return executors?.some((executor) => adminAccounts.has(executor)) ?? false;
}

/** Fewer withdrawals do not show what a contract's withdrawals log. */
const FEW_WITHDRAWALS = 3;

/**
 * Returns the test for an outflow with which the contract logged other events than with any
 * withdrawal. A payment is surely a withdrawal if it went to a depositor who is not among the
 * `senders` of lots, since they cannot have been refunded.
 */
export function unlikeWithdrawals(
  transfers: Transfer[],
  senders: Set<Address>,
): (outflow: Transfer) => boolean {
  const depositors = depositorsIn(transfers);
  const isUnread = ({ listedCaller, ownEvents }: Transfer): boolean =>
    listedCaller !== undefined && ownEvents === undefined;
  const withdrawals = transfers
    .filter(({ incoming, party }) => !incoming && depositors.has(party) && !senders.has(party))
    .filter((withdrawal) => !isUnread(withdrawal));
  const usualEvents = new Set(withdrawals.map(({ ownEvents }) => ownEvents || undefined));
  return (outflow) => {
    if (withdrawals.length < FEW_WITHDRAWALS || isUnread(outflow)) return false;
    return !usualEvents.has(outflow.ownEvents || undefined);
  };
}

/** The contract that a transaction calls, and which of its functions. */
const functionOf = ({ to, selector }: TopLevelCall): string => `${to}${selector}`;

/**
 * Returns the test of whether the outflows of one transaction are an admin's take, rather than the
 * contract's payouts.
 */
export function takesAmong(
  transfers: Transfer[],
  contract: ContractFacts,
  senders: Set<Address>,
): (outflows: Transfer[]) => boolean {
  const { isAccount, adminAccounts, namedPayees, memos, isRescueFunction, withdrawalFunctions } =
    contract;
  const byAdmin = (call: TopLevelCall): boolean => isAdminsCall(call, contract);
  const depositors = depositorsIn(transfers);
  const isOwnWithdrawal = ({ incoming, party, call }: Transfer): boolean =>
    !incoming && call?.from === party && depositors.has(party) && !isRescueFunction(call.selector);
  // An admin who withdraws a deposit by the function that other users withdraw by is a user like
  // them.
  const usersFunctions = new Set<string>();
  for (const { call } of transfers.filter(isOwnWithdrawal)) {
    if (call && !byAdmin(call)) usersFunctions.add(functionOf(call));
  }

  function isWithdrawalByAdmin(call: TopLevelCall, outflows: Transfer[]): boolean {
    const paysDepositor = outflows.some(({ party }) => depositors.has(party));
    if (paysDepositor && withdrawalFunctions?.has(call.selector)) return true;
    return usersFunctions.has(functionOf(call)) && outflows.some(isOwnWithdrawal);
  }

  return (outflows) => {
    const [{ transaction, ownLogs, call }] = outflows as [Transfer];
    if (ownLogs === 'release' || memos?.has(transaction)) return true;
    if (call && DISTRIBUTOR_PAYOUTS.includes(call.selector)) return false;
    const hasMemo = call !== undefined && call.memo.length > 0;
    if (isAccount) return hasMemo || outflows.some(({ party }) => senders.has(party));
    if (call && byAdmin(call)) return hasMemo || !isWithdrawalByAdmin(call, outflows);
    // Anyone may push funds to the admin in some contracts.
    return outflows.every(({ party }) => adminAccounts.has(party) || namedPayees?.has(party));
  };
}
