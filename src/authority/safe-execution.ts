// A Safe's transaction as the Safe will really execute it: through its own code, MultiSend and any
// guard of its own.
import { keccak256 } from 'ethers';
import { isTrue, topicOf } from '../chain/abi';
import { memoize, type Snapshot } from '../chain/chain';
import { asRpcError } from '../chain/rpc/rpc-error';
import { describeFailure } from '../chain/simulate/revert';
import { supportsOverrides } from '../chain/simulate/state-overrides';
import { type Address, addressOfWord, type Hex, wordOf } from '../model/address';
import type { Safe } from '../model/authority';
import type { SafeContent } from './multi-send';
import { approvalBy, execCall, hashesOf, readNonce } from './safe-transaction';

/** The same in every version from 1.1.1 on. */
const APPROVED_HASHES_SLOT = 8;
const GUARD_SLOT = topicOf('guard_manager.guard.address');
/** A guard may let only some owners execute. */
const EXECUTORS_TRIED = 5;

/** The contract that checks each of the Safe's transactions, if it has one. */
export function guardOfSafe(at: Snapshot, safe: Address): Promise<Address | undefined> {
  return memoize(at, `safe guard ${safe}`, async () => {
    const word = await at.rpc.call<Hex>('eth_getStorageAt', [safe, GUARD_SLOT, at.tag]);
    if (word === '0x' || BigInt(word) === 0n) return undefined;
    return addressOfWord(`0x${wordOf(BigInt(word))}`);
  });
}

function approvalSlot(owner: Address, hash: Hex): Hex {
  const ofOwner = keccak256(`0x${wordOf(owner)}${wordOf(APPROVED_HASHES_SLOT)}`);
  return keccak256(hash + ofOwner.slice(2));
}

/**
 * Why the Safe would not execute this now, once enough owners have approved it. Undefined also if
 * that cannot be tried.
 */
export async function whyNotExecuted(
  at: Snapshot,
  safe: Safe,
  content: SafeContent,
): Promise<string | undefined> {
  if (!(await supportsOverrides(at))) return undefined;
  const { address, owners, threshold } = safe;
  const nonce = await readNonce(at, address);
  const { hash } = await hashesOf(at, { ...content, safe: address, nonce });
  const signers = owners.slice(0, threshold);
  const stateDiff = Object.fromEntries(
    signers.map((owner) => [approvalSlot(owner, hash), `0x${wordOf(1)}`]),
  );
  const { data } = execCall(address, content, signers.map(approvalBy));
  const guard = await guardOfSafe(at, address);
  const executors = owners.slice(0, guard ? EXECUTORS_TRIED : 1);
  let problem: string | undefined;
  for (const from of executors) {
    try {
      const params = [{ from, to: address, data }, at.tag, { [address]: { stateDiff } }];
      if (isTrue(await at.rpc.call<Hex>('eth_call', params, { impatient: true }))) return undefined;
      problem = 'its call fails';
    } catch (caught) {
      const error = asRpcError(caught);
      if (!error.isContractFailure) throw error;
      problem = describeFailure(error);
    }
  }
  return problem;
}
