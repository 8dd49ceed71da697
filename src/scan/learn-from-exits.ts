// What the search for exits tells the books, which were first kept without it.

import { accountKind } from '../authority/account-kind';
import type { Profile } from '../authority/profile';
import type { AssetFacts, ContractFacts } from '../books/facts';
import type { Facts } from '../books/gather/gather-facts';
import { selectorOf } from '../chain/abi';
import type { Snapshot } from '../chain/chain';
import { changeOf, tryEach } from '../chain/simulate/probe';
import { encodeRoute } from '../exits/call-template';
import { type ExitSubject, RECIPIENT } from '../exits/exit';
import type { Address, Hex } from '../model/address';
import { assetKey } from '../model/asset';
import { accountsOf } from '../model/authority';
import type { Exit, FromExits, Split } from '../model/holding';
import { isPresent, unique, uniqueBy, zip } from '../model/utils/collections';

type Proved = [ExitSubject, Exit][];

/** Those who can make an exit are admins, even where no getter or log names them. A pool that can is not. */
async function callersOf(at: Snapshot, exits: Exit[]): Promise<Address[]> {
  const all = exits.flatMap(({ routes, upgrader }) => [
    upgrader,
    ...routes.flatMap(({ caller, onward }) => [caller, onward?.caller]),
  ]);
  const callers = uniqueBy(all.filter(isPresent), ({ address }) => address);
  const kinds = await Promise.all(
    callers.map(({ kind, address }) => (kind === 'contract' ? accountKind(at, address) : 'wallet')),
  );
  return unique(
    zip(callers, kinds).flatMap(([caller, kind]) =>
      kind === 'wallet' || kind === 'smart-account' ? accountsOf(caller) : [],
    ),
  );
}

/** Those whose payment to a sender is in question, and for whom an admin's exit works as well. */
async function payersWhoAreAdmins(
  at: Snapshot,
  { address: holder, adminAccounts }: ContractFacts,
  proved: Proved,
  splits: Map<string, Split>,
): Promise<Address[]> {
  const trials = proved.flatMap(([{ asset, amount }, { routes, weak }]) => {
    const route = weak ? undefined : routes.find(({ caller, template }) => caller && template !== 'self');
    const questions = splits.get(assetKey(asset))?.lots.flatMap((lot) => [...lot.questions, ...lot.waived]) ?? [];
    const senders = questions.flatMap((question) => (question.kind === 'payment' ? (question.credit.from ?? []) : []));
    const payers = unique(senders).filter(
      (from) => !adminAccounts.has(from) && from !== asset.token && from !== holder,
    );
    const message = route && payers.length > 0 && encodeRoute(route, { asset, holder, to: RECIPIENT, amount });
    return message ? payers.map((from) => ({ call: { from, ...message }, watches: [{ asset, account: holder }] })) : [];
  });
  return zip(trials, await tryEach(at, trials)).flatMap(([{ call }, seen]) =>
    (changeOf(seen, 0) ?? 0n) < 0n ? [call.from] : [],
  );
}

/** The functions by which admins have paid depositors, and which a finished search found to be no way out for mistakes. */
function withdrawalFunctions(
  { address, functions }: Profile,
  contract: ContractFacts,
  assets: AssetFacts[],
  exits: Exit[],
): Hex[] {
  if (
    exits.length === 0 ||
    exits.some(({ verdict, weak }) => weak || verdict === 'unknown' || verdict === 'disallowed')
  )
    return [];
  const exitSelectors = new Set(
    exits.flatMap(({ routes }) => routes.map(({ template }) => template !== 'self' && template.selector)),
  );
  const used = new Set(
    assets.flatMap(({ transfers }) => {
      const depositors = new Set(transfers.flatMap(({ origin, party }) => (origin === 'deposit' ? [party] : [])));
      return transfers.flatMap(({ incoming, party, call }) =>
        !incoming && call?.to === address && contract.admins.has(call.from) && depositors.has(party)
          ? [call.selector]
          : [],
      );
    }),
  );
  // One that takes calldata can do anything.
  const mayRescue = (selector: Hex, types: string): boolean =>
    exitSelectors.has(selector) ||
    contract.isRescueFunction(selector) ||
    /bytes(?!\d)/.test(types) ||
    selector === selectorOf('upgradeTo(address)');
  return functions.flatMap(({ selector, types }) =>
    used.has(selector) && !mayRescue(selector, types) ? [selector] : [],
  );
}

/** Undefined if the exits add nothing. */
export async function learnFromExits(
  at: Snapshot,
  profile: Profile,
  { contract, assets }: Omit<Facts, 'gaps'>,
  proved: Proved,
  splits: Split[],
): Promise<FromExits | undefined> {
  const exits = proved.map(([, exit]) => exit);
  const byAsset = new Map(zip(assets, splits).map(([{ asset }, split]) => [assetKey(asset), split]));
  const found = await Promise.all([callersOf(at, exits), payersWhoAreAdmins(at, contract, proved, byAsset)]);
  const admins = unique(found.flat()).filter(
    (caller) => caller !== profile.address && !contract.adminAccounts.has(caller),
  );
  const withdrawals = withdrawalFunctions(profile, contract, assets, exits);
  return admins.length + withdrawals.length > 0 ? { admins, withdrawalFunctions: withdrawals } : undefined;
}
