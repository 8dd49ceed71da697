// What became of each thing that a transaction left in a contract, and whether it can be returned.

import { throughWrappers } from '../authority/ask-admin';
import { takesAll } from '../exits/call-template';
import { type Address, checksum, ZERO } from '../model/address';
import { type Asset, assetKey, describeAmount, nativeAsset } from '../model/asset';
import type { Claim, Holding, Route } from '../model/holding';
import { type CheckedLot, describeFate, type Fate } from '../model/lot';
import type { FateReport, TransactionReport } from '../model/reports/report';
import { totalOf, unique } from '../model/utils/collections';
import { type ContractScan, unreadOlderHistoryNote } from './contract-scan';
import { describeSharedLoss, whyHeld } from './hold-report';
import { checksumOrNull } from './scan-report';
import type { Ticket, TicketArrival } from './ticket';
import { describeOutcome, isAskedAbout, outcomeOf, type Telling } from './ticket-outcome';
import { type Pending, type PendingByTransfer, stateOf, transferKey } from './transfer-state';
import { describeUnread, type UnreadTicketPart } from './unread-ticket';

interface Answer {
  outstanding: bigint;
  returnable: boolean;
  sentences: string[];
  /** The command that pays it. */
  command?: string | undefined;
}

export interface Answering extends Omit<Telling, 'isPartlyUnread'> {
  scans: ContractScan[];
  pending: PendingByTransfer;
}

const fateReport = ({ kind, amount, to, transaction, paidBy }: Fate): FateReport => ({
  kind,
  amount: `${amount}`,
  to: checksumOrNull(to),
  transaction,
  paidBy: checksumOrNull(paidBy ?? null),
});

/** An NFT from before ERC-721 logs its id where an amount would be. */
function holdingOf(
  { holdings, emptied }: ContractScan,
  arrival: TicketArrival,
): Holding | undefined {
  const early = holdings.find(
    ({ asset }) =>
      asset.dialect === 'early' &&
      asset.token === arrival.token &&
      asset.tokenId === arrival.amount,
  );
  return (
    early ?? [...holdings, ...emptied].find(({ asset }) => assetKey(asset) === assetKey(arrival))
  );
}

/** What the books have of one arrival. */
interface Booked {
  holding: Holding | undefined;
  asset: Asset;
  /** The sender that the books give it, which is address zero for a mint. */
  sender: Address;
  lots: CheckedLot[];
  claims: Claim[];
}

function lookUp(
  ticket: Ticket,
  arrival: TicketArrival,
  scanned: ContractScan,
  coin: Asset,
): Booked {
  const { party, token } = arrival;
  const holding = holdingOf(scanned, arrival);
  const unscannedAsset = token ? { ...arrival, symbol: null, decimals: null } : coin;
  const brought = holding?.lots.filter(({ transaction }) => transaction === ticket.hash) ?? [];
  const claims = holding?.claims.filter(({ transaction }) => transaction === ticket.hash) ?? [];
  // The books take a burn and a mint for a mint, unless the calldata asks for that transfer.
  const isBookedAsMint = arrival.isRelogged && !brought.some((lot) => lot.sender === party);
  const sender = isBookedAsMint ? ZERO : party;
  return {
    holding,
    asset: holding?.asset ?? unscannedAsset,
    sender,
    lots: brought.filter((lot) => lot.sender === sender),
    claims: claims.filter((claim) => claim.sender === sender),
  };
}

function usableRoutes({ exit, owed }: Holding): Route[] {
  return exit.routes.filter((route) => {
    const wouldTakeOwed = takesAll(route) && owed > 0n;
    const isDeadEnd = route.onward === null;
    return route.caller?.kind !== 'contract' && !isDeadEnd && !wouldTakeOwed;
  });
}

/** An exit by an upgrade has no routes. */
function isReturnable(holding: Holding): boolean {
  const { routes, verdict } = holding.exit;
  return routes.length > 0 ? usableRoutes(holding).length > 0 : verdict !== 'none-found';
}

