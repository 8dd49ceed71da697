// The build of the vault that a chain can run.
import { coder } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { opcodesLackingFor } from '../../chain/code/opcode-support';
import { type Artifact, shippedArtifact } from '../../chain/contracts/artifacts';
import type { Address, Hex } from '../../model/address';

export const VAULT = 'ReleasableVault';

export async function vaultArtifact(at: Snapshot): Promise<Artifact> {
  const newest = shippedArtifact(VAULT);
  const lacking = await opcodesLackingFor(at, newest.deployedBytecode);
  return lacking.length === 0 ? newest : shippedArtifact('ReleasableVaultLondon');
}

/**
 * A vault with an empty disallow list that can be changed. `arguments` are as the deployment
 * records keep them.
 */
export async function vaultCreation(
  at: Snapshot,
  admin: Address,
): Promise<{ name: string; code: Hex; arguments: string[] }> {
  const { bytecode } = await vaultArtifact(at);
  const values = [admin, [], true];
  const encoded = coder.encode(['address', 'address[]', 'bool'], values);
  return { name: VAULT, code: bytecode + encoded.slice(2), arguments: values.map(String) };
}
