// The commands that move funds out of a contract.
import { type Command, Option } from 'commander';
import type { AddCommand } from './add-command';
import {
  collect,
  HOME_EXPLORER,
  withCommon,
  withFilters,
  withScanning,
  withSending,
  withWrite,
} from './options';

const ANSWERS = 'a file that says whether held refunds have been paid';
const ENABLE = 'first make the calls that a way out needs, such as naming a rescuer';
const RESCUE_BASICS = 'Most rescues need only these, and a signer:';
const UNSAFE_RECIPIENT = 'pay a contract even if no way out of it was found';
const OVERRIDES = 'a file that redirects, splits or skips refunds, or says what has been paid';

function withRarerRescueOptions(rescue: Command): Command {
  return rescue
    .optionsGroup('Refunding more, or less:')
    .option('--include-unclear', 'also move funds that may have been sent on purpose')
    .option('--include-spam', 'also move spam')
    .option('--min-refund <dollars>', 'leave out refunds that are worth less; they stay due')
    .option(
      '--share-shortfall',
      'where nothing shows whose a withdrawal or a loss was, let the senders share it',
    )
    .option('--fee <percent>', 'keep this percentage of each refund')
    .option('--fee-to <address>', 'who gets the fee')
    .optionsGroup('Paying another address:')
    .option(
      '--amount <n>',
      'with --tx and --to: redirect only this much of the transfer, in whole tokens',
    )
    .option('--signature <hex>', "with --tx and --to: the sender's signature of the redirect")
    .option('--unsafe-recipient', UNSAFE_RECIPIENT)
    .optionsGroup('If there is no way out:')
    .option('--enable', ENABLE)
    .option('--via-upgrade', 'if a proxy has no way out, upgrade it for one transaction')
    .option(
      '--pay-from <account>',
      'pay the refunds from this key, Safe or timelock, and not from the contract',
    )
    .optionsGroup('Many contracts or senders, and proposals:')
    .option('--all-contracts', 'take all the contracts that the config has for the network')
    .option('--distributor', 'deploy a contract that pays many refunds in a few transactions')
    .option(
      '--tree <file>',
      "where to write the distributor's list (default: refunds-<address>.json)",
    )
    .option('--title <text>', 'the title of the plan, and of a proposal')
    .option('--motivation <text>', "why it is done, for a proposal's description");
}

function addRescue(add: AddCommand): void {
  const rescue = add('rescue', {
    summary: 'return what is stuck to its senders, or to one address',
    description:
      'Move everything that is stuck in a contract, or in several, back to its senders or to one address. It shows the plan and asks before it sends. It never moves what users are owed, and it is safe to run again.',
    examples: [
      'rescue 0x5FbD…0aa3 --refund --dry-run',
      'rescue vault --refund --ledger',
      'rescue --all-contracts --refund --safe-batch refunds.json',
      'rescue vault --tx 0x9c2e…41d7 --to 0x7099…79C8',
      'rescue vault --to treasury --token USDC',
    ],
  })
    .argument('[contracts...]', 'the contracts that hold the funds; several make one plan')
    .optionsGroup(RESCUE_BASICS)
    .option('--refund', 'give each sender back what they sent')
    .addOption(
      new Option(
        '--to <address>',
        'send it all to this address; with --tx, only that refund',
      ).conflicts('refund'),
    )
    .option(
      '--token <eth|address...>',
      'move only these assets; a known symbol such as USDC works too',
    )
    .option('--tx <hash>', 'refund only this transaction', collect)
    .option('--overrides <file>', OVERRIDES);
  withRarerRescueOptions(rescue);
  withWrite(withScanning(withFilters(rescue)));
  rescue.options.find((option) => option.long === '--dry-run')?.helpGroup(RESCUE_BASICS);
  // Naming --help here puts it in the last group, and not in a group of its own.
  rescue.helpOption('-h, --help');
}

function addRelease(add: AddCommand): void {
  const release = add('release', {
    summary: 'send a chosen amount of one asset to one address',
    description:
      'Send one asset from a contract to one address, in the amount that you choose. It takes from what is stuck or unclear. Unlike rescue, it pays again each time that you run it.',
    examples: [
      'release vault --token USDC --amount 1250.5 --to 0x7099…79C8',
      'release vault --token 0xBC4C…f13D --id 42 --to 0x7099…79C8',
    ],
  })
    .argument('<contract>', 'the contract that holds the asset')
    .requiredOption('--token <eth|address>', 'the asset')
    .requiredOption('--to <address>', 'the recipient')
    .option('--id <n>', "the NFT's id")
    .option('--amount <decimal>', 'how much, in whole tokens: 1250.5, or 0.1ether')
    .addOption(new Option('--all', 'send all of it that is not owed to users').conflicts('amount'))
    .option('--enable', ENABLE)
    .option('--unsafe-release-owed', 'also take what is owed to users')
    .option('--unsafe-recipient', UNSAFE_RECIPIENT);
  withWrite(withScanning(release));
}

