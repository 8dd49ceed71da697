// A payment to our distributor stands for the entries of its list, if that list is known and the
// distributor is sound.

import { timeWords } from '../authority/admin-operation';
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
/** Senders need this long to be paid, before its admin can take the rest back. */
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
   * Other lists that it may have, each as the entries of its tokens. Its root says which is right.
   */
  guesses(distributor: Address): ListedRefund[][][];
  /** Those who may be its admin. */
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
  if (asNumber(owner) === 0n)
    return 'has no admin, so what it cannot pay would stay in it for ever';
  const stranger = [asAddress(owner), asAddress(pending)].find(
    (account) => account && !admins.includes(account),
  );
  if (stranger)
    return `lets ${checksum(stranger)}, who is no admin of the contract, take what it has not paid`;
  const daysLeft = (Number(deadline) - at.timestamp) / DAY;
  if (daysLeft < LEAST_DAYS_LEFT)
    return `lets its admin take the refunds back from ${timeWords(Number(deadline))}`;
  return daysLeft > CLAIM_DAYS + 1
    ? `would lock up what it cannot pay for over ${CLAIM_DAYS} days`
    : undefined;
}

/** The payouts that some funding of one asset stands for, or what is wrong with it as a clause. */
async function entriesFunded(
  at: Snapshot,
  funding: SimulatedPayment[],
  distributor: Distributor,
  given: DistributorLists,
): Promise<SimulatedPayment[] | string> {
  const [first] = funding as [SimulatedPayment];
  const { asset, to: address } = first;
  const tree = listOf(address, distributor, given);
  if (!tree) return 'has a list that is not known';
  const leaves = [...tree.entries()]
    .map(([, leaf]) => leaf)
    .filter(([, token]) => toAddress(token) === tokenOrZero(asset));
  const [unsound, paid, [unpaid], [balance]] = await Promise.all([
    whyUnsound(at, address, distributor, given.admins),
    readPaid(
      at,
      address,
      leaves.map(([index]) => Number(index)),
    ),
    readUnpaid(at, [{ asset, account: address }]),
    readBalances(at, [{ asset, account: address }]),
  ]);
  if (unsound) return unsound;
  const payouts = leaves.map(
    ([, , to, amount]): SimulatedPayment => ({
      ...first,
      to: toAddress(to),
      through: address,
      amount: BigInt(amount),
      arrives: BigInt(amount),
    }),
  );
  const total = totalOf(payouts);
  if (paid.includes(true) || unpaid !== total)
    return 'has paid from its list already, or does not keep to its total';
  const missing = total - (balance ?? 0n);
  const arrives = sum(funding.map((payment) => payment.arrives));
  const fundsTheList = missing > 0n && arrives >= missing && totalOf(funding) <= total;
  return fundsTheList ? payouts : `needs ${describeAmount(missing, asset)} for its list`;
}

export interface Distributed {
  payouts: SimulatedPayment[];
  /** Funding that stands for nothing, with what is wrong with it. */
  refused: { funding: SimulatedPayment[]; finding: CallFinding }[];
}

export async function throughDistributors(
  at: Snapshot,
  payouts: SimulatedPayment[],
  distributors: Map<Address, Distributor>,
  given: DistributorLists,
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
    const entries = await entriesFunded(at, funding, distributors.get(to) as Distributor, given);
    if (typeof entries !== 'string') {
      distributed.payouts.push(...entries);
      continue;
    }
    const text = `It pays ${describeAmount(totalOf(funding), asset)} from ${checksum(from)} to the distributor ${checksum(to)}, which ${entries}.`;
    const next = given.tree
      ? undefined
      : 'Give its list with --tree, and any --fee or --overrides that you accept.';
    distributed.refused.push({ funding, finding: { kind: 'distributor', call, text, next } });
  }
  return distributed;
}
