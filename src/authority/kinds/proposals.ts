// A Governor's recent proposals.
import { keccak256 } from 'ethers';
import { asNumber, coder, encodeCall, selectorOf, topicOf } from '../../chain/abi';
import type { Message } from '../../chain/assets';
import { memoize, type RpcLog, type Snapshot } from '../../chain/chain';
import { readData } from '../../chain/read';
import { ACTIONS, type Actions, callsOfActions, readActions } from '../../chain/stored-calls';
import { readEventsToHead } from '../../history/logs/rare-events';
import { blocksPerDay } from '../../history/sources/cost';
import type { Hex } from '../../model/address';
import type { Governor } from '../../model/authority';
import { zip } from '../../model/utils/collections';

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
const DAYS_LOOKED_BACK = 90;
const NUMBERS_LOOKED_BACK = 40;

/** Undefined for a proposal that the Governor does not know. */
export async function readStates(
  at: Snapshot,
  { address: to }: Governor,
  ids: bigint[],
): Promise<(ProposalState | undefined)[]> {
  const reads = ids.map((id) => ({ to, data: encodeCall('state(uint256)', id) }));
  return (await readData(at, reads)).map((reply) => STATES[Number(asNumber(reply) ?? -1)]);
}

function decodeCreated({ data }: RpcLog): Omit<Proposal, 'state'>[] {
  try {
    const fields = coder.decode(['uint256', 'address', ...ACTIONS, 'uint256', 'uint256', 'string'], data).toArray(true);
    return [
      { id: fields[0], actions: callsOfActions(fields.slice(2, 6) as Actions), descriptionHash: hashOfText(fields[8]) },
    ];
  } catch {
    return [];
  }
}

async function byNumber(at: Snapshot, { address }: Governor): Promise<Omit<Proposal, 'state'>[]> {
  const count = asNumber((await readData(at, [{ to: address, data: selectorOf('proposalCount()') }]))[0]) ?? 0n;
  const ids = Array.from({ length: Math.min(Number(count), NUMBERS_LOOKED_BACK) }, (_, back) => count - BigInt(back));
  return Promise.all(ids.toReversed().map(async (id) => ({ id, actions: await readActions(at, address, id) })));
}

interface Proposals {
  /** Oldest first. */
  proposals: Proposal[];
  /** False if the endpoint did not serve them all. */
  complete: boolean;
}

/** Those that may still have been open at block `since`, and all later ones. */
export function readProposals(at: Snapshot, governor: Governor, since: number): Promise<Proposals> {
  async function byLogs() {
    const from = Math.max(0, since - DAYS_LOOKED_BACK * (await blocksPerDay(at)));
    const { logs, complete } = await readEventsToHead(at, governor.address, [topicOf(CREATED)], from);
    return { found: logs.flatMap(decodeCreated), complete };
  }
  return memoize(at, `proposals ${governor.address} ${since}`, async () => {
    const { found, complete } =
      governor.family === 'bravo' ? { found: await byNumber(at, governor), complete: true } : await byLogs();
    const states = await readStates(
      at,
      governor,
      found.map(({ id }) => id),
    );
    return { proposals: zip(found, states).flatMap(([it, state]) => (state ? [{ ...it, state }] : [])), complete };
  });
}
