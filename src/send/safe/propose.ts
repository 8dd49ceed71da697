// Puts a Safe's transactions in its queue at the service, with every signature that they have.
import { type Address, checksum } from '../../model/address';
import { nameOf, type Safe } from '../../model/authority';
import { StuckFundsError } from '../../model/errors';
import { signsFor } from '../../plan/through-admins/call-path';
import type { Signer } from '../../signers/signer';
import type { SafeService } from './service';
import { type SignatureCount, signatureOf } from './signatures';

/** Asked before anything is signed. Anyone else may be a delegate, which the service will say. */
export async function requireProposer(service: SafeService, safe: Safe, account: Address): Promise<void> {
  if (safe.owners.includes(account) || !signsFor(safe, account) || (await service.isDelegate(safe.address, account)))
    return;
  throw new StuckFundsError(`${checksum(account)} cannot propose to the queue of ${nameOf(safe)}`, {
    why: 'It owns only a Safe among the owners, and the service takes proposals from owners and delegates. Nothing was signed.',
    next: 'Leave out --safe-service, and pass the file on to each owner.',
  });
}

/** A delegate's signature proposes a transaction, and does not count towards the threshold. */
export async function proposeAll(
  service: SafeService,
  tallies: SignatureCount[],
  signer: Signer,
  onProposed = (): void => {},
): Promise<void> {
  for (const own of tallies) {
    const signatures =
      own.signatures.length > 0
        ? own.signatures
        : [{ owner: signer.address, signature: await signatureOf(signer, own) }];
    for (const { owner, signature } of signatures) {
      await service.propose(own, owner, signature);
      onProposed();
    }
  }
}
