// A rollup charges for publishing a transaction's data, beside its gas. Arbitrum counts that as
// gas, so its estimates have it.
import { asNumber, encodeCall } from '../../chain/abi';
import type { Chain } from '../../chain/chain';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import type { Hex } from '../../model/address';

/** The OP Stack's oracle, and Scroll's. */
const ORACLES = [
  '0x420000000000000000000000000000000000000f',
  '0x5300000000000000000000000000000000000002',
];
/** Stands for a transaction's other fields, which hardly compress. */
const ENVELOPE = 'b5d29e1c7a40f3866d1be9047c52a8f31d6e90b7c4285fa3e71c0d94b6283af5e017c9d4a62b8f30';

/** In wei; zero on a chain that has no such fee. */
export async function dataFee(chain: Chain, data: Hex): Promise<bigint> {
  const call = encodeCall('getL1Fee(bytes)', data + ENVELOPE);
  const fees = ORACLES.filter((to) => !chain.lacks.has(to)).map(async (to) => {
    const reply = await chain.rpc
      .call<Hex>('eth_call', [{ to, data: call }, 'latest'], { impatient: true })
      .catch(nullIfRefused);
    if (reply === '0x') chain.lacks.add(to);
    return asNumber(reply) ?? 0n;
  });
  return (await Promise.all(fees)).find((fee) => fee > 0n) ?? 0n;
}

/** Doubled, since the fee follows the parent chain's, and no cap in the transaction binds it. */
export const paddedDataFee = (fee: bigint): bigint => 2n * fee;
