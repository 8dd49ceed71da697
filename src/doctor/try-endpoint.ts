import { getBlock, getTransaction, quantity, type Snapshot } from '../chain/chain';
import { missingOpcodes, NEW_OPCODES } from '../chain/code/opcode-support';
import { tryLogs } from '../chain/logs/log-limits';
import { hasStateAt } from '../chain/old-state';
import { asRpcError, nullIfRefused } from '../chain/rpc/rpc-error';
import { supportsBlockOverrides, supportsOverrides } from '../chain/simulate/state-overrides';
import { coinMoves } from '../chain/trace-search';
import { traceTransaction } from '../chain/traces';
import { blocksPerDay } from '../history/sources/cost';
import { explorerOf, transfersApiOf } from '../history/sources/indexes/find-index';
import { findHiddenLogs } from '../history/sources/pruned-logs';
import { transferFilters } from '../history/transfer-events';
import { type Address, type Hex, toAddress } from '../model/address';
import type { Abilities } from '../model/reports/doctor-report';

/** An account with no history, so that every answer about it is short. */
const NOBODY = toAddress('0x5afe00000000000000000000000000000000d0c7');
const DAYS_TRIED = 1461;
const BLOCKS_SEARCHED = 5;

/** Asks for the transfers since block `old`: of these tokens, or else of any. */
async function tryLogQuery(
  at: Snapshot,
  old: number,
  tokens?: Address[],
): Promise<Abilities['logs']> {
  const filters = transferFilters([NOBODY], tokens).slice(0, 1);
  const limit = await tryLogs(at, filters, old, at.block);
  if (limit.width === 0 && limit.refusal?.isOutage) throw limit.refusal;
  let { width } = limit;
  if (limit.isPruned) {
    const recent = Math.max(old, at.block - 100);
    width = (await tryLogs(at, filters, recent, at.block)).width;
  }
  return {
    range: Number.isFinite(width) ? width : null,
    needsAddress: tokens !== undefined,
    keepsOld: limit.width > 0,
  };
}

async function tryLogQueries(at: Snapshot, old: number): Promise<Abilities['logs']> {
  let logs = await tryLogQuery(at, old);
  // Some endpoints serve logs only for a named token.
  if (logs.range === 0) {
    const byToken = await tryLogQuery(at, old, [NOBODY]);
    if (byToken.range !== 0) logs = byToken;
  }
  return { ...logs, keepsOld: logs.keepsOld && !(await findHiddenLogs(at, old, at.block)) };
}

/** A transaction from one of the few blocks from `start` on. A `step` of -1 goes backwards. */
async function transactionNear(
  at: Snapshot,
  start: number,
  step: number,
): Promise<Hex | undefined> {
  const numbers = Array.from({ length: BLOCKS_SEARCHED }, (_, offset) => start + step * offset);
  const blocks = await Promise.all(
    numbers
      .filter((block) => block >= 0 && block <= at.block)
      .map((block) => getBlock(at, block).catch(nullIfRefused)),
  );
  return blocks.flatMap((block) => block?.transactions ?? []).at(-1);
}

async function tryExplorer(at: Snapshot): Promise<Abilities['explorer']> {
  const explorer = await explorerOf(at);
  if (!explorer) return null;
  const problem = await explorer.payments(NOBODY, { from: 0, to: at.block, mostRows: 1 }).then(
    () => null,
    (error) => asRpcError(error).said,
  );
  return { host: explorer.host, problem };
}

/** Tries, in a few dozen calls, each thing that a scan can make use of. */
export async function tryEndpoint(at: Snapshot): Promise<Abilities> {
  at.observer.progress('Trying the endpoint');
  const blocksTried = Math.min(at.block, DAYS_TRIED * (await blocksPerDay(at)));
  // Block 0 is special on many nodes.
  const old = Math.min(at.block, Math.max(1, at.block - blocksTried));
  const later = { time: quantity(at.timestamp + 3600), number: quantity(at.block + 300) };
  const [
    logs,
    oldState,
    stateOverrides,
    blockOverrides,
    moves,
    transfersApi,
    explorer,
    missing,
    oldHash,
    newHash,
  ] = await Promise.all([
    tryLogQueries(at, old),
    hasStateAt(at, old),
    supportsOverrides(at),
    supportsBlockOverrides(at, later),
    coinMoves(at, NOBODY, old),
    transfersApiOf(at),
    tryExplorer(at),
    missingOpcodes(
      at,
      NEW_OPCODES.filter(({ fork }) => fork !== 'Osaka'),
    ),
    transactionNear(at, old, 1),
    transactionNear(at, at.block, -1),
  ]);
  const [oldTransactions, byTransaction] = await Promise.all([
    oldHash ? getTransaction(at, oldHash).catch(nullIfRefused).then(Boolean) : null,
    newHash ? traceTransaction(at, newHash).then(Boolean) : null,
  ]);
  return {
    endpoint: at.rpc.label,
    chainId: at.id,
    block: at.block,
    blocksTried,
    logs,
    oldState,
    oldTransactions,
    stateOverrides,
    blockOverrides,
    traces: { byAccount: moves !== null, byTransaction },
    transfersApi: transfersApi !== undefined,
    explorer,
    hasExplorerKey: at.explorer.key !== undefined,
    missingOpcodes: missing.map(({ name }) => name),
  };
}
