import { readBalances } from '../chain/assets';
import { pin } from '../chain/chain';
import { refusal } from '../input/typed-text';
import { type Address, checksum } from '../model/address';
import { nativeAsset } from '../model/asset';
import { InputError, messageOf } from '../model/errors';
import { chooseSigner, KEY_VARIABLE, type LedgerChoice, namesPath } from '../signers/choice';
import { foundryAccounts } from '../signers/keystore/files';
import { openLedger } from '../signers/ledger/ledger';
import { ledgerPath, type PathKind } from '../signers/ledger/paths';
import { type Context, contextOf } from './shared/context';
import { openSource } from './shared/open-signer';
import type { Client, SignerSource } from './types';

export interface AccountsOptions {
  signer: SignerSource;
  /** List only this address, and reject if the signer lacks it. */
  from?: string;
  /** How many of a Ledger's accounts to list on each kind of path. Default: 5. */
  count?: number;
  /** Show the chosen address on the Ledger, for its owner to approve. */
  confirm?: boolean;
}

export interface AccountsReport {
  schema: 1;
  /** Null with no endpoint, or one that failed. */
  chainId: number | null;
  block: number | null;
  /** Whether the client has an endpoint to ask for balances. */
  hasEndpoint: boolean;
  /** `flags` are those that choose the account on a Ledger. */
  accounts: {
    address: string;
    path: string | null;
    flags: string | null;
    balance: string | null;
    confirmed: boolean;
  }[];
}

/** Where on a Ledger an account is, and the flags that choose it. */
interface Place {
  path: string;
  flags?: string;
}

interface Account extends Partial<Place> {
  address: Address;
}

interface Funds {
  chainId: number;
  block: number;
  balances: (bigint | null)[];
}

const MOST_ACCOUNTS = 100;

function placesOf({ path }: LedgerChoice, options: AccountsOptions): Place[] {
  if (options.confirm || namesPath(options.signer)) return [{ path }];
  const length = options.count ?? 5;
  if (length > MOST_ACCOUNTS) {
    throw refusal('--count', 'the number is out of range', {
      next: `Give one from 1 to ${MOST_ACCOUNTS}.`,
    });
  }
  const kinds: PathKind[] = options.signer.ledgerLegacy ? ['legacy'] : ['live', 'legacy'];
  return kinds.flatMap((kind) =>
    Array.from({ length }, (_, index) => ({
      path: ledgerPath(index, kind),
      flags: `${kind === 'live' ? '--ledger' : '--ledger-legacy'} --mnemonic-index ${index}`,
    })),
  );
}

async function ledgerAccounts(
  { observer }: Context,
  choice: LedgerChoice,
  options: AccountsOptions,
): Promise<Account[]> {
  const places = placesOf(choice, options);
  const ledger = await openLedger({ ...choice, observer });
  try {
    const accounts: Account[] = [];
    for (const place of places) {
      observer.progress(`Reading ${place.path} from the Ledger`);
      const address = await (options.confirm
        ? ledger.confirmAddress(place.path)
        : ledger.address(place.path));
      accounts.push({ ...place, address });
    }
    return accounts;
  } finally {
    await ledger.close();
  }
}

async function findAccounts(context: Context, options: AccountsOptions): Promise<Account[]> {
  const choice = chooseSigner(options.signer, options.signer.env ?? {});
  if (choice?.kind === 'ledger') return ledgerAccounts(context, choice, options);
  if (options.confirm || options.count !== undefined) {
    throw new InputError(`${options.confirm ? '--confirm' : '--count'} is for a Ledger`, {
      why: 'Other signers have one address, and no screen.',
      next: 'Add --ledger, or leave it out.',
    });
  }
  const signer = await openSource(context, options.signer);
  if (signer) return [{ address: signer.address }];
  const names = foundryAccounts();
  throw new InputError('there is no signer', {
    why:
      names.length > 0
        ? `Foundry has these names for --account: ${names.join(', ')}.`
        : 'None is chosen.',
    next: `Set ${KEY_VARIABLE}, or use --keystore, --account, --interactive or --ledger.`,
  });
}

/**
 * An endpoint that fails is no reason to withhold addresses that took a password or a device to
 * get.
 */
async function readFunds(context: Context, accounts: Account[]): Promise<Funds | undefined> {
  try {
    const at = await pin(await context.chain());
    const holders = accounts.map(({ address }) => ({
      asset: nativeAsset(at.id),
      account: address,
    }));
    return { chainId: at.id, block: at.block, balances: await readBalances(at, holders) };
  } catch (error) {
    if (error instanceof InputError) throw error;
    context.observer.warn(`The balances could not be read: ${messageOf(error)}.`);
    return undefined;
  }
}

/** A signer's addresses, with their balances. */
export async function listAccounts(
  client: Client,
  options: AccountsOptions,
): Promise<AccountsReport> {
  const context = contextOf(client);
  const expected = await context.optionalAddress(options.from, '--from');
  const signersAccounts = await findAccounts(context, options);
  const accounts = signersAccounts.filter(({ address }) => !expected || address === expected);
  if (expected && accounts.length === 0) {
    throw new InputError(`${checksum(expected)} is not among the signer's addresses`, {
      next: 'Check --from, and the key or path. On a Ledger, --count looks further.',
    });
  }
  const { hasEndpoint } = context;
  const funds = hasEndpoint ? await readFunds(context, accounts) : undefined;
  return {
    schema: 1,
    chainId: funds?.chainId ?? null,
    block: funds?.block ?? null,
    hasEndpoint,
    accounts: accounts.map(({ address, path, flags }, at) => ({
      address: checksum(address),
      path: path ?? null,
      flags: flags ?? null,
      balance: funds?.balances[at]?.toString() ?? null,
      confirmed: options.confirm === true,
    })),
  };
}
