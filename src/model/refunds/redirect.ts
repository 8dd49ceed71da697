// A refund that goes to someone other than its sender, and the text by which the sender agrees to
// that.
import { type Address, checksum, type Hex } from '../address';
import type { PaidLot, Payment } from '../step';

export interface Redirect {
  transaction: Hex;
  sender: Address;
  payee: Address;
}

/** Signatures of it are kept in users' files, so its wording can never change. */
export function consentText(
  chainId: number,
  { transaction, payee }: Omit<Redirect, 'sender'>,
): string {
  return `Send the refund of transaction ${transaction.toLowerCase()} on chain ${chainId} to ${checksum(payee)}`;
}

/**
 * The redirected refunds that end with this payment. A payment to a wallet that is only to send
 * them on has none.
 */
export function redirectsIn({
  to,
  lots = [],
}: Pick<Payment, 'to' | 'lots'>): (PaidLot & Redirect)[] {
  const redirects: (PaidLot & Redirect)[] = [];
  for (const { sender, ...lot } of lots) {
    const endsHere = lot.purpose === 'refund' && lot.payee === to;
    if (endsHere && sender && sender !== to) redirects.push({ ...lot, sender });
  }
  return redirects;
}
