// The chain on which a contract is, when its address holds funds on another. It is only ever read.
import { pin, type Snapshot } from '../../chain/chain';
import type { StrandedOptions } from '../../holdings/stranded';
import { suggest } from '../../input/suggest';
import { quoted } from '../../input/typed-text';
import { toAddress } from '../../model/address';
import { InputError } from '../../model/errors';
import type { HomeOptions } from '../types';
import type { Context } from './context';

export interface Home {
  at: Snapshot;
  /** Its name in the config. */
  network: string | null;
}

export async function openHome(
  context: Context,
  here: Snapshot,
  { home, homeExplorer }: HomeOptions,
): Promise<Home> {
  const { networks } = context.config;
  const network = Object.values(networks).find(({ name }) => name === home);
  if (!network && !home.includes(':')) {
    const likely = suggest(home, Object.keys(networks));
    // Only a plain name is echoed: anything else may be a URL that lacks its scheme and holds an
    // API key.
    const typed = /^[\w-]{1,30}$/.test(home) ? ` ${quoted(home)}` : '';
    throw new InputError(`--home${typed} is neither a URL nor a network of the config`, {
      next: likely
        ? `Did you mean "${likely}"?`
        : 'Give the endpoint of the chain that has the contract.',
    });
  }
  const at = await pin(await context.elsewhere(network ?? home, homeExplorer).chain(), 'opening');
  if (at.id === here.id)
    throw new InputError(`--home is chain ${at.id}, and so is the endpoint`, {
      next: 'Give --home the chain that has the contract, and --rpc-url or --network the one that has the funds.',
    });
  return { at, network: network?.name ?? null };
}

/** The config's tokens are looked for, and its ignored ones are not. */
export function strandedOptionsOf({ network }: Context): StrandedOptions {
  const ignored = new Set(network?.ignore?.map(toAddress));
  return { tokens: network?.tokens?.map(toAddress), ignores: (token) => ignored.has(token) };
}
