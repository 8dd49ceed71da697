import type { Snapshot } from '../../chain/chain';
import { creationBlock } from '../../chain/creation';
import { pageLogs } from '../../chain/logs';
import type { BlockGap } from '../../chain/page-blocks';
import { asRpcError, type RpcError } from '../../chain/rpc/rpc-error';
import type { Address } from '../../model/address';
import type { History } from '../../model/history';
import { chunk, groupBy } from '../../model/utils/collections';
import { blockProgress } from '../progress';
import { historyFilters, recordTransfers } from '../transfers';

/** The most transfers that are kept for one holder. */
const MAX_TRANSFERS = 1_000_000;
const HOLDERS_PER_QUERY = 500;
/** Finding a creation takes some thirty reads, which is not worth it for each of a fleet. */
const MAX_CREATION_SEARCHES = 20;
const SAVE_EVERY_MS = 2000;

/** A history, and what could not be read into it. */
export interface Reading {
  history: History;
  gaps: BlockGap[];
  /** The endpoint serves logs only by token, so only the known tokens were searched. */
  refusal?: string;
  /** Reading began at the contract's creation, and anything sent to the address before that was not searched for. */
  createdAt?: number;
  /** The history up to this block is whole and may be cached. */
  sound: number;
  /** Set once the holder's own logs are being read. */
  ownLogs?: Promise<void>;
}

export interface HistoryOptions {
  /** Searched one by one where the endpoint wants an address. */
  knownTokens: Address[];
  /** The whole range is known to have too many logs for one reply. */
  crowded?: boolean;
  /** Called now and then during a long read, so that an interruption loses little. */
  save(reading: Reading): void;
}

/** Brings each history up to the snapshot's block. Holders with the same cursor share their queries. */
export async function readTransfers(at: Snapshot, readings: Reading[], options: HistoryOptions): Promise<void> {
  const behind = readings.filter(({ history }) => history.cursor < at.block);
  const groups = [...groupBy(behind, ({ history }) => history.cursor).values()];
  await Promise.all(
    groups.flatMap((group) => chunk(group, HOLDERS_PER_QUERY)).map((group) => readGroup(at, group, options)),
  );
}

async function readGroup(
  at: Snapshot,
  readings: Reading[],
  options: HistoryOptions,
  tokens?: Address[],
): Promise<void> {
  const histories = new Map(readings.map(({ history }) => [history.holder, history]));
  const { cursor, from: origin } = (readings[0] as Reading).history;
  const report = blockProgress(at.observer, 'Reading transfers', at.block);
  let expected = cursor + 1;
  let saved = Date.now();
  let gaps: BlockGap[];

  async function narrow(): Promise<number> {
    if (cursor >= origin || origin > 0 || readings.length > MAX_CREATION_SEARCHES) return 0;
    const blocks = await Promise.all([...histories.keys()].map((holder) => creationBlock(at, holder)));
    expected = Math.min(...blocks.map((block) => block ?? 0));
    for (const reading of readings) [reading.createdAt, reading.sound] = [expected, expected - 1];
    return expected;
  }

  try {
    gaps = await pageLogs(at, historyFilters([...histories.keys()], tokens), {
      from: expected,
      to: at.block,
      narrow,
      width: options.crowded ? Math.ceil((at.block + 1 - expected) / 32) : undefined,
      take(logs, start, end) {
        recordTransfers(histories, logs);
        for (const reading of readings) {
          reading.history.cursor = end;
          if (!tokens && reading.sound === start - 1) reading.sound = end;
        }
        expected = end + 1;
        report(start, end);
        if (Date.now() - saved > SAVE_EVERY_MS) {
          const began = Date.now();
          for (const reading of readings) options.save(reading);
          // A large history takes long to write, so it is written less often.
          saved = Date.now() + 10 * (Date.now() - began);
        }
        return readings.every(({ history }) => history.transfers.length <= MAX_TRANSFERS);
      },
    });
    if (expected <= at.block && gaps.at(-1)?.to !== at.block) {
      gaps.push({
        from: expected,
        to: at.block,
        why: `A scan keeps at most ${MAX_TRANSFERS} transfers of a contract.`,
      });
    }
  } catch (caught) {
    const error: RpcError = asRpcError(caught);
    // Whatever its words, an endpoint that serves no range at all may be asking for an address.
    if (!tokens) {
      for (const reading of readings) reading.refusal = error.said;
      return readGroup(at, readings, options, [...options.knownTokens, ...histories.keys()]);
    }
    gaps = [{ from: expected, to: at.block, why: error.said }];
  }
  for (const reading of readings) reading.gaps.push(...gaps);
}
