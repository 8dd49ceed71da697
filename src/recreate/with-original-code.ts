// Recreates a contract with the code that it has at home: gathers the actions that this takes,
// rehearses them here, and judges the result.

import { profileOf } from '../authority/profile';
import { authorityOf } from '../authority/resolve-authority';
import type { Holder } from '../chain/assets';
import { getCode, type Snapshot } from '../chain/chain';
import { contractsAmong } from '../chain/contracts-among';
import { type Funds, type StrandedOptions, strandedFunds } from '../holdings/stranded';
import { type Address, ANY_SIGNER, checksum } from '../model/address';
import { assetKey } from '../model/asset';
import { createAddress } from '../model/create-address';
import { isPresent, unique, uniqueBy, zip } from '../model/utils/collections';
import { type Action, type Chains, type RehearsedAction, signersOf } from './action';
import { type AdminReading, adminReading } from './admins';
import { Gathering } from './gather-actions';
import { judgeRehearsal, type RehearsalOutcome } from './judge-rehearsal';
import { Obstacle } from './obstacle';
import { type Rehearsal, rehearse } from './rehearse';
import type { RecipeStudy } from './study-recipe';
import type { Recipe } from './try-creation';

export interface RecreationOptions extends StrandedOptions {
  /** The signer, if there is one. */
  sender?: Address | undefined;
}

export interface Recreation extends RehearsalOutcome {
  actions: RehearsedAction[];
  /** Someone else can take the address first. */
  isRace: boolean;
}

/** Where a contract has to make a call, it has to exist here, with admins who can have it do so. */
async function requireAbleSenders({ here, home }: Chains, actions: Action[]): Promise<void> {
  for (const sender of await contractsAmong(home, signersOf(actions))) {
    const only = `Only the contract ${checksum(sender)} can make one of the calls`;
    if ((await getCode(here, sender)) === '0x') {
      throw new Obstacle('none-found', `${only}, and it is not on this chain.`, {
        next: 'Recreate that one first.',
      });
    }
    if ((await authorityOf(here, sender)).kind === 'contract') {
      throw new Obstacle('none-found', `${only}, and no way is known to have it do so.`, {
        next: "For a smart account, send its first user operation on this chain with the account's own wallet.",
      });
    }
  }
}

/** The address that an action gives code, and the one whose nonce it uses up. */
function addressesTakenBy({ makes, sender, nonce }: Action): Address[] {
  const ofNonce = sender && nonce !== undefined ? createAddress(sender, nonce) : null;
  return [makes, ofNonce].filter(isPresent);
}

/**
 * The funds at the addresses that the actions take or make, and in the contracts that a replay
 * calls. It is an obstacle if an action would use up the nonce of an address that holds funds, and
 * leave no code there.
 */
async function fundsAtStake(
  { here }: Chains,
  actions: Action[],
  made: Set<Address>,
  options: StrandedOptions,
): Promise<Map<Address, Funds[]>> {
  const taken = actions.flatMap(addressesTakenBy);
  const replays = actions.filter(({ signed }) => signed);
  const called = replays.map(({ to }) => to).filter(isPresent);
  const { funds } = await strandedFunds(here, [...made, ...taken, ...called], options);
  const lost = taken.find((address) => funds.has(address) && !made.has(address));
  if (!lost) return funds;
  throw new Obstacle(
    'none-found',
    `A transaction on the way would end the chance of the funds at ${checksum(lost)}.`,
    { next: 'Recreate that address first.' },
  );
}

/** The balances that must not fall: the funds at stake, and the signer's of the same assets. */
function balancesToKeep(funds: Map<Address, Funds[]>, signer: Address): Holder[] {
  const held = [...funds].flatMap(([account, holdings]) =>
    holdings.map(({ asset }) => ({ asset, account })),
  );
  const assets = uniqueBy(held, ({ asset }) => assetKey(asset));
  return [...held, ...assets.map(({ asset }) => ({ asset, account: signer }))];
}

/**
 * The contracts that the target names and that will exist here, its logic aside. The target may
 * obey one of them, as a clone obeys its factory, so their admins matter too.
 */
async function contractsNamedByTarget(
  { here, home }: Chains,
  target: Address,
  made: Set<Address>,
): Promise<Address[]> {
  const { named, stored, codeAddresses } = await profileOf(home, target);
  const candidates = unique([...named, ...stored]).filter(
    (address) => !codeAddresses.includes(address),
  );
  const atHome = await contractsAmong(home, candidates);
  const existing = await contractsAmong(here, atHome);
  return atHome.filter((contract) => made.has(contract) || existing.includes(contract));
}

function asRehearsed(actions: Action[], { gas, admins }: Rehearsal): RehearsedAction[] {
  return zip(actions, gas).map(([action, used]) => {
    const checks = action.makes ? admins.get(action.makes)?.checks : undefined;
    return { ...action, gas: used, checks: checks ?? [] };
  });
}

/** How to read the admins of each contract. One that has been studied has its reading already. */
async function adminReadings(
  home: Snapshot,
  contracts: Address[],
  studies: Map<Address, RecipeStudy>,
): Promise<Map<Address, AdminReading>> {
  const readings = new Map<Address, AdminReading>();
  for (const contract of contracts) {
    const reading = studies.get(contract)?.reading ?? (await adminReading(home, contract, []));
    readings.set(contract, reading);
  }
  return readings;
}

async function attempt(
  chains: Chains,
  recipe: Recipe,
  options: RecreationOptions,
  unmade: Map<Address, Obstacle>,
): Promise<Recreation> {
  const { here, home } = chains;
  const target = recipe.address;
  const gathering = new Gathering(chains, options.sender, unmade);
  const { isRace } = await gathering.add(recipe, 'target');
  const { studies, adminContracts, oldAdmins, warnings } = gathering.gathered;
  const actions = gathering.inOrder(recipe);
  await requireAbleSenders(chains, actions);

  here.observer.progress('Rehearsing');
  const made = new Set([...studies.values()].flatMap((study) => study.made));
  const funds = await fundsAtStake(chains, actions, made, options);
  const holders = [...funds.keys()].filter((holder) => made.has(holder));
  const namedByTarget = await contractsNamedByTarget(chains, target, made);
  const judged = [target, ...holders, ...adminContracts, ...namedByTarget];
  const readings = await adminReadings(home, judged, studies);
  const signer = options.sender ?? ANY_SIGNER;
  const kept = balancesToKeep(funds, signer);
  const rehearsal = await rehearse(here, { actions, signer, kept, readings });

  const rehearsed = { target, actions, studies, made, funds, readings, rehearsal };
  const outcome = await judgeRehearsal(chains, rehearsed);
  return {
    actions: asRehearsed(actions, rehearsal),
    isRace,
    admins: outcome.admins,
    oldAdmins: unique([...oldAdmins, ...outcome.oldAdmins]),
    warnings: [...warnings, ...outcome.warnings],
  };
}

/**
 * A contract that the rehearsal fails to make may be a spare owner, such as one of a 2-of-3 Safe.
 * So the attempt is repeated without each such contract, until the target works or cannot.
 */
export async function withOriginalCode(
  chains: Chains,
  recipe: Recipe,
  options: RecreationOptions,
): Promise<Recreation> {
  const unmade = new Map<Address, Obstacle>();
  for (;;) {
    try {
      return await attempt(chains, recipe, options, unmade);
    } catch (error) {
      if (!(error instanceof Obstacle) || !error.unmade) throw error;
      const isIndispensable = error.unmade === recipe.address || unmade.has(error.unmade);
      if (isIndispensable) throw error;
      unmade.set(error.unmade, error);
    }
  }
}
