// Whether calls that wait somewhere would pay what a plan pays.

import { carriedBy } from '../../authority/ask-admin';
import { type MadeCall, numbering } from '../../authority/carried-calls';
import { kindOf } from '../../authority/kinds/kinds';
import { wordsIn } from '../../books/simulations/arguments';
import { selectorOf } from '../../chain/abi';
import type { Holder, Message } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { isGuardCall } from '../../chain/contracts/refund-guard';
import { callSucceeds } from '../../exits/search/without-state-overrides';
import { type Address, COIN_MARKER, hasAddress, wordOf, ZERO } from '../../model/address';
import { type Plan, takingSteps } from '../../model/plan';
import { lotsIn, type MemoEntry, memosIn, shareLots } from '../../model/refunds/memo';
import type { Step } from '../../model/step';
import { uniqueBy } from '../../model/utils/collections';
import { holderKey } from '../simulate-steps';
import { type Stakes, simulateRival } from './simulate-rival';

export interface Overlap {
  /** What the calls do, to follow their name in a sentence. */
  clause: string;
  /** Nothing shows an overlap, but it could not be ruled out. */
  isDoubt?: boolean;
  /** The calls' memos, where those name some of the plan's lots. */
  memo?: MemoEntry[];
}

const MAX_DEPTH = 6;
/** A call that carries another is longer than a selector and four words. */
const DIGITS_OF_PLAIN_CALL = 10 + 4 * 64;
const COIN_NAMES = [ZERO, COIN_MARKER];
const APPROVALS = ['approve(address,uint256)', 'increaseAllowance(address,uint256)'];

/**
 * The calls that a call leads to. A multisig's call may only ask a timelock to make the real ones.
 */
async function unwrapped(at: Snapshot, call: MadeCall, depth = 0): Promise<MadeCall[]> {
  if (depth >= MAX_DEPTH || call.data.length <= DIGITS_OF_PLAIN_CALL) return [call];
  const carried = await carriedBy({ at, takeNumber: numbering() }, call);
  if (!carried?.calls || carried.calls.some(({ delegates }) => delegates)) return [call];
  const { admin, stage, by, calls } = carried;
  if (kindOf(admin).queue?.isTimelock) {
    // What a timelock executes is found in the timelock's own queue.
    if (stage === 'execute') return [];
    // What the timelock no longer accepts will never be made.
    if (!(await callSucceeds(at, call.from, call))) return [];
  }
  const innerCalls = await Promise.all(
    calls.map((inner) => unwrapped(at, { ...inner, from: by }, depth + 1)),
  );
  return innerCalls.flat();
}

function stakesOf(plan: Plan): Stakes {
  const payments = plan.steps.flatMap((step) => step.payments);
  const taken = payments
    .filter(({ from }) => from === plan.subject)
    .map(({ asset, from }) => ({ asset, account: from }));
  const paid = payments
    .filter(({ to, lots }) =>
      lots?.some(({ purpose, payee }) => purpose === 'refund' && payee === to),
    )
    .map(({ asset, to }) => ({ asset, account: to }));
  return { taken: uniqueBy(taken, holderKey), paid: uniqueBy(paid, holderKey) };
}

const names = ({ to, data }: Message, address: Address): boolean =>
  to === address || hasAddress(data, address);

function namesRefund(call: Message, { asset: { token }, account }: Holder): boolean {
  const namesAsset = token ? names(call, token) : call.value > 0n;
  return namesAsset && names(call, account);
}

/** The same function of the same contract, with the same asset in its arguments. */
function looksAlike(
  call: Message,
  { to, data, payments, actor }: Step,
  subject: Address | null,
): boolean {
  if (actor.address === subject || call.to !== to || !call.data.startsWith(data.slice(0, 10))) {
    return false;
  }
  const stepWords = wordsIn(data);
  const callWords = wordsIn(call.data);
  return payments.some(({ from, asset: { token, tokenId } }) => {
    if (from !== subject) return false;
    const assetWords = token ? [wordOf(token)] : COIN_NAMES.map(wordOf);
    if (tokenId !== null) assetWords.push(wordOf(tokenId));
    return assetWords
      .filter((word) => stepWords.includes(word))
      .every((word) => callWords.includes(word));
  });
}

/**
 * Whether a call names both a token and the contract that holds it. A call to the token itself
 * counts only if it looks like transferFrom(contract, to, amount): transfer(contract, amount) pays
 * into the contract.
 */
function namesTaking(call: MadeCall, { asset: { token, tokenId }, account }: Holder): boolean {
  if (call.from === account || token === null) return false;
  if (tokenId !== null && !call.data.includes(wordOf(tokenId))) return false;
  if (call.to !== token || token === account) return names(call, token) && names(call, account);
  const words = wordsIn(call.data);
  return words.length >= 3 && words[0] === wordOf(account);
}

/** Whether a call goes to a token that the plan refunds, and is no approval. */
function isTokenSetting({ to, data }: MadeCall, { paid }: Stakes): boolean {
  if (!paid.some(({ asset }) => asset.token === to)) return false;
  return !APPROVALS.some((approval) => data.startsWith(selectorOf(approval)));
}

/** What `from` would do with these calls that the plan does too; undefined if nothing. */
export async function overlapWith(
  at: Snapshot,
  plan: Plan,
  from: Address,
  calls: Message[],
): Promise<Overlap | undefined> {
  const taking = takingSteps(plan);
  const stakes = stakesOf(plan);
  const outerCalls = calls.filter((call) => !isGuardCall(call));
  const innerCalls = await Promise.all(outerCalls.map((call) => unwrapped(at, { ...call, from })));
  const made = innerCalls.flat();
  if (shareLots(taking, made)) {
    return {
      clause: 'refunds some of the same transfers',
      memo: made.flatMap(({ data }) => memosIn(data)),
    };
  }

  // Two refunds that name different transfers are both due.
  const hasMemos = taking.every((step) => lotsIn([step]).length > 0);
  const suspects = made.filter((call) => !hasMemos || lotsIn([call]).length === 0);
  if (suspects.length === 0) return undefined;
  const simulation = await simulateRival(at, made, new Set(suspects), stakes);
  if (simulation?.paysTheSame) {
    return { clause: 'takes the same asset out of the contract, or pays the same people' };
  }

  const unseen = simulation?.unseen ?? suspects;
  const mayTake = (call: MadeCall): boolean =>
    taking.some((step) => looksAlike(call, step, plan.subject)) ||
    stakes.taken.some((holder) => namesTaking(call, holder));
  const namingPayees = suspects.filter((call) =>
    stakes.paid.some((payee) => namesRefund(call, payee)),
  );
  // These calls were not seen to pay anyone. But a stream or an approval pays later, and a
  // payment that fails now may work once it is funded. Only a token's setting, seen to work, never
  // pays.
  const mayPay = (call: MadeCall): boolean =>
    unseen.includes(call) || !isTokenSetting(call, stakes);
  if (unseen.some(mayTake) || namingPayees.some(mayPay)) {
    return { clause: 'names the same funds, or the same people' };
  }

  const callsContract = (call: MadeCall): boolean =>
    call.to === plan.subject && call.from !== plan.subject;
  if (!simulation || unseen.some(callsContract)) {
    return { clause: 'could not be simulated', isDoubt: true };
  }
  if (namingPayees.length === 0) return undefined;
  return { clause: 'names someone who is to be refunded', isDoubt: true };
}
