import { type Chain, getBlock } from '../chain/chain';
import { nullIfRefused } from '../chain/rpc/rpc-error';
import type { Hex } from '../model/address';
import { type Journal, readJournals } from '../store/journal';

export const genesisOf = async (chain: Chain): Promise<Hex | null> =>
  (await getBlock(chain, 0).catch(nullIfRefused))?.hash ?? null;

/**
 * The journals of this chain, leaving out those of an earlier development chain with the same id.
 */
export async function journalsOf(chain: Chain, stateDir: string): Promise<Journal[]> {
  const journals = readJournals(stateDir, chain.id);
  const genesis = journals.length > 0 ? await genesisOf(chain) : null;
  return journals.filter(({ header }) => !genesis || !header.genesis || header.genesis === genesis);
}

/** The journals of the chain's other plans. */
export async function journalsBeside(
  chain: Chain,
  stateDir: string,
  { header }: Pick<Journal, 'header'>,
): Promise<Journal[]> {
  const journals = await journalsOf(chain, stateDir);
  return journals.filter((journal) => journal.header.id !== header.id);
}

/** What people know a plan by. The name of its journal's file ends with this. */
export const planId = ({ header }: Journal): string => header.id.slice(2, 10);
