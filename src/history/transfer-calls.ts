// Reads from a transaction's calldata whether it asks a token for a transfer to the holder.
import { selectorOf } from '../chain/abi';
import type { RpcTransaction } from '../chain/chain';
import {
  type Address,
  addressesIn,
  addressOfWord,
  type Hex,
  hasAddress,
  toAddress,
  wordOf,
  ZERO,
} from '../model/address';
import type { Transfer } from '../model/history';

/**
 * A token's own ways to move it, with the positions of the arguments that name the recipient and
 * the amount or NFT. Where the recipient is second, the first argument names the sender.
 */
const TRANSFER_CALLS: [signature: string, recipient: number, amount: number][] = [
  ['transfer(address,uint256)', 0, 1],
  ['transferFrom(address,address,uint256)', 1, 2],
  ['safeTransferFrom(address,address,uint256)', 1, 2],
  ['safeTransferFrom(address,address,uint256,bytes)', 1, 2],
  ['safeTransferFrom(address,address,uint256,uint256,bytes)', 1, 3],
  // A batch's amounts are a list, so what is read as its amount is only that list's offset.
  ['safeBatchTransferFrom(address,address,uint256[],uint256[],bytes)', 1, 3],
  ['transfer(address,uint256,uint256)', 0, 2],
  ['transferFrom(address,address,uint256,uint256)', 1, 3],
  ['transferPunk(address,uint256)', 0, 1],
  ['send(address,uint256,bytes)', 0, 1],
  ['operatorSend(address,address,uint256,bytes,bytes)', 1, 2],
  ['transfer(address,uint256,bytes)', 0, 1],
  ['transferAndCall(address,uint256)', 0, 1],
  ['transferAndCall(address,uint256,bytes)', 0, 1],
  [
    'transferWithAuthorization(address,address,uint256,uint256,uint256,bytes32,uint8,bytes32,bytes32)',
    1,
    2,
  ],
  ['transferWithAuthorization(address,address,uint256,uint256,uint256,bytes32,bytes)', 1, 2],
];

/** A transaction's own call begins after the `0x`. */
const OUTERMOST_PLACE = 2;

/** The 64 digits of an argument, of the call whose selector begins at `place` in the calldata. */
function argumentOf(input: Hex, place: number, index: number): string {
  const start = place + 8 + 64 * index;
  return input.slice(start, start + 64);
}

/** Whether the transaction is itself a call of one of the token's ways to move it. */
export const cameByTransferCall = ({ token, party, call }: Transfer): boolean =>
  party !== ZERO &&
  call?.to === token &&
  TRANSFER_CALLS.some(([signature]) => selectorOf(signature) === call.selector);

/** Whom a call names as the recipient, if it is one of a token's ways to move it. */
export function recipientOfTransferCall(input: Hex): Address | undefined {
  const transferCall = TRANSFER_CALLS.find(([signature]) =>
    input.startsWith(selectorOf(signature)),
  );
  if (!transferCall) return undefined;
  const [, recipient] = transferCall;
  return addressesIn(`0x${argumentOf(input, OUTERMOST_PLACE, recipient)}`)[0];
}

export interface TransferCall {
  /** Where in the calldata the call begins. */
  place: number;
  /**
   * It is the transaction's own call, not one that a Safe, a smart account or a relayer carries.
   */
  outermost: boolean;
  /** Undefined for a call such as `transfer`, which moves its caller's tokens. */
  sender: Address | undefined;
  /** The id, for an ERC-721. */
  amount: bigint;
}

/** Wherever a selector stands in calldata, which may hold calls inside calls. */
export function placesOf(selector: Hex, input: Hex): number[] {
  const digits = selector.slice(2);
  const places: number[] = [];
  for (let place = input.indexOf(digits); place !== -1; place = input.indexOf(digits, place + 1)) {
    if (place % 2 === 0) places.push(place);
  }
  return places;
}

/** The calls for a transfer to the holder that calldata holds, in their order. */
export function transferCallsIn(input: Hex, holder: Address): TransferCall[] {
  const calls: TransferCall[] = [];
  for (const [signature, recipient, amount] of TRANSFER_CALLS) {
    for (const place of placesOf(selectorOf(signature), input)) {
      const argument = (index: number): string => argumentOf(input, place, index);
      if (argument(recipient) !== wordOf(holder)) continue;
      const sender = recipient > 0 ? addressOfWord(argument(0)) : undefined;
      calls.push({
        place,
        outermost: place === OUTERMOST_PLACE,
        sender,
        amount: BigInt(`0x0${argument(amount)}`),
      });
    }
  }
  return calls.sort((a, b) => a.place - b.place);
}

export const isTransferCall = (input: Hex, holder: Address): boolean =>
  transferCallsIn(input, holder).some(({ outermost }) => outermost);

/**
 * Whether the transaction asks for this very inflow, rather than causing it on the side, as a fee
 * or a swap does.
 */
export function asksFor({ token, party }: Transfer, tx: RpcTransaction, holder: Address): boolean {
  if (token === null || party === ZERO) return false;
  const callsToken = tx.to !== null && toAddress(tx.to) === token;
  return transferCallsIn(tx.input, holder).some(({ outermost, sender }) => {
    if (outermost) return callsToken && party === (sender ?? toAddress(tx.from));
    // Calldata does not show who makes a carried call, so one that names no sender may be the
    // party's.
    const namesToken = callsToken || hasAddress(tx.input, token);
    return namesToken && (sender === undefined || sender === party);
  });
}
