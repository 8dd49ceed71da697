import { parseAddress } from '../../input/address';
import { type Address, checksum, toAddress } from '../../model/address';
import { InputError } from '../../model/errors';
import { chooseSigner, KEY_VARIABLE, type KeystoreChoice } from '../../signers/choice';
import { keySigner } from '../../signers/key';
import { readFoundryKeystore, readKeystore, readPasswordFile } from '../../signers/keystore/files';
import type { Keystore } from '../../signers/keystore/format';
import { keystoreSigner, WrongPasswordError } from '../../signers/keystore/unlock';
import { ledgerSigner } from '../../signers/ledger/ledger';
import type { Signer } from '../../signers/signer';
import type { Signer as GivenSigner, SignerSource } from '../types';
import type { Context } from './context';

export interface SignerOptions {
  from?: string | undefined;
  signer?: GivenSigner | SignerSource | undefined;
}

const PASSWORD_TRIES = 3;

function isOpen(signer: GivenSigner | SignerSource): signer is GivenSigner {
  if (typeof signer === 'object') return 'sign' in signer;
  // The value may well be a private key, so the error does not show it.
  throw new InputError('the signer is not an object', {
    next: 'For a private key, pass keySigner(key).',
  });
}

const addressOf = ({ address }: GivenSigner): Address =>
  toAddress(parseAddress(address, 'the signer'));

const keystoreOf = ({ kind, name }: KeystoreChoice): Keystore =>
  kind === 'account' ? readFoundryKeystore(name) : readKeystore(name);

function askSecret(
  source: SignerSource,
  what: 'private key' | 'keystore password',
  otherwise: string,
): Promise<string> {
  if (source.askSecret) return source.askSecret(what);
  throw new InputError(`there is no terminal on which to ask for the ${what}`, {
    why: 'A secret is asked for only where the typing can be hidden.',
    next: otherwise,
  });
}

async function unlock(
  { observer }: Context,
  keystore: Keystore,
  source: SignerSource,
): Promise<Signer> {
  const { passwordFile, env = {} } = source;
  if (passwordFile !== undefined) {
    return keystoreSigner(keystore, readPasswordFile(passwordFile, '--password-file'));
  }
  if (env.ETH_PASSWORD) {
    return keystoreSigner(keystore, readPasswordFile(env.ETH_PASSWORD, 'ETH_PASSWORD'));
  }
  const otherwise = 'Put it in a file, and give its path with --password-file or ETH_PASSWORD.';
  for (let tries = 1; ; tries++) {
    try {
      const password = await askSecret(source, 'keystore password', otherwise);
      return await keystoreSigner(keystore, password);
    } catch (error) {
      if (!(error instanceof WrongPasswordError) || tries === PASSWORD_TRIES) throw error;
      observer.note('Wrong password. Try again.');
    }
  }
}

/** The signer that a source chooses; undefined if it chooses none. */
export async function openSource(
  context: Context,
  source: SignerSource,
): Promise<Signer | undefined> {
  const choice = chooseSigner(source, source.env ?? {});
  switch (choice?.kind) {
    case undefined:
      return undefined;
    case 'key':
      return keySigner(choice.key, KEY_VARIABLE);
    case 'interactive': {
      const otherwise = `Set ${KEY_VARIABLE}, or use --keystore with --password-file.`;
      return keySigner(await askSecret(source, 'private key', otherwise), 'what was typed');
    }
    case 'keystore':
    case 'account':
      return unlock(context, keystoreOf(choice), source);
    case 'ledger':
      return ledgerSigner({ ...choice, observer: context.observer });
  }
}

export function namedSender(
  context: Context,
  { from, signer }: SignerOptions,
): Promise<Address | undefined> {
  const env = signer && !isOpen(signer) ? signer.env : undefined;
  const inEnvironment = env?.ETH_FROM || undefined;
  return context.optionalAddress(from ?? inEnvironment, '--from');
}

/** The result has no `close`: a signer that the caller opened is the caller's to close. */
function borrow(given: GivenSigner): Signer {
  return {
    address: addressOf(given),
    sign: (transaction) => given.sign(transaction.unsignedSerialized),
    signTypedData: given.signTypedData?.bind(given),
  };
}

/** The signer, once it is known to be who `from` says. */
export async function openSigner(
  context: Context,
  options: SignerOptions,
): Promise<Signer | undefined> {
  const given = options.signer ?? {};
  const expected = await namedSender(context, options);
  const signer = isOpen(given) ? borrow(given) : await openSource(context, given);
  if (!signer || !expected || signer.address === expected) return signer;
  await signer.close?.();
  throw new InputError(`the signer is ${checksum(signer.address)}, not ${checksum(expected)}`, {
    next: 'Check --from, and the key or path.',
  });
}

/** Who would sign, as far as that is known without a password or a device. */
export async function presumedSender(
  context: Context,
  options: SignerOptions,
): Promise<Address | undefined> {
  const signer = options.signer ?? {};
  const named = await namedSender(context, options);
  if (isOpen(signer)) return named ?? addressOf(signer);
  // Flags are checked in any case; the environment only where it has to say who signs.
  const needsEnvironment = !named || signer.passwordFile !== undefined;
  const env = needsEnvironment ? signer.env : undefined;
  const choice = chooseSigner(signer, env ?? {});
  if (named) return named;
  if (choice?.kind === 'key') return keySigner(choice.key, KEY_VARIABLE).address;
  if (choice?.kind === 'keystore' || choice?.kind === 'account') return keystoreOf(choice).address;
  return undefined;
}
