// OpenZeppelin's Governor, GovernorAlpha and GovernorBravo. One proposal carries every call.
import { keccak256 } from 'ethers';
import { argumentsOf, asAddress, asNumber, coder, encodeCall, selectorOf } from '../../chain/abi';
import { askContract } from '../../chain/ask-contract';
import type { Message } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { interfaceOf } from '../../chain/code/contract-interface';
import { type Actions, callsOfActions, readActions } from '../../chain/contracts/stored-calls';
import { readData } from '../../chain/read';
import { blocksPerDay } from '../../history/sources/cost';
import type { Hex } from '../../model/address';
import { type Governor, keyAt } from '../../model/authority';
import { groupDigits } from '../../model/utils/text';
import {
  type Acting,
  callTo,
  namesFirst,
  type Operation,
  operationKey,
  type Stage,
  sameCall,
} from '../admin-operation';
import { type CallReading, type Carried, callOfArguments } from '../carried-calls';
import type { AuthorityKind } from './authority-kind';
import {
  hashOfText,
  isLive,
  liveProposals,
  type Proposal,
  type ProposalState,
  readProposals,
  readStates,
} from './proposals';

const PROPOSE = {
  openzeppelin: 'propose(address[],uint256[],bytes[],string)',
  bravo: 'propose(address[],uint256[],string[],bytes[],string)',
};
const MAX_ATTEMPTS = 100;
const RELAY = 'relay(address,uint256,bytes)';
const NUMBER_NOTE =
  'The number is the one that the proposal gets if no other comes first: check it in its ProposalCreated log.';

/** A proposal's calls are made by the timelock, so the Governor makes one of its own by having that ask it to. */
export const ownActions = ({ address, timelock }: Governor, calls: Message[]): Message[] =>
  timelock ? calls.map(({ to, value, data }) => callTo(address, RELAY, to, value, data)) : calls;

const arraysOf = (actions: Message[]): [string[], bigint[], Hex[]] => [
  actions.map(({ to }) => to),
  actions.map(({ value }) => value),
  actions.map(({ data }) => data),
];

export function proposeCall({ address, family }: Governor, actions: Message[], description: string): Message {
  const [targets, values, calldatas] = arraysOf(actions);
  return family === 'bravo'
    ? callTo(address, PROPOSE.bravo, targets, values, Array(targets.length).fill(''), calldatas, description)
    : callTo(address, PROPOSE.openzeppelin, targets, values, calldatas, description);
}

export const hasActions = ({ actions: own }: Proposal, actions: Message[]): boolean =>
  own.length === actions.length && own.every((action, at) => sameCall(action, actions[at] as Message));

async function idByContent(at: Snapshot, own: Governor, actions: Message[], descriptionHash: Hex): Promise<bigint> {
  const fields = [...arraysOf(actions), descriptionHash];
  const data = encodeCall('getProposalId(address[],uint256[],bytes[],bytes32)', ...fields);
  const hashed = BigInt(keccak256(coder.encode(['address[]', 'uint256[]', 'bytes[]', 'bytes32'], fields)));
  return asNumber(await askContract(at, [{ to: own.address, data }, at.tag])) ?? hashed;
}

async function nextNumber({ at, takeNumber }: CallReading, { address }: Governor): Promise<bigint> {
  const [count] = await readData(at, [{ to: address, data: selectorOf('proposalCount()') }]);
  return (asNumber(count) ?? 0n) + 1n + BigInt(takeNumber(address));
}

/** An endpoint may serve no logs, but OpenZeppelin's Governor still finds a proposal by what it says. */
async function findByContent(at: Snapshot, own: Governor, actions: Message[], text: string): Promise<Proposal[]> {
  const id = await idByContent(at, own, actions, hashOfText(text));
  const [state] = await readStates(at, own, [id]);
  return state ? [{ id, actions, descriptionHash: hashOfText(text), state }] : [];
}

/** The proposal with these actions, whoever made it and whatever it says. One that ended before the plan is another. */
async function findProposal(
  acting: Acting,
  own: Governor,
  actions: Message[],
  text: string,
): Promise<Proposal | undefined> {
  const { at, since, remember } = acting;
  const [{ proposals }, byContent] = await Promise.all([
    readProposals(at, own, since),
    own.family === 'openzeppelin' ? findByContent(at, own, actions, text) : [],
  ]);
  const twins = [...proposals.filter((proposal) => hasActions(proposal, actions)), ...byContent];
  const over = (): string => twins.flatMap(({ id, state }) => (isLive(state) ? [] : [id])).join();
  const earlier = (await remember(`${operationKey(own.address, actions)} earlier`, over)).split(',');
  const later = twins.filter(({ id }) => !earlier.includes(String(id)));
  return later.find(({ state }) => state === 'executed') ?? later.find(({ state }) => isLive(state)) ?? later[0];
}

