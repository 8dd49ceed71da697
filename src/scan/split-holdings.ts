// The scan's loop: what of each holding is stuck, and how it gets out.
import { keepBooks, withExits } from '../books/keep-books';
import { openBooks } from '../books/rules/open-books';
import { describeDoubt } from '../history/history-gaps';
import { noteMissedBlocks, unreadBlocks } from '../history/reading';
import { StuckFundsError } from '../model/errors';
import { zip } from '../model/utils/collections';
import { type ChosenHoldings, chooseHoldings } from './choose-holdings';
import { asStuckFundsError } from './cut-short';
import { learnFromExits } from './learn-from-exits';
import { type OpenInventory, openInventory, type ScanJob } from './open-inventory';
import { type ExitSearch, resultOf, type SplitHoldings } from './round-result';

const MAX_ROUNDS = 4;

async function searchExits(
  { proveExits }: OpenInventory,
  { exitQuery }: ChosenHoldings,
): Promise<ExitSearch> {
  try {
    return { proved: zip(exitQuery.subjects, await proveExits(exitQuery)) };
  } catch (error) {
    return { proved: [], failure: asStuckFundsError(error) };
  }
}

/** One round is the rule. Another follows only if the books show that the history has a hole. */
export async function splitHoldings(job: ScanJob): Promise<SplitHoldings> {
  const { at, inventory, profile } = job;
  const { reading } = inventory;
  // The inventory's own gaps tell of the doubts so far. Reading a hole may add more.
  const doubtsReported = reading.doubts.length;

  for (let round = 1; round <= MAX_ROUNDS; round += 1) {
    const opened = await openInventory(job);
    const chosen = await chooseHoldings(job, opened);
    const { facts } = opened;

    // Keep the books, and search for exits meanwhile.
    const [keptWithoutExits, exits] = await Promise.all([
      keepBooks(at, profile, reading, facts.contract, opened.books),
      searchExits(opened, chosen),
    ]);
    let { contract } = facts;
    let kept = keptWithoutExits;
    noteMissedBlocks(reading, kept.missedBlocks);

    // An exit may show an admin or a withdrawal function that the books did not know of.
    const fromExits = await learnFromExits(at, profile, facts, exits.proved, kept.splits);
    if (fromExits) {
      contract = withExits(contract, fromExits);
      kept = await keepBooks(at, profile, reading, contract, openBooks(contract, facts.assets));
      noteMissedBlocks(reading, kept.missedBlocks);
    }

    if (unreadBlocks(reading).length === 0) {
      const result = resultOf(job, { opened, chosen, exits, fromExits, contract, kept });
      const newDoubts = reading.doubts.slice(doubtsReported);
      const newGaps = newDoubts.map((doubt) => describeDoubt(profile.address, doubt));
      return { ...result, gaps: [...result.gaps, ...newGaps] };
    }

    // A sender's own history shows a refund that the contract's lacks, so those blocks are read.
    inventory.forget();
    await inventory.refill();
  }
  throw new StuckFundsError('its history lacks payments that its senders have got', {
    why: 'They could not be read',
  });
}
