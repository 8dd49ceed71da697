// The TypeScript side of contracts/rescue/one-use/OneUseRescue.sol.
import { keccak256 } from 'ethers';
import { coder, encodeCall, selectorOf } from '../../chain/abi';
import { shippedArtifact } from '../../chain/contracts/artifacts';
import { type Address, type Hex, wordOf, ZERO } from '../../model/address';
import { KIND } from '../../model/asset';
import type { Payment } from '../../model/step';

const PUNK = 4;
const NOTHING = `0x${wordOf(0)}`;

export interface Binding {
  proxy: Address;
  /** The implementation to put back. */
  previous: Address;
  /** Null where a beacon keeps the implementation. */
  slot: Hex | null;
}

function itemOf({ asset, to, amount }: Pick<Payment, 'asset' | 'to' | 'amount'>): unknown[] {
  const { standard, token, tokenId, dialect } = asset;
  if (dialect === 'early') return [KIND.erc20, token, to, 0, tokenId];
  return [dialect === 'punks' ? PUNK : KIND[standard], token ?? ZERO, to, tokenId ?? 0, amount];
}

/** The one calldata that the code will accept. */
export const rescueCalldata = (
  payments: Pick<Payment, 'asset' | 'to' | 'amount'>[],
  gasPerItem: number,
): Hex =>
  encodeCall(
    'rescueOnce((uint8,address,address,uint256,uint256)[],uint256)',
    payments.map(itemOf),
    gasPerItem,
  );

/**
 * The creation code of `OneUseRescue`. With no calldata it moves nothing, and only shows that an
 * upgrade took effect.
 */
export function oneUseCode({ proxy, previous, slot }: Binding, calldata?: Hex): Hex {
  const values = [proxy, previous, slot ?? NOTHING, calldata ? keccak256(calldata) : NOTHING];
  return (
    shippedArtifact('OneUseRescue').bytecode +
    coder.encode(['address', 'address', 'bytes32', 'bytes32'], values).slice(2)
  );
}

/** Through the proxy, this gives the one-use code's address for as long as it is installed. */
export const installedRead = (to: Address): { to: Address; data: Hex } => ({
  to,
  data: selectorOf('oneUseRescue()'),
});
