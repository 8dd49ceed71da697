import type { Profile } from '../authority/profile';
import type { Snapshot } from '../chain/chain';
import type { Reading } from '../history/reading';
import { type Address, checksum } from '../model/address';
import { isNft } from '../model/asset';
import type { History } from '../model/history';
import type { FromExits, Split } from '../model/holding';
import type { Credit } from '../model/refunds/credit';
import type { Question } from '../model/refunds/question';
import { unique, zip } from '../model/utils/collections';
import { checkRefunds, type GateInput } from '../refunds/gate';
import type { ContractFacts } from './facts';
import { raiseDeposits } from './lots/balances';
import {
  type AssetBooks,
  type EvidenceFinding,
  verdictOf,
  verdictWithoutSimulations,
} from './rules/evidence';
import { splitBalance } from './rules/split';
import { type SettledBooks, settleBooks } from './settle-books';
import { readOwnCount } from './simulations/own-count';
import { runSimulations } from './simulations/run-simulations';

export interface KeptBooks {
  /** One for each asset, in order. */
  splits: Split[];
  gaps: string[];
}

/** The books cannot be kept until these blocks have been read into the history. */
export interface HistoryHole {
  missedBlocks: number[];
}

/** The same facts, with what the search for exits has shown. */
export function withExits(
  contract: ContractFacts,
  { admins, withdrawalFunctions }: FromExits,
): ContractFacts {
  const withNewAdmins = (accounts: Set<Address>): Set<Address> => new Set([...accounts, ...admins]);
  return {
    ...contract,
    admins: withNewAdmins(contract.admins),
    adminAccounts: withNewAdmins(contract.adminAccounts),
    withdrawalFunctions: new Set(withdrawalFunctions),
  };
}

async function verdictsOf(
  at: Snapshot,
  profile: Profile,
  history: History,
  contract: ContractFacts,
  allBooks: AssetBooks[],
): Promise<EvidenceFinding[]> {
  const verdicts = new Map(
    allBooks.map((assetBooks) => [assetBooks, verdictWithoutSimulations(contract, assetBooks)]),
  );
  const undecided = allBooks.filter((assetBooks) => !verdicts.get(assetBooks));
  const results = await runSimulations(at, {
    profile,
    history,
    contract,
    allBooks,
    toTry: undecided,
  });
  for (const [assetBooks, simulations] of zip(undecided, results)) {
    verdicts.set(assetBooks, verdictOf(assetBooks, simulations));
  }
  return allBooks.map((assetBooks) => verdicts.get(assetBooks) as EvidenceFinding);
}

/**
 * Whether to look for the contract's own count of what it owes. Where no view agrees with the
 * books, `--include-unclear` would otherwise take any deposits that the books have missed.
 */
function needsFloor(
  { wallet }: ContractFacts,
  { facts, books, ties }: AssetBooks,
  { evidence }: EvidenceFinding,
): boolean {
  if (evidence !== null || wallet || isNft(facts.asset) || books.lends) return false;
  return facts.balance > books.deposits && (ties.length > 0 || facts.isPartlyUnread === true);
}

/**
 * The blocks in which a sender's own history shows a payment by the holder, and the holder's
 * history lacks it. An index, or a search of balances, has failed there.
 */
function missedBlocksOf({ facts, unlistedPayouts }: SettledBooks): number[] {
  const { mayLackOutflows, unreadUntil, transfers } = facts;
  if (!mayLackOutflows) return [];
  // A history of named payments leaves out what went to others, and holds every lot up to
  // `unreadUntil` instead. So a missing payment matters only if a lot that is not held came before
  // it.
  function followsUnheldLot(payout: Credit): boolean {
    if (unreadUntil === undefined) return true;
    return transfers.some(
      ({ incoming, block }) => incoming && block > unreadUntil && block <= payout.block,
    );
  }
  return unlistedPayouts.filter(followsUnheldLot).map(({ block }) => block);
}

/**
 * Every endpoint serves a token's logs or old state, so failing to is a fault that the next scan
 * may not meet.
 */
function lacksTokenCredits({ facts, standings }: SettledBooks): boolean {
  if (facts.asset.token === null) return false;
  const isFault = (question: Question): boolean =>
    question.kind === 'unread' && question.of !== 'contract' && question.cause === 'endpoint';
  return [...standings].some(([lot, { questions }]) => lot.left > 0n && questions.some(isFault));
}

const CREDITS_GAP =
  'what some of its senders have got since is unread, so their refunds are held. Scan again, or answer.';

/** Answers the two questions that need more of the chain: has it been paid, and is it stuck? */
export async function keepBooks(
  at: Snapshot,
  profile: Profile,
  { history, focusFrom }: Reading,
  contract: ContractFacts,
  opened: AssetBooks[],
): Promise<KeptBooks | HistoryHole> {
  const gate: GateInput = {
    history,
    insiders: unique([...contract.adminAccounts, ...(contract.refundWallets ?? [])]),
    journalled: contract.journalled ?? [],
    isTicket: focusFrom !== undefined,
    paysFromElsewhere: contract.paysFromElsewhere === true,
    sharedCredits: contract.sharedCredits,
  };
  // Most often nothing has been paid elsewhere, so the simulations need not wait to learn that.
  const [verdictsIfUnpaid, settled] = await Promise.all([
    verdictsOf(at, profile, history, contract, opened),
    settleBooks(contract, opened, (cases) => checkRefunds(at, gate, cases)),
  ]);
  const missedBlocks = settled.flatMap(missedBlocksOf);
  if (missedBlocks.length > 0) return { missedBlocks };

  const isAnyPaid = settled.some(({ facts }) => facts.settled.length > 0);
  const verdicts = isAnyPaid
    ? await verdictsOf(at, profile, history, contract, settled)
    : verdictsIfUnpaid;

  const doubted = settled.filter((assetBooks, index) =>
    needsFloor(contract, assetBooks, verdicts[index] as EvidenceFinding),
  );
  const counts = await Promise.all(
    doubted.map((assetBooks) => readOwnCount(at, { profile, history, contract, assetBooks })),
  );
  for (const [{ books }, count] of zip(doubted, counts)) raiseDeposits(books, count ?? 0n);

  return {
    splits: zip(settled, verdicts).map(([assetBooks, verdict]) =>
      splitBalance(contract, assetBooks, verdict),
    ),
    gaps: settled.some(lacksTokenCredits) ? [`${checksum(profile.address)}: ${CREDITS_GAP}`] : [],
  };
}
