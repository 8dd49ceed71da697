// Who may hold the token: everyone that its logs name.
import { topicOf } from '../../chain/abi';
import type { RpcLog } from '../../chain/chain';
import type { BlockGap } from '../../chain/logs/page-blocks';
import { pageContractLogs } from '../../history/logs/contract-logs';
import { blockProgress } from '../../history/progress';
import { decodeMovement, movementEvents } from '../../history/transfer-events';
import type { Address } from '../../model/address';
import { type CensusRun, stopIfUnserved } from './census-run';

export interface AccountListing {
  /** The blocks whose logs could not be read. */
  unread: Omit<BlockGap, 'why'>[];
  /** An explorer gave the logs, and may have left some out. */
  isFromIndex: boolean;
}

/** A copy of the address. As a slice of an RPC reply, it would keep the whole reply in memory. */
const detached = (account: Address): Address =>
  Buffer.from(account, 'latin1').toString('latin1') as Address;

function noteAccounts({ logs, sightings }: CensusRun, log: RpcLog): void {
  const movement = decodeMovement(log);
  if (!movement) return;
  logs.firstBlock = Math.min(logs.firstBlock ?? movement.block, movement.block);
  for (const account of [movement.from, movement.to]) {
    if (!logs.accounts.has(account)) logs.accounts.add(detached(account));
    const isOutdated = movement.block > (sightings.get(account)?.block ?? Number.POSITIVE_INFINITY);
    if (isOutdated) sightings.delete(account);
  }
}

/**
 * Adds the accounts that the token's new logs name, and forgets what an earlier run saw of them.
 */
export async function listAccounts(run: CensusRun): Promise<AccountListing> {
  const { at, logs, token, settledBlock } = run;
  const reportProgress = blockProgress(at.observer, "Reading the token's transfers", at.block);
  const unread: AccountListing['unread'] = [];
  let nextBlock = logs.cursor + 1;
  function take(page: RpcLog[], start: number, end: number): boolean {
    for (const log of page) noteAccounts(run, log);
    if (start > nextBlock) unread.push({ from: nextBlock, to: start - 1 });
    if (unread.length === 0) logs.cursor = Math.max(logs.cursor, Math.min(end, settledBlock));
    nextBlock = end + 1;
    reportProgress(start, end);
    run.saveNowAndThen();
    return true;
  }
  if (nextBlock > at.block) return { unread, isFromIndex: false };
  const events = movementEvents().map(topicOf);
  const query = { contract: token.token, events, from: nextBlock, take, needsReceipt: () => false };
  const source = await pageContractLogs(at, query);
  if (nextBlock <= at.block) unread.push({ from: nextBlock, to: at.block });
  if (unread.length > 0) await stopIfUnserved(at);
  return { unread, isFromIndex: source === 'index' };
}
