// An admin who can have the contract approve a spender approves itself, pulls the token, and takes
// the approval back.

import {
  changeOf,
  type ProbeCall,
  type Trial,
  tryEach,
  tryInOrder,
  type Watch,
} from '../../chain/simulate/probe';
import type { Address } from '../../model/address';
import type { Template } from '../../model/holding';
import { uniqueBy, zip } from '../../model/utils/collections';
import { encodeTemplate, uses } from '../call-template';
import { type Attempt, type ExitSubject, RECIPIENT } from '../exit';
import { allowanceRead, pullOf } from '../pull';
import { adminsCalls } from '../search/let-in';
import type { Search } from '../search/search';
import { changedBetween, getterWatches } from './as-found';

const APPROVERS_TRIED = 3;

/**
 * The call with its caller as the spender, watching that allowance. Undefined if the amount does
 * not fit.
 */
function approvalTrial(
  { around }: Search,
  { asset }: ExitSubject,
  { template, caller }: Attempt,
  amount: bigint,
): Trial | undefined {
  const holder = around.profile.address;
  const message = encodeTemplate(template, { asset, holder, to: caller, amount });
  if (!message) return undefined;
  return {
    call: { from: caller, ...message },
    watches: [allowanceRead(asset.token as Address, holder, caller)],
  };
}

/**
 * Records the attempt if the token arrives, no allowance is left, and no other holding has changed.
 */
export async function provePull(
  search: Search,
  subject: ExitSubject,
  attempt: Attempt,
): Promise<boolean> {
  const { at, around } = search;
  const { asset, amount } = subject;
  const { caller, prepared } = attempt;
  if (prepared?.kind !== 'approve') return false;
  const holder = around.profile.address;
  const approve = approvalTrial(search, subject, attempt, amount);
  const revoke = approvalTrial(search, subject, { ...attempt, template: prepared.revoke }, 0n);
  const pull = encodeTemplate(pullOf(asset) as Template, { asset, holder, to: RECIPIENT, amount });
  if (!approve || !revoke || !pull) return false;

  const otherHoldings = around.guards
    .filter(({ token }) => token !== asset.token)
    .map((guard) => ({ asset: guard, account: holder }));
  // Watch 0 is the allowance, and the other holdings are watches 1 to `otherHoldings.length`.
  const watches: Watch[] = [
    ...approve.watches,
    ...otherHoldings,
    ...(await getterWatches(at, around.profile)),
  ];
  const [approved, pulled, revoked] = await tryInOrder(at, caller, [
    { call: approve.call, watches },
    { call: { from: caller, ...pull }, watches: [{ asset, account: RECIPIENT }] },
    { call: revoke.call, watches },
  ]);
  if (!approved?.ok || !pulled || !revoked?.ok) return false;
  const allowanceLeft = revoked.after[0];
  if (allowanceLeft !== 0n) return false;
  // A token may take a fee, but at least half has to arrive.
  const arrived = changeOf(pulled, 0) ?? 0n;
  if (2n * arrived < amount) return false;
  const changed = changedBetween(approved, revoked).filter((watch) => watch > 0);
  if (changed.some((watch) => watch <= otherHoldings.length)) return false;
  search.record(subject, [
    { ...attempt, pays: 'recipient', sideEffects: changed.length, partial: false },
  ]);
  return true;
}

/** The caller's allowance after each attempt, when that is given `amount`. */
async function allowancesAfter(
  search: Search,
  subject: ExitSubject,
  attempts: Attempt[],
  amount: bigint,
  setup: ProbeCall[] = [],
): Promise<{ attempt: Attempt; allowance: bigint | null | undefined }[]> {
  const trials: (Trial & { attempt: Attempt })[] = [];
  for (const attempt of attempts) {
    const trial = approvalTrial(search, subject, attempt, amount);
    if (trial) trials.push({ ...trial, attempt });
  }
  const results = await tryEach(search.at, trials, { setup });
  return zip(trials, results).map(([{ attempt }, { after }]) => ({ attempt, allowance: after[0] }));
}

export async function searchApprovals(
  search: Search,
  subject: ExitSubject,
): Promise<Attempt | undefined> {
  if (subject.asset.standard !== 'erc20') return undefined;
  const { around } = search;
  const adminCalls = adminsCalls(search.idle.get(subject) ?? [], around.depositors);
  const mayApprove = adminCalls.filter(({ template }) => uses(template, 'token', 'to'));
  // Where the caller has an allowance already, a call that does nothing would pass, so one unit
  // more is asked for.
  const approvals = await allowancesAfter(search, subject, mayApprove, subject.amount + 1n);
  // The probe reads an unlimited allowance as null.
  const approvers = approvals
    .filter(({ allowance }) => allowance === null || (allowance ?? 0n) > subject.amount)
    .map(({ attempt }) => attempt);
  const distinctApprovers = uniqueBy(
    approvers,
    ({ template, caller }) => template.selector + caller,
  );

  for (const approver of distinctApprovers.slice(0, APPROVERS_TRIED)) {
    const approval = approvalTrial(search, subject, approver, subject.amount);
    const mayRevoke = [approver, ...adminCalls.filter(({ caller }) => caller === approver.caller)];
    const setup = approval ? [approval.call] : [];
    const revocations = await allowancesAfter(search, subject, mayRevoke, 0n, setup);
    const revoker = revocations.find(({ allowance }) => allowance === 0n)?.attempt;
    if (!revoker) continue;
    const attempt: Attempt = {
      ...approver,
      prepared: { kind: 'approve', revoke: revoker.template },
    };
    if (await provePull(search, subject, attempt)) return attempt;
  }
  return undefined;
}
