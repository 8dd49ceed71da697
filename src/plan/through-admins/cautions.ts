// This tool checks a call again just before it sends it. Whoever executes it from a queue or a file
// does not.
import { assetKey, fullAssetName } from '../../model/asset';
import type { Step } from '../../model/step';
import { uniqueBy } from '../../model/utils/collections';
import { replacesImplementation } from '../upgrade/require-upgrader';

/** What whoever executes these calls has to know, as sentences. */
export function cautionsOf(steps: Step[], name = fullAssetName): string[] {
  const sweeps = steps.flatMap(({ payments }) => payments).filter(({ takesAll }) => takesAll);
  const cautions = uniqueBy(sweeps, ({ asset }) => assetKey(asset)).map(
    ({ asset }) =>
      `One call takes all ${name(asset)} that the contract holds when it is executed. Do not execute it if more has arrived.`,
  );
  if (steps.some(replacesImplementation)) {
    cautions.push(
      'Do not execute it if the proxy has been upgraded since, as it would undo that upgrade.',
    );
  }
  return cautions;
}
