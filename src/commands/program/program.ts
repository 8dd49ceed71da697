import { Argument, Command, Option } from 'commander';
import { version } from '../../../package.json';
import type { CommandName } from '../bundles/all';
import { completionScript, SHELLS, type Shell } from './completion';
import {
  collect,
  withCommon,
  withExamples,
  withFilters,
  withReport,
  withScanning,
  withSending,
  withSigner,
  withWrite,
} from './options';

export type Run = (name: CommandName, args: unknown[], options: object) => Promise<void>;

/** The whole command line. `run` is called with the command that was chosen. */
export function buildProgram(run: Run, configure: (program: Command) => Command = (program) => program): Command {
  const program = configure(new Command('stuck-funds'))
    .description('Find what is stuck in any EVM contract, who sent it and how it gets out, and return it.')
    .version(version)
    .addHelpText(
      'after',
      '\nExit codes: 0 done, 1 failed or partly done, 2 bad input, 3 new findings, 4 the scan has gaps.\nTry it on a local chain: stuck-funds demo',
    );

  /** A subcommand's own name is its first argument. */
  const add = (name: CommandName, summary: string, sub?: [Command, string]): Command =>
    (sub?.[0] ?? program)
      .command(sub?.[1] ?? name)
      .description(summary)
      .action(function (this: Command) {
        return run(name, [...(sub ? [sub[1]] : []), ...this.processedArgs], this.opts());
      });

  const scan = add('scan', 'show what an address holds, who sent it and how it gets out')
    .argument('[address...]', 'contracts to scan')
    .option('--token <eth|address...>', 'report only these, even if no log names them')
    .option('--tx <hash>', 'say what became of this transfer, and whether it can be returned', collect)
    .option('--overrides <file>', 'take these redirected or skipped refunds into account, as rescue does')
    .option('--address-list <file>', 'also the contracts in this file', collect)
    .option('--block <n>', 'scan as of this block')
    .addOption(new Option('--quick', 'balances only').conflicts(['tx', 'overrides']))
    .option('-f, --from <address>', 'an account to try as the caller');
  withExamples(
    withCommon(withScanning(withFilters(withReport(scan, 'show spam, and every holding and reason')))),
    'scan 0x5FbD…0aa3',
    'scan --tx 0x9c2e…41d7',
    'scan vault --network base --json',
    'scan vault --format csv --by sender > refunds.csv',
  );

  const rescue = add('rescue', 'move everything that is stuck, back to its senders or to one address')
    .argument('<contract>')
    .option('--refund', 'give each sender back what they sent')
    .addOption(new Option('--to <address>', 'send it all to this address').conflicts(['refund', 'overrides', 'tx']))
    .option('--distributor', 'pay many refunds in a few transactions, through a new contract')
    .option('--tree <file>', "where to write the distributor's list (default: refunds-<address>.json)")
    .option('--token <eth|address...>', 'only these assets')
    .option('--tx <hash>', 'refund only this transaction; it also names a sender of the native coin', collect)
    .option('--include-unclear', 'also move what may be funding; never what is owed')
    .option('--include-spam', 'also move spam')
    .option('--via-upgrade', 'for a proxy with no way out: move it with one-use code, and put the old code back')
    .option('--overrides <file>', 'lines of: transaction, then a recipient or "skip"')
    .option('--fee <percent>', 'keep this much of each refund: 10 or 12.5')
    .option('--fee-to <address>', 'who gets the fee')
    .option('--unsafe-recipient', 'pay a contract from which no way out was found');
  withExamples(
    withWrite(withScanning(withFilters(rescue))),
    'rescue 0x5FbD…0aa3 --refund --dry-run',
    'rescue vault --to treasury --token usdc',
    'rescue vault --refund --fee 10 --fee-to treasury',
    'rescue vault --refund --safe-batch refunds.json',
    'rescue vault --refund --export proposal.json',
    'rescue vault --refund --distributor',
  );

  const claim = add('claim', 'have a distributor pay the refunds that it still holds; anyone may')
    .argument('<file>', 'the list that rescue --distributor wrote')
    .option('--recipient <address>', 'pay only this recipient', collect);
  withExamples(withWrite(claim), 'claim refunds.json --dry-run', 'claim refunds.json --recipient 0x7099…79C8');

  const release = add('release', 'move one asset, in an exact amount or all, to one address')
    .argument('<contract>')
    .requiredOption('--token <eth|address>', 'the asset')
    .requiredOption('--to <address>', 'the recipient')
    .option('--id <n>', 'which NFT')
    .option('--amount <decimal>', 'how much, in whole tokens: 1250.5')
    .addOption(new Option('--all', 'all of it that is not owed').conflicts('amount'))
    .option('--unsafe-release-owed', 'also take what is owed to users')
    .option('--unsafe-recipient', 'pay a contract from which no way out was found');
  withExamples(
    withWrite(withScanning(release)),
    'release vault --token usdc --amount 1250.5 --to 0x7099…79C8',
    'release vault --token 0xBC4C…f13D --id 42 --to 0x7099…79C8',
  );

  const disallow = withExamples(
    program.command('disallow').description('manage the tokens that no admin can release'),
    'disallow list vault',
  );
  for (const [action, summary] of [
    ['add', 'put tokens on the list'],
    ['remove', 'take tokens off the list'],
  ] as const) {
    const change = add('disallow', summary, [disallow, action])
      .argument('<contract>')
      .argument('<token...>', 'addresses, or eth');
    withExamples(withWrite(change), `disallow ${action} vault usdc eth`);
  }
  withExamples(
    withCommon(add('disallow', 'show the list and its locks', [disallow, 'list']).argument('<contract>')),
    'disallow list vault',
  );

  const lock = add('lock', 'freeze the disallow list, for ever')
    .addArgument(new Argument('<lock>', 'allow ends removals; disallow ends additions').choices(['allow', 'disallow']))
    .argument('<contract>');
  withExamples(withWrite(lock), 'lock allow vault');

  const recipients = withExamples(
    program.command('recipients').description('manage the contracts that a GuardedToken may be sent to'),
    'recipients list mytoken',
  );
  for (const [action, summary] of [
    ['add', 'let these contracts receive it'],
    ['remove', 'stop these contracts from receiving it'],
  ] as const) {
    const change = add('recipients', summary, [recipients, action]).argument('<token>').argument('<address...>');
    withExamples(withWrite(change), `recipients ${action} mytoken pool treasury`);
  }
  withExamples(
    withCommon(add('recipients', 'show the list', [recipients, 'list']).argument('<token>')),
    'recipients list mytoken',
  );

  const transfer = add('transfer', 'send your own tokens by the safest way, and never to where they would be stuck')
    .argument('<token>')
    .argument('<to>')
    .argument('<amount>', 'in whole tokens: 1250.5')
    .option('--data <hex>', "pass this to the recipient's hook")
    .addOption(
      new Option(
        '--call <signature and arguments...>',
        'approve the recipient, then call this on it; numbers are in base units',
      ).conflicts('data'),
    )
    .option('--owner <address>', 'send the tokens of this Safe or timelock instead')
    .option('--unsafe-recipient', 'make a plain transfer to a contract that has no hook');
  withExamples(
    withWrite(transfer),
    'transfer link 0x5FbD…0aa3 25 --dry-run',
    'transfer usdc escrow 100 --call "deposit(uint256)" 100000000',
  );

  const deploy = add('deploy', 'deploy a shipped contract')
    .argument('[name]')
    .argument('[arguments...]', "the constructor's; numbers are in base units")
    .option('--list', 'show the contracts and their arguments')
    .option('--admin <address>', 'its admin; default: the signer')
    .option('--disallow <token...>', 'the first disallow list')
    .option('--immutable', 'lock the list from birth');
  withExamples(
    withWrite(deploy),
    'deploy --list',
    'deploy ReleasableVault --disallow usdc --immutable',
    'deploy UnstuckToken "My Token" MTK 1000000000000000000000000',
  );

  const upgrade = add('upgrade', 'check a proxy upgrade in every way, and then make it')
    .requiredOption('--proxy <address>', 'the proxy')
    .requiredOption(
      '--implementation <name|file|address>',
      'a shipped name, a Hardhat or Foundry artifact, or deployed code',
    )
    .option('--call <signature and arguments...>', 'run this on the new code in the same transaction')
    .option('--reference <file>', "the current implementation's artifact, manifest or layout")
    .option('--unsafe-skip-storage-check', 'go on without compatible storage layouts')
    .option('--unsafe-allow <problem...>', 'go on despite these, by the names that the report gives; also: renames');
  withExamples(
    withWrite(upgrade),
    'upgrade --proxy 0x5FbD…0aa3 --implementation BulkSender --dry-run',
    'upgrade --proxy pool --implementation out/PoolV2.sol/PoolV2.json --call "initializeV2(uint256)" 500',
  );

  const audit = add('audit', 'report what is new since the accepted baseline; silent when nothing is')
    .argument('[address...]', 'default: every contract in the config')
    .option('--address-list <file>', 'the contracts in this file', collect)
    .option('--token <eth|address...>', 'only these assets, even if they look like spam')
    .option('--accept', 'take what is there now as the baseline')
    .option('--webhook <url>', 'post findings and gaps there, once (STUCK_FUNDS_WEBHOOK)')
    .addOption(
      new Option('--webhook-format <format>', 'default: what the URL suggests').choices(['json', 'slack', 'discord']),
    )
    .option('--metrics <file>', 'write a Prometheus text file')
    .option('--shard <i/n>', 'audit only this share of the contracts')
    .option('--threshold <[token=]amount>', 'report only amounts above this, in whole tokens', collect)
    .option('--include-spam', 'report spam too')
    .option('--include-unclear', 'report new unclear amounts too');
  withExamples(
    withCommon(withScanning(withFilters(withReport(audit, 'on the page, show spam and every holding')))),
    'audit --accept',
    'audit --threshold usdc=10 --metrics /var/lib/node_exporter/stuck_funds.prom',
    'audit --shard 2/8 --json',
  );

  const resume = add('resume', 'finish a plan that was interrupted, or that waits for a vote or a delay')
    .argument('[plan]', "its id, or its batch's file; default: every unfinished plan")
    .option('--speed-up', 'replace a pending transaction with one that pays more')
    .addOption(new Option('--abandon', 'give the plan or the exported batch up instead').conflicts('speedUp'));
  withExamples(
    withWrite(resume),
    'resume --dry-run',
    'resume --speed-up --gas-price 80gwei',
    'resume --abandon refunds.json',
  );

  const sign = add('sign', "check a Safe's transaction and add your signature; the last owner executes it")
    .argument('<file>', 'what another owner passed on, or a file from --export')
    .option('--sign-only', 'add the signature even if it is the last, and send nothing');
  withExamples(
    withSending(sign),
    'sign safe-0x3C44-1f0c2a9e.json --dry-run',
    'sign safe-0x3C44-1f0c2a9e.json --ledger',
  );

  const accounts = add('accounts', "list the signer's addresses, with their balances")
    .option('--count <n>', "how many of a Ledger's accounts to list on each kind of path; default: 5")
    .option('--confirm', 'show the chosen address on the Ledger, to compare and approve');
  withExamples(
    withCommon(withSigner(accounts)),
    'accounts --account deployer',
    'accounts --ledger --network mainnet',
    'accounts --ledger --mnemonic-index 2 --confirm',
    'accounts --ledger --count 20 --from 0x7099…79C8',
  );

  const doctor = add('doctor', 'try the endpoint, and say what it can do and what to add');
  withExamples(withCommon(doctor), 'doctor', 'doctor --network base --explorer blockscout');

  const init = add('init', 'write a commented config, by prompts or flags')
    .option('-r, --rpc-url <url>', 'the endpoint; repeat it for failover. With it, nothing is asked', collect)
    .option('--network <name>', 'what to call the network; default: main')
    .option('--chain-id <n>', "its chain id; default: the endpoint's")
    .option('--contract <name=address>', 'a contract to name; repeat it for more', collect)
    .option('-o, --output <file>', 'where to write; default: stuck-funds.config.yaml')
    .option('--force', 'replace the file if it exists')
    .option('--offline', 'do not contact the endpoint')
    .option('--json', 'print JSON, errors too')
    .option('--verbose', 'show each request, with secrets hidden');
  withExamples(
    init,
    'init',
    'init --network local --rpc-url http://127.0.0.1:8545 --contract vault=0x5FbD…0aa3',
    `init --network base --rpc-url '\${BASE_RPC_URL}' --chain-id 8453 --offline`,
  );

  const demo = add('demo', 'see it all work on a local chain').option(
    '--keep',
    'leave the chain running, and print commands to try',
  );
  withExamples(demo, 'demo --keep');

  const completion = program
    .command('completion')
    .description('print a completion script for your shell')
    .addArgument(new Argument('<shell>').choices(SHELLS))
    .action((shell: Shell) => program.configureOutput().writeOut?.(completionScript(program, shell)));
  withExamples(
    completion,
    'completion bash > ~/.local/share/bash-completion/completions/stuck-funds',
    'completion zsh > "$fpath[1]/_stuck-funds"',
    'completion fish > ~/.config/fish/completions/stuck-funds.fish',
  );
  return program;
}
