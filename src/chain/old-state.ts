import { ZERO } from '../model/address';
import { memoize, quantity, type Snapshot } from './chain';
import { nullIfRefused } from './rpc/rpc-error';

/**
 * The same chain at an earlier block, for reading state. Its hash and time are not that block's.
 */
export const stateAt = (at: Snapshot, block: number): Snapshot =>
  block === at.block ? at : { ...at, block, tag: quantity(block), memo: new Map() };

export function hasStateAt(at: Snapshot, block: number): Promise<boolean> {
  return memoize(at, `state at ${block}`, async () => {
    if (block >= at.block) return true;
    const asked = at.rpc.call('eth_getBalance', [ZERO, quantity(block)], { impatient: true });
    return (await asked.catch(nullIfRefused)) !== null;
  });
}
