import { optionalCount } from '../input/amount';
import { nativeAsset, readableAmount } from '../model/asset';
import { EXIT } from '../model/errors';
import type { SignerFlags } from '../model/signer-flags';
import { type AccountsReport, listAccounts } from '../operations/accounts';
import { type Style, table } from '../report/text/terminal-style';
import type { CommandContext } from './shared/context';
import { signerSource } from './shared/flags';

interface Flags extends SignerFlags {
  from?: string;
  count?: string;
  confirm?: boolean;
}

function balanceText(balance: string | null, chainId: number): string {
  if (balance === null) return 'unknown';
  return `${readableAmount(BigInt(balance), 18)} ${nativeAsset(chainId).symbol}`;
}

function accountsText({ chainId, accounts }: AccountsReport, style: Style): string {
  const amounts =
    chainId === null ? [] : accounts.map(({ balance }) => balanceText(balance, chainId));
  const columns = [
    { title: 'Address', cells: accounts.map(({ address }) => address) },
    { title: 'Balance', cells: amounts, right: true },
    { title: 'Path', cells: accounts.map(({ path }) => path) },
    { title: 'Sign with', cells: accounts.map(({ flags }) => flags) },
  ].filter(({ cells }) => cells.some(Boolean));
  const rows = accounts.map((_, at) => columns.map(({ cells }) => cells[at] ?? ''));
  return table(columns, rows, style).join('\n');
}

export async function run(context: CommandContext, _: [], flags: Flags): Promise<number> {
  const { client, terminal, json } = context;
  const { from, confirm } = flags;
  const count = optionalCount(flags.count, '--count', 1);
  const report = await listAccounts(client, {
    signer: signerSource(context, flags),
    from,
    count,
    confirm,
  });
  const { hasEndpoint, accounts, ...header } = report;
  if (json) {
    terminal.json({
      ...header,
      accounts: accounts.map(({ flags: _flags, ...account }) => account),
    });
  } else {
    terminal.print(accountsText(report, terminal.out));
    if (confirm) terminal.print('\nConfirmed on the Ledger.');
    if (!hasEndpoint) terminal.note('For balances, give --rpc-url or --network.');
  }
  const lacksBalance = hasEndpoint && accounts.some(({ balance }) => balance === null);
  return lacksBalance ? EXIT.failed : EXIT.done;
}
