import type { Hex } from '../model/address';
import type { Chain } from './chain';
import { asRpcError } from './rpc/rpc-error';

/**
 * A call whose failure is an answer too. Null is the contract's own failure; a fault of the
 * endpoint is thrown.
 */
export function askContract(
  { rpc }: Chain,
  params: unknown[],
  method = 'eth_call',
): Promise<Hex | null> {
  return rpc.call<Hex>(method, params).catch((error) => {
    if (asRpcError(error).isContractFailure) return null;
    throw error;
  });
}
