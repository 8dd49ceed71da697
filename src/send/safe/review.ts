// A file from another owner is trusted in nothing: what it does is read from its transactions and from the chain.

import { carriedCall } from '../../authority/carried-call';
import { namesFirst, sameCall } from '../../authority/operation';
import { authorityOf } from '../../authority/resolve-authority';
import { callsIn, hashesOf, readNonce } from '../../authority/safe-transaction';
import { decodeCall, topicOf } from '../../chain/abi';
import type { Message } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { isGuardCall } from '../../chain/contracts/refund-guard';
import { readFungible } from '../../chain/metadata';
import { readEvents } from '../../history/logs/rare-events';
import { type Address, checksum } from '../../model/address';
import { isNft, tokenOrZero } from '../../model/asset';
import { type Authority, accountsOf, nameOf, type Safe } from '../../model/authority';
import { InputError } from '../../model/errors';
import type { Payment, Plan, Step } from '../../model/plan';
import { count, plainText, sentence } from '../../model/utils/text';
import { callOf } from '../../plan/admins/bundles';
import { findRivals } from '../../plan/admins/rival-calls';
import { draftPlan, draftStep } from '../../plan/draft';
import { simulateSteps, UNGUARDED } from '../../plan/simulate-steps';
import type { PassedTransaction, SignableFile } from '../../store/export-format';
import { simulationProblem } from '../recovery/recheck-step';
import { altered, doNotSign } from './refusals';
import { type Reviewer, requireDue } from './review-due';

export interface Review {
  safe: Safe;
  /** Those that are still to be executed, each with the steps that it makes at once. */
  transactions: { passed: PassedTransaction; makes: Step[] }[];
  /** The calls that they make or put in a queue. */
  plan: Plan;
  /** How many of those they only put in a queue. */
  queued: number;
  /** No other transaction of the Safe has to come first. */
  isNext: boolean;
}

/** Those whose nonces are still open. The others must have been executed, since later ones may depend on them. */
async function stillOpen(
  at: Snapshot,
  safe: Safe,
  { safeTransactions, block }: SignableFile,
  current: number,
): Promise<PassedTransaction[]> {
  const [{ nonce: first }] = safeTransactions as [PassedTransaction];
  if (safeTransactions.some((it, place) => it.safe !== safe.address || it.nonce !== first + place))
    throw altered('Its transactions are not those of one Safe, in the order of their nonces.');
  for (const past of safeTransactions.filter(({ nonce }) => nonce < current)) {
    const { logs, complete } = await readEvents(
      at,
      safe.address,
      [topicOf('ExecutionSuccess(bytes32,uint256)')],
      block,
    );
    if (logs.some(namesFirst((await hashesOf(at, past)).hash))) continue;
    const what = complete ? 'for something else' : 'for this transaction or for another';
    throw doNotSign(`The Safe has used nonce ${past.nonce} ${what}, so it cannot be executed any more.`);
  }
  return safeTransactions.filter(({ nonce }) => nonce >= current);
}

function describeCall({ to, data }: Message): string {
  if (data === '0x') return `pay ${checksum(to)}`;
  const decoded = decodeCall(data);
  const args = decoded?.values.map((value) => plainText(value, 140)).join(', ');
  return `call ${decoded ? `${decoded.name}(${args})` : data.slice(0, 10)} on ${checksum(to)}`;
}

async function withRealName(at: Snapshot, payment: Payment): Promise<Payment> {
  const { symbol, decimals } = await readFungible(at, tokenOrZero(payment.asset));
  return { ...payment, asset: { ...payment.asset, symbol, decimals: isNft(payment.asset) ? 0 : decimals } };
}

/** The file's step that this call makes or queues. It is taken from `unmatched`, so none counts twice. */
async function stepBehind(
  at: Snapshot,
  actor: Authority,
  call: Message,
  unmatched: Step[],
): Promise<{ step: Step; executes: boolean }> {
  const target = await authorityOf(at, call.to);
  const carried = carriedCall(target, call);
  if (carried && call.to !== actor.address) {
    const inner = await stepBehind(at, target, carried.call, unmatched);
    return { ...inner, executes: inner.executes && carried.executes };
  }
  const listed = unmatched.find((step) => sameCall(callOf(step), call));
  if (!listed) throw altered(`It would ${describeCall(call)}, which its plan does not list.`);
  unmatched.splice(unmatched.indexOf(listed), 1);
  if (accountsOf(actor).includes(call.to) && call.data !== '0x')
    throw altered(`It would ${describeCall(call)}, which could change who controls ${nameOf(actor)}.`);
  const payments = await Promise.all(listed.payments.map((payment) => withRealName(at, payment)));
  return {
    step: draftStep({ description: describeCall(call), actor, ...call, payments, gas: listed.gas }),
    executes: true,
  };
}

