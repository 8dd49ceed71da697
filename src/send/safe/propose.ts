// Puts a Safe's transactions in its queue at the service, with every signature that they have.
import { type Address, checksum } from '../../model/address';
import { authorityName, type Safe } from '../../model/authority';
import { StuckFundsError } from '../../model/errors';
import { signsFor } from '../../plan/through-admins/call-path';
import type { Signer } from '../../signers/signer';
import type { SafeService } from './service';
import { type SignatureCount, signatureOf } from './signatures';

/**
 * Called before anything is signed. An account that signs only through a Safe among the owners can
 * propose only as a delegate. Any other account is left for the service to judge.
 */
export async function requireProposer(
  service: SafeService,
  safe: Safe,
  account: Address,
): Promise<void> {
  const signsOnlyThroughAnotherSafe = !safe.owners.includes(account) && signsFor(safe, account);
  if (!signsOnlyThroughAnotherSafe) return;
  if (await service.isDelegate(safe.address, account)) return;
  throw new StuckFundsError(
    `${checksum(account)} cannot propose to the queue of ${authorityName(safe)}`,
    {
      why: 'It owns only a Safe among the owners, and the service takes proposals from owners and delegates. Nothing was signed.',
      next: 'Leave out --safe-service, and pass the file on to each owner.',
    },
  );
}

/** A delegate's signature proposes a transaction, and does not count towards the threshold. */
export async function proposeAll(
  service: SafeService,
  tallies: SignatureCount[],
  signer: Signer,
  onProposed = (): void => {},
): Promise<void> {
  for (const counted of tallies) {
    const signatures = [...counted.signatures];
    if (signatures.length === 0) {
      signatures.push({ owner: signer.address, signature: await signatureOf(signer, counted) });
    }
    for (const { owner, signature } of signatures) {
      await service.propose(counted, owner, signature);
      onProposed();
    }
  }
}
