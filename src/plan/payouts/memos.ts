import type { Snapshot } from '../../chain/chain';
import { supportsOverrides } from '../../chain/simulate/state-overrides';
import type { Address, Hex } from '../../model/address';
import { tokenOrZero } from '../../model/asset';
import { type Payment, type Plan, type Step, sourceOf } from '../../model/plan';
import { assetTag, encodeMemo, lotId, type MemoEntry, NO_LOT } from '../../model/refunds/memo';
import { groupBy, uniqueBy, zip } from '../../model/utils/collections';
import { simulateEach, simulateIfTaken } from '../simulate-steps';
import { openingsOf } from '../step-order';

/** The lots that a payment refunds, and who is to get each. */
export function lotEntriesOf({ asset, lots = [] }: Payment): MemoEntry[] {
  return lots.flatMap(({ purpose, transaction, sender, payee, distributor }): MemoEntry[] => {
    const lot = lotId(transaction, sender);
    if (distributor) return [{ purpose: 'refund', lot, payee: distributor, distributes: tokenOrZero(asset) }];
    return purpose === 'sweep' ? [] : [{ purpose, lot, payee, asset: assetTag(asset) }];
  });
}

function entriesOf(payment: Payment): MemoEntry[] {
  const { asset, from, to, putsBack, isRelease } = payment;
  const entries = lotEntriesOf(payment);
  if (putsBack) entries.push({ purpose: 'put-back', lot: NO_LOT, payee: from, asset: assetTag(asset) });
  if (isRelease) entries.push({ purpose: 'release', lot: NO_LOT, payee: to, asset: assetTag(asset) });
  return entries;
}

/** What a step's memo says of its payments out of `source`. */
export function memoOf({ payments }: Step, source: Address | null): MemoEntry[] {
  const entries = payments.filter(({ from }) => from === source).flatMap(entriesOf);
  return uniqueBy(
    entries,
    ({ purpose, lot, payee, distributes, asset }) => purpose + lot + payee + (distributes ?? asset),
  );
}

/** A queue takes two equal calls for one, and so would a search for what has been sent. Their number tells them apart. */
function numbering(): (step: Step, data: Hex) => string {
  const seen = new Map<string, number>();
  return ({ actor, to }, data) => {
    const key = actor.address + to + data;
    const earlier = seen.get(key) ?? 0;
    seen.set(key, earlier + 1);
    return earlier > 0 && to !== null ? earlier.toString(16).padStart(4, '0') : '';
  };
}

/** Ends each refund's calldata with its memo, where a simulation shows that the call does the same with it. */
export async function withMemos(at: Snapshot, plan: Plan): Promise<Plan> {
  const { steps } = plan;
  const source = sourceOf(plan);
  const holder = (plan.payer && plan.subject) ?? undefined;
  const [canChain, numberOf] = [await supportsOverrides(at), numbering()];
  const tries = steps.flatMap((step, index) => {
    const memo = encodeMemo(memoOf(step, source).map((entry) => ({ ...entry, holder })));
    const [tag, leading] = [memo + numberOf(step, step.data + memo), openingsOf(steps, [index])];
    // A plain payment of the coin has no calldata, and would become a call if it were given some.
    if (tag === '' || step.data === '0x' || (leading.length > 0 && !canChain)) return [];
    return [{ step, leading, tagged: { ...step, after: [], data: step.data + tag } }];
  });
  // A batch needs more gas than a single call is given.
  const isSingle = ({ step, leading }: (typeof tries)[number]): boolean =>
    leading.every(({ to }) => to !== null) && step.payments.length === 1;
  const alike = [...groupBy(tries.filter(isSingle), ({ leading }) => leading.at(-1)).values()];
  const [single, others] = [alike.flat(), tries.filter((each) => !isSingle(each))];
  const [seenSingly, seenInOrder] = await Promise.all([
    Promise.all(
      alike.map((own) =>
        simulateEach(
          at,
          own.map(({ tagged }) => tagged),
          { ...plan, setup: own[0]?.leading },
        ),
      ),
    ),
    Promise.all(
      others.map(async ({ leading, tagged }) => (await simulateIfTaken(at, [...leading, tagged], plan))?.at(-1)),
    ),
  ]);
  const accepted = new Map(
    zip([...single, ...others], [...seenSingly.flat(), ...seenInOrder])
      .filter(
        ([{ step }, seen]) =>
          seen && !seen.problem && step.payments.every(({ arrives }, at) => seen.arrived[at] === arrives),
      )
      .map(([{ step, tagged }]) => [step, tagged.data]),
  );
  return { ...plan, steps: steps.map((step) => ({ ...step, data: accepted.get(step) ?? step.data })) };
}
