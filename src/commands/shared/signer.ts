import type { Address } from '../../model/address';
import { InputError } from '../../model/errors';
import { chooseSigner, KEY_VARIABLE, type KeystoreChoice, type SignerFlags } from '../../signers/choice';
import { keySigner } from '../../signers/key';
import { readFoundryKeystore, readKeystore, readPasswordFile } from '../../signers/keystore/files';
import type { Keystore } from '../../signers/keystore/format';
import { keystoreSigner, WrongPasswordError } from '../../signers/keystore/unlock';
import { ledgerSigner } from '../../signers/ledger/ledger';
import type { Signer } from '../../signers/signer';
import type { Context } from './context';
import { ask } from './prompts';
import type { Terminal } from './terminal';

export interface SignerOptions extends SignerFlags {
  from?: string;
}

const PASSWORD_TRIES = 3;

const keystoreOf = ({ kind, name }: KeystoreChoice): Keystore =>
  kind === 'account' ? readFoundryKeystore(name) : readKeystore(name);

async function askHidden(terminal: Terminal, what: string, otherwise: string): Promise<string> {
  if (!terminal.interactive) {
    throw new InputError(`there is no terminal on which to ask for the ${what}`, {
      why: 'A secret is asked for only where the typing can be hidden.',
      next: otherwise,
    });
  }
  return ask(terminal, (prompts, on) => prompts.password({ message: `Enter the ${what}:`, toggleMask: false }, on));
}

async function unlock({ env, terminal }: Context, keystore: Keystore, { passwordFile }: SignerFlags): Promise<Signer> {
  if (passwordFile !== undefined) return keystoreSigner(keystore, readPasswordFile(passwordFile, '--password-file'));
  if (env.ETH_PASSWORD) return keystoreSigner(keystore, readPasswordFile(env.ETH_PASSWORD, 'ETH_PASSWORD'));
  const otherwise = 'Put it in a file, and give its path with --password-file or ETH_PASSWORD.';
  for (let tries = 1; ; tries++) {
    try {
      return await keystoreSigner(keystore, await askHidden(terminal, 'keystore password', otherwise));
    } catch (error) {
      if (!(error instanceof WrongPasswordError) || tries === PASSWORD_TRIES) throw error;
      terminal.note('Wrong password. Try again.');
    }
  }
}

/** The signer that flags or the environment choose; undefined if they choose none. */
export async function openSigner(context: Context, options: SignerOptions): Promise<Signer | undefined> {
  const { env, terminal } = context;
  const choice = chooseSigner(options, env);
  switch (choice?.kind) {
    case undefined:
      return undefined;
    case 'key':
      return keySigner(choice.key, KEY_VARIABLE);
    case 'interactive':
      return keySigner(
        await askHidden(terminal, 'private key', `Set ${KEY_VARIABLE}, or use --keystore with --password-file.`),
        'what was typed',
      );
    case 'keystore':
    case 'account':
      return unlock(context, keystoreOf(choice), options);
    case 'ledger':
      return ledgerSigner({ ...choice, observer: terminal });
  }
}

/** Who would sign, as far as that is known without a password or a device. */
export async function presumedSender(context: Context, options: SignerOptions): Promise<Address | undefined> {
  const { env } = context;
  const named = await context.optionalAddress(options.from ?? (env.ETH_FROM || undefined), '--from');
  // Flags are checked in any case; the environment only where it has to say who signs.
  const choice = chooseSigner(options, named && options.passwordFile === undefined ? {} : env);
  if (named) return named;
  if (choice?.kind === 'key') return keySigner(choice.key, KEY_VARIABLE).address;
  return choice?.kind === 'keystore' || choice?.kind === 'account' ? keystoreOf(choice).address : undefined;
}
