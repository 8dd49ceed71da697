import { readFileSync } from 'node:fs';
import { ErrorFragment } from 'ethers';
import type { Hex } from '../../model/address';
import { packagePath } from '../../model/utils/package';
import { plainText } from '../../model/utils/text';
import { coder, selectorOf } from '../abi';
import type { RpcError } from '../rpc/rpc-error';

const PANICS: Record<number, string> = {
  1: 'a failed assertion',
  17: 'an arithmetic overflow',
  18: 'a division by zero',
  50: 'an index out of bounds',
};

let errorsBySelector: Map<Hex, string> | undefined;

/** The errors of the shipped contracts and of OpenZeppelin's, gathered by the build. */
function knownErrors(): Map<Hex, string> {
  if (!errorsBySelector) {
    const signatures: string[] = JSON.parse(
      readFileSync(packagePath('dist/contracts/errors.json'), 'utf8'),
    );
    errorsBySelector = new Map(signatures.map((signature) => [selectorOf(signature), signature]));
  }
  return errorsBySelector;
}

export function describeRevert(data: Hex | null | undefined): string {
  if (!data || data.length < 10) return 'it reverted with no reason';
  const selector = data.slice(0, 10);
  const body = `0x${data.slice(10)}`;
  try {
    if (selector === selectorOf('Error(string)')) {
      const length = Number(`0x${body.slice(66, 130)}`);
      const text = Buffer.from(body.slice(130), 'hex').subarray(0, length);
      return `it reverted with "${plainText(text.toString(), 200)}"`;
    }
    if (selector === selectorOf('Panic(uint256)')) {
      const code = Number(body);
      const panic = PANICS[code] ?? `panic ${code}`;
      return `it hit ${panic}`;
    }
    const signature = knownErrors().get(selector);
    if (signature) {
      const { name, inputs } = ErrorFragment.from(signature);
      return `it reverted with ${name}(${plainText(coder.decode(inputs, body).join(', '))})`;
    }
  } catch {
    // Malformed arguments leave only the selector to show.
  }
  return `it reverted with the custom error ${selector}`;
}

/** Nodes put revert data in `data`, or one level further down. */
export function revertDataOf({ data, kind }: RpcError): Hex | undefined {
  if (kind !== 'revert') return undefined;
  const inner = typeof data === 'object' && data !== null && 'data' in data ? data.data : data;
  return typeof inner === 'string' && /^0x[0-9a-f]*$/i.test(inner) ? inner : undefined;
}

export function describeFailure(error: RpcError): string {
  const data = revertDataOf(error);
  return data === undefined ? error.said : describeRevert(data);
}
