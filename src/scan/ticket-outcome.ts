// What a transaction did, as its sender would want it told: above all if it left nothing in a
// contract.
import { topicOf } from '../chain/abi';
import type { RpcLog, Snapshot } from '../chain/chain';
import { readFungible } from '../chain/metadata';
import { approvalTopics } from '../history/approvals';
import { recipientOfTransferCall } from '../history/transfer-calls';
import {
  type Address,
  addressOfWord,
  checksum,
  isBurnAddress,
  toAddress,
  ZERO,
} from '../model/address';
import { assetName, describeAmount, isNft, tokenOrZero } from '../model/asset';
import { chainName } from '../model/chains';
import type { TransactionOutcome } from '../model/reports/report';
import { count } from '../model/utils/text';
import type { Ticket, TicketArrival } from './ticket';
import type { MinedTransaction } from './unread-ticket';

const MOVES_TOLD = 3;
const SAFE_FAILURE = 'ExecutionFailure(bytes32,uint256)';

export interface GivenApproval {
  token: Address;
  owner: Address;
  spender: Address;
}

/** What a transaction did besides paying contracts. */
export interface OtherEffects {
  /** It reverted, or the call that a Safe made in it did. */
  hasFailed: boolean;
  /** What it sent to addresses that have no contract. */
  strays: TicketArrival[];
  approvals: GivenApproval[];
}

function approvalsIn(logs: RpcLog[]): GivenApproval[] {
  return logs.flatMap(({ address, topics: [event = '', owner, spender] }) => {
    if (!approvalTopics().includes(event) || !owner || !spender) return [];
    return [
      { token: toAddress(address), owner: addressOfWord(owner), spender: addressOfWord(spender) },
    ];
  });
}

/**
 * `toKeys` are its moves to addresses with no contract. A withdrawal, a mint or a bridge's burn is
 * no mistake, so it is not among the strays.
 */
export function otherEffectsOf(
  { tx, logs }: Pick<MinedTransaction, 'tx' | 'logs'>,
  toKeys: TicketArrival[],
): OtherEffects {
  const named = [recipientOfTransferCall(tx.input), tx.to && toAddress(tx.to)];
  function isStray({ party, contract: recipient }: TicketArrival): boolean {
    if (party === ZERO || recipient === toAddress(tx.from)) return false;
    return !isBurnAddress(recipient) || named.includes(recipient);
  }
  return {
    hasFailed: logs.some(({ topics }) => topics[0] === topicOf(SAFE_FAILURE)),
    strays: toKeys.filter(isStray),
    // An NFT's transfer clears its approval, and a pull lowers an allowance. Both log one.
    approvals: toKeys.length > 0 ? [] : approvalsIn(logs),
  };
}

/** `given` are the contracts that were asked about; none if only the transaction was. */
export const isAskedAbout = (contract: Address | null, given: Address[]): boolean =>
  given.length === 0 || contract === null || given.includes(contract);

export function outcomeOf(
  { arrivals, effects }: Pick<Ticket, 'arrivals' | 'effects'>,
  given: Address[],
): TransactionOutcome {
  if (arrivals.some(({ contract }) => isAskedAbout(contract, given))) return 'arrived';
  if (arrivals.length > 0) return 'nothing';
  if (effects.hasFailed) return 'reverted';
  if (effects.strays.length > 0) return 'no-code';
  return effects.approvals.length > 0 ? 'approval' : 'nothing';
}

export interface Telling {
  at: Snapshot;
  given: Address[];
  /** Some of the transaction could not be read. */
  isPartlyUnread: boolean;
  /** The config's other networks that have a contract at this address. */
  networksWith(address: Address): Promise<string[]>;
}

async function sentWords(
  at: Snapshot,
  { party, contract, amount, ...id }: TicketArrival,
): Promise<string> {
  const { symbol, decimals } = await readFungible(at, tokenOrZero(id));
  const asset = { ...id, symbol, decimals: isNft(id) ? 0 : decimals };
  return `${checksum(party)} sent ${describeAmount(amount, asset)} to ${checksum(contract)}`;
}

async function firstFew<Item>(
  items: Item[],
  noun: string,
  tell: (item: Item) => Promise<string>,
): Promise<string> {
  const sentences = await Promise.all(items.slice(0, MOVES_TOLD).map(tell));
  const untold = items.length - sentences.length;
  if (untold > 0) sentences.push(`It made ${count(untold, `more ${noun}`)}.`);
  return sentences.join(' ');
}

async function straySentence({ at, networksWith }: Telling, stray: TicketArrival): Promise<string> {
  const sent = await sentWords(at, stray);
  if (isBurnAddress(stray.contract)) return `${sent}, a burn address. No one can return it.`;
  const where = `${sent}, which is not a contract on ${chainName(at.id)}.`;
  const networks = await networksWith(stray.contract);
  if (networks.length === 0) {
    return `${where} It is someone's wallet or a mistyped address, and only whoever has its key can return it.`;
  }
  const command = `stuck-funds scan ${checksum(stray.contract)} --home ${networks[0]}`;
  return `${where} That address is a contract on ${networks.join(' and ')}, so it was sent on the wrong network. To see whether it can be recovered: ${command}`;
}

async function approvalSentence(
  at: Snapshot,
  { token, owner, spender }: GivenApproval,
): Promise<string> {
  const name = assetName(await readFungible(at, token));
  return `${checksum(owner)} set what ${checksum(spender)} may spend of their ${name}.`;
}

async function whyNothing({ at, isPartlyUnread }: Telling, { arrivals }: Ticket): Promise<string> {
  if (arrivals.length > 0) {
    const elsewhere = await firstFew(
      arrivals,
      'transfer',
      async (arrival) => `${await sentWords(at, arrival)}.`,
    );
    return `It paid another contract than those that were asked about. ${elsewhere}`;
  }
  if (isPartlyUnread) {
    return 'Nothing was seen to reach a contract, but not all of the transaction could be read.';
  }
  return 'It succeeded, but left nothing in a contract. If funds were sent, that was in another transaction.';
}

/** In words that can be pasted into a reply. */
export async function describeOutcome(telling: Telling, ticket: Ticket): Promise<string> {
  const { at, given } = telling;
  const { strays, approvals } = ticket.effects;
  switch (outcomeOf(ticket, given)) {
    case 'arrived':
      return 'The funds arrived in a contract.';
    case 'reverted':
      return 'It failed, so the funds never left the sender. Only the fee for gas was spent.';
    case 'no-code':
      return firstFew(strays, 'transfer', (stray) => straySentence(telling, stray));
    case 'approval': {
      const approved = await firstFew(approvals, 'approval', (approval) =>
        approvalSentence(at, approval),
      );
      return `It was an approval, which moves no funds. ${approved} If funds were sent, that was in another transaction.`;
    }
    case 'nothing':
      return whyNothing(telling, ticket);
  }
}
