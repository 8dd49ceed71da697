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
import { type CallReading, type CarriedOperation, callOfArguments } from '../carried-calls';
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

/**
 * A proposal's calls are made by the timelock. For the Governor itself to make a call, the timelock
 * calls its `relay`.
 */
export const ownActions = ({ address, timelock }: Governor, calls: Message[]): Message[] =>
  timelock ? calls.map(({ to, value, data }) => callTo(address, RELAY, to, value, data)) : calls;

const arraysOf = (actions: Message[]): [string[], bigint[], Hex[]] => [
  actions.map(({ to }) => to),
  actions.map(({ value }) => value),
  actions.map(({ data }) => data),
];

export function proposeCall(
  { address, family }: Governor,
  actions: Message[],
  description: string,
): Message {
  const [targets, values, calldatas] = arraysOf(actions);
  if (family !== 'bravo')
    return callTo(address, PROPOSE.openzeppelin, targets, values, calldatas, description);
  const signatures = Array(targets.length).fill('');
  return callTo(address, PROPOSE.bravo, targets, values, signatures, calldatas, description);
}

export function hasActions(proposal: Proposal, actions: Message[]): boolean {
  if (proposal.actions.length !== actions.length) return false;
  return proposal.actions.every((action, index) => sameCall(action, actions[index] as Message));
}

async function idByContent(
  at: Snapshot,
  admin: Governor,
  actions: Message[],
  descriptionHash: Hex,
): Promise<bigint> {
  const fields = [...arraysOf(actions), descriptionHash];
  const data = encodeCall('getProposalId(address[],uint256[],bytes[],bytes32)', ...fields);
  const hashed = BigInt(
    keccak256(coder.encode(['address[]', 'uint256[]', 'bytes[]', 'bytes32'], fields)),
  );
  return asNumber(await askContract(at, [{ to: admin.address, data }, at.tag])) ?? hashed;
}

async function nextNumber({ at, takeNumber }: CallReading, { address }: Governor): Promise<bigint> {
  const [count] = await readData(at, [{ to: address, data: selectorOf('proposalCount()') }]);
  return (asNumber(count) ?? 0n) + 1n + BigInt(takeNumber(address));
}

/**
 * An endpoint may serve no logs, but OpenZeppelin's Governor still finds a proposal by what it
 * says.
 */
async function findByContent(
  at: Snapshot,
  admin: Governor,
  actions: Message[],
  text: string,
): Promise<Proposal[]> {
  const id = await idByContent(at, admin, actions, hashOfText(text));
  const [state] = await readStates(at, admin, [id]);
  return state ? [{ id, actions, descriptionHash: hashOfText(text), state }] : [];
}

/**
 * The proposal with these actions, whoever made it and whatever it says. One that had ended before
 * the plan does not count.
 */
