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
import type { Step } from '../../model/step';
import { isPresent, totalOf, unique, uniqueBy, zip } from '../../model/utils/collections';
import { sentence } from '../../model/utils/text';
import { readTicket } from '../../scan/ticket';
import { draftPlan, type Signing } from '../draft';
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
    throw new InputError(
      `${file} is for chain ${chainId}, and the endpoint serves chain ${at.id}`,
      {
        next: 'Choose that chain with --network or --rpc-url.',
      },
    );
  }
  const [root] = await readData(at, [{ to: distributor, data: selectorOf('merkleRoot()') }]);
  if (asNumber(root) === BigInt(tree.root)) return;
  throw new InputError(`${checksum(distributor)} is not the distributor of this list`, {
    why:
      asNumber(root) === null
        ? 'There is no distributor at that address.'
        : 'It has another Merkle root.',
    next: 'Check the file and the network.',
  });
}

async function entriesOf(at: Snapshot, tree: Tree): Promise<RefundListEntry[]> {
  const leaves = [...tree.entries()].map(([, leaf]) => leaf);
  const tokens = unique(leaves.map(([, token]) => token));
  const assets = new Map(
    zip(tokens, await Promise.all(tokens.map((token) => readFungible(at, toAddress(token))))),
  );
  return leaves.map(([, token, recipient, amount], index) => {
    return {
      index,
      asset: assets.get(token) as Asset,
      recipient: toAddress(recipient),
      amount: BigInt(amount),
    };
  });
}

const entryWords = ({ amount, asset, recipient }: RefundListEntry): string =>
  `${describeAmount(amount, asset)} to ${checksum(recipient)}`;

/** A claim pays some entries that a push skips, and for the others it gives the cause. */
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
    if (problem)
      omissions.push({ what: entryWords(entry), why: sentence(`in a simulation, ${problem}`) });
    else steps.push(asSimulated(claim, simulation));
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
  return holders.flatMap(({ asset }, place) => {
    const lack = (unpaid[place] ?? 0n) - (held[place] ?? 0n);
    const next = `Send that much to ${checksum(account)}, and run the command again.`;
    return lack > 0n
      ? [{ what: describeAmount(lack, asset), why: 'The distributor is short of it.', next }]
      : [];
  });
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
  const tickets = await Promise.all(
    unique(named.map(({ transaction }) => transaction)).map((hash) => readTicket(at, hash, [])),
  );
  const brought = tickets.flatMap(({ hash, arrivals }) =>
    arrivals.map((arrival) => ({ ...arrival, transaction: hash })),
  );
  return entries.map((entry) => {
    const { asset, recipient: payee } = entry;
    const lots = brought
      .filter(({ transaction, party: sender, token }) => {
        const payees = [
          sender,
          ...recipientsOf(routingOf(overrides, asset, { transaction, sender })),
        ];
        return token === asset.token && payees.includes(payee);
      })
      .map(({ transaction, party: sender, amount }) => ({
        transaction,
        sender,
        amount,
        purpose: 'refund' as const,
        payee,
      }));
    const isAnyPaid = lots.some((lot) => paidIn(answerRows(overrides, asset, lot), asset) > 0n);
    // If the rows name only 60 of an entry of 100, their "paid" of 0 says nothing of the other 40.
    return { ...entry, lots: isAnyPaid || totalOf(lots) >= entry.amount ? lots : undefined };
  });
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
  const named = [sender, ...refundWallets, ...(madeBy?.sparesOwed?.refundWallets ?? [])].filter(
    isPresent,
  );
  const checked = await withLots(at, request, entries);
  const check = {
    distributor,
    since,
    insiders: unique([...admins, ...named]),
    journalled,
    overrides,
  };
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
  if (stranger)
    throw new InputError(`${file} has no refund for ${checksum(stranger)}`, {
      next: 'Check the address and the file.',
    });
  const asked = listed.filter(
    ({ recipient }) => recipients.length === 0 || recipients.includes(recipient),
  );
  const paid = await readPaid(
    at,
    distributor,
    asked.map(({ index }) => index),
  );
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