function refundCommand(
  { hash, arrivals }: Ticket,
  { contract, token }: TicketArrival,
  holding: Holding,
  { unclear, hold, override, lot }: Claim,
): string {
  const parts = [`stuck-funds rescue ${checksum(contract)} --refund --tx ${hash}`];
  // Of two tokens in one transaction, one may have a way out and the other none, or be unclear.
  const broughtOtherTokens = arrivals.some(
    (arrival) => arrival.contract === contract && arrival.token !== token,
  );
  if (broughtOtherTokens) parts.push(`--token ${token ? checksum(token) : 'eth'}`);
  if (!isReturnable(holding)) parts.push('--pay-from <account>');
  if (unclear) parts.push('--include-unclear');
  if (holding.exit.verdict === 'upgrade') parts.push('--via-upgrade');
  if (usableRoutes(holding)[0]?.prepared?.kind === 'enable') parts.push('--enable');
  // Last comes the flag that lifts the claim's hold, or that the claim was made with.
  const needsOverrides = hold !== null || override !== undefined || lot.questions.length > 0;
  if (needsOverrides) parts.push('--overrides <file>');
  else if (lot.sharedLoss !== undefined) parts.push('--share-shortfall');
  return parts.join(' ');
}

/** What to know before paying the claim. */
function caveatsFor(claim: Claim, holding: Holding, coin: Asset): string[] {
  const { asset, reason, whyUnclear = reason } = holding;
  const caveats: string[] = [];
  if (claim.unclear) caveats.push(`It is unclear whether it was a mistake. ${whyUnclear}`);
  const held = whyHeld(claim, { asset, coin });
  if (held) caveats.push(`Its refund is held: ${held}.`);
  const isAdminASafe = usableRoutes(holding).some(
    ({ caller }) => caller && throughWrappers(caller).kind === 'safe',
  );
  if (isAdminASafe) {
    caveats.push("If a refund waits for the Safe's signatures, the chain does not show that.");
  }
  return caveats;
}

interface Remainder {
  holding: Holding;
  claims: Claim[];
  coin: Asset;
  /** False for a wallet's address, or a contract's on the wrong chain. */
  hasCode: boolean;
}

function whatIsLeft(
  ticket: Ticket,
  arrival: TicketArrival,
  { holding, claims, coin, hasCode }: Remainder,
): Answer {
  const { asset, exit } = holding;
  const claim = claims.find(({ override }) => override !== 'skip');
  const outstanding = totalOf(claims);
  const stillThere = `${describeAmount(outstanding, asset)} is still there`;
  const refusal = (why: string): Answer => ({
    outstanding,
    returnable: false,
    sentences: [`${stillThere}, but ${why}.`],
  });
  if (exit.verdict === 'disallowed') return refusal("it is on the contract's disallow list");
  if (exit.verdict === 'unknown') return refusal('the search for a way out could not be finished');
  if (!claim) return refusal('the overrides skip it');

  const caveats = caveatsFor(claim, holding, coin);
  const command = refundCommand(ticket, arrival, holding, claim);
  if (isReturnable(holding)) {
    const sentences = [`${stillThere}, and can be returned.`, ...caveats];
    return { outstanding, returnable: true, sentences, command };
  }
  if (!hasCode) {
    const answer = refusal('the address has no contract on this chain');
    if (exit.note) answer.sentences.push(exit.note);
    return answer;
  }
  const answer = refusal('no way out was found');
  answer.sentences.push(...caveats);
  // An NFT that cannot leave is nowhere else to be had.
  if (asset.standard !== 'erc721') answer.command = command;
  return answer;
}

/** That nothing is left may rest on a guess about whose a withdrawal was. */
function whyNothingIsLeft(lots: CheckedLot[], asset: Asset, pending: Pending[]): string[] {
  const loss = lots.find(({ sharedLoss }) => sharedLoss)?.sharedLoss;
  if (loss) return [`Its refund is held: ${describeSharedLoss(loss, asset)}.`];
  return pending.length > 0 ? [] : ['Nothing of it is left to return.'];
}

/** Why the books have no lot for a transfer. */
interface MissingLot {
  /** False if that is because something could not be read. */
  isFollowed: boolean;
  sentence: string;
}

function whyNoLot(
  { hash, block }: Ticket,
  { fromBlock, gaps }: ContractScan,
  holding: Holding | undefined,
): MissingLot {
  const followed = (sentence: string): MissingLot => ({ isFollowed: true, sentence });
  const unfollowed = (sentence: string): MissingLot => ({ isFollowed: false, sentence });
  if (holding?.deposits.includes(hash)) {
    return followed('The contract took it as a deposit, so it is not stuck.');
  }
  if (holding?.balance === null) return unfollowed(holding.reason);
  if (block < fromBlock) {
    return unfollowed(`It lies before block ${fromBlock}, where the scan began.`);
  }
  if (gaps.length > 0) return unfollowed('The scan could not follow it.');
  if (!holding) return unfollowed('The scan did not read that asset.');
  return followed(
    'It left nothing to return: it moved nothing, or it put back what an admin had taken out.',
  );
}

