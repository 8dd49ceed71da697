// A contract can hold more assets than each simulation can watch as guards. The others are its
// bystanders. They are watched in a sample of the steps, and one that falls becomes a guard.
import type { Snapshot } from '../../chain/chain';
import { accountsTouched } from '../../chain/simulate/access-list';
import { changeOf, type ProbeResult, tryEach } from '../../chain/simulate/probe';
import { STRANGER } from '../../exits/exit';
import type { Address } from '../../model/address';
import { type Asset, assetKey } from '../../model/asset';
import type { Step } from '../../model/step';
import { chunk, groupBy, unique, uniqueBy, zip } from '../../model/utils/collections';
import type { ContractScan } from '../../scan/contract-scan';
import { simulateEach } from '../simulate-steps';
import { openingsOf } from '../step-order';
import { callOf } from '../through-admins/bundles';
import { functionKey } from './unseen-tokens';

const WATCHES_PER_TRY = 200;
/** Each function is tried for as many assets as this many readings allow, and always for one. */
const READINGS_PER_FUNCTION = 5000;

/** The places of the steps to try. */
function samplesOf(steps: Step[], holder: Address, watches: number): number[] {
  const taking = steps.flatMap((step, place) => {
    const taken = step.payments.find(({ from }) => from === holder);
    return taken ? [{ place, way: functionKey(step), asset: assetKey(taken.asset) }] : [];
  });
  const assetsPerFunction = Math.ceil(READINGS_PER_FUNCTION / watches);
  return [...groupBy(taking, ({ way }) => way).values()]
    .flatMap((calls) => uniqueBy(calls, ({ asset }) => asset).slice(0, assetsPerFunction))
    .map(({ place }) => place);
}

/** The assets whose balance stays the same when nothing is done. */
async function steadyAmong(at: Snapshot, account: Address, assets: Asset[]): Promise<Asset[]> {
  const idle = { from: STRANGER, to: STRANGER, data: '0x', value: 0n };
  const results = await tryEach(
    at,
    assets.map((asset) => ({ call: idle, watches: [{ asset, account }] })),
  );
  return assets.filter((_, place) => !changeOf(results[place] as ProbeResult, 0));
}

/** A step to try, with the steps that have to run before it. */
interface Sample {
  step: Step;
  setup: Step[];
}

/** `samples` share one setup. Each step comes back with those of the `guards` that it lowered. */
async function trySamples(
  at: Snapshot,
  subject: Address,
  samples: Sample[],
  guards: Asset[],
): Promise<[Step, Asset[]][]> {
  const steps = samples.map(({ step }) => step);
  const simulations = await simulateEach(at, steps, { subject, guards, setup: samples[0]?.setup });
  return zip(steps, simulations).map(([step, { lowered = [] }]) => [step, lowered]);
}

/** Spam can show any balance. A token that the call never reaches has not been taken. */
async function reachedAmong(at: Snapshot, step: Step, assets: Asset[]): Promise<Asset[]> {
  if (assets.length === 0) return [];
  const touched = await accountsTouched(at, step.actor.address, callOf(step));
  if (!touched) return assets;
  return assets.filter(({ token }) => !token || token === step.to || touched.includes(token));
}

/** The bystanders that these steps would take along. */
export async function findLoweredBystanders(
  at: Snapshot,
  { address: subject, bystanders }: ContractScan,
  steps: Step[],
): Promise<Asset[]> {
  if (bystanders.length === 0) return [];
  const samples = samplesOf(steps, subject, bystanders.length).map((place) => ({
    step: { ...(steps[place] as Step), after: [] },
    setup: openingsOf(steps, [place]),
  }));
  const bySetup = groupBy(samples, ({ setup }) => setup.at(-1));
  const tries = [...bySetup.values()].flatMap((alike) =>
    chunk(bystanders, WATCHES_PER_TRY).map((guards) => trySamples(at, subject, alike, guards)),
  );
  const falls = (await Promise.all(tries)).flat().map(([step, lowered]) => {
    const fallen = lowered.filter((asset) => bystanders.includes(asset));
    return reachedAmong(at, step, fallen);
  });
  const suspects = unique((await Promise.all(falls)).flat());
  return steadyAmong(at, subject, suspects);
}
