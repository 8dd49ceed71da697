import { codeFacts } from '../../chain/code/bytecode';
import type { Hex } from '../../model/address';

/**
 * `transferFrom` and the safe transfers, as solc writes their selectors to memory: a PUSH4 and a
 * shift.
 */
const SELECTOR = '63(23b872dd60e0|(2142170760|5c46a7ef60|7921219560|1759616b60)e1)1b8152';
/** ADDRESS is stored as the first argument. */
const FROM_ITSELF = '3060048.0152';
/** After the arguments, the selector may be pushed once more. */
const REPEAT = '((..){0,80}?63(23b872dd|42842e0e|b88d4fde|f242432a|2eb2c2d6)90)?';
const OWN_TRANSFER = new RegExp(SELECTOR + FROM_ITSELF + REPEAT, 'g');
const JUMPDEST = '5b';

/**
 * Whether code can pull tokens in. A rescue function sends an NFT with the same call, but from the
 * contract itself. A call that is encoded in any other way counts as a pull.
 */
export function mayTakeDeposits(codes: Hex[]): boolean {
  return codes.some((code) => {
    const withoutOwnTransfers = code.replace(OWN_TRANSFER, (call) =>
      JUMPDEST.repeat(call.length / 2),
    );
    return codeFacts(withoutOwnTransfers).pullsTokens;
  });
}
