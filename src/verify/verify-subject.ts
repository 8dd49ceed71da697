// What do these calls do? Unwrap them, simulate them, scan what they pay out of, and account for
// every one.
import { authorityOf } from '../authority/resolve-authority';
import type { Snapshot } from '../chain/chain';
import type { Address } from '../model/address';
import { assetKey } from '../model/asset';
import type { Plan } from '../model/plan';
import { memosIn } from '../model/refunds/memo';
import type { CallRole } from '../model/reports/verify-report';
import type { Payment, Step } from '../model/step';
import { groupBy, isPresent, unique } from '../model/utils/collections';
import { sentence } from '../model/utils/text';
import { draftPlan, draftStep } from '../plan/draft';
import type { ContractScan } from '../scan/contract-scan';
import { accountForCalls } from './account-for-calls';
import { tryAsTheSafe } from './as-the-safe';
import { changesAfter } from './changes';
import type { VerifyContext, VerifySettings } from './context';
import { callWords } from './describe-call';
import type { MatchedPayment } from './dues';
import type { CallFinding, Remarks } from './finding';
import { matchPayments } from './match-payments';
import type { NetMovement } from './movements';
import { withSignatures } from './name-calls';
import { observe } from './observe';
import { findOneUseCode } from './one-use';
import { rivalsOf } from './rivals';
import { holderFor } from './scan-sources';
import { NotSimulated } from './simulate-calls';
import type { CallsToVerify } from './subject';
import { type FinalCall, type Unwrapped, unwrap } from './unwrap';

export interface Verification extends Remarks {
  title: string;
  calls: FinalCall[];
  roles: CallRole[];
  /** The calls as a plan has them, each with what it moves. */
  steps: Step[];
  payments: MatchedPayment[];
  scans: ContractScan[];
  /** Why the calls could not be simulated. Then nothing is known of them. */
  unsimulated?: string | undefined;
}

/** A movement as a step's payment, with the lots of the matched payments that it serves. */
function asStepPayment({ call, ...moved }: NetMovement, toPayee: MatchedPayment[]): Payment {
  const served = toPayee.filter(
    (payment) =>
      assetKey(payment.asset) === assetKey(moved.asset) &&
      (payment.call === call || payment.through === moved.to),
  );
  const lots = served.flatMap((payment) => payment.lots);
  return { ...moved, lots: lots.map(({ claim: _, ...lot }) => lot) };
}

function stepsOf(
  { at, calls }: VerifyContext,
  movements: NetMovement[],
  payments: MatchedPayment[],
): Promise<Step[]> {
  const movementsByCall = groupBy(movements, ({ call }) => call);
  // A payment is listed under its payee, and under the wallet or distributor that it passes.
  const listings = payments.flatMap((payment) =>
    [payment.to, payment.through].map((recipient) => ({ recipient, payment })),
  );
  const byRecipient = groupBy(listings, ({ recipient }) => recipient);
  const paymentsTo = (account: Address): MatchedPayment[] =>
    (byRecipient.get(account) ?? []).map(({ payment }) => payment);
  const steps = calls.map(async (call, place) => {
    const { from, to, value, data } = call;
    const moved = movementsByCall.get(place) ?? [];
    return draftStep({
      description: data === '0x' ? 'pay the native coin' : `call ${callWords(call)}`,
      actor: await authorityOf(at, from),
      to,
      value,
      data,
      payments: moved.map((movement) => asStepPayment(movement, paymentsTo(movement.to))),
    });
  });
  return Promise.all(steps);
}

/** The calls as plans: one for each scanned contract, and each account that pays for it. */
function plansOf(
  { at, callers, scanning }: VerifyContext,
  title: string,
  { scans, steps, payments }: Pick<Verification, 'scans' | 'steps' | 'payments'>,
): Plan[] {
  const payers = unique(payments.map(({ from }) => from));
  const plans: Plan[] = [];
  for (const { address, admins } of scans) {
    for (const payer of payers) {
      if (holderFor(payer, callers, scanning.contract) !== address) continue;
      const wallet = payer === address ? undefined : payer;
      plans.push(draftPlan(at, title, address, { steps, admins, payer: wallet }));
    }
  }
  return plans;
}

