import type { Message } from '../chain/assets';
import type { Snapshot } from '../chain/chain';
import { asRpcError } from '../chain/rpc/rpc-error';
import type { Address } from '../model/address';
import type { Profile } from '../scan/profile';
import { templatesFor } from './arrangements';
import type { Candidate } from './callers';
import { type Found, RECIPIENT, type Subject } from './search';
import { encodeTemplate, uses } from './template';

export async function callSucceeds(at: Snapshot, from: Address, { to, data, value }: Message): Promise<boolean> {
  try {
    await at.rpc.call('eth_call', [{ from, to, data, value: `0x${value.toString(16)}` }, at.tag], { impatient: true });
    return true;
  } catch (error) {
    if (asRpcError(error).isOutage) throw error;
    return false;
  }
}

/** Without state overrides no balance can be measured: all that is seen is that a known rescue function does not revert. */
export async function proveByCalls(
  at: Snapshot,
  profile: Profile,
  { asset, amount }: Subject,
  callers: Candidate[],
): Promise<Found[]> {
  const templates = profile.functions.flatMap((found) => templatesFor(found, asset.standard, new Map(), true));
  const tries = callers.flatMap(({ address: caller }) =>
    templates.map(async (template): Promise<Found[]> => {
      const message = encodeTemplate(template, { asset, holder: profile.address, to: RECIPIENT, amount });
      // A function that is given no token proves nothing about this one by succeeding.
      const aimed = asset.token === null || uses(template, 'token');
      if (!message || !aimed || !(await callSucceeds(at, caller, message))) return [];
      return [{ template, caller, pays: uses(template, 'to') ? 'recipient' : 'caller', sideEffects: 0 }];
    }),
  );
  return (await Promise.all(tries)).flat();
}
