// Has a distributor pay what is left of its list. Anyone may.

import { asNumber, selectorOf } from '../../chain/abi';
import { readBalances } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { readPaid, readUnpaid } from '../../chain/contracts/distributor';
import { readFungible } from '../../chain/metadata';
import { readData } from '../../chain/read';
import { supportsOverrides } from '../../chain/simulate/state-overrides';
import type { TreeFile } from '../../input/tree-file';
import { type Address, checksum, toAddress } from '../../model/address';
import { type Asset, describeAmount } from '../../model/asset';
import { InputError } from '../../model/errors';
import type { Omission, Plan } from '../../model/plan';
import type { JournalledPayment } from '../../model/refunds/credit';
import {
  answerRows,
  EVERY_TRANSFER,
  type Overrides,
  paidIn,
  recipientsOf,
  routingOf,
} from '../../model/refunds/overrides';
import type { RefundListEntry, Tree } from '../../model/refunds/refund-list';
import type { PaidLot, Step } from '../../model/step';
import { isPresent, unique, uniqueBy, zip } from '../../model/utils/collections';
import { sentence } from '../../model/utils/text';
import { readTicket, type Ticket } from '../../scan/ticket';
import { draftPlan, type Signing } from '../draft';
import { totalOfLots } from '../payouts/orders';
import { asSimulated, simulateEach, UNGUARDED } from '../simulate-steps';
import { heldEntries, type Unpaid } from './check-entries';
import { deploymentBlock, fundersOf, insidersOf } from './distributor-facts';
import { claimStep, type PushRequest, planPushes } from './pushes';

export interface ClaimRequest extends Signing, TreeFile {
  file: string;
  /** Only the entries of these. Default: all. */
  recipients: Address[];
  overrides: Overrides;
  refundWallets: Address[];
  /** What the journal has paid, and the plan that made the distributor, if it has that. */
  journalled: JournalledPayment[];
  madeBy: Plan | undefined;
}

async function requireList(
  at: Snapshot,
  { chainId, distributor, tree, file }: ClaimRequest,
): Promise<void> {
  if (chainId !== at.id) {
    const message = `${file} is for chain ${chainId}, and the endpoint serves chain ${at.id}`;
    throw new InputError(message, { next: 'Choose that chain with --network or --rpc-url.' });
  }
  const [answer] = await readData(at, [{ to: distributor, data: selectorOf('merkleRoot()') }]);
  const root = asNumber(answer);
  if (root === BigInt(tree.root)) return;
  throw new InputError(`${checksum(distributor)} is not the distributor of this list`, {
    why: root === null ? 'There is no distributor at that address.' : 'It has another Merkle root.',
    next: 'Check the file and the network.',
  });
}

async function entriesOf(at: Snapshot, tree: Tree): Promise<RefundListEntry[]> {
  const leaves = [...tree.entries()].map(([, leaf]) => leaf);
  const tokens = unique(leaves.map(([, token]) => token));
  const assets = await Promise.all(tokens.map((token) => readFungible(at, toAddress(token))));
  const assetsByToken = new Map(zip(tokens, assets));
  return leaves.map(([, token, recipient, amount], index) => ({
    index,
    asset: assetsByToken.get(token) as Asset,
    recipient: toAddress(recipient),
    amount: BigInt(amount),
  }));
}

const entryWords = ({ amount, asset, recipient }: RefundListEntry): string =>
  `${describeAmount(amount, asset)} to ${checksum(recipient)}`;

/**
 * A push skips an entry that fails or needs much gas. A claim of just that entry has all the gas
 * there is, and if it still fails, gives the cause.
 */
async function claimSingly(
  pushing: PushRequest,
  entries: RefundListEntry[],
): Promise<{ steps: Step[]; omissions: Omission[] }> {
  // A recipient that passes its refund on at once gains nothing, so the distributor's balance is
  // what counts.
  const claims = entries
    .map((entry) => claimStep(pushing, entry))
    .map((step) => ({
      ...step,
      payments: step.payments.map((payment) => ({ ...payment, onward: true })),
    }));
  const simulations = claims.length > 0 ? await simulateEach(pushing.at, claims, UNGUARDED) : [];
  const steps: Step[] = [];
  const omissions: Omission[] = [];
  for (const [[entry, claim], simulation] of zip(zip(entries, claims), simulations)) {
    const { problem } = simulation;
    if (problem) {
      omissions.push({ what: entryWords(entry), why: sentence(`in a simulation, ${problem}`) });
    } else {
      steps.push(asSimulated(claim, simulation));
    }
  }
  return { steps, omissions };
}

/**
 * What a distributor lacks of the tokens that it could not pay. It pays none of a token until it
 * has held the total.
 */
async function topUps(
  at: Snapshot,
  account: Address,
  entries: RefundListEntry[],
): Promise<Omission[]> {
  const holders = uniqueBy(entries, ({ asset }) => asset).map(({ asset }) => ({ asset, account }));
  const [unpaid, held] = await Promise.all([readUnpaid(at, holders), readBalances(at, holders)]);
  const next = `Send that much to ${checksum(account)}, and run the command again.`;
  const omissions: Omission[] = [];
  for (const [place, { asset }] of holders.entries()) {
    const lack = (unpaid[place] ?? 0n) - (held[place] ?? 0n);
    if (lack <= 0n) continue;
    omissions.push({
      what: describeAmount(lack, asset),
      why: 'The distributor is short of it.',
      next,
    });
  }
  return omissions;
}

