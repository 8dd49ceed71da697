// The last part of a scan's round: the books, the exits and the prices are joined into holdings.
import type { ContractFacts } from '../books/facts';
import type { KeptBooks } from '../books/keep-books';
import type { ExitSubject } from '../exits/exit';
import { unknownExit } from '../exits/find-exits';
import { isChosen } from '../holdings/inventory';
import type { StuckFundsError } from '../model/errors';
import type { Exit, FromExits, Holding } from '../model/holding';
import { zip } from '../model/utils/collections';
import { appraisalOf } from './appraise';
import type { ChosenHoldings } from './choose-holdings';
import type { ContractScan } from './contract-scan';
import { CUT_SHORT, cutShort } from './cut-short';
import type { OpenInventory, ScanJob } from './open-inventory';
import { unreadBusinessGap } from './unread-history';

export type SplitHoldings = Pick<
  ContractScan,
  | 'holdings'
  | 'emptied'
  | 'belowMinUsd'
  | 'unpriced'
  | 'guards'
  | 'bystanders'
  | 'admins'
  | 'fromExits'
  | 'coin'
  | 'gaps'
>;

export interface ExitSearch {
  proved: [ExitSubject, Exit][];
  /** What cut the search short, which then proved nothing. */
  failure?: StuckFundsError;
}

/** All that one round has found out. */
export interface Round {
  opened: OpenInventory;
  chosen: ChosenHoldings;
  exits: ExitSearch;
  fromExits: FromExits | undefined;
  /** With what the exits have shown. */
  contract: ContractFacts;
  kept: KeptBooks;
}

function holdingsOf({ inventory }: ScanJob, { opened, chosen, exits, kept }: Round): Holding[] {
  const exitByAsset = new Map(exits.proved.map(([{ asset }, exit]) => [asset, exit]));
  const holdings: Holding[] = [];
  for (const [{ asset, balance }, split] of zip(opened.subjects, kept.splits)) {
    if (!isChosen(asset, inventory.only)) continue;
    const whyNoExit = chosen.needsExit(asset) ? CUT_SHORT : 'None was sought.';
    const exit = exitByAsset.get(asset) ?? unknownExit(whyNoExit);
    const appraisal = appraisalOf(asset, opened.worths, chosen.spam);
    holdings.push({ asset, balance, ...split, exit, ...appraisal });
  }
  return holdings;
}

function gapsOf(
  { at, inventory, profile }: ScanJob,
  { opened, chosen, exits, kept }: Round,
  holdings: Holding[],
): string[] {
  const gaps = [...opened.facts.gaps, ...kept.gaps];
  for (const [{ facts }, gap] of chosen.unlogged) {
    if (isChosen(facts.asset, inventory.only)) gaps.push(gap);
  }
  for (const { exit } of holdings) gaps.push(...(exit.gaps ?? []));
  gaps.push(...unreadBusinessGap(inventory, profile, holdings));
  if (exits.failure) gaps.push(cutShort(profile.address, exits.failure));
  const { simulationFault } = at.limits;
  if (simulationFault) {
    gaps.push(
      `The endpoint failed a simulation (${simulationFault}), so stuck funds may be called unclear. Scan again.`,
    );
  }
  return gaps;
}

export function resultOf(job: ScanJob, round: Round): SplitHoldings {
  const { opened, chosen, contract, fromExits } = round;
  const holdings: Holding[] = [];
  const emptied: Holding[] = [];
  const belowMinUsd: Holding[] = [];
  for (const holding of holdingsOf(job, round)) {
    if (holding.balance === 0n) emptied.push(holding);
    else if (chosen.isSmall(holding.asset)) belowMinUsd.push(holding);
    else holdings.push(holding);
  }
  return {
    holdings,
    coin: opened.facts.assets.find(({ asset }) => asset.token === null),
    emptied,
    belowMinUsd,
    unpriced: !opened.worths,
    guards: chosen.guards,
    bystanders: chosen.bystanders,
    admins: [...contract.adminAccounts],
    fromExits,
    gaps: gapsOf(job, round, holdings),
  };
}