async function readTime(
  at: Snapshot,
  { address: to, family }: Governor,
  id: bigint,
  what: 'eta' | 'end',
): Promise<number> {
  const getter =
    family === 'bravo' ? 'proposals(uint256)' : what === 'eta' ? 'proposalEta(uint256)' : 'proposalDeadline(uint256)';
  const word = family === 'bravo' ? { eta: 2, end: 4 }[what] : 0;
  const [reply] = await readData(at, [{ to, data: encodeCall(getter, id), size: 160 }]);
  return Number(asNumber(`0x${reply?.slice(2 + 64 * word) ?? ''}`));
}

const ENDINGS: Partial<Record<ProposalState, string>> = {
  cancelled: 'was cancelled',
  defeated: 'was defeated',
  expired: 'expired before it was executed',
};

/** The stages that follow the vote. */
function stagesAfterVote(own: Governor, { id, actions, descriptionHash }: Omit<Proposal, 'state'>): Stage[] {
  const callOf = (name: 'queue' | 'execute'): Message =>
    own.family === 'bravo'
      ? callTo(own.address, name === 'queue' ? 'queue(uint256)' : 'execute(uint256)', id)
      : callTo(own.address, `${name}(address[],uint256[],bytes[],bytes32)`, ...arraysOf(actions), descriptionHash);
  const execute: Stage = { name: 'execute', by: null, call: callOf('execute') };
  return own.timelock
    ? [
        { name: 'queue', by: null, call: callOf('queue') },
        { ...execute, wait: own.delay },
      ]
    : [execute];
}

async function unproposed(acting: Acting, own: Governor, actions: Message[], text: string): Promise<Operation> {
  const { at, proposer } = acting;
  const { address, family, voting } = own;
  const id = await nextNumber(acting, own);
  const wait =
    voting.unit === 'second' ? voting.length : Math.ceil((voting.length * 86_400) / (await blocksPerDay(at)));
  const later = stagesAfterVote(own, { id, actions, descriptionHash: hashOfText(text) }).map((stage, place): Stage => {
    const notes = [place === 0 && 'The vote has to have passed.', family === 'bravo' && NUMBER_NOTE];
    return { ...stage, wait: place === 0 ? wait : stage.wait, note: notes.filter(Boolean).join(' ') || undefined };
  });
  const propose: Stage = {
    name: 'propose',
    by: proposer && keyAt(proposer),
    call: proposeCall(own, actions, text),
    note: proposer ? undefined : 'It has to come from an account with enough votes to propose.',
  };
  return { name: 'The proposal', contract: address, isBegun: false, stages: [propose, ...later] };
}

/** OpenZeppelin's Governor takes the same calls with the same text only once, so a later attempt says which it is. */
export async function unusedText(at: Snapshot, own: Governor, actions: Message[], first: string): Promise<string> {
  for (let attempt = 1; ; attempt += 1) {
    const text = attempt === 1 ? first : first.replace('\n', ` (attempt ${attempt})\n`);
    const [earlier] = own.family === 'openzeppelin' ? await findByContent(at, own, actions, text) : [];
    if (!earlier || isLive(earlier.state) || attempt === MAX_ATTEMPTS) return text;
  }
}

export const proposalText = ({ at, remember, describe }: Acting, own: Governor, actions: Message[]): Promise<string> =>
  remember(`${operationKey(own.address, actions)} text`, () => unusedText(at, own, actions, describe()));

export async function governorOperation(acting: Acting, own: Governor, actions: Message[]): Promise<Operation> {
  const { at } = acting;
  const text = await proposalText(acting, own, actions);
  const proposal = await findProposal(acting, own, actions, text);
  if (!proposal) return unproposed(acting, own, actions, text);
  const { id, state } = proposal;
  const common = { name: `Proposal ${id}`, contract: own.address, isBegun: true };
  if (!isLive(state)) {
    const log = { events: ['ProposalExecuted(uint256)'], matches: namesFirst(id) };
    const otherwise = `${common.name} ${ENDINGS[state]}.`;
    return { ...common, stages: [], ending: { wasExecuted: state === 'executed', otherwise, log } };
  }
  const [next, ...rest] = stagesAfterVote(own, proposal) as [Stage, ...Stage[]];
  if (state === 'succeeded') return { ...common, stages: [next, ...rest] };
  if (state === 'queued') {
    const readyAt = await readTime(at, own, id, 'eta');
    return { ...common, stages: [{ ...(rest[0] ?? next), wait: undefined, readyAt }] };
  }
  const end = await readTime(at, own, id, 'end');
  const when = own.voting.unit === 'second' ? { readyAt: end } : {};
  const until = own.voting.unit === 'block' ? `, which ends at block ${groupDigits(end)}` : '';
  return { ...common, stages: [{ ...next, ...when, blocked: `${common.name} waits for its vote${until}.` }, ...rest] };
}