function fateReports(
  { hash }: Ticket,
  { amount }: TicketArrival,
  { holding, lots }: Booked,
): FateReport[] {
  const isDeposit = lots.length === 0 && holding?.deposits.includes(hash);
  if (!isDeposit) return lots.flatMap(({ fates }) => fates.map(fateReport));
  return [{ kind: 'deposit', amount: `${amount}`, to: null, transaction: hash, paidBy: null }];
}

function answerFor(
  ticket: Ticket,
  arrival: TicketArrival,
  scanned: ContractScan,
  { at, pending: pendingByTransfer }: Answering,
): TransactionReport['transfers'][number] {
  const { contract, party, token, tokenId, amount } = arrival;
  const coin = nativeAsset(at.id);
  const booked = lookUp(ticket, arrival, scanned, coin);
  const { holding, asset, sender, lots, claims } = booked;
  const pending = pendingByTransfer.get(transferKey(contract, asset, ticket.hash, sender)) ?? [];
  const noLot = lots.length === 0 ? whyNoLot(ticket, scanned, holding) : undefined;
  const state = stateOf({ lots, claims, pending, isFollowed: noLot?.isFollowed ?? true });

  let answer: Answer;
  if (holding && claims.length > 0) {
    const hasCode = scanned.profile?.codes[0] !== '0x';
    answer = whatIsLeft(ticket, arrival, { holding, claims, coin, hasCode });
  } else {
    const sentences = noLot ? [noLot.sentence] : whyNothingIsLeft(lots, asset, pending);
    answer = { outstanding: 0n, returnable: false, sentences };
  }
  const story = [
    `${checksum(party)} sent ${describeAmount(amount, asset)} to ${checksum(contract)}.`,
    ...lots.flatMap(({ fates }) => fates.map((fate) => describeFate(fate, asset))),
    ...unreadOlderHistoryNote(scanned),
    ...answer.sentences,
    ...unique(pending.map(({ sentence }) => sentence)),
  ];
  const command = state === 'waiting' ? undefined : answer.command;
  if (command) story.push(answer.returnable ? 'Return it:' : 'Pay it from elsewhere:', command);
  return {
    contract: checksum(contract),
    sender: checksum(party),
    token: checksumOrNull(token),
    tokenId: tokenId?.toString() ?? null,
    amount: `${amount}`,
    state,
    outstanding: `${answer.outstanding}`,
    returnable: answer.returnable,
    fates: fateReports(ticket, arrival, booked),
    answer: story.join(' '),
    ...(command && { command }),
  };
}

/**
 * Whether something was seen to arrive in a contract that was asked about. If not, the unread part
 * may be all that the question is about.
 */
function isBesideArrival(
  { contract }: UnreadTicketPart,
  { arrivals }: Ticket,
  given: Address[],
): boolean {
  const wanted = contract !== null && given.length > 0 ? [contract] : given;
  return arrivals.some((arrival) => isAskedAbout(arrival.contract, wanted));
}

function unreadFor(ticket: Ticket, given: Address[]): UnreadTicketPart[] {
  // Nearly any call may have paid some coin on the side.
  const isFarFetched = (part: UnreadTicketPart): boolean =>
    part.kind === 'untraced' && isBesideArrival(part, ticket, given);
  return ticket.unread.filter((part) => isAskedAbout(part.contract, given) && !isFarFetched(part));
}

export function ticketGaps(ticket: Ticket, given: Address[]): string[] {
  const isOpen = unreadFor(ticket, given).some((part) => !isBesideArrival(part, ticket, given));
  if (!isOpen) return [];
  return [`Transaction ${ticket.hash} may have brought something that could not be read.`];
}

export async function answerTicket(
  answering: Answering,
  ticket: Ticket,
): Promise<TransactionReport> {
  const { at, scans, given } = answering;
  const transfers = ticket.arrivals.flatMap((arrival) => {
    const scanned = scans.find(({ address }) => address === arrival.contract);
    return scanned ? [answerFor(ticket, arrival, scanned, answering)] : [];
  });
  const unread = unique(unreadFor(ticket, given).map(describeUnread));
  return {
    hash: ticket.hash,
    chainId: at.id,
    outcome: outcomeOf(ticket, given),
    answer: await describeOutcome({ ...answering, isPartlyUnread: unread.length > 0 }, ticket),
    transfers,
    ...(unread.length > 0 && { unread }),
  };
}
