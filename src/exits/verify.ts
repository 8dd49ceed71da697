import { asAddress, selectorOf } from '../chain/abi';
import { codeFacts, isReadOnly } from '../chain/bytecode';
import type { Snapshot } from '../chain/chain';
import { changeOf, type Observation, type ProbeCall, type ProbeOptions, tryEach, type Watch } from '../chain/probe';
import { readGetters } from '../chain/surface';
import { type Address, isBurnAddress, wordOf } from '../model/address';
import { type Asset, assetKey } from '../model/asset';
import { unique, zip } from '../model/collections';
import type { Route, Template } from '../model/holding';
import type { Profile } from '../scan/profile';
import { knownFunction } from './known-functions';
import { uses } from './template';

/** A try after which the holder had less. */
export interface Lead {
  asset: Asset;
  template: Template;
  call: ProbeCall;
}

export interface Proof {
  pays: Route['pays'];
  payee?: Address;
  /** How many of the contract's getters answer differently afterwards. */
  sideEffects: number;
}

export interface Surroundings {
  profile: Profile;
  recipient: Address;
  /** Other holdings, which must not fall. */
  guards: Asset[];
  /** Who a function with a fixed destination might pay. */
  payees: Address[];
  probe: ProbeOptions;
}

const MAX_PAYEES = 40;
const MAX_GETTERS = 40;
const MAX_ACCOUNT_GETTERS = 24;

/** Getters of the caller's own account. If one falls, the function was a withdrawal of the caller's own deposit. */
function accountWatches({ address: to, functions }: Profile, caller: Address, { token }: Asset): Watch[] {
  const [who, what] = [wordOf(caller), wordOf(token ?? 0)];
  return functions
    .filter(isReadOnly)
    .flatMap(({ selector, types }) => {
      if (types === 'address') return [selector + who];
      return types === 'address,address' ? [selector + who + what, selector + what + who] : [];
    })
    .slice(0, MAX_ACCOUNT_GETTERS)
    .map((data) => ({ to, data }));
}

/** Accepts a lead only if the intended payee gains, no other holding falls, and the contract is left as it was. */
export async function verifyLeads(at: Snapshot, leads: Lead[], around: Surroundings): Promise<(Proof | undefined)[]> {
  const { profile, recipient, guards, probe } = around;
  const { address: holder } = profile;
  const getters = [...(await readGetters(at, holder))].slice(0, MAX_GETTERS);
  const isRole = getters.map(
    ([, reply]) => reply.length === 66 && !isBurnAddress(asAddress(reply) ?? holder) && asAddress(reply) !== null,
  );
  const supply = getters.findIndex(([selector]) => selector === selectorOf('totalSupply()'));

  const checks = leads.map(({ asset, template, call }) => {
    const fixed = around.payees.filter((payee) => payee !== asset.token && payee !== holder && !isBurnAddress(payee));
    const payees = unique([recipient, call.from, ...fixed.slice(0, MAX_PAYEES)]);
    const others = guards.filter(
      (guard) => assetKey(guard) !== assetKey(asset) && !(guard.token === asset.token && guard.tokenId === null),
    );
    const parts: Watch[][] = [
      [holder, ...payees].map((account) => ({ asset, account })),
      [...others.map((other) => ({ asset: other, account: holder })), ...accountWatches(profile, call.from, asset)],
      getters.map(([data]) => ({ to: holder, data, digest: data !== getters[supply]?.[0] })),
    ];

    function judge(seen: Observation): Proof | undefined {
      let index = 0;
      const [[own, ...gains] = [], kept = [], answers = []] = parts.map((part) =>
        part.map(() => changeOf(seen, index++) ?? 0n),
      );
      const lost = -(own ?? 0n);
      // A token may take a fee, but most of what leaves has to arrive.
      const paid = gains.findIndex((gain) => gain > 0n && 2n * gain >= lost);
      if (!seen.ok || lost <= 0n || paid === -1 || kept.some((change) => change < 0n)) return undefined;
      if (answers.some((change, at) => change !== 0n && (isRole[at] || (at === supply && asset.token !== holder))))
        return undefined;
      const mayDestroy = asset.token === null && profile.codes.some((code) => codeFacts(code).selfDestructs);
      if (mayDestroy && !knownFunction(template.selector) && !uses(template, 'amount', 'call-value')) return undefined;
      const sideEffects = answers.filter((change) => change !== 0n).length;
      if (paid < 2) return { pays: paid === 0 ? 'recipient' : 'caller', sideEffects };
      return { pays: 'fixed', payee: payees[paid] as Address, sideEffects };
    }
    return { trial: { call, watches: parts.flat() }, judge };
  });
  const seen = await tryEach(
    at,
    checks.map(({ trial }) => trial),
    probe,
  );
  return zip(checks, seen).map(([{ judge }, observation]) => judge(observation));
}
