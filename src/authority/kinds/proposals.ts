// A Governor's proposals.
import { keccak256 } from 'ethers';
import { asNumber, encodeCall, selectorOf } from '../../chain/abi';
import type { Message } from '../../chain/assets';
import { memoize, type RpcLog, type Snapshot } from '../../chain/chain';
import { ACTIONS, type Actions, callsOfActions, readActions } from '../../chain/contracts/stored-calls';
import { readData } from '../../chain/read';
import type { Hex } from '../../model/address';
import type { Governor } from '../../model/authority';
import { zip } from '../../model/utils/collections';
import type { Waiting } from '../admin-operation';
import { readQueueLogs } from './queue-logs';

/** In the order in which both families number them. */
const STATES = ['pending', 'active', 'cancelled', 'defeated', 'succeeded', 'queued', 'expired', 'executed'] as const;
export type ProposalState = (typeof STATES)[number];

export interface Proposal {
  id: bigint;
  actions: Message[];
  /** Bravo neither keeps nor needs it. */
  descriptionHash?: Hex | undefined;
  state: ProposalState;
}

/** It may yet be executed. */
export const isLive = (state: ProposalState): boolean => ['pending', 'active', 'succeeded', 'queued'].includes(state);

export const hashOfText = (text: string): Hex => keccak256(Buffer.from(text));

const CREATED = 'ProposalCreated(uint256,address,address[],uint256[],string[],bytes[],uint256,uint256,string)';
/** Where the endpoint limits the range of logs. */
const LOOKED_BACK = 90 * 86_400;
/** Bravo keeps its proposals by number. Of those that have ended, only the last are read. */
const [MAX_NUMBERS, ENDED_READ] = [10_000, 40];

/** Undefined for a proposal that the Governor does not know. */
export async function readStates(
  at: Snapshot,
  { address: to }: Governor,
  ids: bigint[],
): Promise<(ProposalState | undefined)[]> {
  const reads = ids.map((id) => ({ to, data: encodeCall('state(uint256)', id) }));
  return (await readData(at, reads)).map((reply) => STATES[Number(asNumber(reply) ?? -1)]);
}

interface Proposals {
  /** Oldest first. */
  proposals: Proposal[];
  /** False if the endpoint did not serve them all. */
  complete: boolean;
}

async function byLogs(at: Snapshot, governor: Governor, since: number, given?: RpcLog[]): Promise<Proposals> {
  const types = ['uint256', 'address', ...ACTIONS, 'uint256', 'uint256', 'string'];
  const query = { contract: governor.address, event: CREATED, types, seconds: LOOKED_BACK, since, neverLapses: true };
  const { logs, complete } = await readQueueLogs(at, { ...query, logs: given });
  const found = logs.map(({ fields }) => ({
    id: fields[0] as bigint,
    actions: callsOfActions(fields.slice(2, 6) as Actions),
    descriptionHash: hashOfText(fields[8] as string),
  }));
  const states = await readStates(
    at,
    governor,
    found.map(({ id }) => id),
  );
  return { proposals: zip(found, states).flatMap(([it, state]) => (state ? [{ ...it, state }] : [])), complete };
}

async function byNumber(at: Snapshot, governor: Governor): Promise<Proposals> {
  const count = asNumber((await readData(at, [{ to: governor.address, data: selectorOf('proposalCount()') }]))[0]);
  const length = Math.min(Number(count), MAX_NUMBERS);
  const ids = Array.from({ length }, (_, place) => (count ?? 0n) - BigInt(length - 1 - place));
  const wanted = zip(ids, await readStates(at, governor, ids)).flatMap(([id, state], place) =>
    state && (isLive(state) || place >= length - ENDED_READ) ? [{ id, state }] : [],
  );
  const proposals = await Promise.all(
    wanted.map(async (it) => ({ ...it, actions: await readActions(at, governor.address, it.id) })),
  );
  const isUnread = ({ state, actions }: Proposal): boolean => isLive(state) && actions.length === 0;
  return { proposals, complete: count !== null && count <= MAX_NUMBERS && !proposals.some(isUnread) };
}

/** Those that may still have been open at block `since`, and all later ones. */
export function readProposals(at: Snapshot, governor: Governor, since: number): Promise<Proposals> {
  return memoize(at, `proposals ${governor.address} ${since}`, () =>
    governor.family === 'bravo' ? byNumber(at, governor) : byLogs(at, governor, since),
  );
}

export async function liveProposals(at: Snapshot, governor: Governor, given?: RpcLog[]): Promise<Waiting> {
  const { proposals, complete } = await (given
    ? byLogs(at, governor, at.block, given)
    : readProposals(at, governor, at.block));
  const live = proposals.filter(({ state }) => isLive(state));
  return { operations: live.map(({ id, actions }) => ({ name: `Proposal ${id}`, calls: actions })), complete };
}
