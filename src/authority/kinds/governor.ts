// OpenZeppelin's Governor, GovernorAlpha and GovernorBravo. One proposal carries every call.
import { argumentsOf, asAddress, asNumber, selectorOf } from '../../chain/abi';
import type { Message } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { interfaceOf } from '../../chain/code/contract-interface';
import { type Actions, callsOfActions, readActions } from '../../chain/contracts/stored-calls';
import { type Read, readData } from '../../chain/read';
import { blocksPerDay } from '../../history/sources/cost';
import type { Address, Hex } from '../../model/address';
import { type Governor, keyAt } from '../../model/authority';
import { groupDigits } from '../../model/utils/text';
import {
  type Acting,
  callTo,
  logsIdFirst,
  type Operation,
  operationKey,
  type Stage,
  sameCall,
} from '../admin-operation';
import { type CallReading, type CarriedOperation, callOfArguments } from '../carried-calls';
import type { AuthorityKind, Contract } from './authority-kind';
import {
  arraysOf,
  findByContent,
  hashOfText,
  idByContent,
  isLive,
  liveProposals,
  type Proposal,
  type ProposalState,
  readProposals,
  readTime,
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

export function proposeCall(
  { address, family }: Governor,
  actions: Message[],
  description: string,
): Message {
  const [targets, values, calldatas] = arraysOf(actions);
  if (family !== 'bravo') {
    return callTo(address, PROPOSE.openzeppelin, targets, values, calldatas, description);
  }
  const signatures = Array(targets.length).fill('');
  return callTo(address, PROPOSE.bravo, targets, values, signatures, calldatas, description);
}

export function hasActions(proposal: Proposal, actions: Message[]): boolean {
  if (proposal.actions.length !== actions.length) return false;
  return proposal.actions.every((action, index) => sameCall(action, actions[index] as Message));
}

async function nextNumber({ at, takeNumber }: CallReading, { address }: Governor): Promise<bigint> {
  const [count] = await readData(at, [{ to: address, data: selectorOf('proposalCount()') }]);
  return (asNumber(count) ?? 0n) + 1n + BigInt(takeNumber(address));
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
    if (admin.family === 'bravo') {
      return { name, by: null, call: callTo(admin.address, `${name}(uint256)`, id) };
    }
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
    if (admin.family !== 'openzeppelin') return text;
    const [earlier] = await findByContent(at, admin, actions, text);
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
    const log = { events: ['ProposalExecuted(uint256)'], matches: logsIdFirst(id) };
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
  const endsAtBlock = admin.voting.unit === 'block';
  const when = endsAtBlock ? {} : { readyAt: end };
  const until = endsAtBlock ? `, which ends at block ${groupDigits(end)}` : '';
  const blocked = `${operation.name} waits for its vote${until}.`;
  return { ...operation, stages: [{ ...next, ...when, blocked }, ...laterStages] };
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
    const id = await idByContent(at, admin, actions, descriptionHash);
    return proposalStage(admin, stage, id, actions);
  }
  return undefined;
}

async function carriedBy(
  reading: CallReading,
  admin: Governor,
  { data }: Message,
): Promise<CarriedOperation | undefined> {
  const relayed = argumentsOf(RELAY, data);
  if (relayed && admin.makesCalls) {
    return { stage: 'execute', by: admin.address, calls: [callOfArguments(relayed)] };
  }
  if (admin.family === 'bravo') return carriedByNumber(reading, admin, data);
  if (admin.family === 'openzeppelin') return carriedByContent(reading, admin, data);
  return undefined;
}

/** OpenZeppelin's timelock and Compound's have different getters for the delay. */
async function readDelay(at: Snapshot, timelock: Address): Promise<number> {
  const reads = ['getMinDelay()', 'delay()'].map((getter) => ({
    to: timelock,
    data: selectorOf(getter),
  }));
  const delays = (await readData(at, reads)).map(asNumber);
  return Number(delays.find(Boolean) ?? 0);
}

async function recognise({ at, address, replies }: Contract): Promise<Governor | undefined> {
  const votingDelay = asNumber(replies[0]) ?? asNumber(replies[1]);
  if (votingDelay === null) return undefined;
  const read = (getter: string, size = 32): Read => ({
    to: address,
    data: selectorOf(getter),
    size,
  });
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
  let family: Governor['family'] = 'other';
  if (isOpenZeppelin) family = 'openzeppelin';
  else if (has(PROPOSE.bravo) && timelock) family = 'bravo';
  const countsSeconds = clockMode?.includes(Buffer.from('mode=timestamp').toString('hex'));
  return {
    kind: 'governor',
    address,
    family,
    timelock,
    delay: timelock ? await readDelay(at, timelock) : 0,
    voting: {
      length: Number(votingDelay + (asNumber(period) ?? 0n)),
      unit: countsSeconds ? 'second' : 'block',
    },
    maxActions: Number(asNumber(maxActions)) || null,
    makesCalls: isOpenZeppelin && (!timelock || has(RELAY)),
  };
}

export const governor: AuthorityKind<Governor> = {
  // Aave's governance keeps the length of a vote in its executors.
  reads: (to) =>
    ['votingDelay()', 'getVotingDelay()'].map((getter) => ({ to, data: selectorOf(getter) })),
  recognise,
  carried: carriedBy,
  queue: { waiting: liveProposals, howToEnd: 'Wait until it is executed, defeated or cancelled.' },
  isWallet: ({ makesCalls }) => makesCalls,
  walletGetter: 'votingDelay()',
  storesCalls: ({ family }) => family === 'bravo',
};
