// The commands that set the tool up.
import { Argument, type Command } from 'commander';
import { type AddCommand, described } from './add-command';
import { completionScript, SHELLS, type Shell } from './completion';
import { collect, withCommon, withOutput, withSigner } from './options';

function addDemo(add: AddCommand): void {
  add('demo', {
    summary: 'see it all work on a local chain',
    description:
      'Start a local chain, send funds to contracts by mistake, and return them. It needs no endpoint and no key.',
    examples: ['demo', 'demo --keep'],
  }).option('--keep', 'leave the chain running, and print commands to try');
}

function addInit(add: AddCommand): void {
  const init = add('init', {
    summary: 'write a config for your network and contracts',
    description:
      'Write a config, so that commands can name your network and your contracts. In a Foundry or Hardhat project it offers the endpoints of foundry.toml and the contracts that the project has deployed. If there is a config already, it adds the network to it.',
    examples: [
      'init',
      'init --network base',
      'init --rpc-url http://127.0.0.1:8545 --contract vault=0x5FbD…0aa3',
    ],
  })
    .option(
      '-r, --rpc-url <url>',
      'the endpoint; with it, nothing is asked. Repeat it for failover',
      collect,
    )
    .option(
      '--network <name>',
      "the network's name, which may be one from foundry.toml (default, in a new config: main)",
    )
    .option('--chain-id <n>', 'its chain id (default: what the endpoint says)')
    .option(
      '--contract <name=address...>',
      'a contract, and the name to give it. Repeat it for more',
      collect,
    )
    .option(
      '-o, --output <file>',
      'where to write (default: the config in this folder, or stuck-funds.config.yaml)',
    )
    .option('--force', 'replace the file if it exists, instead of adding to it')
    .option('--offline', 'do not contact the endpoint');
  withOutput(init);
}

function addDoctor(add: AddCommand): void {
  const doctor = add('doctor', {
    summary: 'test the endpoint, and say what to add',
    description:
      'Test the endpoint, or that of each network in the config unless one is named. It says what the endpoint can do, what that means for a scan, and what to add.',
    examples: ['doctor', 'doctor --network base --explorer blockscout'],
  });
  withCommon(doctor);
}

function addAccounts(add: AddCommand): void {
  const accounts = add('accounts', {
    summary: "list the signer's addresses and balances",
    description:
      "List the signer's addresses, with their balances. On a Ledger, use it to find the account that you need.",
    examples: [
      'accounts --account deployer',
      'accounts --ledger',
      'accounts --ledger --mnemonic-index 2 --confirm',
    ],
  })
    .option(
      '--count <n>',
      "how many of a Ledger's accounts to list on each kind of path (default: 5)",
    )
    .option('--confirm', 'show the chosen address on the Ledger, so that you can compare it');
  withCommon(withSigner(accounts));
}

function addCompletion(program: Command): void {
  described(program.command('completion'), {
    summary: 'print a completion script for your shell',
    description:
      'Print a script with which your shell completes commands, flags, and the names in your config.',
    examples: [
      'completion bash >> ~/.bash_completion',
      'completion zsh > "$fpath[1]/_stuck-funds"',
      'completion fish > ~/.config/fish/completions/stuck-funds.fish',
    ],
  })
    .addArgument(new Argument('<shell>', 'your shell').choices(SHELLS))
    .action((shell: Shell) =>
      program.configureOutput().writeOut?.(completionScript(program, shell)),
    );
}

export function addSettingUp(program: Command, add: AddCommand): void {
  addDemo(add);
  addInit(add);
  addDoctor(add);
  addAccounts(add);
  addCompletion(program);
}