function warningsOf({ steps }: Plan, queued: number): string[] {
  const payments = steps.flatMap((step) => step.payments);
  const isPassedOn = ({ to }: Payment): boolean => payments.some(({ from }) => from === to);
  const isRefund = ({ to, lots = [] }: Payment): boolean =>
    lots.length > 0 && lots.every(({ sender }) => sender === to);
  const others = payments.filter((payment) => !isPassedOn(payment) && !isRefund(payment)).length;
  const unpaying = steps.filter((step) => step.payments.length === 0).length;
  return [
    others > 0 &&
      `${count(others, 'payment is no refund to a sender', 'payments are no refunds to senders')}. Check who gets them.`,
    unpaying > 0 &&
      `${count(unpaying, 'call pays', 'calls pay')} nothing. Check what that is for: --dry-run shows the data.`,
    queued > 0 && `The Safe only puts ${count(queued, 'call')} in a queue. Executing them comes later.`,
  ].filter((warning) => typeof warning === 'string');
}

async function requireWorking(at: Snapshot, plan: Plan, own: Step[]): Promise<void> {
  const refused =
    own.length > 0 ? (await simulateSteps(at, own, UNGUARDED)).find(({ problem }) => problem)?.problem : undefined;
  const problem = refused ?? (await simulationProblem(at, plan, plan.steps));
  if (problem) throw doNotSign(sentence(`in a simulation, ${problem}`));
}

export async function reviewFile(at: Snapshot, reviewer: Reviewer, file: SignableFile): Promise<Review> {
  if (file.chainId !== at.id)
    throw new InputError(`the file is for chain ${file.chainId}, and the endpoint serves chain ${at.id}`, {
      next: 'Check --network and --rpc-url.',
    });
  const address = file.safeTransactions[0]?.safe as Address;
  const safe = await authorityOf(at, address);
  if (safe.kind !== 'safe')
    throw doNotSign(`${checksum(address)} is not a Safe on this chain.`, 'Check --network and --rpc-url.');
  const current = await readNonce(at, address);
  const open = await stillOpen(at, safe, file, current);

  const [unmatched, steps, wrapping] = [[...file.plan.steps], [] as Step[], [] as Step[]];
  const transactions: Review['transactions'] = [];
  for (const passed of open) {
    const calls = await callsIn(at, passed);
    if (!calls)
      throw altered(
        "It would run other code in the Safe's name (a delegatecall), and not through Safe's own MultiSend.",
      );
    const makes: Step[] = [];
    wrapping.push(...calls.filter(isGuardCall).map((call) => draftStep({ description: '', actor: safe, ...call })));
    for (const call of calls.filter((each) => !isGuardCall(each))) {
      const { step, executes } = await stepBehind(at, safe, call, unmatched);
      steps.push(step);
      if (executes) makes.push(step);
      if (step.actor !== safe) wrapping.push(draftStep({ description: '', actor: safe, ...call }));
    }
    transactions.push({ passed, makes });
  }
  const nonces = open.map(({ nonce }) => nonce);
  const title = `Safe ${checksum(address)}, nonce ${nonces.length > 1 ? `${nonces[0]} to ${nonces.at(-1)}` : (nonces[0] ?? current - 1)}`;
  const { subject, payer, guards } = file.plan;
  const plan = draftPlan(at, title, subject, { steps, payer, guards });
  const made = transactions.flatMap(({ makes }) => makes);
  const queued = steps.length - made.length;
  if (steps.length > 0) {
    // What the Safe executes from a queue is waiting there already.
    const fresh = steps.filter((step) => step.actor === safe || !made.includes(step));
    const [rival] = (
      await findRivals(
        at,
        { ...plan, steps: fresh },
        fresh.map(({ actor }) => actor),
      )
    ).problems;
    if (rival) throw doNotSign(rival.why, rival.next ?? undefined);
    await requireWorking(at, plan, wrapping);
    plan.warnings.push(...(await requireDue(at, reviewer, plan, file.plan.sparesOwed)), ...warningsOf(plan, queued));
  }
  return { safe, transactions, plan, queued, isNext: nonces[0] === current };
}
