// The calls that have a distributor pay its entries, in as few transactions as gas allows.
import { encodeCall } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import type { Address } from '../../model/address';
import { CLAIM, PUSH, type RefundListEntry, type Tree } from '../../model/refunds/refund-list';
import type { Step } from '../../model/step';
import { chunk, halves, zip } from '../../model/utils/collections';
import { count } from '../../model/utils/text';
import { draftStep, type Signing, signerOf } from '../draft';
import { byGas } from '../payouts/batch-releases';
import { asSimulated, simulateUnlessTooLarge, UNGUARDED } from '../simulate-steps';

export interface PushRequest {
  at: Snapshot;
  signing: Signing;
  distributor: Address;
  tree: Tree;
  /** The steps that have to run before these entries can be paid. */
  leadingTo(entries: RefundListEntry[]): Step[];
}

/** What one entry may use. One that needs more is skipped, and can be claimed on its own. */
const GAS_PER_ENTRY = 400_000;
/**
 * A simulation finds storage warm that a transaction finds cold, so this is well under EIP-7825's
 * cap.
 */
const GAS_PER_PUSH = 11_000_000;
/** Nodes do not pass on a transaction of more than 128 KB. */
const DIGITS_PER_PUSH = 2 * 100_000;
const ENTRIES_MEASURED = 100;
const PUSHES_TRIED_AT_ONCE = 8;

function payingStep(
  { signing, distributor }: PushRequest,
  entries: RefundListEntry[],
  description: string,
  data: string,
): Step {
  return draftStep({
    description,
    actor: signerOf(signing),
    to: distributor,
    data,
    entries: entries.map(({ index }) => index),
    payments: entries.map(({ asset, recipient: to, amount, lots }) => {
      return { asset, from: distributor, to, amount, arrives: amount, lots };
    }),
  });
}

function pushStep(pushing: PushRequest, entries: RefundListEntry[]): Step {
  const indexes = entries.map(({ index }) => index);
  const { leaves, proof, proofFlags } = pushing.tree.getMultiProof(indexes);
  const data = encodeCall(PUSH, leaves, proof, proofFlags, GAS_PER_ENTRY);
  return payingStep(pushing, entries, `push ${count(entries.length, 'refund')}`, data);
}

/** Pays one entry with all the gas there is, and reverts with the cause if it cannot. */
export function claimStep(pushing: PushRequest, entry: RefundListEntry): Step {
  const { tree } = pushing;
  const data = encodeCall(CLAIM, tree.at(entry.index), tree.getProof(entry.index));
  return payingStep(pushing, [entry], 'claim 1 refund', data);
}

interface Tried {
  entries: RefundListEntry[];
  step: Step;
}

/**
 * One push of these entries, as simulated; or several, if one would be too much. What a push skips
 * does not arrive.
 */
async function tryPush(pushing: PushRequest, entries: RefundListEntry[]): Promise<Tried[]> {
  const step = pushStep(pushing, entries);
  const steps = [...pushing.leadingTo(entries), step];
  const isSmallEnough = step.data.length <= DIGITS_PER_PUSH;
  const simulations = isSmallEnough
    ? await simulateUnlessTooLarge(pushing.at, steps, UNGUARDED)
    : undefined;
  const ofPush = simulations?.at(-1);
  if (ofPush && !ofPush.reverted && ofPush.gas <= GAS_PER_PUSH * 1.05) {
    return [{ entries, step: asSimulated(step, ofPush) }];
  }
  if (entries.length === 1) {
    return [{ entries, step: asSimulated(step, { gas: 0, arrived: [0n], left: [0n] }) }];
  }
  return tryAll(pushing, halves(entries));
}

async function tryAll(pushing: PushRequest, groups: RefundListEntry[][]): Promise<Tried[]> {
  const tried: Tried[] = [];
  for (const round of chunk(groups, PUSHES_TRIED_AT_ONCE)) {
    const ofRound = await Promise.all(round.map((group) => tryPush(pushing, group)));
    tried.push(...ofRound.flat());
  }
  return tried;
}

/** The pushes of the entries that arrive whole in a simulation, and the other entries. */
export async function planPushes(
  pushing: PushRequest,
  entries: RefundListEntry[],
): Promise<{ steps: Step[]; refused: RefundListEntry[] }> {
  const samples = await tryAll(pushing, chunk(entries, ENTRIES_MEASURED));
  const measured = samples.flatMap(({ entries: pushed, step }) =>
    zip(pushed, step.payments).map(([entry, { arrives }]) => ({
      entry,
      isWhole: arrives >= entry.amount,
      gas: step.gas / pushed.length,
    })),
  );
  const whole = measured.filter(({ isWhole }) => isWhole);
  const refused = measured.filter(({ isWhole }) => !isWhole).map(({ entry }) => entry);
  const groups = byGas(whole, GAS_PER_PUSH).map((group) => group.map(({ entry }) => entry));
  const pushes = await tryAll(pushing, groups);
  return { steps: pushes.map(({ step }) => step), refused };
}
