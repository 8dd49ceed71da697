import type { HoldingReport, ScanReport } from '../model/reports/report';
import { anyoneCanTake, fullHoldingName, listWords } from './phrases';

const NAMES_SHOWN = 5;

/** Spam often lets anyone move it, and that harms no one. */
export const openToAnyone = (holdings: HoldingReport[]): HoldingReport[] =>
  holdings.filter((holding) => !holding.spam && anyoneCanTake(holding));

/** One for each contract that needs it. They go to stderr, whatever the format. */
export function openToAnyoneWarnings({ contracts }: ScanReport): string[] {
  return contracts.flatMap(({ name, network, address, holdings }) => {
    const contract = [name ? `${name} (${address})` : address, network]
      .filter(Boolean)
      .join(' on ');
    const names = listWords(openToAnyone(holdings).map(fullHoldingName), NAMES_SHOWN);
    return names
      ? [`ANYONE can take ${names} from ${contract}. Move it before someone else does.`]
      : [];
  });
}
