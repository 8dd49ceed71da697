// The commands that only read.
import { Option } from 'commander';
import type { AddCommand } from './add-command';
import {
  collect,
  HOME_EXPLORER,
  withCommon,
  withFilters,
  withReport,
  withScanning,
} from './options';

function addScan(add: AddCommand): void {
  const scan = add('scan', {
    summary: 'show what is stuck, who sent it and how it gets out',
    description:
      'Show what a contract holds, how much of that is stuck, who sent it, and who can move it. A scan needs no key and sends nothing.',
    examples: [
      'scan 0x5FbD…0aa3',
      'scan --tx 0x9c2e…41d7',
      'scan --sender 0x7099…79C8',
      'scan vault --network base --json',
      'scan vault --format csv --by sender > refunds.csv',
      'scan --everywhere --token 0xe7f1…0512',
      'scan 0x5FbD…0aa3 --network base --home mainnet',
    ],
  })
    .argument(
      '[address...]',
      'the contracts, by address or by their names in the config (default: all in the config)',
    )
    .option(
      '--token <eth|address...>',
      'report only these assets; a known symbol such as USDC works too',
    )
    .option(
      '--tx <hash>',
      'say what became of this transfer, and whether it can be returned',
      collect,
    )
    .option(
      '--sender <address>',
      "say the same of all that this address has sent (default: to the config's contracts)",
    )
    .option(
      '--overrides <file>',
      'apply this file of redirected and skipped refunds, as rescue does',
    )
    .option(
      '--address-list <file>',
      'also scan the contracts in this list, or in this Foundry or Hardhat record',
      collect,
    )
    .option(
      '--everywhere',
      'find every contract in which one --token is stuck; --address-list can give its holders',
    )
    .option('--block <n>', 'scan at this block: a number, latest, safe or finalized')
    .addOption(
      new Option('--quick', 'show only the balances').conflicts([
        'tx',
        'overrides',
        'everywhere',
        'home',
      ]),
    )
    .addOption(
      new Option(
        '--home <url|network>',
        'say whether the contract of this other chain can be made at the address',
      ).conflicts('everywhere'),
    )
    .option('--home-explorer <url>', HOME_EXPLORER)
    .option('-f, --from <address>', 'also try this account as the admin');
  withReport(scan, 'show spam too, and the reason for every holding');
  withCommon(withScanning(withFilters(scan)));
}

function addAudit(add: AddCommand): void {
  const audit = add('audit', {
    summary: 'report what has changed, for example from cron',
    description:
      'Report funds that are newly stuck, and changes of code or admins. It prints nothing if nothing is new. A finding is reported at every run until you accept it with --accept, and ends the run with exit code 3.',
    examples: ['audit', 'audit --accept', 'audit --threshold usdc=10 --metrics stuck_funds.prom'],
  })
    .argument('[address...]', 'the contracts (default: all in the config)')
    .option(
      '--address-list <file>',
      'audit the contracts in this list, or in this Foundry or Hardhat record',
      collect,
    )
    .option('--token <eth|address...>', 'audit only these assets, even if they look like spam')
    .option('--accept', 'accept what is there now, so that it is not reported again')
    .option('--webhook <url>', 'post each finding to this URL, once (STUCK_FUNDS_WEBHOOK)')
    .addOption(
      new Option(
        '--webhook-format <format>',
        'the kind of webhook, if its URL does not show it',
      ).choices(['json', 'slack', 'discord']),
    )
    .option('--metrics <file>', 'write metrics for Prometheus to this file')
    .option('--shard <i/n>', 'split the contracts into n parts, and audit part i')
    .option(
      '--threshold <[token=]amount>',
      'report only amounts above this, in whole tokens',
      collect,
    )
    .option('--include-spam', 'report spam too')
    .option('--include-unclear', 'report new unclear amounts too');
  withReport(audit, 'in HTML, show spam and every holding');
  withCommon(withScanning(withFilters(audit)));
}

export function addFinding(add: AddCommand): void {
  addScan(add);
  addAudit(add);
}
