import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Chain } from '../../chain/chain';
import { messageOf } from '../../model/errors';
import type { Context } from './context';
import { presumedSender, type SignerOptions } from './open-signer';
import type { KnownFacts } from './scanning';

/**
 * What helps a scan that sends nothing. Neither a bad key nor a damaged journal is a reason not to
 * scan.
 */
export async function knownToScan(
  context: Context,
  chain: Chain,
  options: SignerOptions,
): Promise<KnownFacts> {
  const sender = await presumedSender(context, options).catch((error) => {
    if (options.from !== undefined) throw error;
  });
  const hints = sender ? [sender] : [];
  if (!existsSync(join(context.stateDir, 'journal'))) return { hints, journals: [] };
  const { journalsOf } = await import('../../send/journals');
  try {
    return { hints, journals: await journalsOf(chain, context.stateDir) };
  } catch (error) {
    context.observer.warn(`The journal is not taken into account: ${messageOf(error)}.`);
    return { hints, journals: [] };
  }
}
