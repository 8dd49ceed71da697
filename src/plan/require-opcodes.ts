import type { Snapshot } from '../chain/chain';
import { opcodesLackingFor } from '../chain/code/opcode-support';
import type { Hex } from '../model/address';
import { StuckFundsError } from '../model/errors';
import { unique } from '../model/utils/collections';

/** Refuses to deploy code that would fail later, perhaps with funds in it. */
export async function requireOpcodes(at: Snapshot, name: string, deployedCode: Hex): Promise<void> {
  const lacking = await opcodesLackingFor(at, deployedCode);
  if (lacking.length === 0) return;
  const opcodes = lacking.map((opcode) => opcode.name).join(' and ');
  const forks = unique(lacking.map(({ fork }) => fork)).join(' and ');
  throw new StuckFundsError(`${name} cannot run on chain ${at.id}`, {
    why: `Its code uses ${opcodes}, which came with ${forks}, and the chain does not have that. Nothing was sent.`,
    next: 'Compile it for an earlier EVM version, and deploy that with your own tools.',
  });
}
