import type { Snapshot } from '../../chain/chain';
import { supportsOverrides } from '../../chain/simulate/state-overrides';
import type { Address } from '../../model/address';
import { tokenOrZero } from '../../model/asset';
import { encodeMemo, lotId, type MemoEntry, NO_LOT } from '../../model/memo';
import type { Plan, Step } from '../../model/plan';
import { uniqueBy, zip } from '../../model/utils/collections';
import { simulateEach, simulateIfTaken } from '../simulate-steps';

/** What a step's memo says: the lots that it takes out of the contract as refunds, and who is to get each. */
export function memoOf({ payments }: Step, subject: Address | null): MemoEntry[] {
  const entries = payments
    .filter(({ from }) => from === subject)
    .flatMap(({ asset, lots = [], putsBack, from }): MemoEntry[] => [
      ...lots.flatMap(({ purpose, transaction, sender, payee, distributor }): MemoEntry[] => {
        const lot = lotId(transaction, sender);
        if (distributor) return [{ purpose: 'refund', lot, payee: distributor, distributes: tokenOrZero(asset) }];
        return purpose === 'sweep' ? [] : [{ purpose, lot, payee }];
      }),
      ...(putsBack ? [{ purpose: 'put-back' as const, lot: NO_LOT, payee: from }] : []),
    ]);
  return uniqueBy(entries, ({ purpose, lot, payee, distributes }) => purpose + lot + payee + distributes);
}

/** The steps that one waits on to be simulated, in order. A fee waits only for the sake of the books. */
function leadingTo(steps: Step[], index: number): Step[] {
  const before = steps[index - ((steps[index] as Step).after[0] ?? 0)];
  return before && before !== steps[index] && before.payments.length === 0
    ? [...leadingTo(steps, steps.indexOf(before)), before]
    : [];
}

/** Ends each refund's calldata with its memo, where a simulation shows that the call does the same with it. */
export async function withMemos(at: Snapshot, plan: Plan): Promise<Plan> {
  const { steps, subject } = plan;
  const canChain = await supportsOverrides(at);
  const tries = steps.flatMap((step, index) => {
    const [memo, leading] = [memoOf(step, subject), leadingTo(steps, index)];
    // A plain payment of the coin has no calldata, and would become a call if it were given some.
    if (memo.length === 0 || step.data === '0x' || (leading.length > 0 && !canChain)) return [];
    return [{ step, leading, tagged: { ...step, after: [], data: step.data + encodeMemo(memo) } }];
  });
  // A batch needs more gas than a single call is given.
  const isSingle = ({ step, leading }: (typeof tries)[number]): boolean =>
    leading.length === 0 && step.payments.length === 1;
  const [single, others] = [tries.filter(isSingle), tries.filter((each) => !isSingle(each))];
  const [seenSingly, seenInOrder] = await Promise.all([
    single.length > 0
      ? simulateEach(
          at,
          single.map(({ tagged }) => tagged),
          plan,
        )
      : [],
    Promise.all(
      others.map(async ({ leading, tagged }) => (await simulateIfTaken(at, [...leading, tagged], plan))?.at(-1)),
    ),
  ]);
  const accepted = new Map(
    zip([...single, ...others], [...seenSingly, ...seenInOrder])
      .filter(
        ([{ step }, seen]) =>
          seen && !seen.problem && step.payments.every(({ arrives }, at) => seen.arrived[at] === arrives),
      )
      .map(([{ step, tagged }]) => [step, tagged.data]),
  );
  return { ...plan, steps: steps.map((step) => ({ ...step, data: accepted.get(step) ?? step.data })) };
}
