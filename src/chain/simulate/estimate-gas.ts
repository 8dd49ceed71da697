import type { Address, Hex } from '../../model/address';
import type { AccessList } from '../../model/step';
import { type Chain, quantity } from '../chain';
import { asRpcError } from '../rpc/rpc-error';
import { describeFailure } from './revert';

export interface CallRequest {
  /** Null creates a contract. */
  to: Address | null;
  data: Hex;
  value: bigint;
  accessList?: AccessList | undefined;
}

/**
 * EIP-7825. `eth_call` does not enforce it, so a simulation can pass where the transaction would be
 * refused.
 */
export const GAS_CAP = 16_777_216;

/** What a transaction costs before its call begins. */
export function intrinsicGas(data: Hex): number {
  let gas = 21_000;
  for (const byte of Buffer.from(data.slice(2), 'hex')) gas += byte === 0 ? 4 : 16;
  return gas;
}

/**
 * A call as nodes take it. A deployment has no `to` at all, since EthereumJS refuses a null one.
 */
export function callRequest(from: Address, { to, data, value, accessList }: CallRequest): object {
  const request = { from, data, value: quantity(value), ...(accessList && { accessList }) };
  return to === null ? request : { ...request, to };
}

/** The node's gas estimate, or why the call would fail. */
export async function estimateGas(
  chain: Chain,
  from: Address,
  call: CallRequest,
  ...block: [] | [Hex]
): Promise<number | { problem: string }> {
  try {
    return Number(await chain.rpc.call('eth_estimateGas', [callRequest(from, call), ...block]));
  } catch (caught) {
    const error = asRpcError(caught);
    if (error.kind !== 'revert' && error.kind !== 'gas' && !error.isUnfunded) throw error;
    return { problem: describeFailure(error) };
  }
}
