// Whether a file from another owner may be signed: it does only what it declares, and refunds only
// what is due.
import { sameCall } from '../../authority/admin-operation';
import { checksum, ZERO } from '../../model/address';
import { assetKey, describeAmount } from '../../model/asset';
import { accountsOf, authorityName } from '../../model/authority';
import { subjectsOf } from '../../model/plan';
import type { VerifyFindingKind } from '../../model/reports/verify-report';
import type { Payment, Step } from '../../model/step';
import { groupBy, totalOf, zip } from '../../model/utils/collections';
import { count } from '../../model/utils/text';
import { callOf } from '../../plan/through-admins/bundles';
import type { PassedPlan } from '../../store/export-format';
import { callWords } from '../../verify/describe-call';
import type { CallFinding } from '../../verify/finding';
import type { Verification } from '../../verify/verify-subject';
import { paymentsOf } from './declarations';
import { alteredFileError, doNotSign } from './refusals';

export interface Reviewing {
  isRefund: boolean;
  /** The signer lets a release take what is owed to users. */
  mayTakeOwed: boolean;
}

/** What is refused even in an upgrade or a release. */
const NEVER_SIGNED: VerifyFindingKind[] = ['delegatecall', 'fails', 'takes-owed', 'rival', 'memo'];
const HOW_TO_ANSWER =
  'If it has not been paid, say so under "paid" and "checked" in a file, and add --overrides <file>.';
const HOW_TO_TAKE_OWED = 'If that is meant, and the funds are not owed, add --unsafe-release-owed.';

/** Each call has to be a step of the file's plan, and none may be one on the admin itself. */
function requireDeclaredCalls(
  { steps: declared }: PassedPlan,
  { steps, roles }: Verification,
): void {
  const unmatched = [...declared];
  for (const [step, role] of zip(steps, roles)) {
    if (role === 'guard') continue;
    const call = callOf(step);
    const what = call.data === '0x' ? `pay ${checksum(call.to)}` : `call ${callWords(call)}`;
    const place = unmatched.findIndex((listed) => sameCall(callOf(listed), call));
    if (place === -1) throw alteredFileError(`It would ${what}, which its plan does not list.`);
    unmatched.splice(place, 1);
    if (accountsOf(step.actor).includes(call.to) && call.data !== '0x') {
      throw alteredFileError(
        `It would ${what}, which could change who controls ${authorityName(step.actor)}.`,
      );
    }
  }
}

const sourceKey = ({ asset, from }: Payment): string => `${assetKey(asset)} ${from}`;

/**
 * What leaves the contracts and the callers has to be listed in the plan. What a recipient does
 * with its funds at once is not checked.
 */
function requireDeclaredPayments(plan: PassedPlan, steps: Step[]): void {
  const declared = groupBy(paymentsOf(plan), sourceKey);
  const guarded = new Set([...subjectsOf(plan), ...steps.map(({ actor }) => actor.address)]);
  const made = steps.flatMap(({ payments }) => payments).filter(({ from }) => guarded.has(from));
  for (const [key, payments] of groupBy(made, sourceKey)) {
    const listed = declared.get(key) ?? [];
    const [{ asset, from }] = payments as [Payment];
    if (totalOf(payments) > totalOf(listed)) {
      throw alteredFileError(
        `It would take ${describeAmount(totalOf(payments), asset)} from ${checksum(from)}, and its plan lists ${describeAmount(totalOf(listed), asset)}.`,
      );
    }
    const stray = payments.find(
      ({ to }) => !listed.some((payment) => payment.to === to || payment.onward),
    );
    if (!stray) continue;
    const payee = stray.to === ZERO ? 'an account that it does not name' : checksum(stray.to);
    throw alteredFileError(
      `It would pay ${describeAmount(stray.amount, asset)} to ${payee}, which its plan does not list.`,
    );
  }
}

function isRefused({ kind }: CallFinding, { isRefund, mayTakeOwed }: Reviewing): boolean {
  // An announced withdrawal comes in a file of its own, which is verified in its turn. A setting
  // that is enabled for good is shown first, for the signer to confirm.
  if (isRefund) return kind !== 'announcement' && kind !== 'enabling';
  if (kind === 'takes-owed' && mayTakeOwed) return false;
  return NEVER_SIGNED.includes(kind);
}

function nextFor({ kind, next }: CallFinding, { isRefund }: Reviewing): string | undefined {
  if (kind === 'takes-owed' && !isRefund) return HOW_TO_TAKE_OWED;
  if (kind === 'held') return HOW_TO_ANSWER;
  return kind === 'rival' || kind === 'fails' ? next : undefined;
}

export function requireSignable(
  plan: PassedPlan,
  verification: Verification,
  reviewing: Reviewing,
): void {
  const { unsimulated, findings, steps } = verification;
  if (unsimulated) throw doNotSign(unsimulated, 'What cannot be simulated is never signed.');
  const refused = findings.filter((finding) => isRefused(finding, reviewing));
  const delegation = refused.find(({ kind }) => kind === 'delegatecall');
  if (delegation) throw alteredFileError(delegation.text);
  requireDeclaredCalls(plan, verification);
  const [first, ...further] = refused;
  if (first) {
    const more = further.length > 0 ? ` It has ${count(further.length, 'more finding')}.` : '';
    throw doNotSign(first.text + more, nextFor(first, reviewing));
  }
  requireDeclaredPayments(plan, steps);
}