/** The transfers among `tickets` that an entry refunds. Undefined if those may not be all. */
function lotsAnsweredFor(
  { asset, recipient: payee, amount: total }: RefundListEntry,
  tickets: Ticket[],
  overrides: Overrides,
): PaidLot[] | undefined {
  const lots: (PaidLot & { sender: Address })[] = [];
  for (const { hash: transaction, arrivals } of tickets) {
    for (const { party: sender, token, amount } of arrivals) {
      const recipients = recipientsOf(routingOf(overrides, asset, { transaction, sender }));
      const isForPayee = sender === payee || recipients.includes(payee);
      if (token === asset.token && isForPayee) {
        lots.push({ transaction, sender, amount, purpose: 'refund', payee });
      }
    }
  }
  const isAnyPaid = lots.some((lot) => paidIn(answerRows(overrides, asset, lot), asset) > 0n);
  // If the rows name only 60 of an entry of 100, their "paid" of 0 says nothing of the other 40.
  return isAnyPaid || totalOfLots(lots) >= total ? lots : undefined;
}

/**
 * The list does not say which transfers an entry refunds. The journal does, or else the rows that
 * answer for them.
 */
async function withLots(
  at: Snapshot,
  { madeBy, overrides }: ClaimRequest,
  entries: RefundListEntry[],
): Promise<(RefundListEntry & Unpaid)[]> {
  if (madeBy) {
    const pushed = new Map(
      madeBy.steps.flatMap(({ entries: indexes = [], payments }) => zip(indexes, payments)),
    );
    return entries.map((entry) => ({ ...entry, lots: pushed.get(entry.index)?.lots }));
  }
  const named = overrides.filter(
    ({ transaction, checked }) => transaction !== EVERY_TRANSFER && checked !== undefined,
  );
  const hashes = unique(named.map(({ transaction }) => transaction));
  const tickets = await Promise.all(hashes.map((hash) => readTicket(at, hash, [])));
  return entries.map((entry) => ({ ...entry, lots: lotsAnsweredFor(entry, tickets, overrides) }));
}

async function holdsOn(
  at: Snapshot,
  request: ClaimRequest,
  entries: RefundListEntry[],
): Promise<Map<RefundListEntry, string>> {
  const { distributor, sender, madeBy, refundWallets, journalled, overrides } = request;
  const since = await deploymentBlock(at, distributor);
  const assets = unique(entries.map(({ asset }) => asset));
  const funders = madeBy?.subject
    ? [madeBy.subject]
    : await fundersOf(at, distributor, assets, since);
  const admins = await insidersOf(at, [distributor, ...funders]);
  const walletsOfPlan = madeBy?.sparesOwed?.refundWallets ?? [];
  const wallets = [sender, ...refundWallets, ...walletsOfPlan].filter(isPresent);
  const insiders = unique([...admins, ...wallets]);
  const checked = await withLots(at, request, entries);
  const check = { distributor, since, insiders, journalled, overrides };
  const held = await heldEntries(at, check, checked);
  const reasons = new Map<RefundListEntry, string>();
  for (const [entry, checkedEntry] of zip(entries, checked)) {
    const why = held.get(checkedEntry);
    if (why !== undefined) reasons.set(entry, why);
  }
  return reasons;
}

export async function planClaim(at: Snapshot, request: ClaimRequest): Promise<Plan> {
  const { distributor, tree, file, recipients } = request;
  await requireList(at, request);
  const listed = await entriesOf(at, tree);
  const stranger = recipients.find(
    (address) => !listed.some(({ recipient }) => recipient === address),
  );
  if (stranger) {
    throw new InputError(`${file} has no refund for ${checksum(stranger)}`, {
      next: 'Check the address and the file.',
    });
  }
  const asked = listed.filter(
    ({ recipient }) => recipients.length === 0 || recipients.includes(recipient),
  );
  const indexes = asked.map(({ index }) => index);
  const paid = await readPaid(at, distributor, indexes);
  const open = asked.filter((_, place) => !paid[place]);
  // To name a recipient is to say that they are still due.
  const needsCheck = recipients.length === 0 && open.length > 0;
  const reasons = needsCheck
    ? await holdsOn(at, request, open)
    : new Map<RefundListEntry, string>();
  const unpaid = open.filter((entry) => !reasons.has(entry));
  const held = [...reasons].map(([entry, why]) => ({
    what: entryWords(entry),
    why: `It is held: ${why}.`,
    next: `If it is still due, add --recipient ${checksum(entry.recipient)}.`,
  }));
  const pushing = { at, signing: request, distributor, tree, leadingTo: () => [] };
  // Without state overrides nothing shows which entries a push would skip, while a claim that fails
  // reverts.
  const pushes = (await supportsOverrides(at))
    ? await planPushes(pushing, unpaid)
    : { steps: [], refused: unpaid };
  const { steps, omissions } = await claimSingly(pushing, pushes.refused);
  const shortages = omissions.length > 0 ? await topUps(at, distributor, pushes.refused) : [];
  return draftPlan(at, `Pay the refunds that ${checksum(distributor)} holds`, null, {
    steps: [...pushes.steps, ...steps],
    omissions: [...held, ...omissions, ...shortages],
    distributor: { address: distributor, treeFile: file },
  });
}
