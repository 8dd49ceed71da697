// The scan's loop: what of each holding is stuck, and how it gets out.
import { type HistoryHole, keepBooks, withExits } from '../books/keep-books';
import { openBooks } from '../books/rules/open-books';
import { describeDoubt } from '../history/history-gaps';
import { noteMissedBlocks, unreadBlocks } from '../history/reading';
import { asFailure, StuckFundsError } from '../model/errors';
import { zip } from '../model/utils/collections';
import { type ChosenHoldings, chooseHoldings } from './choose-holdings';
import { learnFromExits } from './learn-from-exits';
import { type OpenInventory, openInventory, type ScanJob } from './open-inventory';
import { type ExitSearch, type Round, resultOf, type SplitHoldings } from './round-result';

const MAX_ROUNDS = 4;

const isHole = (outcome: object): outcome is HistoryHole => 'missedBlocks' in outcome;

async function searchExits(
  { proveExits }: OpenInventory,
  { exitQuery }: ChosenHoldings,
): Promise<ExitSearch> {
  try {
    return { proved: zip(exitQuery.subjects, await proveExits(exitQuery)) };
  } catch (error) {
    return { proved: [], failure: asFailure(error) };
  }
}

/** Reads the facts, keeps the books and searches for exits. It ends early at a hole. */
async function runRound(job: ScanJob): Promise<Round | HistoryHole> {
  const { at, inventory, profile } = job;
  const { reading } = inventory;
  const opened = await openInventory(job);
  const chosen = await chooseHoldings(job, opened);
  const { facts } = opened;

  const [kept, exits] = await Promise.all([
    keepBooks(at, profile, reading, facts.contract, opened.books),
    searchExits(opened, chosen),
  ]);
  if (isHole(kept)) return kept;

  const fromExits = await learnFromExits(at, profile, facts, exits.proved, kept.splits);
  const findings = { opened, chosen, exits, fromExits };
  if (!fromExits) return { ...findings, contract: facts.contract, kept };

  // An exit has shown an admin or a withdrawal function that the books did not know of.
  const contract = withExits(facts.contract, fromExits);
  const reopened = openBooks(contract, facts.assets);
  const keptAgain = await keepBooks(at, profile, reading, contract, reopened);
  if (isHole(keptAgain)) return keptAgain;
  return { ...findings, contract, kept: keptAgain };
}

/**
 * One round is the rule. But a sender's own history may show a refund that the contract's lacks.
 * That block is then read into the history, and another round follows.
 */
export async function splitHoldings(job: ScanJob): Promise<SplitHoldings> {
  const { inventory, profile } = job;
  const { reading } = inventory;
  // The inventory's own gaps tell of the doubts so far. Reading a hole may add more.
  const doubtsReported = reading.doubts.length;

  for (let rounds = 0; rounds < MAX_ROUNDS; rounds += 1) {
    const round = await runRound(job);
    if (isHole(round)) {
      noteMissedBlocks(reading, round.missedBlocks);
    } else if (unreadBlocks(reading).length === 0) {
      const result = resultOf(job, round);
      const newDoubts = reading.doubts.slice(doubtsReported);
      const newGaps = newDoubts.map((doubt) => describeDoubt(profile.address, doubt));
      return { ...result, gaps: [...result.gaps, ...newGaps] };
    }
    inventory.forget();
    await inventory.refill();
  }
  throw new StuckFundsError('its history lacks payments that its senders have got', {
    why: 'They could not be read',
  });
}
