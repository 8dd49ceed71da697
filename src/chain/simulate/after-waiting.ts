// `eth_call` runs at one time. `eth_simulateV1` makes some calls, lets time pass, and makes
// another.
import type { Address, Hex } from '../../model/address';
import { StuckFundsError } from '../../model/errors';
import { quantity, type Snapshot } from '../chain';
import type { StateOverrides } from '../read';
import { asRpcError } from '../rpc/rpc-error';
import type { CallRequest } from './estimate-gas';

type SentCall = CallRequest & { from: Address };

interface SimulatedBlock {
  calls?: { status?: Hex; returnData?: Hex }[];
}

const METHOD = 'eth_simulateV1';

const asJson = ({ from, to, data, value }: SentCall): object => ({
  from,
  ...(to && { to }),
  input: data,
  value: quantity(value),
});

/**
 * What `call` returns after each of the `waits`: rising seconds since the `earlier` calls.
 * The call is made under the state overrides, and must change nothing. Null if the endpoint cannot
 * do this, or one of the earlier calls fails.
 */
export async function callAfterWaiting(
  at: Snapshot,
  earlier: SentCall[],
  waits: number[],
  call: SentCall,
  stateOverrides: StateOverrides,
): Promise<Hex[] | null> {
  if (at.lacks.has(METHOD)) return null;
  const start = at.timestamp + 1;
  const blockStateCalls = [
    { blockOverrides: { time: quantity(start) }, calls: earlier.map(asJson) },
    // One second more, for a contract that wants the time to have passed rather than to have come.
    ...waits.map((wait) => ({
      blockOverrides: { time: quantity(start + wait + 1) },
      stateOverrides,
      calls: [asJson(call)],
    })),
  ];
  try {
    const params = [{ blockStateCalls }, at.tag];
    const [first, ...later] = await at.rpc.call<SimulatedBlock[]>(METHOD, params, {
      impatient: true,
    });
    if (!first?.calls?.every(({ status }) => Number(status) === 1)) return null;
    return later.map(({ calls }) => {
      const result = calls?.[0];
      if (Number(result?.status) !== 1) return '0x';
      return result?.returnData ?? '0x';
    });
  } catch (caught) {
    const error = asRpcError(caught);
    if (error.isOutage) throw error;
    if (error.kind === 'unsupported' || error.kind === 'denied') at.lacks.add(METHOD);
    return null;
  }
}

export const canSimulateWaits = ({ lacks }: Snapshot): boolean => !lacks.has(METHOD);

export class WaitNotSimulated extends StuckFundsError {
  constructor() {
    super('a call that has to wait could not be simulated', {
      why: `The call that announces it fails, or the endpoint does not run ${METHOD}.`,
      next: 'Use another endpoint.',
    });
  }
}
