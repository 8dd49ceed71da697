import { Transaction } from 'ethers';
import { checksum } from '../model/address';
import { keySigner as fromKey } from '../signers/key';
import { readKeystore } from '../signers/keystore/files';
import { keystoreSigner as fromKeystore } from '../signers/keystore/unlock';
import { ledgerSigner as fromLedger } from '../signers/ledger/ledger';
import type { Signer as Inner } from '../signers/signer';
import type { Signer } from './types';

const exposed = (signer: Inner): Signer => ({
  address: checksum(signer.address),
  sign: (unsigned) => signer.sign(Transaction.from(unsigned)),
  ...(signer.signTypedData && { signTypedData: signer.signTypedData }),
  close: async () => signer.close?.(),
});

export function keySigner(privateKey: string): Signer {
  return exposed(fromKey(privateKey));
}

/** From a geth or Foundry keystore file. */
export async function keystoreSigner(path: string, password: string): Promise<Signer> {
  return exposed(await fromKeystore(readKeystore(path), password));
}

/** Ledger Live's first account unless a derivation path is given. Close it when done. */
export async function ledgerSigner(path?: string): Promise<Signer> {
  return exposed(await fromLedger({ path }));
}
