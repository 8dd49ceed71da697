// What the search for exits tells the books, which were first kept without it.

import { accountKind } from '../authority/account-kind';
import type { Profile } from '../authority/profile';
import type { AssetFacts, ContractFacts } from '../books/facts';
import type { GatheredFacts } from '../books/gather/gather-facts';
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

type ProvedExits = [ExitSubject, Exit][];

/**
 * Those who can make an exit are admins, even where no getter or log names them. A pool that can is
 * not.
 */
async function adminsAmongCallers(at: Snapshot, exits: Exit[]): Promise<Address[]> {
  const authorities = exits.flatMap(({ routes, upgrader }) => [
    upgrader,
    ...routes.flatMap(({ caller, onward }) => [caller, onward?.caller]),
  ]);
  const callers = uniqueBy(authorities.filter(isPresent), ({ address }) => address);
  const kinds = await Promise.all(
    callers.map(({ kind, address }) => (kind === 'contract' ? accountKind(at, address) : 'wallet')),
  );
  const admins: Address[] = [];
  for (const [caller, kind] of zip(callers, kinds)) {
    if (kind === 'wallet' || kind === 'smart-account') admins.push(...accountsOf(caller));
  }
  return unique(admins);
}

/** Those who paid a lot's sender something that may have been its refund. */
function payersInQuestion(split: Split | undefined): Address[] {
  const questions = split?.lots.flatMap((lot) => [...lot.questions, ...lot.waived]) ?? [];
  const payments = questions.filter((question) => question.kind === 'payment');
  return unique(payments.map(({ credit }) => credit.from).filter(isPresent));
}

/** Those whose payment to a sender is in question, and for whom an admin's exit works as well. */
async function adminsAmongPayers(
  at: Snapshot,
  { address: holder, adminAccounts }: ContractFacts,
  provedExits: ProvedExits,
  splitByAsset: Map<string, Split>,
): Promise<Address[]> {
  const trials = provedExits.flatMap(([{ asset, amount }, { routes, weak }]) => {
    if (weak) return [];
    const adminRoute = routes.find(({ caller, template }) => caller && template !== 'self');
    const outsiders = payersInQuestion(splitByAsset.get(assetKey(asset))).filter(
      (payer) => !adminAccounts.has(payer) && payer !== asset.token && payer !== holder,
    );
    if (!adminRoute || outsiders.length === 0) return [];
    const message = encodeRoute(adminRoute, { asset, holder, to: RECIPIENT, amount });
    if (!message) return [];
    return outsiders.map((from) => ({
      call: { from, ...message },
      watches: [{ asset, account: holder }],
    }));
  });
  const results = await tryEach(at, trials);
  return zip(trials, results)
    .filter(([, result]) => (changeOf(result, 0) ?? 0n) < 0n)
    .map(([{ call }]) => call.from);
}

/**
 * The functions by which admins have paid depositors, and which a finished search found to be no
 * way out for mistakes.
 */
function withdrawalFunctionsOf(
  { address, functions }: Profile,
  contract: ContractFacts,
  assets: AssetFacts[],
  exits: Exit[],
): Hex[] {
  const isUnproved = ({ verdict, weak }: Exit) =>
    weak || verdict === 'unknown' || verdict === 'disallowed';
  if (exits.length === 0 || exits.some(isUnproved)) return [];

  const exitSelectors = new Set<Hex>();
  for (const { template } of exits.flatMap(({ routes }) => routes)) {
    if (template !== 'self') exitSelectors.add(template.selector);
  }

  const payoutSelectors = new Set<Hex>();
  for (const { transfers } of assets) {
    const deposits = transfers.filter(({ origin }) => origin === 'deposit');
    const depositors = new Set(deposits.map(({ party }) => party));
    for (const { incoming, party, call } of transfers) {
      if (incoming || !depositors.has(party)) continue;
      if (call?.to === address && contract.admins.has(call.from))
        payoutSelectors.add(call.selector);
    }
  }

  function mayRescue(selector: Hex, types: string): boolean {
    if (exitSelectors.has(selector) || contract.isRescueFunction(selector)) return true;
    // A function that takes calldata, or new code, can do anything.
    return /bytes(?!\d)/.test(types) || selector === selectorOf('upgradeTo(address)');
  }
  return functions
    .filter(({ selector, types }) => payoutSelectors.has(selector) && !mayRescue(selector, types))
    .map(({ selector }) => selector);
}

/** Undefined if the exits add nothing. */
export async function learnFromExits(
  at: Snapshot,
  profile: Profile,
  { contract, assets }: Omit<GatheredFacts, 'gaps'>,
  provedExits: ProvedExits,
  splits: Split[],
): Promise<FromExits | undefined> {
  const exits = provedExits.map(([, exit]) => exit);
  const splitByAsset = new Map(
    zip(assets, splits).map(([{ asset }, split]) => [assetKey(asset), split]),
  );
  const [callers, payers] = await Promise.all([
    adminsAmongCallers(at, exits),
    adminsAmongPayers(at, contract, provedExits, splitByAsset),
  ]);
  const admins = unique([...callers, ...payers]).filter(
    (admin) => admin !== profile.address && !contract.adminAccounts.has(admin),
  );
  const withdrawalFunctions = withdrawalFunctionsOf(profile, contract, assets, exits);
  if (admins.length === 0 && withdrawalFunctions.length === 0) return undefined;
  return { admins, withdrawalFunctions };
}
