import type { Profile } from '../authority/profile';
import type { Snapshot } from '../chain/chain';
import { noteMissed, type Reading } from '../history/reading';
import { type Address, checksum } from '../model/address';
import { isNft } from '../model/asset';
import type { History } from '../model/history';
import type { FromExits, Split } from '../model/holding';
import { noCredits } from '../model/refunds/credit';
import type { Question } from '../model/refunds/question';
import { unique, zip } from '../model/utils/collections';
import { checkRefunds, type Gate } from '../refunds/gate';
import type { ContractFacts } from './facts';
import { raiseDeposits } from './lots/balances';
import { type AssetBooks, type EvidenceFinding, verdictOf, verdictWithoutSimulations } from './rules/evidence';
import { splitBalance } from './rules/split';
import { type SettledBooks, settleBooks } from './settle-books';
import { readOwnCount } from './simulations/own-count';
import { runSimulations } from './simulations/run-simulations';

export interface Kept {
  /** One for each account, in order. */
  splits: Split[];
  gaps: string[];
}

/** The same facts, with what the search for exits has shown. */
export function withExits(contract: ContractFacts, { admins, withdrawalFunctions }: FromExits): ContractFacts {
  const add = (known: Set<Address>): Set<Address> => new Set([...known, ...admins]);
  return {
    ...contract,
    admins: add(contract.admins),
    adminAccounts: add(contract.adminAccounts),
    withdrawalFunctions: new Set(withdrawalFunctions),
  };
}

async function judge(
  at: Snapshot,
  profile: Profile,
  history: History,
  contract: ContractFacts,
  all: AssetBooks[],
): Promise<EvidenceFinding[]> {
  const verdicts = new Map(all.map((account) => [account, verdictWithoutSimulations(contract, account)]));
  const accounts = all.filter((account) => !verdicts.get(account));
  const simulations = await runSimulations(at, { profile, history, contract, all, accounts });
  for (const [account, tried] of zip(accounts, simulations)) verdicts.set(account, verdictOf(account, tried));
  return all.map((account) => verdicts.get(account) as EvidenceFinding);
}

/** Where no view agrees with the books, `--include-unclear` would take whatever they have missed. */
function needsFloor(
  { wallet }: ContractFacts,
  { facts, books, ties }: AssetBooks,
  { evidence }: EvidenceFinding,
): boolean {
  if (evidence !== null || wallet || isNft(facts.asset) || books.lends) return false;
  return facts.balance > books.deposits && (ties.length > 0 || facts.blind === true);
}

/** A payment by the holder that its own history lacks shows where an index, or a search of balances, has failed. */
function noteUnlisted(reading: Reading, { facts, unlistedPayouts }: SettledBooks): void {
  const { mayLackOutflows, unreadUntil, transfers } = facts;
  // A history of named payments leaves out what went to others, and holds every lot before that instead.
  const hasUnheldBefore = (block: number): boolean =>
    unreadUntil === undefined || transfers.some((it) => it.incoming && it.block <= block && it.block > unreadUntil);
  const missed = mayLackOutflows ? unlistedPayouts.filter(({ block }) => hasUnheldBefore(block)) : [];
  for (const { block } of missed) noteMissed(reading, block);
  // Credits that were worked out from balances rest on that history, so they are read again with it.
  if (missed.length > 0) reading.history.credits = noCredits();
}

/** Every endpoint serves a token's logs or old state, so failing to is a fault that the next scan may not meet. */
function lacksTokenCredits({ facts, standings }: SettledBooks): boolean {
  const isFault = (question: Question): boolean =>
    question.kind === 'unread' && question.of !== 'contract' && question.cause === 'endpoint';
  return (
    facts.asset.token !== null &&
    [...standings].some(([{ left }, { questions }]) => left > 0n && questions.some(isFault))
  );
}

const CREDITS_GAP =
  'what some of its senders have got since is unread, so their refunds are held. Scan again, or answer.';

/** Answers the two questions that need more of the chain: has it been paid, and is it stuck? */
export async function keepBooks(
  at: Snapshot,
  profile: Profile,
  reading: Reading,
  contract: ContractFacts,
  accounts: AssetBooks[],
): Promise<Kept> {
  const { history, focusFrom } = reading;
  const gate: Gate = {
    history,
    insiders: unique([...contract.adminAccounts, ...(contract.refundWallets ?? [])]),
    journalled: contract.journalled ?? [],
    isTicket: focusFrom !== undefined,
    paysFromElsewhere: contract.paysFromElsewhere === true,
    sharedCredits: contract.sharedCredits,
  };
  // Most often nothing has been paid elsewhere, so the simulations need not wait to learn that.
  const [ifUnpaid, settled] = await Promise.all([
    judge(at, profile, history, contract, accounts),
    settleBooks(contract, accounts, (cases) => checkRefunds(at, gate, cases)),
  ]);
  for (const account of settled) noteUnlisted(reading, account);
  const isAnyPaid = settled.some(({ facts }) => facts.settled.length > 0);
  const verdicts = isAnyPaid ? await judge(at, profile, history, contract, settled) : ifUnpaid;
  const doubted = zip(settled, verdicts).filter(([account, verdict]) => needsFloor(contract, account, verdict));
  const counts = await Promise.all(
    doubted.map(([account]) => readOwnCount(at, { profile, history, contract, account })),
  );
  for (const [[{ books }], count = 0n] of zip(doubted, counts)) raiseDeposits(books, count);
  return {
    splits: zip(settled, verdicts).map(([account, verdict]) => splitBalance(contract, account, verdict)),
    gaps: settled.some(lacksTokenCredits) ? [`${checksum(profile.address)}: ${CREDITS_GAP}`] : [],
  };
}
