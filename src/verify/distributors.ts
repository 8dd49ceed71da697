// A payment to our distributor stands for the entries of its list, if that list is known and the
// distributor is sound.

import { isoTime } from '../authority/admin-operation';
import { asAddress, asNumber, selectorOf } from '../chain/abi';
import { readBalances } from '../chain/assets';
import type { Snapshot } from '../chain/chain';
import { readPaid, readUnpaid } from '../chain/contracts/distributor';
import { withShippedCode } from '../chain/contracts/shipped-code';
import { readData } from '../chain/read';
import { type Address, checksum, type Hex, toAddress } from '../model/address';
import { assetKey, describeAmount, tokenOrZero } from '../model/asset';
import { type RefundListEntry, rootOf, type Tree, treeOf } from '../model/refunds/refund-list';
import { groupBy, sum, totalOf } from '../model/utils/collections';
import { CLAIM_DAYS } from '../plan/distributor/distributor-facts';
import type { CallFinding } from './finding';
import type { SimulatedPayment } from './payouts';

const DAY = 86_400;
/** Senders need this long to be paid, before the distributor's admin can take the rest back. */
const LEAST_DAYS_LEFT = 30;
/** The order of a list's tokens is not known, so every order is tried, up to this many tokens. */
const MAX_TOKENS_ORDERED = 5;

export interface Distributor {
  root: Hex;
  deadline: bigint;
}

export async function findDistributors(
  at: Snapshot,
  accounts: Address[],
): Promise<Map<Address, Distributor>> {
  const deployed = [...(await withShippedCode(at, 'RefundDistributor', accounts))];
  return new Map(
    deployed.map(([address, [root = '0x', deadline = '0x0']]) => [
      address,
      { root, deadline: BigInt(deadline) },
    ]),
  );
}

export type ListedRefund = Pick<RefundListEntry, 'asset' | 'recipient' | 'amount'>;

export interface DistributorLists {
  /** The list that the verifier was given. */
  tree: Tree | undefined;
  /**
   * Lists that the distributor may have, each with its entries grouped by token. The distributor's
   * root tells which is right.
   */
  guesses(distributor: Address): ListedRefund[][][];
  /** The accounts that are accepted as a distributor's admin. */
  admins: Address[];
}

function permutations<T>(items: T[]): T[][] {
  if (items.length < 2 || items.length > MAX_TOKENS_ORDERED) return [items];
  return items.flatMap((item, place) =>
    permutations(items.toSpliced(place, 1)).map((tail) => [item, ...tail]),
  );
}

function listOf(
  address: Address,
  { root }: Distributor,
  { tree, guesses }: DistributorLists,
): Tree | undefined {
  if (tree && rootOf(tree) === root) return tree;
  for (const tokens of guesses(address).flatMap(permutations)) {
    const entries = tokens.flat().map((entry, index) => ({ ...entry, index }));
    const guessed = entries.length > 0 ? treeOf(entries) : undefined;
    if (guessed && rootOf(guessed) === root) return guessed;
  }
  return undefined;
}

/** A clause that can follow "the distributor, which". */
async function whyUnsound(
  at: Snapshot,
  address: Address,
  { deadline }: Distributor,
  admins: Address[],
): Promise<string | undefined> {
  const reads = ['owner()', 'pendingOwner()'].map((getter) => ({
    to: address,
    data: selectorOf(getter),
  }));
  const [owner, pending] = await readData(at, reads);
  if (asNumber(owner) === 0n) {
    return 'has no admin, so what it cannot pay would stay in it for ever';
  }
  const stranger = [asAddress(owner), asAddress(pending)].find(
    (account) => account && !admins.includes(account),
  );
  if (stranger) {
    return `lets ${checksum(stranger)}, who is no admin of the contract, take what it has not paid`;
  }
  const daysLeft = (Number(deadline) - at.timestamp) / DAY;
  if (daysLeft < LEAST_DAYS_LEFT) {
    return `lets its admin take the refunds back from ${isoTime(Number(deadline))}`;
  }
  if (daysLeft > CLAIM_DAYS + 1) {
    return `would lock up what it cannot pay for over ${CLAIM_DAYS} days`;
  }
  return undefined;
}

/**
 * The entries that a distributor's funding in one asset pays for. `problem` is a clause about the
 * distributor.
 */
async function entriesFunded(
  at: Snapshot,
  funding: SimulatedPayment[],
  distributor: Distributor,
  lists: DistributorLists,
): Promise<{ entries: SimulatedPayment[] } | { problem: string }> {
  const [first] = funding as [SimulatedPayment];
  const { asset, to: address } = first;
  const tree = listOf(address, distributor, lists);
  if (!tree) return { problem: 'has a list that is not known' };
  const leaves = [...tree.entries()]
    .map(([, leaf]) => leaf)
    .filter(([, token]) => toAddress(token) === tokenOrZero(asset));
  const indexes = leaves.map(([index]) => Number(index));
  const [unsound, paid, [unpaid], [balance]] = await Promise.all([
    whyUnsound(at, address, distributor, lists.admins),
    readPaid(at, address, indexes),
    readUnpaid(at, [{ asset, account: address }]),
    readBalances(at, [{ asset, account: address }]),
  ]);
  if (unsound) return { problem: unsound };
  const entries = leaves.map(
    ([, , to, amount]): SimulatedPayment => ({
      ...first,
      to: toAddress(to),
      through: address,
      amount: BigInt(amount),
      arrives: BigInt(amount),
    }),
  );
  const total = totalOf(entries);
  if (paid.includes(true) || unpaid !== total) {
    return { problem: 'has paid from its list already, or does not keep to its total' };
  }
  const missing = total - (balance ?? 0n);
  const arrives = sum(funding.map((payment) => payment.arrives));
  const fundsTheList = missing > 0n && arrives >= missing && totalOf(funding) <= total;
  if (fundsTheList) return { entries };
  return { problem: `needs ${describeAmount(missing, asset)} for its list` };
}

export interface Distributed {
  payouts: SimulatedPayment[];
  /** Funding that cannot be counted as the entries of a list, with the reason. */
  refused: { funding: SimulatedPayment[]; finding: CallFinding }[];
}

export async function throughDistributors(
  at: Snapshot,
  payouts: SimulatedPayment[],
  distributors: Map<Address, Distributor>,
  lists: DistributorLists,
): Promise<Distributed> {
  const distributed: Distributed = {
    payouts: payouts.filter(({ to }) => !distributors.has(to)),
    refused: [],
  };
  const fundings = groupBy(
    payouts.filter(({ to }) => distributors.has(to)),
    ({ from, to, asset }) => from + to + assetKey(asset),
  );
  for (const funding of fundings.values()) {
    const [{ call, asset, from, to }] = funding as [SimulatedPayment];
    const funded = await entriesFunded(at, funding, distributors.get(to) as Distributor, lists);
    if ('entries' in funded) {
      distributed.payouts.push(...funded.entries);
      continue;
    }
    const text = `It pays ${describeAmount(totalOf(funding), asset)} from ${checksum(from)} to the distributor ${checksum(to)}, which ${funded.problem}.`;
    const next = lists.tree
      ? undefined
      : 'Give its list with --tree, and any --fee or --overrides that you accept.';
    distributed.refused.push({ funding, finding: { kind: 'distributor', call, text, next } });
  }
  return distributed;
}