function proposalStage(own: Governor, stage: string, id: bigint, calls: Message[] | undefined): Carried {
  return { name: `Proposal ${id}`, stage, by: own.timelock ?? own.address, calls };
}

async function carriedByNumber(reading: CallReading, own: Governor, data: Hex): Promise<Carried | undefined> {
  const proposed = argumentsOf(PROPOSE.bravo, data);
  if (proposed)
    return proposalStage(own, 'propose', await nextNumber(reading, own), callsOfActions(proposed as Actions));
  for (const stage of ['queue', 'execute']) {
    const [id] = (argumentsOf(`${stage}(uint256)`, data) ?? []) as [bigint?];
    if (id === undefined) continue;
    const actions = await readActions(reading.at, own.address, id);
    return proposalStage(own, stage, id, actions.length > 0 ? actions : undefined);
  }
  return undefined;
}

async function carriedByContent({ at }: CallReading, own: Governor, data: Hex): Promise<Carried | undefined> {
  for (const stage of ['propose', 'queue', 'execute']) {
    const signature = stage === 'propose' ? PROPOSE.openzeppelin : `${stage}(address[],uint256[],bytes[],bytes32)`;
    const [targets, values, calldatas, description] = argumentsOf(signature, data) ?? [];
    if (description === undefined) continue;
    const actions = callsOfActions([targets, values, [], calldatas] as Actions);
    const descriptionHash = stage === 'propose' ? hashOfText(description as string) : (description as Hex);
    return proposalStage(own, stage, await idByContent(at, own, actions, descriptionHash), actions);
  }
  return undefined;
}

export const governor: AuthorityKind<Governor> = {
  // Aave's governance keeps the length of a vote in its executors.
  reads: (to) => ['votingDelay()', 'getVotingDelay()'].map((getter) => ({ to, data: selectorOf(getter) })),
  async recognise({ at, address, replies }) {
    const votingDelay = asNumber(replies[0]) ?? asNumber(replies[1]);
    if (votingDelay === null) return undefined;
    const read = (getter: string, size = 32) => ({ to: address, data: selectorOf(getter), size });
    const [{ has }, [period, named, most, mode]] = await Promise.all([
      interfaceOf(at, address),
      readData(at, [
        read('votingPeriod()'),
        read('timelock()'),
        read('proposalMaxOperations()'),
        read('CLOCK_MODE()', 128),
      ]),
    ]);
    const isOpenZeppelin = has(PROPOSE.openzeppelin) && has('COUNTING_MODE()');
    if (!isOpenZeppelin && !has('execute(uint256)')) return undefined;
    const timelock = asAddress(named);
    const delayReads = timelock ? ['getMinDelay()', 'delay()'].map((it) => ({ ...read(it), to: timelock })) : [];
    const delay = (await readData(at, delayReads)).map(asNumber).find(Boolean);
    return {
      kind: 'governor',
      address,
      family: isOpenZeppelin ? 'openzeppelin' : has(PROPOSE.bravo) && timelock ? 'bravo' : 'other',
      timelock,
      delay: Number(delay ?? 0),
      voting: {
        length: Number(votingDelay + (asNumber(period) ?? 0n)),
        unit: mode?.includes(Buffer.from('mode=timestamp').toString('hex')) ? 'second' : 'block',
      },
      maxActions: Number(asNumber(most)) || null,
      makesCalls: isOpenZeppelin && (!timelock || has(RELAY)),
    };
  },
  carried(reading, own, { data }) {
    const relayed = argumentsOf(RELAY, data);
    if (relayed && own.makesCalls) return { stage: 'execute', by: own.address, calls: [callOfArguments(relayed)] };
    if (own.family === 'other') return undefined;
    return own.family === 'bravo' ? carriedByNumber(reading, own, data) : carriedByContent(reading, own, data);
  },
  queue: { waiting: liveProposals, howToEnd: 'Wait until it is executed, defeated or cancelled.' },
  isWallet: ({ makesCalls }) => makesCalls,
  storesCalls: ({ family }) => family === 'bravo',
};
