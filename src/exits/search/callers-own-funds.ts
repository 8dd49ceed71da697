// A depositor's `withdraw` moves funds too, and where the ledger is private no getter shows the difference. What does
// is that an exit also takes what arrived by mistake, so here funds are made to arrive that way.
import { encodeCall } from '../../chain/abi';
import { transferCall } from '../../chain/assets';
import { quantity, type Snapshot } from '../../chain/chain';
import { changeOf, GAS_PER_TRY, type ProbeCall, tryEach, tryInOrder } from '../../chain/simulate/probe';
import type { Address } from '../../model/address';
import { min } from '../../model/utils/collections';
import { uses } from '../call-template';
import { type Attempt, type ExitSubject, STRANGER } from '../exit';
import { isNamedRescue } from '../known-functions';
import { callFor, type Lead, type Measured, type ProofOptions, payeeOf } from './verify-exits';

const isPlainlyExit = ({ asset }: ExitSubject, { template }: Attempt): boolean =>
  uses(template, 'call-target') || isNamedRescue(template.selector, asset.standard);

export const mayBeUser = (subject: ExitSubject, attempt: Attempt, depositors: Set<Address>): boolean =>
  attempt.caller !== STRANGER &&
  (!attempt.trusted || depositors.has(attempt.caller)) &&
  !isPlainlyExit(subject, attempt);

/** The coin cannot be sent in unnoticed, but its balance can be raised. */
async function takesAddedCoin(
  at: Snapshot,
  lead: Lead,
  { held, lost }: Measured,
  around: ProofOptions,
): Promise<boolean> {
  const { subject, attempt } = lead;
  const { address: holder } = around.profile;
  const call = callFor(holder, { ...subject, amount: subject.amount + held }, attempt);
  if (!call) return false;
  const overrides = { ...around.probe.overrides, [holder]: { balance: quantity(2n * held) } };
  const watches = [{ asset: subject.asset, account: holder }];
  const [seen] = await tryEach(at, [{ call, watches }], { ...around.probe, overrides });
  const taken = -((seen && changeOf(seen, 0)) ?? 0n);
  return taken > (uses(attempt.template, 'amount') && !attempt.little ? held : lost);
}

/** Takes the tokens and sends them back by a plain transfer, until more has left than any deposit can be. */
async function takesReturnedTokens(
  at: Snapshot,
  lead: Lead,
  measured: Measured,
  around: ProofOptions,
): Promise<boolean> {
  const { subject, attempt, call } = lead;
  const { asset } = subject;
  const { held, lost, gained, proof } = measured;
  const { address: holder } = around.profile;
  const watches = [{ asset, account: holder }];
  const rounds = uses(attempt.template, 'amount') ? min(held / lost, 2n) : 1n;
  if (rounds === 2n && held > 2n * lost) {
    const plain = { ...attempt, little: undefined };
    const [whole, double] = await Promise.all(
      [held, 2n * lost].map(async (amount) => {
        const larger = callFor(holder, { asset, amount }, plain);
        const [seen] = larger ? await tryEach(at, [{ call: larger, watches }], around.probe) : [];
        return seen && (changeOf(seen, 0) ?? 0n) <= -amount + amount / 100n ? larger : null;
      }),
    );
    if (whole) {
      const inFull = { ...measured, lost: held, gained: (held * gained) / lost };
      const all = { ...lead, attempt: plain, subject: { asset, amount: held }, call: whole };
      return takesReturnedTokens(at, all, inFull, around);
    }
    // An exit stops at the surplus or nowhere. A limit in between is someone's deposit.
    if (double) return false;
  }

  const from = payeeOf({ ...attempt, ...proof });
  const giveBack: ProbeCall = { from, ...transferCall(asset, from, holder, gained) };
  // A safe transfer would call the holder's hook, which may count it as a deposit.
  if (asset.standard === 'erc721' && !asset.dialect)
    giveBack.data = encodeCall('transferFrom(address,address,uint256)', from, holder, asset.tokenId);
  // A token's fee leaves less to ask for.
  const last = gained < lost ? callFor(holder, { asset, amount: subject.amount / 4n }, attempt) : call;
  const cycles = Array.from({ length: gained < lost ? 1 : Number(rounds) }, () => [call, giveBack]).flat();
  const calls = [...(around.probe.setup ?? []), ...cycles, last ?? call];
  const seen = await tryInOrder(
    at,
    attempt.caller,
    calls.map((each) => ({ call: each, watches })),
    { ...around.probe, gasPerCall: GAS_PER_TRY },
  );
  return seen.every((step, index) => ![call, last].includes(calls[index] ?? null) || (changeOf(step, 0) ?? 0n) < 0n);
}

/** Whether a verified lead only hands someone what the contract keeps for them. Simulated only where that may be so. */
export async function paysOwnFunds(
  at: Snapshot,
  lead: Lead,
  measured: Measured,
  around: ProofOptions,
): Promise<boolean> {
  const { subject, attempt } = lead;
  const { payee } = measured.proof;
  const paysUser = attempt.to !== undefined || (payee !== undefined && around.depositors.has(payee));
  if (!lead.mayBeUser && (!paysUser || isPlainlyExit(subject, attempt))) return false;
  const { standard } = subject.asset;
  // An ERC-1155 cannot arrive without the hook.
  if (standard === 'erc1155') return !attempt.trusted && around.depositors.has(attempt.caller);
  return !(await (standard === 'native' ? takesAddedCoin : takesReturnedTokens)(at, lead, measured, around));
}
