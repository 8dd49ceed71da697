import { asAddress, topicOf } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { filterDisallowed, type Releasable } from '../../chain/contracts/releasable';
import { explorerAdvice } from '../../chain/explorer-advice';
import { readEvents } from '../../history/logs/rare-events';
import type { Address } from '../../model/address';
import { StuckFundsError } from '../../model/errors';
import { isPresent, unique } from '../../model/utils/collections';

/**
 * If the contract cannot enumerate its list, that is read from logs. They miss what a constructor
 * added silently.
 */
export async function readDisallowList(
  at: Snapshot,
  contract: Address,
  state: Releasable,
): Promise<Address[]> {
  if (state.list) return state.list;
  const { logs, complete } = await readEvents(at, contract, [topicOf('DisallowToken(address)')]);
  if (!complete) {
    throw new StuckFundsError('the disallow list could not be read', {
      why: 'This contract cannot enumerate it, and the endpoint did not serve all of its logs.',
      next: `Use an endpoint that keeps all history, or ${explorerAdvice(at)}.`,
    });
  }
  const logged = logs.map(({ topics, data }) => asAddress(topics[1] ?? data)).filter(isPresent);
  return filterDisallowed(at, contract, unique(logged));
}
