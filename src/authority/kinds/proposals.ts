// Reads a Governor's proposals: by their logs, their numbers or their content.

import { keccak256 } from 'ethers';
import { asNumber, coder, encodeCall, selectorOf } from '../../chain/abi';
import { askContract } from '../../chain/ask-contract';
import type { Message } from '../../chain/assets';
import { memoize, type RpcLog, type Snapshot } from '../../chain/chain';
import {
  ACTIONS,
  type Actions,
  callsOfActions,
  readActions,
} from '../../chain/contracts/stored-calls';
import { readData } from '../../chain/read';
import type { Hex } from '../../model/address';
import type { Governor } from '../../model/authority';
import { zip } from '../../model/utils/collections';
import type { Waiting } from '../admin-operation';
import { readQueueLogs } from './queue-logs';

/** In the order in which both families number them. */
const STATES = [
  'pending',
  'active',
  'cancelled',
  'defeated',
  'succeeded',
  'queued',
  'expired',
  'executed',
] as const;
export type ProposalState = (typeof STATES)[number];

export interface Proposal {
  id: bigint;
  actions: Message[];
  /** Bravo neither keeps nor needs it. */
  descriptionHash?: Hex | undefined;
  state: ProposalState;
}

/** Whether a proposal may yet be executed. */
export const isLive = (state: ProposalState): boolean =>
  ['pending', 'active', 'succeeded', 'queued'].includes(state);

export const hashOfText = (text: string): Hex => keccak256(Buffer.from(text));

const CREATED =
  'ProposalCreated(uint256,address,address[],uint256[],string[],bytes[],uint256,uint256,string)';
/** How far back logs are read, where the endpoint limits their range. */
const LOOK_BACK_SECONDS = 90 * 86_400;
/** Bravo keeps its proposals by number. The states of this many, the latest, are read. */
const MAX_NUMBERS = 10_000;
/** A Bravo proposal that has ended is read only if it is among the latest this many. */
const ENDED_READ = 40;

/** Undefined for a proposal that the Governor does not know. */
async function readStates(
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

async function byLogs(
  at: Snapshot,
  governor: Governor,
  since: number,
  givenLogs?: RpcLog[],
): Promise<Proposals> {
  const types = ['uint256', 'address', ...ACTIONS, 'uint256', 'uint256', 'string'];
  const query = {
    contract: governor.address,
    event: CREATED,
    types,
    seconds: LOOK_BACK_SECONDS,
    since,
    neverLapses: true,
  };
  const { logs, complete } = await readQueueLogs(at, { ...query, logs: givenLogs });
  const created = logs.map(({ fields }) => ({
    id: fields[0] as bigint,
    actions: callsOfActions(fields.slice(2, 6) as Actions),
    descriptionHash: hashOfText(fields[8] as string),
  }));
  const ids = created.map(({ id }) => id);
  const states = await readStates(at, governor, ids);
  const proposals: Proposal[] = [];
  for (const [proposal, state] of zip(created, states)) {
    if (state) proposals.push({ ...proposal, state });
  }
  return { proposals, complete };
}

async function byNumber(at: Snapshot, governor: Governor): Promise<Proposals> {
  const [countReply] = await readData(at, [
    { to: governor.address, data: selectorOf('proposalCount()') },
  ]);
  const count = asNumber(countReply);
  const length = Math.min(Number(count), MAX_NUMBERS);
  const firstId = (count ?? 0n) - BigInt(length) + 1n;
  const ids = Array.from({ length }, (_, offset) => firstId + BigInt(offset));
  const states = await readStates(at, governor, ids);
  const wanted: Pick<Proposal, 'id' | 'state'>[] = [];
  for (const [index, id] of ids.entries()) {
    const state = states[index];
    const isRecent = index >= length - ENDED_READ;
    if (state && (isLive(state) || isRecent)) wanted.push({ id, state });
  }
  const proposals = await Promise.all(
    wanted.map(async ({ id, state }) => ({
      id,
      state,
      actions: await readActions(at, governor.address, id),
    })),
  );
  const isUnread = ({ state, actions }: Proposal): boolean => isLive(state) && actions.length === 0;
  return {
    proposals,
    complete: count !== null && count <= MAX_NUMBERS && !proposals.some(isUnread),
  };
}

/** Those that may still have been open at block `since`, and all later ones. */
export function readProposals(at: Snapshot, governor: Governor, since: number): Promise<Proposals> {
  return memoize(at, `proposals ${governor.address} ${since}`, () =>
    governor.family === 'bravo' ? byNumber(at, governor) : byLogs(at, governor, since),
  );
}

export async function liveProposals(
  at: Snapshot,
  governor: Governor,
  givenLogs?: RpcLog[],
): Promise<Waiting> {
  const reading = givenLogs
    ? byLogs(at, governor, at.block, givenLogs)
    : readProposals(at, governor, at.block);
  const { proposals, complete } = await reading;
  const live = proposals.filter(({ state }) => isLive(state));
  return {
    operations: live.map(({ id, actions }) => ({ name: `Proposal ${id}`, calls: actions })),
    complete,
  };
}

/** The targets, values and calldatas, as a Governor takes them. */
export const arraysOf = (actions: Message[]): [string[], bigint[], Hex[]] => [
  actions.map(({ to }) => to),
  actions.map(({ value }) => value),
  actions.map(({ data }) => data),
];

export async function idByContent(
  at: Snapshot,
  governor: Governor,
  actions: Message[],
  descriptionHash: Hex,
): Promise<bigint> {
  const fields = [...arraysOf(actions), descriptionHash];
  const data = encodeCall('getProposalId(address[],uint256[],bytes[],bytes32)', ...fields);
  const hashed = BigInt(
    keccak256(coder.encode(['address[]', 'uint256[]', 'bytes[]', 'bytes32'], fields)),
  );
  return asNumber(await askContract(at, [{ to: governor.address, data }, at.tag])) ?? hashed;
}

/**
 * An endpoint may serve no logs, but OpenZeppelin's Governor still finds a proposal by what it
 * says.
 */
export async function findByContent(
  at: Snapshot,
  governor: Governor,
  actions: Message[],
  text: string,
): Promise<Proposal[]> {
  const id = await idByContent(at, governor, actions, hashOfText(text));
  const [state] = await readStates(at, governor, [id]);
  return state ? [{ id, actions, descriptionHash: hashOfText(text), state }] : [];
}

/** Where each family keeps a proposal's times: a getter, and a word of its reply. */
const TIMES = {
  bravo: {
    eta: { getter: 'proposals(uint256)', word: 2 },
    end: { getter: 'proposals(uint256)', word: 4 },
  },
  openzeppelin: {
    eta: { getter: 'proposalEta(uint256)', word: 0 },
    end: { getter: 'proposalDeadline(uint256)', word: 0 },
  },
};

/**
 * `eta`: when a queued proposal can be executed. `end`: when its vote ends, on the Governor's own
 * clock.
 */
export async function readTime(
  at: Snapshot,
  { address: to, family }: Governor,
  id: bigint,
  time: 'eta' | 'end',
): Promise<number> {
  const times = family === 'bravo' ? TIMES.bravo : TIMES.openzeppelin;
  const { getter, word } = times[time];
  const [reply] = await readData(at, [{ to, data: encodeCall(getter, id), size: 160 }]);
  return Number(asNumber(`0x${reply?.slice(2 + 64 * word) ?? ''}`));
}
