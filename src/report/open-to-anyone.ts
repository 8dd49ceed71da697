import { anyoneCanTake } from '../model/reports/holdings';
import type { HoldingReport, ScanReport } from '../model/reports/report';
import { fullHoldingName, listWords } from './phrases';

const NAMES_SHOWN = 5;

/** Spam often lets anyone move it, and that harms no one. */
export const openToAnyone = (holdings: HoldingReport[]): HoldingReport[] =>
  holdings.filter((holding) => !holding.spam && anyoneCanTake(holding));

/** One for each contract that needs it. They go to stderr, whatever the format. */
export function openToAnyoneWarnings({ contracts }: ScanReport): string[] {
  const warnings: string[] = [];
  for (const { name, network, address, holdings } of contracts) {
    const assets = listWords(openToAnyone(holdings).map(fullHoldingName), NAMES_SHOWN);
    if (!assets) continue;
    const contract = name ? `${name} (${address})` : address;
    const where = network ? ` on ${network}` : '';
    warnings.push(
      `ANYONE can take ${assets} from ${contract}${where}. Move it before someone else does.`,
    );
  }
  return warnings;
}
