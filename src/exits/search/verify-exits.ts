import type { Profile } from '../../authority/profile';
import { selectorOf } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { mayBeView, OPCODES, withoutOpcodes } from '../../chain/code/bytecode';
import { readGetters } from '../../chain/code/contract-interface';
import {
  changeOf,
  type ProbeCall,
  type ProbeOptions,
  type ProbeResult,
  tryEach,
  type Watch,
} from '../../chain/simulate/probe';
import { type Address, addressesIn, isBurnAddress, wordOf } from '../../model/address';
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

export interface Measured {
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
/** Every getter that names an account is watched. The others only rank the exits, so some of them will do. */
const OTHER_GETTERS = 40;
const PARTS = { half: 2n, thousandth: 1000n };
/** Some exits leave a unit behind. */
const ROUNDING = 2n;

function amountAsked(amount: bigint, { little }: Attempt): bigint {
  if (!little) return amount;
  return little === 'unit' ? 1n : max(1n, amount / PARTS[little]);
}

export function callFor(holder: Address, { asset, amount }: ExitSubject, attempt: Attempt): ProbeCall | null {
  if (attempt.caller === asset.token) return null;
  const asked = amountAsked(amount, attempt);
  const message = encodeTemplate(attempt.template, { asset, holder, to: attempt.to ?? RECIPIENT, amount: asked });
  return message && { from: attempt.caller, ...message };
}

export const payeeOf = ({ pays, payee, caller }: Attempt & Proof): Address =>
  payee ?? (pays === 'caller' ? caller : RECIPIENT);

/** Getters of the caller's own account. One falls when a deposit is withdrawn, and one rises with a loan. */
function accountWatches({ address: to, functions }: Profile, caller: Address, { token }: Asset): Watch[] {
  const [who, what] = [wordOf(caller), wordOf(token ?? 0)];
  return functions
    .filter((found) => mayBeView(found) && !(token === to && found.selector === selectorOf('balanceOf(address)')))
    .flatMap(({ selector, types }) => {
      if (types === 'address') return [selector + who];
      return types === 'address,address' ? [selector + who + what, selector + what + who] : [];
    })
    .map((data) => ({ to, data }));
}

/** No balance shows that a call destroyed the contract, so in the proof such a call is made to fail. */
function disarmed({ profile, probe }: ProofOptions): ProbeOptions {
  const overrides = { ...probe.overrides };
  for (const [address, original] of zip(profile.codeAddresses, profile.codes)) {
    const code = withoutOpcodes(original, OPCODES.selfDestruct);
    if (code) overrides[address] = { ...overrides[address], code };
  }
  return { ...probe, overrides };
}

const canReceive = (payee: Address): boolean => !isBurnAddress(payee) && !Object.values(COIN_MARKERS).includes(payee);

/** `unpaid`: the funds left, but reached no one who is known so far. */
export type Judgement = Measured | 'unpaid' | 'rejected';

/** Accepts a lead only if the intended payee gains, no other holding falls, and the contract is left as it was. */
export async function verifyLeads(at: Snapshot, leads: Lead[], around: ProofOptions): Promise<Judgement[]> {
  if (leads.length === 0) return [];
  const { profile, guards } = around;
  const { address: holder } = profile;
  const namesAccount = (reply: string): boolean => reply.length === 66 && addressesIn(reply).length > 0;
  const getters = [...(await readGetters(at, holder))].filter(
    ([selector, reply], index) =>
      index < OTHER_GETTERS || namesAccount(reply) || selector === selectorOf('totalSupply()'),
  );
  const isRole = getters.map(([, reply]) => namesAccount(reply));
  const supply = getters.findIndex(([selector]) => selector === selectorOf('totalSupply()'));

  const checks = leads.map(({ subject: { asset, amount }, attempt, call, mayBeUser }) => {
    const fixed = (attempt.to ? [attempt.to] : around.payees).filter(
      (payee) => payee !== asset.token && payee !== holder && canReceive(payee),
    );
    const payees = unique([RECIPIENT, call.from, ...fixed.slice(0, MAX_PAYEES)]);
    const others = guards.filter(
      (guard) => assetKey(guard) !== assetKey(asset) && !(guard.token === asset.token && guard.tokenId === null),
    );
    const parts: Watch[][] = [
      [holder, ...payees].map((account) => ({ asset, account })),
      others.map((other) => ({ asset: other, account: holder })),
      accountWatches(profile, call.from, asset),
      getters.map(([data]) => ({ to: holder, data, digest: data !== getters[supply]?.[0] })),
    ];

    function judge(seen: ProbeResult): Judgement {
      let index = 0;
      const [[own = 0n, ...gains] = [], kept = [], account = [], answers = []] = parts.map((part) =>
        part.map(() => changeOf(seen, index++) ?? 0n),
      );
      const lost = -own;
      const harms =
        kept.some((change) => change < 0n) ||
        account.some((change) => change < 0n || (mayBeUser && change > 0n)) ||
        answers.some((change, at) => change !== 0n && (isRole[at] || (at === supply && asset.token !== holder)));
      if (!seen.ok || lost <= 0n || harms) return 'rejected';
      const held = seen.before[0] ?? lost;
      if (attempt.asksForAll && lost + ROUNDING < held) return 'rejected';
      // A token may take a fee, but most of what leaves has to arrive.
      const paid = gains.findIndex((gain) => gain > 0n && 2n * gain >= lost);
      if (paid === -1) return 'unpaid';
      const proof: Proof = {
        ...(paid < 2
          ? { pays: paid === 0 ? 'recipient' : 'caller' }
          : { pays: 'fixed', payee: payees[paid] as Address }),
        sideEffects: answers.filter((change) => change !== 0n).length,
        partial: 100n * (lost + ROUNDING) < 99n * amount,
      };
      return { proof, held, lost, gained: gains[paid] as bigint };
    }
    return { trial: { call, watches: parts.flat() }, judge };
  });
  const seen = await tryEach(
    at,
    checks.map(({ trial }) => trial),
    disarmed(around),
  );
  return zip(checks, seen).map(([{ judge }, observation]) => judge(observation));
}
