// Which signer the flags and the environment ask for. Nothing is read or opened here.
import { parseInteger } from '../input/amount';
import { refusal } from '../input/typed-text';
import { InputError } from '../model/errors';
import type { SignerFlags } from '../model/signer-flags';
import { ledgerPath, MAX_PATH_INDEX, parseHdPath } from './ledger/paths';
import { parseSpeculosAddress, type SpeculosAddress } from './ledger/speculos';

export interface KeystoreChoice {
  kind: 'keystore' | 'account';
  /** The path of a keystore, or the name of an account. */
  name: string;
}

export interface LedgerChoice {
  kind: 'ledger';
  path: string;
  speculos: SpeculosAddress | undefined;
}

export type SignerChoice =
  { kind: 'key'; key: string } | { kind: 'interactive' } | KeystoreChoice | LedgerChoice;

export const KEY_VARIABLE = 'STUCK_FUNDS_PRIVATE_KEY';

/** The one entry that is given, of several that exclude each other. */
function atMostOne<T>(
  entries: Record<string, T | undefined>,
  why: string,
  next: string,
): T | undefined {
  const given = Object.entries(entries).filter(([, value]) => value !== undefined);
  if (given.length < 2) return given[0]?.[1] as T | undefined;
  throw new InputError(`${given.map(([name]) => name).join(' and ')} cannot be used together`, {
    why,
    next,
  });
}

function pathOf({
  hdPath,
  mnemonicDerivationPath: alias,
  mnemonicIndex,
  ledgerLegacy,
}: SignerFlags): string {
  const paths: Record<string, string> = {};
  if (hdPath !== undefined) paths['--hd-path'] = parseHdPath(hdPath, '--hd-path');
  if (alias !== undefined) {
    paths['--mnemonic-derivation-path'] = parseHdPath(alias, '--mnemonic-derivation-path');
  }
  if (ledgerLegacy) paths['--ledger-legacy'] = ledgerPath(accountIndex(mnemonicIndex), 'legacy');
  else if (mnemonicIndex !== undefined) {
    paths['--mnemonic-index'] = ledgerPath(accountIndex(mnemonicIndex), 'live');
  }
  return atMostOne(paths, 'Each of them sets the path.', 'Keep one.') ?? ledgerPath();
}

function accountIndex(text = '0'): number {
  const index = parseInteger(text, '--mnemonic-index');
  if (index <= MAX_PATH_INDEX) return Number(index);
  throw refusal('--mnemonic-index', 'the number is out of range', {
    next: `Give one from 0 to ${MAX_PATH_INDEX}.`,
  });
}

/** An empty value, as an unset shell variable leaves, must not fall through to another signer. */
function keystoreChoice(
  kind: KeystoreChoice['kind'],
  name: string | undefined,
): KeystoreChoice | undefined {
  if (name === '') {
    throw refusal(`--${kind}`, 'the value is empty', {
      next: 'Check the variable that should fill it.',
    });
  }
  return name === undefined ? undefined : { kind, name };
}

/** The flag that asks for a Ledger, if any does. */
function ledgerFlag({ ledger, ledgerLegacy, speculos }: SignerFlags): string | undefined {
  if (ledger) return '--ledger';
  if (ledgerLegacy) return '--ledger-legacy';
  return speculos === undefined ? undefined : '--speculos';
}

function byFlags(flags: SignerFlags): SignerChoice | undefined {
  const choices: Record<string, SignerChoice | undefined> = {
    '--keystore': keystoreChoice('keystore', flags.keystore),
    '--account': keystoreChoice('account', flags.account),
  };
  if (flags.interactive) choices['--interactive'] = { kind: 'interactive' };
  const flag = ledgerFlag(flags);
  if (flag) {
    const path = pathOf(flags);
    const speculos =
      flags.speculos === undefined ? undefined : parseSpeculosAddress(flags.speculos, '--speculos');
    choices[flag] = { kind: 'ledger', path, speculos };
  }
  return atMostOne(choices, 'Each of them chooses a signer.', 'Keep one.');
}

function byEnvironment(env: NodeJS.ProcessEnv): SignerChoice | undefined {
  const key = env[KEY_VARIABLE];
  return atMostOne<SignerChoice>(
    {
      [KEY_VARIABLE]: key ? { kind: 'key', key } : undefined,
      ETH_KEYSTORE: keystoreChoice('keystore', env.ETH_KEYSTORE || undefined),
      ETH_KEYSTORE_ACCOUNT: keystoreChoice('account', env.ETH_KEYSTORE_ACCOUNT || undefined),
    },
    'Each of these variables chooses a signer, and it would be a guess which is meant.',
    'Unset all but one, or choose a signer with a flag.',
  );
}

/** Whether the flags single out one of a Ledger's accounts. */
export const namesPath = (flags: SignerFlags): boolean =>
  (flags.hdPath ?? flags.mnemonicDerivationPath ?? flags.mnemonicIndex) !== undefined;

/**
 * A flag beats the environment. A flag that the chosen signer would ignore is refused, as it means
 * another was meant.
 */
export function chooseSigner(flags: SignerFlags, env: NodeJS.ProcessEnv): SignerChoice | undefined {
  const choice = byFlags(flags) ?? byEnvironment(env);
  if (namesPath(flags) && choice?.kind !== 'ledger') {
    throw new InputError('a path or index is given, but no Ledger', {
      why: '--hd-path and --mnemonic-index choose among the accounts of a Ledger.',
      next: 'Add --ledger, or leave it out.',
    });
  }
  const isKeystore = choice?.kind === 'keystore' || choice?.kind === 'account';
  if (flags.passwordFile !== undefined && !isKeystore) {
    throw new InputError('--password-file is given, but no keystore', {
      why: 'No other signer has a password.',
      next: 'Add --keystore or --account, or leave it out.',
    });
  }
  return choice;
}