async function findProposal(
  acting: Acting,
  admin: Governor,
  actions: Message[],
  text: string,
): Promise<Proposal | undefined> {
  const { at, since, remember } = acting;
  const [{ proposals }, byContent] = await Promise.all([
    readProposals(at, admin, since),
    admin.family === 'openzeppelin' ? findByContent(at, admin, actions, text) : [],
  ]);
  const twins = [...proposals.filter((proposal) => hasActions(proposal, actions)), ...byContent];
  const ended = twins.filter(({ state }) => !isLive(state));
  const remembered = await remember(`${operationKey(admin.address, actions)} earlier`, () =>
    ended.map(({ id }) => id).join(),
  );
  const endedBeforePlan = remembered.split(',');
  const eligible = twins.filter(({ id }) => !endedBeforePlan.includes(String(id)));
  const executed = eligible.find(({ state }) => state === 'executed');
  return executed ?? eligible.find(({ state }) => isLive(state)) ?? eligible[0];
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
async function readTime(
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

const ENDINGS: Partial<Record<ProposalState, string>> = {
  cancelled: 'was cancelled',
  defeated: 'was defeated',
  expired: 'expired before it was executed',
};

/** The stages that follow the vote. */
function stagesAfterVote(
  admin: Governor,
  { id, actions, descriptionHash }: Omit<Proposal, 'state'>,
): Stage[] {
  function stageOf(name: 'queue' | 'execute'): Stage {
    if (admin.family === 'bravo')
      return { name, by: null, call: callTo(admin.address, `${name}(uint256)`, id) };
    const signature = `${name}(address[],uint256[],bytes[],bytes32)`;
    return {
      name,
      by: null,
      call: callTo(admin.address, signature, ...arraysOf(actions), descriptionHash),
    };
  }
  if (!admin.timelock) return [stageOf('execute')];
  return [stageOf('queue'), { ...stageOf('execute'), wait: admin.delay }];
}

async function votingSeconds(at: Snapshot, { voting }: Governor): Promise<number> {
  if (voting.unit === 'second') return voting.length;
  return Math.ceil((voting.length * 86_400) / (await blocksPerDay(at)));
}

async function unproposed(
  acting: Acting,
  admin: Governor,
  actions: Message[],
  text: string,
): Promise<Operation> {
  const { at, proposer } = acting;
  const { address, family } = admin;
  const id = await nextNumber(acting, admin);
  const secondsToVote = await votingSeconds(at, admin);
  const afterVote = stagesAfterVote(admin, { id, actions, descriptionHash: hashOfText(text) });
  const laterStages = afterVote.map((stage, index): Stage => {
    const followsVote = index === 0;
    const notes: string[] = [];
    if (followsVote) notes.push('The vote has to have passed.');
    if (family === 'bravo') notes.push(NUMBER_NOTE);
    return {
      ...stage,
      wait: followsVote ? secondsToVote : stage.wait,
      note: notes.join(' ') || undefined,
    };
  });
  const propose: Stage = {
    name: 'propose',
    by: proposer && keyAt(proposer),
    call: proposeCall(admin, actions, text),
    note: proposer ? undefined : 'It has to come from an account with enough votes to propose.',
  };
  return {
    name: 'The proposal',
    contract: address,
    isBegun: false,
    stages: [propose, ...laterStages],
  };
}

/**
 * OpenZeppelin's Governor takes the same calls with the same text only once, so a later attempt
 * says which it is.
 */
export async function unusedText(
  at: Snapshot,
  admin: Governor,
  actions: Message[],
  firstText: string,
): Promise<string> {
  for (let attempt = 1; ; attempt += 1) {
    const text = attempt === 1 ? firstText : firstText.replace('\n', ` (attempt ${attempt})\n`);
    const [earlier] =
      admin.family === 'openzeppelin' ? await findByContent(at, admin, actions, text) : [];
    if (!earlier || isLive(earlier.state) || attempt === MAX_ATTEMPTS) return text;
  }
}

export const proposalText = (
  { at, remember, describe }: Acting,
  admin: Governor,
  actions: Message[],
): Promise<string> =>
  remember(`${operationKey(admin.address, actions)} text`, () =>
    unusedText(at, admin, actions, describe()),
  );

export async function governorOperation(
  acting: Acting,
  admin: Governor,
  actions: Message[],
): Promise<Operation> {
  const { at } = acting;
  const text = await proposalText(acting, admin, actions);
  const proposal = await findProposal(acting, admin, actions, text);
  if (!proposal) return unproposed(acting, admin, actions, text);
  const { id, state } = proposal;
  const operation = { name: `Proposal ${id}`, contract: admin.address, isBegun: true };
  if (!isLive(state)) {
    const log = { events: ['ProposalExecuted(uint256)'], matches: namesFirst(id) };
    const otherwise = `${operation.name} ${ENDINGS[state]}.`;
    return {
      ...operation,
      stages: [],
      ending: { wasExecuted: state === 'executed', otherwise, log },
    };
  }
  const [next, ...laterStages] = stagesAfterVote(admin, proposal) as [Stage, ...Stage[]];
  if (state === 'succeeded') return { ...operation, stages: [next, ...laterStages] };
  if (state === 'queued') {
    const readyAt = await readTime(at, admin, id, 'eta');
    return { ...operation, stages: [{ ...(laterStages[0] ?? next), wait: undefined, readyAt }] };
  }
  const end = await readTime(at, admin, id, 'end');
  const when = admin.voting.unit === 'second' ? { readyAt: end } : {};
  const until = admin.voting.unit === 'block' ? `, which ends at block ${groupDigits(end)}` : '';
  return {
    ...operation,
    stages: [
      { ...next, ...when, blocked: `${operation.name} waits for its vote${until}.` },
      ...laterStages,
    ],
  };
}

function proposalStage(
  admin: Governor,
  stage: string,
  id: bigint,
  calls: Message[] | undefined,
): CarriedOperation {
  return { name: `Proposal ${id}`, stage, by: admin.timelock ?? admin.address, calls };
}

async function carriedByNumber(
  reading: CallReading,
  admin: Governor,
  data: Hex,
): Promise<CarriedOperation | undefined> {
  const proposed = argumentsOf(PROPOSE.bravo, data);
  if (proposed) {
    const id = await nextNumber(reading, admin);
    return proposalStage(admin, 'propose', id, callsOfActions(proposed as Actions));
  }
  for (const stage of ['queue', 'execute']) {
    const [id] = (argumentsOf(`${stage}(uint256)`, data) ?? []) as [bigint?];
    if (id === undefined) continue;
    const actions = await readActions(reading.at, admin.address, id);
    return proposalStage(admin, stage, id, actions.length > 0 ? actions : undefined);
  }
  return undefined;
}

async function carriedByContent(
  { at }: CallReading,
  admin: Governor,
  data: Hex,
): Promise<CarriedOperation | undefined> {
  for (const stage of ['propose', 'queue', 'execute']) {
    const signature =
      stage === 'propose' ? PROPOSE.openzeppelin : `${stage}(address[],uint256[],bytes[],bytes32)`;
    const [targets, values, calldatas, description] = argumentsOf(signature, data) ?? [];
    if (description === undefined) continue;
    const actions = callsOfActions([targets, values, [], calldatas] as Actions);
    const descriptionHash =
      stage === 'propose' ? hashOfText(description as string) : (description as Hex);
    return proposalStage(
      admin,
      stage,
      await idByContent(at, admin, actions, descriptionHash),
      actions,
    );
  }
  return undefined;
}

export const governor: AuthorityKind<Governor> = {
  // Aave's governance keeps the length of a vote in its executors.
  reads: (to) =>
    ['votingDelay()', 'getVotingDelay()'].map((getter) => ({ to, data: selectorOf(getter) })),
  async recognise({ at, address, replies }) {
    const votingDelay = asNumber(replies[0]) ?? asNumber(replies[1]);
    if (votingDelay === null) return undefined;
    const read = (getter: string, size = 32) => ({ to: address, data: selectorOf(getter), size });
    const [{ has }, [period, timelockReply, maxActions, clockMode]] = await Promise.all([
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
    const timelock = asAddress(timelockReply);
    const delayReads = timelock
      ? ['getMinDelay()', 'delay()'].map((getter) => ({ ...read(getter), to: timelock }))
      : [];
    const delay = (await readData(at, delayReads)).map(asNumber).find(Boolean);
    let family: Governor['family'] = 'other';
    if (isOpenZeppelin) family = 'openzeppelin';
    else if (has(PROPOSE.bravo) && timelock) family = 'bravo';
    return {
      kind: 'governor',
      address,
      family,
      timelock,
      delay: Number(delay ?? 0),
      voting: {
        length: Number(votingDelay + (asNumber(period) ?? 0n)),
        unit: clockMode?.includes(Buffer.from('mode=timestamp').toString('hex'))
          ? 'second'
          : 'block',
      },
      maxActions: Number(asNumber(maxActions)) || null,
      makesCalls: isOpenZeppelin && (!timelock || has(RELAY)),
    };
  },
  carried(reading, admin, { data }) {
    const relayed = argumentsOf(RELAY, data);
    if (relayed && admin.makesCalls)
      return { stage: 'execute', by: admin.address, calls: [callOfArguments(relayed)] };
    if (admin.family === 'other') return undefined;
    return admin.family === 'bravo'
      ? carriedByNumber(reading, admin, data)
      : carriedByContent(reading, admin, data);
  },
  queue: { waiting: liveProposals, howToEnd: 'Wait until it is executed, defeated or cancelled.' },
  isWallet: ({ makesCalls }) => makesCalls,
  storesCalls: ({ family }) => family === 'bravo',
};