/** The Safes that are asked to make the calls. */
function safesOf({ requests }: CallsToVerify, { safeTransactions }: Unwrapped): Address[] {
  const batches = requests.filter((request) => request.kind === 'batch');
  return unique([...batches, ...safeTransactions].map(({ safe }) => safe));
}

/** The contracts that are called for something that is no part of a refund. */
function targetsOfOtherCalls(calls: FinalCall[], roles: CallRole[]): Address[] {
  const otherCalls = calls.filter(
    ({ data, delegates }, place) => roles[place] === 'other' && data !== '0x' && !delegates,
  );
  return otherCalls.map(({ to }) => to);
}

/** Throws `NotSimulated` if the endpoint cannot simulate the calls. */
async function verifyBySimulation(
  context: VerifyContext,
  subject: CallsToVerify,
  unwrapped: Unwrapped,
): Promise<Omit<Verification, 'title' | 'calls'>> {
  const { at, calls, safeQueue } = context;
  const [observed, oneUse] = await Promise.all([observe(context), findOneUseCode(at, calls)]);
  const { scans, movements, failures, simulation } = observed;
  const distributors = new Set(observed.distributors.keys());
  const accounted = accountForCalls({ calls, movements, failures, scans, oneUse, distributors });
  const { roles, lasting } = accounted;
  const matched = await matchPayments(context, observed);
  const { payments } = matched;
  const steps = await stepsOf(context, movements, payments);

  const targets = targetsOfOtherCalls(calls, roles);
  const assetsOf = observed.likelyAssetsOf;
  const plans = plansOf(context, subject.title, { scans, steps, payments });
  const queue = safeQueue && { safes: safesOf(subject, unwrapped), read: safeQueue };
  const [changes, rivals, asTheSafe] = await Promise.all([
    changesAfter(at, simulation, { calls, assetsOf, movements, scans, oneUse, targets, lasting }),
    Promise.all(plans.map((plan) => rivalsOf(at, plan, unwrapped, queue))),
    failures.size > 0 ? undefined : tryAsTheSafe(at, subject.requests, unwrapped),
  ]);

  const remarks = [matched, accounted, ...rivals, asTheSafe].filter(isPresent);
  const findings = [...remarks.flatMap((remark) => remark.findings), ...changes];
  const warnings = unique(remarks.flatMap((remark) => remark.warnings));
  return { roles, steps, payments, scans, findings, warnings };
}

export async function verifySubject(
  at: Snapshot,
  subject: CallsToVerify,
  settings: VerifySettings,
): Promise<Verification> {
  const { title } = subject;
  const unwrapped = await unwrap(at, subject.requests);
  const calls = await withSignatures(at, unwrapped.calls);
  const callers = unique(calls.map(({ from }) => from));
  const memo = calls.flatMap(({ data }, call) =>
    memosIn(data).map((entry) => ({ ...entry, call })),
  );
  const context = { ...settings, at, calls, callers, memo };
  const staticFindings: CallFinding[] = [...(subject.findings ?? []), ...unwrapped.findings];
  try {
    const verified = await verifyBySimulation(context, subject, { ...unwrapped, calls });
    return { title, calls, ...verified, findings: [...staticFindings, ...verified.findings] };
  } catch (error) {
    if (!(error instanceof NotSimulated)) throw error;
    const reason = sentence(`it could not be simulated: ${error.message}`);
    return {
      title,
      calls,
      roles: calls.map(() => 'other'),
      steps: [],
      payments: [],
      scans: [],
      findings: staticFindings,
      warnings: [],
      unsimulated: `${reason} ${error.next ?? ''}`.trim(),
    };
  }
}
