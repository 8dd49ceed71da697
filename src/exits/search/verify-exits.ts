import type { Profile } from '../../authority/profile';
import { selectorOf } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { mayBeView, OPCODE_GROUPS, withoutOpcodes } from '../../chain/code/bytecode';
import { readGetters } from '../../chain/code/contract-interface';
import {
  changeOf,
  type ProbeCall,
  type ProbeOptions,
  type ProbeResult,
  tryEach,
  type Watch,
} from '../../chain/simulate/probe';
import { type Address, addressesIn, type Hex, isBurnAddress, wordOf } from '../../model/address';
import { type Asset, assetKey } from '../../model/asset';
import { max, unique, zip } from '../../model/utils/collections';
import { COIN_MARKERS, encodeTemplate } from '../call-template';
import { type Attempt, type ExitSubject, type Proof, RECIPIENT } from '../exit';

/** A try after which the holder had less. */
export interface Lead {
  subject: ExitSubject;
  attempt: Attempt;
  call: ProbeCall;
  /** The caller may be a mere user, so nothing that the contract keeps on them may change. */
  mayBeUser: boolean;
}

export interface MeasuredExit {
  proof: Proof;
  /** What the holder had, what it lost, and what the payee gained. */
  held: bigint;
  lost: bigint;
  gained: bigint;
}

export interface ProofOptions {
  profile: Profile;
  /** Other holdings, which must not fall. */
  guards: Asset[];
  /** Who a function with a fixed destination might pay. */
  payees: Address[];
  /** The tokens that the contract knows of. */
  used: Set<Address>;
  depositors: Set<Address>;
  probe: ProbeOptions;
}

export const MAX_PAYEES = 100;
/**
 * Every getter that names an account is watched. The others only rank the exits, so some of them
 * will do.
 */
const OTHER_GETTERS = 40;
const PARTS = { half: 2n, thousandth: 1000n };
/** Some exits leave a unit behind. */
const ROUNDING = 2n;

function amountAsked(amount: bigint, { little }: Attempt): bigint {
  if (!little) return amount;
  return little === 'unit' ? 1n : max(1n, amount / PARTS[little]);
}

export function callFor(
  holder: Address,
  { asset, amount }: ExitSubject,
  attempt: Attempt,
): ProbeCall | null {
  if (attempt.caller === asset.token) return null;
  const asked = amountAsked(amount, attempt);
  const message = encodeTemplate(attempt.template, {
    asset,
    holder,
    to: attempt.to ?? RECIPIENT,
    amount: asked,
  });
  return message && { from: attempt.caller, ...message };
}

export function payeeOf({ pays, payee, caller }: Attempt & Proof): Address {
  if (payee) return payee;
  return pays === 'caller' ? caller : RECIPIENT;
}

/**
 * Getters of the caller's own account. One falls when a deposit is withdrawn, and one rises with a
 * loan.
 */
function accountWatches(
  { address: to, functions }: Profile,
  caller: Address,
  { token }: Asset,
): Watch[] {
  const callerWord = wordOf(caller);
  const tokenWord = wordOf(token ?? 0);
  const watches: Watch[] = [];
  for (const { selector, types } of functions.filter(mayBeView)) {
    // Where a token holds itself, the caller's balance of it is the payment, and no account.
    if (token === to && selector === selectorOf('balanceOf(address)')) continue;
    if (types === 'address') watches.push({ to, data: selector + callerWord });
    if (types === 'address,address') {
      watches.push(
        { to, data: selector + callerWord + tokenWord },
        { to, data: selector + tokenWord + callerWord },
      );
    }
  }
  return watches;
}

/**
 * No balance shows that a call destroyed the contract, so in the proof such a call is made to fail.
 */
function disarmed({ profile, probe }: ProofOptions): ProbeOptions {
  const overrides = { ...probe.overrides };
  for (const [address, original] of zip(profile.codeAddresses, profile.codes)) {
    const code = withoutOpcodes(original, OPCODE_GROUPS.selfDestruct);
    if (code) overrides[address] = { ...overrides[address], code };
  }
  return { ...probe, overrides };
}

const canReceive = (payee: Address): boolean =>
  !isBurnAddress(payee) && !Object.values(COIN_MARKERS).includes(payee);

/** `unpaid`: the funds left, but reached no one who is known so far. */
export type ExitOutcome = MeasuredExit | 'unpaid' | 'rejected';

/** One of the holder's getters that take no arguments. */
interface Getter {
  selector: Hex;
  namesAccount: boolean;
  isSupply: boolean;
}