function addRecreate(add: AddCommand): void {
  const recreate = add('recreate', {
    summary: 'reach funds that were sent on the wrong chain',
    description:
      'Put a contract at an address that has one only on another chain, its home, so that rescue can return what was sent there. A Safe or any other contract of a factory comes back with its original owners. Where a key deployed it, that key puts a vault there. Nothing is sent to the home chain.',
    examples: ['recreate 0x5FbD…0aa3 --network base --home mainnet --dry-run'],
  })
    .argument('<address>', 'the address that holds the funds')
    .requiredOption('--home <url|network>', 'the chain that has the contract')
    .option('--home-explorer <url>', HOME_EXPLORER)
    .option('--admin <address>', 'the admin of a vault (default: the key that deploys it)')
    .option(
      '--unsafe-old-admins',
      'go on although its first admins, who come back, have been changed at home',
    );
  withWrite(recreate);
}

function addResume(add: AddCommand): void {
  const resume = add('resume', {
    summary: 'go on with a plan that was interrupted, or has waited',
    description:
      'Go on with a plan that was interrupted, or that has waited for a vote, a delay or a Safe. Nothing is sent twice. The exit code is 1 while a plan still has to wait.',
    examples: [
      'resume --dry-run',
      'resume --speed-up --gas-price 80gwei',
      'resume --abandon refunds.json',
    ],
  })
    .argument(
      '[plan]',
      'its id, or the file that it wrote (default: every unfinished plan, on every network of the config)',
    )
    .option('--overrides <file>', ANSWERS)
    .option('--speed-up', 'replace a pending transaction with one that pays more for gas')
    .addOption(
      new Option('--abandon', 'give the plan up, and leave things as they are').conflicts(
        'speedUp',
      ),
    );
  withWrite(resume);
}

function addVerify(add: AddCommand): void {
  const verify = add('verify', {
    summary: 'check a batch or a proposal before you sign or vote',
    description:
      'Say what a batch or a proposal really does, and whether it only refunds what is due. It needs no key and sends nothing. Anything else that it does is a finding, and ends the run with exit code 3.',
    examples: [
      'verify refunds.json',
      'verify 0x51b0…77aa --format html > check.html',
      'verify refunds.json --fee 10 --fee-to treasury',
    ],
  })
    .argument(
      '<file|hash>',
      'a Transaction Builder file, a file to sign, an export, or the transaction that proposed or queued the calls',
    )
    .addOption(
      new Option('--format <format>', 'how to print the report').choices(['table', 'json', 'html']),
    )
    .option(
      '--safe-service <url>',
      "read the Safe's queue here, and take the hash of a transaction in it",
    )
    .option('-f, --from <address>', 'who makes the calls, if the file does not say')
    .option('--tree <file>', "the distributor's list")
    .optionsGroup('What you accept, as in rescue:')
    .option('--overrides <file>', OVERRIDES)
    .option('--fee <percent>', 'a fee of up to this percentage of each refund')
    .option('--fee-to <address>', 'who may get the fee')
    .option(
      '--contract <address>',
      'refunds that a treasury pays for what is stuck in this contract',
    )
    .option('--include-unclear', 'refunds of what may have been sent on purpose')
    .option(
      '--share-shortfall',
      'refunds whose senders share a loss that is not known to be theirs',
    )
    .option(
      '--tx <hash>',
      'only the refund of this transaction, which you know for a mistake',
      collect,
    );
  withCommon(withScanning(verify));
}

function addSign(add: AddCommand): void {
  const sign = add('sign', {
    summary: "check a Safe's transaction, and add your signature",
    description:
      'Verify a file that another owner of a Safe passed on, and add your signature to it. If yours is the last that it needs, the transaction is executed.',
    examples: [
      'sign safe-chain1-nonce7-execute-0x3C44-1f0c2a9e.json --dry-run',
      'sign safe-chain1-nonce7-execute-0x3C44-1f0c2a9e.json --ledger',
    ],
  })
    .argument('<file>', 'the file from another owner, or one from --export')
    .option('--overrides <file>', ANSWERS)
    .option('--sign-only', 'only add the signature, even if it is the last')
    .option('--unsafe-release-owed', 'sign a release that takes what is owed to users');
  withSending(sign);
}

function addClaim(add: AddCommand): void {
  const claim = add('claim', {
    summary: 'retry the refunds that rescue --distributor left unpaid',
    description:
      'Have a distributor pay the refunds that it could not pay at first. Anyone can run this, and pays only the gas.',
    examples: ['claim refunds.json --dry-run', 'claim refunds.json --recipient 0x7099…79C8'],
  })
    .argument('<file>', 'the list that rescue --distributor wrote')
    .option('--overrides <file>', ANSWERS)
    .option(
      '--recipient <address>',
      'pay only this recipient, even if their refund is held',
      collect,
    );
  withWrite(claim);
}

export function addReturning(add: AddCommand): void {
  addRescue(add);
  addRelease(add);
  addRecreate(add);
  addResume(add);
  addVerify(add);
  addSign(add);
  addClaim(add);
}
