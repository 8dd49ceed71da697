// A transaction that was signed elsewhere pays for its own gas, so its sender has to be given that
// first.
import { Transaction } from 'ethers';
import { asNumber } from '../chain/abi';
import type { Snapshot } from '../chain/chain';
import { readData } from '../chain/read';
import type { Address, Hex } from '../model/address';
import { nativeAsset } from '../model/asset';
import type { CallStep } from '../model/step';
import { sum } from '../model/utils/collections';
import { draftStep, type Signing, signerOf } from './draft';

export interface Replays {
  sender: Address;
  /** The signed bytes of each transaction, in order. */
  signed: Hex[];
  /** The description of the step that funds them. */
  description: string;
}

/** A step that sends the gas money. Undefined if the replays' sender has enough already. */
export async function fundReplays(
  at: Snapshot,
  replays: Replays,
  signing: Signing,
): Promise<CallStep | undefined> {
  const { sender: to, signed, description } = replays;
  const transactions = signed.map((bytes) => Transaction.from(bytes));
  const cost = sum(transactions.map(({ gasLimit, gasPrice }) => gasLimit * (gasPrice ?? 0n)));
  const [held] = await readData(at, [{ coinOf: to }]);
  const amount = cost - (asNumber(held) ?? 0n);
  if (amount <= 0n) return undefined;
  const actor = signerOf(signing);
  const payments = [
    { asset: nativeAsset(at.id), from: actor.address, to, amount, arrives: amount },
  ];
  return draftStep({
    description,
    actor,
    to,
    data: '0x',
    value: amount,
    payments,
    enables: signed[0],
  });
}
