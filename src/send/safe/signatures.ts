// Who has signed a Safe's transactions, checked against its owners today, and what executes them.
import { recoverAddress } from 'ethers';
import { callTo } from '../../authority/admin-operation';
import {
  approvalBy,
  execCall,
  hashesOf,
  type OwnerSignature,
  readNonce,
  type SafeHashes,
} from '../../authority/safe-transaction';
import { asNumber, encodeCall } from '../../chain/abi';
import type { Message } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { readData } from '../../chain/read';
import { type Address, checksum, type Hex, toAddress } from '../../model/address';
import { authoritiesBehind, type Safe } from '../../model/authority';
import { StuckFundsError } from '../../model/errors';
import { unique, uniqueBy } from '../../model/utils/collections';
import { signsFor } from '../../plan/through-admins/call-path';
import type { Signer } from '../../signers/signer';
import type { PassedTransaction } from '../../store/export-format';

export interface SignatureCount extends SafeHashes {
  safe: Safe;
  transaction: Omit<PassedTransaction, 'signatures' | 'approvals'>;
  /** The valid signatures, one for each owner. */
  signatures: OwnerSignature[];
  /** Owners who have approved its hash on chain. */
  approved: Address[];
  /** The approvals under way in owners that are Safes. */
  inner: SignatureCount[];
}

/** Only a signature of the hash itself: its last byte is 27 or 28. */
function signerOf(hash: Hex, signature: Hex): Address | undefined {
  if (!/^0x.{128}1[bc]$/.test(signature)) return undefined;
  try {
    return toAddress(recoverAddress(hash, signature));
  } catch {
    return undefined;
  }
}

interface Tallying {
  at: Snapshot;
  /** An approval is begun in each Safe among the owners that this account signs for. */
  signer: Address | undefined;
  /** The next free nonce of each such Safe. */
  nonces: Map<Address, number>;
}

async function tallyOne(
  tallying: Tallying,
  safe: Safe,
  passed: PassedTransaction,
): Promise<SignatureCount> {
  const { at, signer, nonces } = tallying;
  const { signatures, approvals, ...transaction } = passed;
  const hashes = await hashesOf(at, transaction);
  const reads = safe.owners.map((owner) => ({
    to: safe.address,
    data: encodeCall('approvedHashes(address,bytes32)', owner, hashes.hash),
  }));
  const replies = await readData(at, reads);
  const approved = safe.owners.filter((_, index) => asNumber(replies[index]));
  const valid = signatures.filter(
    ({ owner, signature }) =>
      safe.owners.includes(owner) && signerOf(hashes.hash, signature) === owner,
  );
  const inner: SignatureCount[] = [];
  for (const owner of authoritiesBehind(safe)) {
    if (owner.kind !== 'safe' || approved.includes(owner.address)) continue;
    const begun = approvals.find((approval) => approval.safe === owner.address);
    if (!begun && !signsFor(owner, signer)) continue;
    // The approval is built here, and only its signatures are taken from the file. So a file cannot
    // pass another transaction off as an approval: signatures of that one would not be valid.
    const nonce = nonces.get(owner.address) ?? (await readNonce(at, owner.address));
    nonces.set(owner.address, nonce + 1);
    const approval = {
      ...callTo(safe.address, 'approveHash(bytes32)', hashes.hash),
      operation: 0 as const,
      safe: owner.address,
      nonce,
    };
    inner.push(
      await tallyOne(tallying, owner, { signatures: [], approvals: [], ...begun, ...approval }),
    );
  }
  return {
    ...hashes,
    safe,
    transaction,
    signatures: uniqueBy(valid, ({ owner }) => owner),
    approved,
    inner,
  };
}

export async function tally(
  at: Snapshot,
  safe: Safe,
  transactions: PassedTransaction[],
  signer?: Address,
): Promise<SignatureCount[]> {
  const tallying = { at, signer, nonces: new Map<Address, number>() };
  const tallies: SignatureCount[] = [];
  for (const transaction of transactions) tallies.push(await tallyOne(tallying, safe, transaction));
  return tallies;
}

/** The approvals, in owners that are Safes, that have all their signatures. */
function completeApprovals(approvals: SignatureCount[], sender?: Address): SignatureCount[] {
  return approvals.filter((approval) => missingSignaturesOf([approval], sender) === 0);
}

/**
 * The owners who count so far. `sender` is about to send the transaction, which a Safe takes as
 * that owner's approval.
 */
export function signersOf(counted: SignatureCount, sender?: Address): Address[] {
  const { safe, signatures, approved, inner } = counted;
  return unique([
    ...signatures.map(({ owner }) => owner),
    ...approved,
    ...completeApprovals(inner, sender).map((approval) => approval.safe.address),
    ...safe.owners.filter((owner) => owner === sender),
  ]);
}

/** How many signatures are missing from the transaction that lacks the most. */
export function missingSignaturesOf(tallies: SignatureCount[], sender?: Address): number {
  const missing = tallies.map(
    (counted) => counted.safe.threshold - signersOf(counted, sender).length,
  );
  return Math.max(0, ...missing);
}

/** The transactions, at any depth, that still need this account's signature as an owner. */
export function awaitingSignatureOf(
  tallies: SignatureCount[],
  account: Address | undefined,
): SignatureCount[] {
  const awaiting: SignatureCount[] = [];
  for (const counted of tallies) {
    if (missingSignaturesOf([counted]) === 0) continue;
    const isNeeded = counted.safe.owners.some(
      (owner) => owner === account && !signersOf(counted).includes(owner),
    );
    if (isNeeded) awaiting.push(counted);
    awaiting.push(...awaitingSignatureOf(counted.inner, account));
  }
  return awaiting;
}

export async function signatureOf(
  signer: Signer,
  { domainHash, messageHash, hash }: SafeHashes,
): Promise<Hex> {
  if (!signer.signTypedData) {
    throw new StuckFundsError("the signer cannot sign a Safe's transaction", {
      next: 'Give it a `signTypedData` method.',
    });
  }
  const signature = (await signer.signTypedData(domainHash, messageHash)).toLowerCase();
  if (signerOf(hash, signature) === signer.address) return signature;
  throw new StuckFundsError(
    `the signature is not that of ${checksum(signer.address)} on this transaction`,
    {
      why: 'Nothing was written with it.',
      next: 'Check that the device and its account have not changed.',
    },
  );
}

export async function addSignatures(tallies: SignatureCount[], signer: Signer): Promise<void> {
  for (const counted of awaitingSignatureOf(tallies, signer.address)) {
    counted.signatures.push({
      owner: signer.address,
      signature: await signatureOf(signer, counted),
    });
  }
}

export function asPassed({ transaction, signatures, inner }: SignatureCount): PassedTransaction {
  return { ...transaction, signatures, approvals: inner.map(asPassed) };
}

/**
 * The transactions that `sender` has to send: the approvals of owners that are Safes, and then the
 * Safe's own.
 */
export function executionOf(
  counted: SignatureCount,
  sender: Address,
): { of: SignatureCount; call: Message }[] {
  const { safe, transaction, signatures, inner } = counted;
  const entries = signersOf(counted, sender)
    .slice(0, safe.threshold)
    .map((owner) => signatures.find((signed) => signed.owner === owner) ?? approvalBy(owner));
  return [
    ...completeApprovals(inner, sender).flatMap((approval) => executionOf(approval, sender)),
    { of: counted, call: execCall(safe.address, transaction, entries) },
  ];
}
