// Reads from a transaction's calldata whether it asks a token for a transfer to the holder.
import { selectorOf } from '../chain/abi';
import type { RpcTransaction } from '../chain/chain';
import { type Address, addressOfWord, type Hex, hasAddress, toAddress, wordOf, ZERO } from '../model/address';
import type { Transfer } from '../model/history';

/** A token's own ways to move it, with the argument that names the recipient. One before it names the sender. */
const TRANSFER_CALLS: [string, number][] = [
  ['transfer(address,uint256)', 0],
  ['transferFrom(address,address,uint256)', 1],
  ['safeTransferFrom(address,address,uint256)', 1],
  ['safeTransferFrom(address,address,uint256,bytes)', 1],
  ['safeTransferFrom(address,address,uint256,uint256,bytes)', 1],
  ['safeBatchTransferFrom(address,address,uint256[],uint256[],bytes)', 1],
  ['transferPunk(address,uint256)', 0],
  ['send(address,uint256,bytes)', 0],
  ['operatorSend(address,address,uint256,bytes,bytes)', 1],
  ['transfer(address,uint256,bytes)', 0],
  ['transferAndCall(address,uint256)', 0],
  ['transferAndCall(address,uint256,bytes)', 0],
  ['transferWithAuthorization(address,address,uint256,uint256,uint256,bytes32,uint8,bytes32,bytes32)', 1],
  ['transferWithAuthorization(address,address,uint256,uint256,uint256,bytes32,bytes)', 1],
];

/** Whether the transaction is itself a call of one of the token's ways to move it. */
export const cameByTransferCall = ({ token, party, call }: Transfer): boolean =>
  party !== ZERO && call?.to === token && TRANSFER_CALLS.some(([signature]) => selectorOf(signature) === call.selector);

interface TransferCall {
  /** It is the transaction's own call, not one that a Safe, a smart account or a relayer carries. */
  outermost: boolean;
  /** Where the call names one. */
  sender: Address | undefined;
}

export function transferCallsIn(input: Hex, holder: Address): TransferCall[] {
  const calls: TransferCall[] = [];
  for (const [signature, position] of TRANSFER_CALLS) {
    const selector = selectorOf(signature).slice(2);
    for (let at = input.indexOf(selector); at !== -1; at = input.indexOf(selector, at + 1)) {
      if (!input.startsWith(wordOf(holder), at + 8 + 64 * position)) continue;
      calls.push({ outermost: at === 2, sender: position ? addressOfWord(input.slice(at + 8, at + 72)) : undefined });
    }
  }
  return calls;
}

export const isTransferCall = (input: Hex, holder: Address): boolean =>
  transferCallsIn(input, holder).some(({ outermost }) => outermost);

/** Whether the transaction asks for this very inflow, rather than causing it on the side, as a fee or a swap does. */
export function asksFor({ token, party }: Transfer, tx: RpcTransaction, holder: Address): boolean {
  if (token === null || party === ZERO) return false;
  const callsToken = tx.to !== null && toAddress(tx.to) === token;
  return transferCallsIn(tx.input, holder).some(({ outermost, sender }) =>
    outermost
      ? callsToken && party === (sender ?? toAddress(tx.from))
      : (callsToken || hasAddress(tx.input, token)) && party === (sender ?? party),
  );
}
