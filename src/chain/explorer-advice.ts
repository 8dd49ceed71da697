import type { Chain } from './chain';

/** The remedy for a history that is not listed, to stand within a sentence. */
export function explorerAdvice({ explorer }: Pick<Chain, 'explorer'>): string {
  return explorer.api ? 'try another --explorer' : 'add --explorer';
}
