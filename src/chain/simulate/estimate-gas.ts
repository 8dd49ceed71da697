import type { Address, Hex } from '../../model/address';
import { type Chain, quantity } from '../chain';
import { asRpcError } from '../rpc/rpc-error';
import { describeFailure } from './revert';

export interface Call {
  /** Null creates a contract. */
  to: Address | null;
  data: Hex;
  value: bigint;
}

/** EIP-7825. `eth_call` does not enforce it, so a simulation can pass where the transaction would be refused. */
export const GAS_CAP = 16_777_216;

/** The node's gas estimate, or why the call would fail. */
export async function estimateGas(
  chain: Chain,
  from: Address,
  { to, data, value }: Call,
  ...block: [] | [Hex]
): Promise<number | { problem: string }> {
  try {
    return Number(
      await chain.rpc.call('eth_estimateGas', [
        { from, ...(to ? { to } : {}), data, value: quantity(value) },
        ...block,
      ]),
    );
  } catch (caught) {
    const error = asRpcError(caught);
    if (error.kind !== 'revert' && error.kind !== 'gas' && !/insufficient funds|outoffunds/i.test(error.said))
      throw error;
    return { problem: describeFailure(error) };
  }
}
