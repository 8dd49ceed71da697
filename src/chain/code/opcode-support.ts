import type { Hex } from '../../model/address';
import { zip } from '../../model/utils/collections';
import { memoize, type Snapshot } from '../chain';
import { nullIfRefused } from '../rpc/rpc-error';
import { withoutOpcodes } from './bytecode';

export interface NewOpcode {
  name: string;
  fork: string;
  opcodes: number[];
  /** Code that uses it and nothing else of note. */
  trial: string;
}

export const NEW_OPCODES: NewOpcode[] = [
  { name: 'PUSH0', fork: 'Shanghai', opcodes: [0x5f], trial: '5f50' },
  { name: 'MCOPY', fork: 'Cancun', opcodes: [0x5e], trial: '6000600060005e' },
  { name: 'TSTORE', fork: 'Cancun', opcodes: [0x5c, 0x5d], trial: '600060005d' },
  { name: 'CLZ', fork: 'Osaka', opcodes: [0x1e], trial: '60001e50' },
];

/** Returns one byte, so that a call which did not run cannot pass for one that did. */
const ENDING = '60016000f3';

function runs(at: Snapshot, trial: string): Promise<boolean> {
  return memoize(at, `runs ${trial}`, async () => {
    const asked = at.rpc.call('eth_call', [{ data: `0x${trial}${ENDING}` }, at.tag], {
      impatient: true,
    });
    return (await asked.catch(nullIfRefused)) === '0x00';
  });
}

/** Those of the newer opcodes that the chain is seen not to have. */
export async function missingOpcodes(at: Snapshot, among = NEW_OPCODES): Promise<NewOpcode[]> {
  if (among.length === 0) return [];
  const [control, ...results] = await Promise.all(
    ['', ...among.map(({ trial }) => trial)].map((trial) => runs(at, trial)),
  );
  // If even the empty trial fails, the endpoint cannot run these trials, and they show nothing.
  if (!control) return [];
  return zip(among, results)
    .filter(([, works]) => !works)
    .map(([opcode]) => opcode);
}

/** A constructor may well run on a chain where the code that it leaves behind cannot. */
export function opcodesLackingFor(at: Snapshot, code: Hex): Promise<NewOpcode[]> {
  const inCode = NEW_OPCODES.filter(({ opcodes }) => withoutOpcodes(code, opcodes) !== undefined);
  return missingOpcodes(at, inCode);
}
