// A contract can hold more than every step can watch. The rest is watched once, and becomes a guard if a step lowers it.
import type { Snapshot } from '../../chain/chain';
import { accountsTouched } from '../../chain/simulate/access-list';
import { changeOf, tryEach } from '../../chain/simulate/probe';
import { STRANGER } from '../../exits/exit';
import type { Address } from '../../model/address';
import { type Asset, assetKey } from '../../model/asset';
import type { Step } from '../../model/plan';
import { chunk, groupBy, uniqueBy, zip } from '../../model/utils/collections';
import type { ContractScan } from '../../scan/contract-scan';
import { simulateEach } from '../simulate-steps';
import { openingsOf } from '../step-order';
import { callOf } from '../through-admins/bundles';
import { functionOf } from './unseen-tokens';

const WATCHES_PER_TRY = 200;
/** Each function is tried for as many assets as this many readings allow, and always for one. */
const READINGS_PER_FUNCTION = 5000;

/** The places of the steps to try. */
function samplesOf(steps: Step[], holder: Address, watches: number): number[] {
  const taking = steps.flatMap((step, place) => {
    const taken = step.payments.find(({ from }) => from === holder);
    return taken ? [{ place, way: functionOf(step), asset: assetKey(taken.asset) }] : [];
  });
  return [...groupBy(taking, ({ way }) => way).values()]
    .flatMap((own) => uniqueBy(own, ({ asset }) => asset).slice(0, Math.ceil(READINGS_PER_FUNCTION / watches)))
    .map(({ place }) => place);
}

/** Those whose balance stays the same when nothing is done. */
async function steadyAmong(at: Snapshot, account: Address, assets: Asset[]): Promise<Asset[]> {
  const idle = { from: STRANGER, to: STRANGER, data: '0x', value: 0n };
  const seen = await tryEach(
    at,
    assets.map((asset) => ({ call: idle, watches: [{ asset, account }] })),
  );
  return zip(assets, seen).flatMap(([asset, result]) => (changeOf(result, 0) ? [] : [asset]));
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
  const tries = [...groupBy(samples, ({ setup }) => setup.at(-1)).values()].flatMap((alike) =>
    chunk(bystanders, WATCHES_PER_TRY).map(async (guards) => {
      const own = alike.map(({ step }) => step);
      return zip(own, await simulateEach(at, own, { subject, guards, setup: alike[0]?.setup }));
    }),
  );
  const falls = (await Promise.all(tries)).flat().map(async ([step, { lowered = [] }]) => {
    const own = lowered.filter((asset) => bystanders.includes(asset));
    // Spam can show any balance. A token that the call never reaches has not been taken.
    const touched = own.length > 0 ? await accountsTouched(at, step.actor.address, callOf(step)) : null;
    return own.filter(({ token }) => !touched || !token || [...touched, step.to].includes(token));
  });
  return steadyAmong(at, subject, [...new Set((await Promise.all(falls)).flat())]);
}
