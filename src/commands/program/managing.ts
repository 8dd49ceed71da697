// The commands that deploy and manage contracts.
import { Argument, type Command, Option } from 'commander';
import { type AddCommand, described } from './add-command';
import { withCommon, withWrite } from './options';

function addDisallowList(program: Command, add: AddCommand): void {
  const disallow = described(program.command('disallow'), {
    summary: 'keep the list of tokens that no admin can take out',
    description:
      'The shipped contracts keep a disallow list. While a token is on it, not even the admin can take that token out.',
    examples: ['disallow list vault'],
  });
  const changes = [
    {
      action: 'add',
      summary: 'put tokens on the list',
      description: 'Put tokens on the disallow list, so that the admin cannot take them out.',
    },
    {
      action: 'remove',
      summary: 'take tokens off the list',
      description: 'Take tokens off the disallow list, so that the admin can take them out.',
    },
  ];
  for (const { action, summary, description } of changes) {
    const examples = [`disallow ${action} vault USDC eth`];
    const change = add('disallow', { summary, description, examples }, [disallow, action])
      .argument('<contract>', 'the contract that keeps the list')
      .argument('<token...>', 'the tokens, or eth for the native coin');
    withWrite(change);
  }
  const about = {
    summary: 'show the list and its locks',
    description: 'Show the disallow list, and whether it is locked.',
    examples: ['disallow list vault'],
  };
  const list = add('disallow', about, [disallow, 'list']);
  withCommon(list.argument('<contract>', 'the contract that keeps the list'));
}

function addLock(add: AddCommand): void {
  const lock = add('lock', {
    summary: 'lock that list of tokens, for ever',
    description: [
      'Lock the disallow list in one direction. A lock cannot be undone.',
      'lock allow: no token can be taken OFF the list again. What is on it stays in the contract for ever, which protects users from the admin.',
      'lock disallow: no token can be put ON the list again. What is not on it can always be rescued.',
    ].join('\n\n'),
    examples: ['lock allow vault --dry-run'],
  })
    .addArgument(
      new Argument('<lock>', 'what can no longer be done to a token').choices([
        'allow',
        'disallow',
      ]),
    )
    .argument('<contract>', 'the contract that keeps the list');
  withWrite(lock);
}

function addRecipients(program: Command, add: AddCommand): void {
  const recipients = described(program.command('recipients'), {
    summary: 'manage the contracts that may receive a GuardedToken',
    description:
      'A GuardedToken can be sent to any wallet, but only to the contracts that its owner has listed.',
    examples: ['recipients list mytoken'],
  });
  const changes = [
    {
      action: 'add',
      summary: 'let contracts receive it',
      description: 'Let these contracts receive the token.',
    },
    {
      action: 'remove',
      summary: 'stop contracts from receiving it',
      description: 'Stop these contracts from receiving the token.',
    },
  ];
  for (const { action, summary, description } of changes) {
    const examples = [`recipients ${action} mytoken pool treasury`];
    const change = add('recipients', { summary, description, examples }, [recipients, action])
      .argument('<token>', 'the GuardedToken')
      .argument('<address...>', 'the contracts');
    withWrite(change);
  }
  const about = {
    summary: 'show the list',
    description: 'Show the contracts that may receive the token.',
    examples: ['recipients list mytoken'],
  };
  const list = add('recipients', about, [recipients, 'list']);
  withCommon(list.argument('<token>', 'the GuardedToken'));
}

function addDeploy(add: AddCommand): void {
  const deploy = add('deploy', {
    summary: 'deploy a contract in which funds do not get stuck',
    description:
      'Deploy one of the contracts that come with stuck-funds. --list shows them, with their arguments.',
    examples: [
      'deploy --list',
      'deploy ReleasableVault --disallow USDC --immutable',
      'deploy UnstuckToken "My Token" MTK 1000000ether',
    ],
  })
    .argument('[name]', "the contract's name")
    .argument(
      '[arguments...]',
      'its arguments; a number is in base units unless it ends in ether or gwei',
    )
    .option('--list', 'show the contracts and their arguments')
    .option('--admin <address>', 'its admin (default: the signer)')
    .option('--disallow <token...>', 'tokens that start on its disallow list')
    .option('--immutable', 'lock that list from the start, in both directions');
  withWrite(deploy);
}

function addUpgrade(add: AddCommand): void {
  const upgrade = add('upgrade', {
    summary: 'check an upgrade of a proxy, and then make it',
    description:
      'Upgrade a proxy. First it compares the storage layouts, simulates the upgrade, and checks that the proxy can be upgraded again.',
    examples: [
      'upgrade --proxy 0x5FbD…0aa3 --implementation BulkSender --dry-run',
      'upgrade --proxy pool --implementation out/PoolV2.sol/PoolV2.json',
    ],
  })
    .requiredOption('--proxy <address>', 'the proxy')
    .requiredOption(
      '--implementation <name|file|address>',
      "the new code: a shipped contract's name, a Hardhat or Foundry artifact, or an address",
    )
    .option(
      '--call <signature and arguments...>',
      'call this on the new code, in the same transaction',
    )
    .option(
      '--reference <file>',
      'the artifact, manifest or storage layout of the code that runs now',
    )
    .option(
      '--unsafe-skip-storage-check',
      'go on although the storage layouts were not found to match',
    )
    .option(
      '--unsafe-allow <problem...>',
      'accept these problems; the report gives the name of each',
    );
  withWrite(upgrade);
}

function addTransfer(add: AddCommand): void {
  const transfer = add('transfer', {
    summary: 'send your own tokens, unless they would get stuck',
    description:
      'Send your own tokens. If the recipient is a contract, it uses a way that the contract notices, and refuses if there is none.',
    examples: [
      'transfer LINK 0x5FbD…0aa3 25 --dry-run',
      'transfer USDC escrow 100 --call "deposit(uint256)" 100000000',
    ],
  })
    .argument('<token>', 'the token')
    .argument('<to>', 'the recipient')
    .argument('<amount>', 'how much, in whole tokens')
    .option('--data <hex>', 'pass these bytes to the recipient with the transfer')
    .addOption(
      new Option(
        '--call <signature and arguments...>',
        'approve the recipient, and then call this on it; numbers are in base units',
      ).conflicts('data'),
    )
    .option('--owner <address>', 'send the tokens of this Safe or timelock instead')
    .option('--unsafe-recipient', 'make a plain transfer to a contract that will not notice it');
  withWrite(transfer);
}

export function addManaging(program: Command, add: AddCommand): void {
  addDeploy(add);
  addDisallowList(program, add);
  addLock(add);
  addUpgrade(add);
  addTransfer(add);
  addRecipients(program, add);
}