async function watchedGetters(at: Snapshot, holder: Address): Promise<Getter[]> {
  const replies = await readGetters(at, holder);
  const getters = [...replies].map(([selector, reply]) => ({
    selector,
    namesAccount: reply.length === 66 && addressesIn(reply).length > 0,
    isSupply: selector === selectorOf('totalSupply()'),
  }));
  return getters.filter(
    ({ namesAccount, isSupply }, index) => index < OTHER_GETTERS || namesAccount || isSupply,
  );
}

/** A lead, and what is watched while its call is made. */
interface Check {
  lead: Lead;
  /**
   * `RECIPIENT`, the caller, and then the accounts that a function with a fixed destination might
   * pay.
   */
  payees: Address[];
  /**
   * In groups: the holder's and the payees' balances, the other holdings, the caller's account, and
   * the getters.
   */
  watches: Watch[][];
}

function checkOf(lead: Lead, getters: Getter[], around: ProofOptions): Check {
  const { subject, attempt, call } = lead;
  const { asset } = subject;
  const holder = around.profile.address;
  const candidates = attempt.to ? [attempt.to] : around.payees;
  const fixedPayees = candidates.filter(
    (payee) => payee !== asset.token && payee !== holder && canReceive(payee),
  );
  const payees = unique([RECIPIENT, call.from, ...fixedPayees.slice(0, MAX_PAYEES)]);
  // The count of a collection falls with the NFT that leaves it.
  const fallsWithSubject = (guard: Asset): boolean =>
    assetKey(guard) === assetKey(asset) || (guard.token === asset.token && guard.tokenId === null);
  const otherHoldings = around.guards.filter((guard) => !fallsWithSubject(guard));
  const watches = [
    [holder, ...payees].map((account) => ({ asset, account })),
    otherHoldings.map((holding) => ({ asset: holding, account: holder })),
    accountWatches(around.profile, call.from, asset),
    getters.map(({ selector, isSupply }) => ({ to: holder, data: selector, digest: !isSupply })),
  ];
  return { lead, payees, watches };
}

/** `index` is the place of the paid account in `payees`. */
function destinationOf({ payees }: Check, index: number): Pick<Proof, 'pays' | 'payee'> {
  if (index === 0) return { pays: 'recipient' };
  if (index === 1) return { pays: 'caller' };
  return { pays: 'fixed', payee: payees[index] as Address };
}

function judge(check: Check, result: ProbeResult, getters: Getter[], holder: Address): ExitOutcome {
  const { subject, attempt, mayBeUser } = check.lead;
  let nextWatch = 0;
  const changes = check.watches.map((group) =>
    group.map(() => changeOf(result, nextWatch++) ?? 0n),
  );
  const [balanceChanges = [], holdingChanges = [], accountChanges = [], getterChanges = []] =
    changes;
  const [holderChange = 0n, ...gains] = balanceChanges;
  const lost = -holderChange;
  if (!result.ok || lost <= 0n) return 'rejected';

  if (holdingChanges.some((change) => change < 0n)) return 'rejected';
  if (accountChanges.some((change) => change < 0n || (mayBeUser && change > 0n))) return 'rejected';
  const changedGetters = getters.filter((_, index) => getterChanges[index] !== 0n);
  if (changedGetters.some(({ namesAccount }) => namesAccount)) return 'rejected';
  // The supply of a token that holds itself may change with the transfer. Any other change of it is
  // a mint or a burn.
  if (subject.asset.token !== holder && changedGetters.some(({ isSupply }) => isSupply)) {
    return 'rejected';
  }

  const held = result.before[0] ?? lost;
  if (attempt.asksForAll && lost + ROUNDING < held) return 'rejected';
  // A token may take a fee, but at least half of what leaves has to arrive.
  const paid = gains.findIndex((gain) => gain > 0n && 2n * gain >= lost);
  if (paid === -1) return 'unpaid';
  const proof: Proof = {
    ...destinationOf(check, paid),
    sideEffects: changedGetters.length,
    partial: 100n * (lost + ROUNDING) < 99n * subject.amount,
  };
  return { proof, held, lost, gained: gains[paid] as bigint };
}

/**
 * Accepts a lead only if the intended payee gains, no other holding falls, and the contract is left
 * as it was.
 */
export async function verifyLeads(
  at: Snapshot,
  leads: Lead[],
  around: ProofOptions,
): Promise<ExitOutcome[]> {
  if (leads.length === 0) return [];
  const holder = around.profile.address;
  const getters = await watchedGetters(at, holder);
  const checks = leads.map((lead) => checkOf(lead, getters, around));
  const trials = checks.map(({ lead, watches }) => ({ call: lead.call, watches: watches.flat() }));
  const results = await tryEach(at, trials, disarmed(around));
  return zip(checks, results).map(([check, result]) => judge(check, result, getters, holder));
}
