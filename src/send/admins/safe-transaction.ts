import { encodeCall } from '../../chain/abi';
import { type Address, type Hex, wordOf, ZERO } from '../../model/address';
import type { SimplePath } from '../../plan/call-path';

export interface Call {
  to: Address | null;
  data: Hex;
  value: bigint;
}

/** The transaction by which `sender` has a call made along a path. */
export function transactionAlong(call: Call, path: SimplePath, sender: Address): Call {
  if (path.kind === 'direct') return call;
  // A signature with v = 1 says that the owner in r approves, which the Safe accepts from that owner's own transaction.
  const approval = `0x${wordOf(sender)}${wordOf(0)}01`;
  const signature = 'execTransaction(address,uint256,bytes,uint8,uint256,uint256,uint256,address,address,bytes)';
  return {
    to: path.safe,
    value: 0n,
    data: encodeCall(signature, call.to, call.value, call.data, 0, 0, 0, 0, ZERO, ZERO, approval),
  };
}
