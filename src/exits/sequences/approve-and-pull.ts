// An admin who can have the contract approve a spender approves itself, pulls the token, and takes the approval back.

import { changeOf, type Trial, tryEach, tryInOrder, type Watch } from '../../chain/simulate/probe';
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

/** The call with its caller as the spender. */
function trialOf({ around }: Search, { asset }: ExitSubject, { template, caller }: Attempt, amount: bigint): Trial[] {
  const holder = around.profile.address;
  const message = encodeTemplate(template, { asset, holder, to: caller, amount });
  const watches = [allowanceRead(asset.token as Address, holder, caller)];
  return message ? [{ call: { from: caller, ...message }, watches }] : [];
}

/** Records it if the token arrives, no allowance is left, and nothing else has changed. */
export async function provePull(search: Search, subject: ExitSubject, attempt: Attempt): Promise<boolean> {
  const { at, around } = search;
  const [{ asset, amount }, { caller, prepared }] = [subject, attempt];
  const holder = around.profile.address;
  const [approve] = trialOf(search, subject, attempt, amount);
  const [revoke] =
    prepared?.kind === 'approve' ? trialOf(search, subject, { ...attempt, template: prepared.revoke }, 0n) : [];
  const pull = encodeTemplate(pullOf(asset) as Template, { asset, holder, to: RECIPIENT, amount });
  if (!approve || !revoke || !pull) return false;
  const others = around.guards
    .filter(({ token }) => token !== asset.token)
    .map((guard) => ({ asset: guard, account: holder }));
  const kept: Watch[] = [...approve.watches, ...others, ...(await getterWatches(at, around.profile))];
  const [first, pulled, last] = await tryInOrder(at, caller, [
    { call: approve.call, watches: kept },
    { call: { from: caller, ...pull }, watches: [{ asset, account: RECIPIENT }] },
    { call: revoke.call, watches: kept },
  ]);
  if (!first?.ok || !pulled || !last?.ok || last.after[0] !== 0n) return false;
  const changed = changedBetween(first, last).filter((place) => place > 0);
  if (2n * (changeOf(pulled, 0) ?? 0n) < amount || changed.some((place) => place <= others.length)) return false;
  search.record(subject, [{ ...attempt, pays: 'recipient', sideEffects: changed.length, partial: false }]);
  return true;
}

export async function searchApprovals(search: Search, subject: ExitSubject): Promise<Attempt | undefined> {
  if (subject.asset.standard !== 'erc20') return undefined;
  const { at, around } = search;
  const calls = adminsCalls(search.idle.get(subject) ?? [], around.depositors);
  const tryAll = async (
    attempts: Attempt[],
    amount: bigint,
    setup: Trial[] = [],
  ): Promise<[Attempt, bigint | null | undefined][]> => {
    const trials = attempts.flatMap((attempt) =>
      trialOf(search, subject, attempt, amount).map((trial) => ({ ...trial, attempt })),
    );
    const seen = await tryEach(at, trials, { setup: setup.map(({ call }) => call) });
    return zip(trials, seen).map(([{ attempt }, result]) => [attempt, result.after[0]]);
  };
  // Where the caller has an allowance already, a call that does nothing would pass, so one unit more is asked for.
  const approvers = (
    await tryAll(
      calls.filter(({ template }) => uses(template, 'token', 'to')),
      subject.amount + 1n,
    )
  )
    // The probe reads an unlimited allowance as null.
    .flatMap(([attempt, allowance]) => (allowance === null || (allowance ?? 0n) > subject.amount ? [attempt] : []));
  for (const approver of uniqueBy(approvers, ({ template, caller }) => template.selector + caller).slice(
    0,
    APPROVERS_TRIED,
  )) {
    const own = [approver, ...calls.filter(({ caller }) => caller === approver.caller)];
    const tried = await tryAll(own, 0n, trialOf(search, subject, approver, subject.amount));
    const [revoker] = tried.find(([, allowance]) => allowance === 0n) ?? [];
    const attempt: Attempt | undefined = revoker && {
      ...approver,
      prepared: { kind: 'approve', revoke: revoker.template },
    };
    if (attempt && (await provePull(search, subject, attempt))) return attempt;
  }
  return undefined;
}
