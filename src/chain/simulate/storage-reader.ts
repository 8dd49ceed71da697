// Reads a contract's storage in the middle of a simulation, where no getter shows it.
import { type Address, type Hex, toAddress } from '../../model/address';
import { encodeCall } from '../abi';
import { getCode, type Snapshot } from '../chain';
import { shippedArtifact } from '../contracts/artifacts';
import type { StateOverrides } from '../read';

/** As in StorageReader.sol. */
const CODE = toAddress('0x5afe00000000000000000000000000000000c0de');

/** With these overrides the contract works as before, and also answers `slotRead`. */
export async function withStorageReader(at: Snapshot, contract: Address): Promise<StateOverrides> {
  return {
    [contract]: { code: shippedArtifact('StorageReader').deployedBytecode },
    [CODE]: { code: await getCode(at, contract) },
  };
}

export const slotRead = (contract: Address, slot: Hex): { to: Address; data: Hex } => ({
  to: contract,
  data: encodeCall('readStorageForSimulation(bytes32)', slot),
});
