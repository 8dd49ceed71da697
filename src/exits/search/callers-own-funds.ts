// A depositor's `withdraw` moves funds too, and where the ledger is private no getter shows the
// difference. What does is that an exit also takes what arrived by mistake, so here funds are made
// to arrive that way.

import { encodeCall } from '../../chain/abi';
import { transferCall } from '../../chain/assets';
import { quantity, type Snapshot } from '../../chain/chain';
import {
  changeOf,
  GAS_PER_TRY,
  type ProbeCall,
  tryEach,
  tryInOrder,
} from '../../chain/simulate/probe';
import type { Address } from '../../model/address';
import type { Asset } from '../../model/asset';
import { min } from '../../model/utils/collections';
import { uses } from '../call-template';
import { type Attempt, type ExitSubject, STRANGER } from '../exit';
import { isNamedRescue } from '../known-functions';
import { callFor, type Lead, type MeasuredExit, type ProofOptions, payeeOf } from './verify-exits';

const isPlainlyExit = ({ asset }: ExitSubject, { template }: Attempt): boolean =>
  uses(template, 'call-target') || isNamedRescue(template.selector, asset.standard);

export function mayBeUser(
  subject: ExitSubject,
  attempt: Attempt,
  depositors: Set<Address>,
): boolean {
  if (attempt.caller === STRANGER || isPlainlyExit(subject, attempt)) return false;
  return !attempt.trusted || depositors.has(attempt.caller);
}

/** The coin cannot be sent in unnoticed, but its balance can be raised. */
async function takesAddedCoin(
  at: Snapshot,
  lead: Lead,
  { held, lost }: MeasuredExit,
  around: ProofOptions,
): Promise<boolean> {
  const { subject, attempt } = lead;
  const { address: holder } = around.profile;
  const call = callFor(holder, { ...subject, amount: subject.amount + held }, attempt);
  if (!call) return false;
  const overrides = { ...around.probe.overrides, [holder]: { balance: quantity(2n * held) } };
  const watches = [{ asset: subject.asset, account: holder }];
  const [result] = await tryEach(at, [{ call, watches }], { ...around.probe, overrides });
  const change = result && changeOf(result, 0);
  const taken = -(change ?? 0n);
  const hasAskedForMore = uses(attempt.template, 'amount') && !attempt.little;
  return taken > (hasAskedForMore ? held : lost);
}

/** The lead's call for another amount, if at least 99% of that then leaves. */
async function callThatTakes(
  at: Snapshot,
  { subject: { asset }, attempt }: Lead,
  amount: bigint,
  around: ProofOptions,
): Promise<ProbeCall | null> {
  const { address: holder } = around.profile;
  const call = callFor(holder, { asset, amount }, attempt);
  if (!call) return null;
  const watches = [{ asset, account: holder }];
  const [result] = await tryEach(at, [{ call, watches }], around.probe);
  if (!result) return null;
  const taken = -(changeOf(result, 0) ?? 0n);
  return taken >= amount - amount / 100n ? call : null;
}

/** The transfer by which the payee gives back what it got, as if by mistake. */
function giveBackCall(asset: Asset, from: Address, holder: Address, amount: bigint): ProbeCall {
  const call = { from, ...transferCall(asset, from, holder, amount) };
  if (asset.standard !== 'erc721' || asset.dialect) return call;
  // A safe transfer would call the holder's hook, which may count it as a deposit.
  const data = encodeCall('transferFrom(address,address,uint256)', from, holder, asset.tokenId);
  return { ...call, data };
}

/**
 * Takes the tokens and sends them back by a plain transfer, until more has left than any deposit
 * can be.
 */
async function takesReturnedTokens(
  at: Snapshot,
  lead: Lead,
  measured: MeasuredExit,
  around: ProofOptions,
): Promise<boolean> {
  const { subject, attempt, call } = lead;
  const { asset } = subject;
  const { held, lost, gained, proof } = measured;
  const { address: holder } = around.profile;
  const rounds = uses(attempt.template, 'amount') ? min(held / lost, 2n) : 1n;
  if (rounds === 2n && held > 2n * lost) {
    // Less than half has left, so two rounds would not show enough. Larger amounts are asked for
    // first.
    const plainLead = { ...lead, attempt: { ...attempt, little: undefined } };
    const [takesWhole, takesDouble] = await Promise.all([
      callThatTakes(at, plainLead, held, around),
      callThatTakes(at, plainLead, 2n * lost, around),
    ]);
    if (takesWhole) {
      const wholeLead = { ...plainLead, subject: { asset, amount: held }, call: takesWhole };
      const wholeMeasured = { ...measured, lost: held, gained: (held * gained) / lost };
      return takesReturnedTokens(at, wholeLead, wholeMeasured, around);
    }
    // An exit stops at the surplus or nowhere. A limit in between is someone's deposit.
    if (takesDouble) return false;
  }

  const giveBack = giveBackCall(asset, payeeOf({ ...attempt, ...proof }), holder, gained);
  // A token's fee leaves less to ask for.
  const hasFee = gained < lost;
  const lastCall = hasFee ? callFor(holder, { asset, amount: subject.amount / 4n }, attempt) : call;
  const cycles = Array.from({ length: hasFee ? 1 : Number(rounds) }, () => [call, giveBack]).flat();
  const calls = [...(around.probe.setup ?? []), ...cycles, lastCall ?? call];
  const watches = [{ asset, account: holder }];
  const trials = calls.map((step) => ({ call: step, watches }));
  const results = await tryInOrder(at, attempt.caller, trials, {
    ...around.probe,
    gasPerCall: GAS_PER_TRY,
  });
  const takings = results.filter((_, index) => calls[index] === call || calls[index] === lastCall);
  return takings.every((result) => (changeOf(result, 0) ?? 0n) < 0n);
}

/**
 * Whether a verified lead only hands someone what the contract keeps for them. Simulated only where
 * that may be so.
 */
export async function paysOwnFunds(
  at: Snapshot,
  lead: Lead,
  measured: MeasuredExit,
  around: ProofOptions,
): Promise<boolean> {
  const { subject, attempt } = lead;
  const { payee } = measured.proof;
  const paysUser =
    attempt.to !== undefined || (payee !== undefined && around.depositors.has(payee));
  const mayBeWithdrawal = lead.mayBeUser || (paysUser && !isPlainlyExit(subject, attempt));
  if (!mayBeWithdrawal) return false;
  const { standard } = subject.asset;
  // An ERC-1155 cannot arrive without the hook.
  if (standard === 'erc1155') return !attempt.trusted && around.depositors.has(attempt.caller);
  if (standard === 'native') return !(await takesAddedCoin(at, lead, measured, around));
  return !(await takesReturnedTokens(at, lead, measured, around));
}
