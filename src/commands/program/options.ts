// Option groups that commands share. This folder is all that `--help` loads, so it imports nothing
// but commander.
import { type Command, Option } from 'commander';

export const HOME_EXPLORER = "the home chain's explorer, if its endpoint has no old state";

export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function withCommon(command: Command): Command {
  command
    .optionsGroup('Connection and output:')
    .option('-r, --rpc-url <url>', 'the endpoint. Repeat it for failover (ETH_RPC_URL)', collect)
    .option('--network <name>', 'use this network of the config')
    .option(
      '--explorer <name|url>',
      'read history from etherscan, blockscout, routescan or a URL; the key is ETHERSCAN_API_KEY',
    )
    .option(
      '--rpc-timeout <seconds>',
      'how long to wait for a reply (ETH_RPC_TIMEOUT; default: 20)',
    )
    .option('--config <file>', 'the config file (STUCK_FUNDS_CONFIG)')
    .option(
      '--state-dir <dir>',
      'where plans, the cache and records are kept (STUCK_FUNDS_STATE_DIR)',
    );
  return withOutput(command);
}

export function withOutput(command: Command): Command {
  return command
    .option('--json', 'print the result, or the error, as JSON')
    .option('--verbose', 'show each request, with secrets hidden');
}

export function withScanning(command: Command): Command {
  return command
    .optionsGroup('Scanning:')
    .option(
      '--token-list <file>',
      'also check the tokens in this list: JSON, CSV, or one address on each line',
      collect,
    )
    .option('--from-block <n>', 'read history only from this block on')
    .option('--abi <file>', 'take the names of functions from this ABI or artifact', collect)
    .option(
      '--max-calls <n>',
      'stop after this many calls to the endpoint; the next scan goes on from there',
    )
    .option('--no-cache', 'do not read or write the cache');
}

export function withFilters(command: Command): Command {
  return command
    .optionsGroup('Leaving tokens out:')
    .option('--ignore <token...>', 'leave out these tokens')
    .option(
      '--known-only',
      'leave out every token that is not a known one, or in your config or lists',
    )
    .option('--min-usd <dollars>', 'leave out what is worth less than this, or has no price');
}

export function withSigner(command: Command): Command {
  return command
    .optionsGroup('Signer (STUCK_FUNDS_PRIVATE_KEY unless one is chosen here):')
    .option('--keystore <file>', 'sign with this keystore, from geth or Foundry (ETH_KEYSTORE)')
    .option(
      '--account <name>',
      'sign with this keystore in ~/.foundry/keystores (ETH_KEYSTORE_ACCOUNT)',
    )
    .option(
      '--password-file <file>',
      "read the keystore's password from this file instead of asking (ETH_PASSWORD)",
    )
    .option('-i, --interactive', 'type a private key at a hidden prompt')
    .option('-l, --ledger', "sign with a Ledger, on Ledger Live's path m/44'/60'/n'/0/0")
    .option('--ledger-legacy', "sign with a Ledger, on the legacy path m/44'/60'/0'/n")
    .option('--mnemonic-index <n>', "which of the Ledger's accounts to use (default: 0)")
    .option(
      '--hd-path <path>',
      'use this path on the Ledger; --mnemonic-derivation-path is the same',
    )
    .addOption(new Option('--mnemonic-derivation-path <path>').hideHelp())
    .option('--speculos <host:port>', 'use the Ledger emulator at this port instead of USB')
    .option(
      '-f, --from <address>',
      'stop unless the signer is this account; with no signer, plan for it (ETH_FROM)',
    );
}

export function withWrite(command: Command): Command {
  command
    .optionsGroup('When others have to act:')
    .addOption(
      new Option(
        '--export <file>',
        'write the transactions to a file for others to send',
      ).conflicts(['safeBatch', 'safeService']),
    )
    .addOption(
      new Option(
        '--safe-batch <file>',
        "write a file for the Safe's Transaction Builder",
      ).conflicts('safeService'),
    );
  return withSending(command);
}

/** --safe-service joins whichever group of options the caller opened last. */
export function withSending(command: Command): Command {
  command
    .option(
      '--safe-service <url>',
      "propose the Safe's transaction to this Safe Transaction Service; the key is SAFE_API_KEY",
    )
    .optionsGroup('Sending:')
    .option('--dry-run', 'show the plan and send nothing. This needs no key')
    .option('-y, --yes', 'do not ask for confirmation')
    .option('--gas-price <price>', 'the most to pay for gas, in wei or as 30gwei (ETH_GAS_PRICE)')
    .option('--priority-gas-price <price>', 'the tip for each unit of gas (ETH_PRIORITY_GAS_PRICE)')
    .option('--legacy', 'send transactions without EIP-1559')
    .option('--confirmations <n>', 'how many blocks each transaction needs (default: 1)')
    .option('--timeout <seconds>', 'how long to wait for each transaction (default: 300)');
  return withCommon(withSigner(command));
}

export function withReport(command: Command, helpForAll: string): Command {
  return command
    .optionsGroup('The report:')
    .addOption(
      new Option('--format <format>', 'how to print the report').choices([
        'table',
        'json',
        'csv',
        'html',
      ]),
    )
    .option('--all', helpForAll)
    .addOption(
      new Option(
        '--by <row>',
        'what each row of the CSV is. By sender, you can edit it and use it as --overrides',
      ).choices(['holding', 'sender']),
    );
}
