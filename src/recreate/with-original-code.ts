// A contract that has to come back as it was: gathered, rehearsed and judged.
import { profileOf } from '../authority/profile';
import { authorityOf } from '../authority/resolve-authority';
import type { Holder } from '../chain/assets';
import { getCode, type Snapshot } from '../chain/chain';
import { contractsAmong } from '../chain/contracts-among';
import { type Funds, type StrandedOptions, strandedFunds } from '../holdings/stranded';
import { type Address, ANY_SIGNER, checksum } from '../model/address';
import { assetKey } from '../model/asset';
import { isPresent, uniqueBy } from '../model/utils/collections';
import { type Action, type RehearsedAction, signersOf } from './action';
import { type AdminReading, type AdminSet, adminReading, readAdmins } from './admins';
import { createAddress } from './create-address';
import { Gathering } from './gather-actions';
import { addressesNamedIn } from './inner-calls';
import { oldAdminsWarning } from './judge-admins';
import { Obstacle } from './obstacle';
import { type Rehearsal, rehearse } from './rehearse';
import type { Recipe } from './try-creation';
import { claimingFunction } from './unclaimed';
import { requireWayOut } from './way-out';

export interface Chains {
  here: Snapshot;
  home: Snapshot;
}

export interface RecreationOptions extends StrandedOptions {
  /** The signer, if there is one. */
  sender?: Address | undefined;
}

export interface Recreation {
  actions: RehearsedAction[];
  admins: Address[];
  isRace: boolean;
  /** For each contract whose admins here are not those of today, a sentence that says so. */
  oldAdmins: string[];
  warnings: string[];
}

/** A contract can send a call only if it is here, and someone can have it do so. */
async function requireAbleSenders({ here, home }: Chains, actions: Action[]): Promise<void> {
  for (const sender of await contractsAmong(home, signersOf(actions))) {
    const only = `Only the contract ${checksum(sender)} can make one of the calls`;
    if ((await getCode(here, sender)) === '0x')
      throw new Obstacle('none-found', `${only}, and it is not on this chain.`, { next: 'Recreate that one first.' });
    if ((await authorityOf(here, sender)).kind === 'contract')
      throw new Obstacle('none-found', `${only}, and no way is known to have it do so.`, {
        next: "For a smart account, send its first user operation on this chain with the account's own wallet.",
      });
  }
}

/** The addresses that the actions give code, or whose nonce they use up. */
const addressesTouched = (actions: Action[]): Address[] =>
  actions
    .flatMap(({ makes, sender, nonce }) => [makes, sender && nonce !== undefined ? createAddress(sender, nonce) : null])
    .filter(isPresent);

/** What lies at the new addresses, and the sender's own balance of the same assets. */
function balancesToKeep(funds: Map<Address, Funds[]>, anyone: Address): Holder[] {
  const held = [...funds].flatMap(([account, own]) => own.map(({ asset }) => ({ asset, account })));
  const assets = uniqueBy(held, ({ asset }) => assetKey(asset));
  return [...held, ...assets.map(({ asset }) => ({ asset, account: anyone }))];
}

/** The admins of those that hold funds or own the target, as sentences about those that differ from today's. */
async function judgeAdmins(
  { here, home }: Chains,
  { studies }: Gathering,
  readings: Map<Address, AdminReading>,
  { admins, afterwards }: Rehearsal,
): Promise<string[]> {
  const warnings: (string | undefined)[] = [];
  for (const [address, reading] of readings) {
    const first = studies.get(address)?.firstAdmins;
    const today = await readAdmins(home, reading);
    warnings.push(oldAdminsWarning({ address, here: admins.get(address) as AdminSet, first, today }));
    const selector = await claimingFunction(here, home, address, reading, afterwards);
    if (selector)
      throw new Obstacle('none-found', `Here anyone could claim ${checksum(address)}, by its function ${selector}.`);
  }
  return warnings.filter(isPresent);
}

export async function withOriginalCode(
  chains: Chains,
  recipe: Recipe,
  options: RecreationOptions,
): Promise<Recreation> {
  const { here, home } = chains;
  const { address, call } = recipe;
  const gathering = new Gathering(here, home, options.sender);
  const study = await gathering.add(recipe, 'target');
  const actions = gathering.inOrder(recipe);
  await requireAbleSenders(chains, actions);

  here.observer.progress('Rehearsing');
  const { funds } = await strandedFunds(here, addressesTouched(actions), options);
  const made = new Set([...gathering.studies.values()].flatMap((each) => each.made));
  const [lost] = [...funds.keys()].filter((holder) => !made.has(holder));
  if (lost)
    throw new Obstacle(
      'none-found',
      `A transaction on the way would end the chance of the funds at ${checksum(lost)}.`,
      {
        next: 'Recreate that address first.',
      },
    );
  const readings = new Map<Address, AdminReading>();
  for (const judged of [address, ...funds.keys(), ...gathering.adminContracts])
    readings.set(judged, gathering.studies.get(judged)?.reading ?? (await adminReading(home, judged, [])));
  const anyone = options.sender ?? ANY_SIGNER;
  const rehearsal = await rehearse(here, { actions, anyone, kept: balancesToKeep(funds, anyone), readings });
  const oldAdmins = await judgeAdmins(chains, gathering, readings, rehearsal);

  const { accounts } = rehearsal.admins.get(address) as AdminSet;
  const suspects = [call.from, ...addressesNamedIn(call.data).reverse()];
  const query = { address, funds: funds.get(address) ?? [], admins: accounts, suspects, made };
  const { callers, warnings } = await requireWayOut(here, home, { ...query, afterwards: rehearsal.afterwards });
  // With no getter to name its admins, they are those who can move its funds.
  const unnamed = accounts.length === 0 ? callers : [];
  const { named, stored } = await profileOf(home, address);
  for (const former of unnamed.filter((caller) => ![...named, ...stored].includes(caller)))
    oldAdmins.push(`Here ${checksum(former)} could move the funds. At home the contract no longer names that account.`);
  return {
    actions: actions.map((action, place) => ({
      ...action,
      gas: rehearsal.gas[place] ?? 0,
      checks: (action.makes && rehearsal.admins.get(action.makes)?.checks) || [],
    })),
    admins: [...accounts, ...unnamed],
    isRace: study.isRace,
    oldAdmins,
    warnings: [...gathering.warnings, ...warnings],
  };
}
