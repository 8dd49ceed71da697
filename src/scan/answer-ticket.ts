// What became of each thing that a transaction left in a contract, and whether it can be returned.

import { throughWrappers } from '../authority/ask-admin';
import { takesAll } from '../exits/call-template';
import { type Address, checksum, ZERO } from '../model/address';
import { type Asset, assetKey, describeAmount, nativeAsset } from '../model/asset';
import type { Claim, Holding, Route } from '../model/holding';
import { type CheckedLot, describeFate, type Fate } from '../model/lot';
import type { FateReport, TransactionReport } from '../model/reports/report';
import { totalOf, unique } from '../model/utils/collections';
import type { ContractScan } from './contract-scan';
import { unreadOlderHistoryNote } from './contract-scan';
import { describeSharedLoss, whyHeld } from './hold-report';
import { checksumOrNull } from './scan-report';
import type { Ticket, TicketArrival } from './ticket';
import { describeOutcome, outcomeOf, type Telling } from './ticket-outcome';
import { type Pending, type PendingByTransfer, stateOf, transferKey } from './transfer-state';
import { describeUnread, type UnreadTicketPart } from './unread-ticket';

interface Answer {
  outstanding: bigint;
  returnable: boolean;
  sentences: string[];
  /** How to pay it, ending with a command. */
  advice?: string | undefined;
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

/** The flag that lifts a claim's hold, or that it was made with. */
function flagFor({ hold, override, lot }: Claim): string | false {
  const needsRow = hold !== null || override !== undefined || lot.questions.length > 0;
  if (needsRow) return '--overrides <file>';
  return lot.sharedLoss !== undefined && '--share-shortfall';
}

/**
 * Where a transaction brought two tokens, one may have a way out and the other none, or be unclear.
 */
function tokenFlag({ arrivals }: Ticket, { contract, token }: TicketArrival): string | false {
  const broughtOthers = arrivals.some(
    (other) => other.contract === contract && other.token !== token,
  );
  return broughtOthers && `--token ${token ? checksum(token) : 'eth'}`;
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
  const { asset, exit, reason, whyUnclear = reason } = holding;
  const claim = claims.find(({ override }) => override !== 'skip');
  const outstanding = totalOf(claims);
  const still = `${describeAmount(outstanding, asset)} is still there`;
  const refusal = (why: string): Answer => ({
    outstanding,
    returnable: false,
    sentences: [`${still}, but ${why}.`],
  });
  if (exit.verdict === 'disallowed') return refusal("it is on the contract's disallow list");
  if (exit.verdict === 'unknown') return refusal('the search for a way out could not be finished');
  if (!claim) return refusal('the overrides skip it');

  const isUsable = (route: Route): boolean =>
    route.caller?.kind !== 'contract' &&
    route.onward !== null &&
    !(takesAll(route) && holding.owed > 0n);
  const usable = exit.routes.filter(isUsable);
  const returnable = exit.routes.length > 0 ? usable.length > 0 : exit.verdict !== 'none-found';
  if (!hasCode && !returnable) {
    const sentences = [
      `${still}, but the address has no contract on this chain.`,
      exit.note ?? '',
    ].filter(Boolean);
    return { outstanding, returnable, sentences };
  }
  const flags = [
    tokenFlag(ticket, arrival),
    !returnable && '--pay-from <account>',
    claim.unclear && '--include-unclear',
    exit.verdict === 'upgrade' && '--via-upgrade',
    usable[0]?.prepared?.kind === 'enable' && '--enable',
    flagFor(claim),
  ];
  const command = [
    `stuck-funds rescue ${checksum(arrival.contract)} --refund --tx ${ticket.hash}`,
    ...flags,
  ]
    .filter(Boolean)
    .join(' ');
  const held = whyHeld(claim, { asset, coin });
  const isSafesToMake = usable.some(
    ({ caller }) => caller && throughWrappers(caller).kind === 'safe',
  );
  const sentences = [
    returnable ? `${still}, and can be returned.` : `${still}, but no way out was found.`,
    claim.unclear && `It is unclear whether it was a mistake. ${whyUnclear}`,
    held && `Its refund is held: ${held}.`,
    isSafesToMake && "If a refund waits for the Safe's signatures, the chain does not show that.",
  ].filter((text) => typeof text === 'string');
  // An NFT that cannot leave is nowhere else to be had.
  if (!returnable && asset.standard === 'erc721') return { outstanding, returnable, sentences };
  return {
    outstanding,
    returnable,
    sentences,
    advice: `${returnable ? 'Return it' : 'Pay it from elsewhere'}: ${command}`,
  };
}

/** That nothing is left may rest on a guess about whose a withdrawal was. */
function whyNothingIsLeft(lots: CheckedLot[], asset: Asset, pending: Pending[]): string[] {
  const loss = lots.find(({ sharedLoss }) => sharedLoss)?.sharedLoss;
  if (loss) return [`Its refund is held: ${describeSharedLoss(loss, asset)}.`];
  return pending.length > 0 ? [] : ['Nothing of it is left to return.'];
}

/** Why a transfer is no lot in the books. */
function whyNoLot(
  { hash, block }: Ticket,
  { fromBlock, gaps }: ContractScan,
  holding: Holding | undefined,
): { isFollowed: boolean; sentence: string } {
  const followed = (sentence: string) => ({ isFollowed: true, sentence });
  const unfollowed = (sentence: string) => ({ isFollowed: false, sentence });
  if (holding?.deposits.includes(hash))
    return followed('The contract took it as a deposit, so it is not stuck.');
  if (holding?.balance === null) return unfollowed(holding.reason);
  if (block < fromBlock)
    return unfollowed(`It lies before block ${fromBlock}, where the scan began.`);
  if (gaps.length > 0) return unfollowed('The scan could not follow it.');
  if (!holding) return unfollowed('The scan did not read that asset.');
  return followed(
    'It left nothing to return: it moved nothing, or it put back what an admin had taken out.',
  );
}

function answerFor(
  ticket: Ticket,
  arrival: TicketArrival,
  scanned: ContractScan,
  { at, pending: pendingByTransfer }: Answering,
): TransactionReport['transfers'][number] {
  const { contract, party, token, tokenId, amount } = arrival;
  const holding = holdingOf(scanned, arrival);
  const asset =
    holding?.asset ?? (token ? { ...arrival, symbol: null, decimals: null } : nativeAsset(at.id));
  const brought = holding?.lots.filter(({ transaction }) => transaction === ticket.hash) ?? [];
  // The books take a burn and a mint for a mint, unless the calldata asks for that transfer.
  const isBookedAsMint = arrival.isRelogged && !brought.some((lot) => lot.sender === party);
  const sender = isBookedAsMint ? ZERO : party;
  const lots = brought.filter((lot) => lot.sender === sender);
  const claims =
    holding?.claims.filter(
      (claim) => claim.transaction === ticket.hash && claim.sender === sender,
    ) ?? [];
  const fates = lots.flatMap((lot) => lot.fates);
  const pending = pendingByTransfer.get(transferKey(contract, asset, ticket.hash, sender)) ?? [];
  const noLot = lots.length === 0 ? whyNoLot(ticket, scanned, holding) : undefined;
  const state = stateOf({ lots, claims, pending, isFollowed: noLot?.isFollowed ?? true });
  const nothing = noLot ? [noLot.sentence] : whyNothingIsLeft(lots, asset, pending);
  const { outstanding, returnable, sentences, advice }: Answer =
    holding && claims.length > 0
      ? whatIsLeft(ticket, arrival, {
          holding,
          claims,
          coin: nativeAsset(at.id),
          hasCode: scanned.profile?.codes[0] !== '0x',
        })
      : { outstanding: 0n, returnable: false, sentences: nothing };
  const deposit: FateReport = {
    kind: 'deposit',
    amount: `${amount}`,
    to: null,
    transaction: ticket.hash,
    paidBy: null,
  };
  const sent = `${checksum(party)} sent ${describeAmount(amount, asset)} to ${checksum(contract)}.`;
  const story = [
    sent,
    ...fates.map((fate) => describeFate(fate, asset)),
    ...unreadOlderHistoryNote(scanned),
    ...sentences,
  ];
  story.push(...unique(pending.map(({ sentence }) => sentence)));
  if (advice && state !== 'waiting') story.push(advice);
  return {
    contract: checksum(contract),
    sender: checksum(party),
    token: checksumOrNull(token),
    tokenId: tokenId?.toString() ?? null,
    amount: `${amount}`,
    state,
    outstanding: `${outstanding}`,
    returnable,
    fates:
      lots.length === 0 && holding?.deposits.includes(ticket.hash)
        ? [deposit]
        : fates.map(fateReport),
    answer: story.join(' '),
  };
}

/** `given` are the contracts that were asked about; none if only the transaction was. */
const isAskedAbout = (contract: Address | null, given: Address[]): boolean =>
  given.length === 0 || contract === null || given.includes(contract);

/**
 * Whether something else was seen to arrive there. If not, the unread part may be all that the
 * question is about.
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
  const isRemote = (part: UnreadTicketPart): boolean =>
    part.kind === 'untraced' && isBesideArrival(part, ticket, given);
  return ticket.unread.filter((part) => isAskedAbout(part.contract, given) && !isRemote(part));
}

export function ticketGaps(ticket: Ticket, given: Address[]): string[] {
  const isOpen = unreadFor(ticket, given).some((part) => !isBesideArrival(part, ticket, given));
  return isOpen
    ? [`Transaction ${ticket.hash} may have brought something that could not be read.`]
    : [];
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
