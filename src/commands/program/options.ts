// Option groups that commands share. This folder is all that `--help` loads, so it imports nothing but commander.
import { type Command, Option } from 'commander';

export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function withCommon(command: Command): Command {
  return command
    .optionsGroup('Connection and output:')
    .option('-r, --rpc-url <url>', 'the endpoint; repeat it for failover (ETH_RPC_URL)', collect)
    .option('--network <name>', 'a network from the config')
    .option('--explorer <name|url>', 'list history with etherscan, blockscout or routescan (ETHERSCAN_API_KEY)')
    .option('--rpc-timeout <seconds>', 'how long to wait for a reply; default: 20 (ETH_RPC_TIMEOUT)')
    .option('--config <file>', 'the config file (STUCK_FUNDS_CONFIG)')
    .option('--state-dir <dir>', 'where the journal, cache and records are kept (STUCK_FUNDS_STATE_DIR)')
    .option('--json', 'print JSON, errors too')
    .option('--verbose', 'show each request, with secrets hidden, and the calls used');
}

export function withScanning(command: Command): Command {
  return command
    .optionsGroup('Scanning:')
    .option('--token-list <file>', 'also check these tokens: Token Lists JSON, CSV, or one address a line', collect)
    .option('--from-block <n>', 'read logs from this block on')
    .option('--abi <file>', 'name functions from this ABI or artifact', collect)
    .option('--max-calls <n>', 'stop after this many calls, with a gap; the next scan goes on from there')
    .option('--no-cache', 'neither read nor write the scan cache');
}

export function withFilters(command: Command): Command {
  return command
    .optionsGroup('Passing over:')
    .option('--ignore <token...>', 'pass over these tokens')
    .option('--known-only', 'pass over every token that no list or config names')
    .option('--min-usd <dollars>', 'pass over what would fetch less, tokens with no market included');
}

export function withSigner(command: Command): Command {
  return command
    .optionsGroup('Signer (STUCK_FUNDS_PRIVATE_KEY unless one is chosen here):')
    .option('--keystore <file>', 'an encrypted keystore from geth or Foundry (ETH_KEYSTORE)')
    .option('--account <name>', 'a keystore in ~/.foundry/keystores (ETH_KEYSTORE_ACCOUNT)')
    .option('--password-file <file>', "holds the keystore's password, which is otherwise asked for (ETH_PASSWORD)")
    .option('-i, --interactive', 'type a private key at a hidden prompt')
    .option('-l, --ledger', "a Ledger, on Ledger Live's path m/44'/60'/n'/0/0")
    .option('--ledger-legacy', "a Ledger, on the legacy path m/44'/60'/0'/n")
    .option('--mnemonic-index <n>', "which of the Ledger's accounts; default: 0")
    .option('--hd-path <path>', 'any other path on the Ledger; also --mnemonic-derivation-path')
    .addOption(new Option('--mnemonic-derivation-path <path>').hideHelp())
    .option('--speculos <host:port>', "a Ledger emulator's APDU port, in place of USB")
    .option('-f, --from <address>', 'who the signer must be; in a dry run or an export, who to plan for (ETH_FROM)');
}

export function withWrite(command: Command): Command {
  command
    .optionsGroup('When others have to act:')
    .addOption(
      new Option(
        '--export <file>',
        'write every stage to a file, and send only the deployments that they need',
      ).conflicts(['safeBatch', 'safeService']),
    )
    .addOption(
      new Option('--safe-batch <file>', "write a Safe's part to a Transaction Builder file").conflicts('safeService'),
    );
  return withSending(command);
}

/** Follows a group of options for Safes. */
export function withSending(command: Command): Command {
  command
    .option('--safe-service <url>', "propose a Safe's part to this Safe Transaction Service (SAFE_API_KEY)")
    .optionsGroup('Sending:')
    .option('--dry-run', 'show the plan and send nothing; needs no key')
    .option('-y, --yes', 'do not ask for confirmation')
    .option('--gas-price <price>', 'the most to pay for gas, in wei or as 30gwei (ETH_GAS_PRICE)')
    .option('--priority-gas-price <price>', 'the tip (ETH_PRIORITY_GAS_PRICE)')
    .option('--legacy', 'send legacy transactions')
    .option('--confirmations <n>', 'blocks that each transaction needs; default: 1')
    .option('--timeout <seconds>', 'how long to wait for each transaction; default: 300');
  return withCommon(withSigner(command));
}

/** `all` says what --all does for this command. */
export function withReport(command: Command, all: string): Command {
  return command
    .optionsGroup('The report:')
    .addOption(new Option('--format <format>', 'how to print the report').choices(['table', 'json', 'csv', 'html']))
    .option('--all', all)
    .addOption(
      new Option('--by <row>', "the CSV's rows; by sender, it can be edited into --overrides").choices([
        'holding',
        'sender',
      ]),
    );
}

export function withExamples(command: Command, ...examples: string[]): Command {
  return command.addHelpText(
    'after',
    `\nExamples:\n${examples.map((example) => `  stuck-funds ${example}`).join('\n')}`,
  );
}
