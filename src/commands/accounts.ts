import { readBalances } from '../chain/assets';
import { pin } from '../chain/chain';
import { refusal } from '../input/typed-text';
import { type Address, checksum } from '../model/address';
import { nativeAsset } from '../model/asset';
import { EXIT, InputError, messageOf } from '../model/errors';
import { type Style, table } from '../report/style';
import { readableAmount } from '../report/words';
import { chooseSigner, KEY_VARIABLE, type LedgerChoice, namesPath } from '../signers/choice';
import { foundryAccounts } from '../signers/keystore/files';
import { openLedger } from '../signers/ledger/ledger';
import { ledgerPath, type PathKind } from '../signers/ledger/paths';
import { type Context, optionalCount } from './shared/context';
import { openSigner, type SignerOptions } from './shared/signer';

interface Options extends SignerOptions {
  count?: string;
  confirm?: boolean;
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

function placesOf({ path }: LedgerChoice, options: Options): Place[] {
  if (options.confirm || namesPath(options)) return [{ path }];
  const length = optionalCount(options.count, '--count', 1) ?? 5;
  if (length > MOST_ACCOUNTS)
    throw refusal('--count', 'the number is out of range', { next: `Give one from 1 to ${MOST_ACCOUNTS}.` });
  const kinds: PathKind[] = options.ledgerLegacy ? ['legacy'] : ['live', 'legacy'];
  return kinds.flatMap((kind) =>
    Array.from({ length }, (_, index) => ({
      path: ledgerPath(index, kind),
      flags: `${kind === 'live' ? '--ledger' : '--ledger-legacy'} --mnemonic-index ${index}`,
    })),
  );
}

async function ledgerAccounts({ terminal }: Context, choice: LedgerChoice, options: Options): Promise<Account[]> {
  const places = placesOf(choice, options);
  const ledger = await openLedger({ ...choice, observer: terminal });
  try {
    const accounts: Account[] = [];
    for (const place of places) {
      terminal.progress(`Reading ${place.path} from the Ledger`);
      const address = await (options.confirm ? ledger.confirmAddress(place.path) : ledger.address(place.path));
      accounts.push({ ...place, address });
    }
    return accounts;
  } finally {
    await ledger.close();
  }
}

async function findAccounts(context: Context, options: Options): Promise<Account[]> {
  const choice = chooseSigner(options, context.env);
  if (choice?.kind === 'ledger') return ledgerAccounts(context, choice, options);
  if (options.confirm || options.count !== undefined) {
    throw new InputError(`${options.confirm ? '--confirm' : '--count'} is for a Ledger`, {
      why: 'Other signers have one address, and no screen.',
      next: 'Add --ledger, or leave it out.',
    });
  }
  const signer = await openSigner(context, options);
  if (signer) return [{ address: signer.address }];
  const names = foundryAccounts();
  throw new InputError('there is no signer', {
    why: names.length > 0 ? `Foundry has these names for --account: ${names.join(', ')}.` : 'None is chosen.',
    next: `Set ${KEY_VARIABLE}, or use --keystore, --account, --interactive or --ledger.`,
  });
}

/** An endpoint that fails is no reason to withhold addresses that took a password or a device to get. */
async function readFunds(context: Context, accounts: Account[]): Promise<Funds | undefined> {
  try {
    const at = await pin(await context.chain());
    const holders = accounts.map(({ address }) => ({ asset: nativeAsset(at.id), account: address }));
    return { chainId: at.id, block: at.block, balances: await readBalances(at, holders) };
  } catch (error) {
    if (error instanceof InputError) throw error;
    context.terminal.warn(`The balances could not be read: ${messageOf(error)}.`);
    return undefined;
  }
}

function accountsText(accounts: Account[], funds: Funds | undefined, style: Style): string {
  const coin = funds && nativeAsset(funds.chainId);
  const amounts = funds?.balances.map((balance) =>
    balance === null ? 'unknown' : `${readableAmount(balance, 18)} ${coin?.symbol}`,
  );
  const columns = [
    { title: 'Address', cells: accounts.map(({ address }) => checksum(address)) },
    { title: 'Balance', cells: amounts ?? [], right: true },
    { title: 'Path', cells: accounts.map(({ path }) => path) },
    { title: 'Sign with', cells: accounts.map(({ flags }) => flags) },
  ].filter(({ cells }) => cells.some(Boolean));
  const rows = accounts.map((_, at) => columns.map(({ cells }) => cells[at] ?? ''));
  return table(columns, rows, style).join('\n');
}

export async function run(context: Context, _: [], options: Options): Promise<number> {
  const { terminal, env, network } = context;
  const expected = await context.optionalAddress(options.from, '--from');
  const accounts = (await findAccounts(context, options)).filter(({ address }) => !expected || address === expected);
  if (expected && accounts.length === 0) {
    throw new InputError(`${checksum(expected)} is not among the signer's addresses`, {
      next: 'Check --from, and the key or path. On a Ledger, --count looks further.',
    });
  }
  const hasEndpoint = Boolean(context.options.rpcUrl || env.ETH_RPC_URL || network);
  const funds = hasEndpoint ? await readFunds(context, accounts) : undefined;
  if (context.options.json) {
    terminal.json({
      schema: 1,
      chainId: funds?.chainId ?? null,
      block: funds?.block ?? null,
      accounts: accounts.map(({ address, path }, at) => ({
        address: checksum(address),
        path: path ?? null,
        balance: funds?.balances[at]?.toString() ?? null,
        confirmed: options.confirm === true,
      })),
    });
  } else {
    terminal.print(accountsText(accounts, funds, terminal.out));
    if (options.confirm) terminal.print('\nConfirmed on the Ledger.');
    if (!hasEndpoint) terminal.note('For balances, give --rpc-url or --network.');
  }
  return hasEndpoint && (!funds || funds.balances.includes(null)) ? EXIT.failed : EXIT.done;
}
