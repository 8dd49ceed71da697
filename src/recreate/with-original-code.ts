// A contract that has to come back as it was: gathered, rehearsed and judged.
import { profileOf } from '../authority/profile';
import { authorityOf } from '../authority/resolve-authority';
import type { Holder } from '../chain/assets';
import { getCode } from '../chain/chain';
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
import type { Recipe } from './try-creation';

export interface RecreationOptions extends StrandedOptions {
  /** The signer, if there is one. */
  sender?: Address | undefined;
}

export interface Recreation extends RehearsalOutcome {
  actions: RehearsedAction[];
  isRace: boolean;
}

/** A contract can send a call only if it is here, and someone can have it do so. */
async function requireAbleSenders({ here, home }: Chains, actions: Action[]): Promise<void> {
  for (const sender of await contractsAmong(home, signersOf(actions))) {
    const only = `Only the contract ${checksum(sender)} can make one of the calls`;
    if ((await getCode(here, sender)) === '0x')
      throw new Obstacle('none-found', `${only}, and it is not on this chain.`, {
        next: 'Recreate that one first.',
      });
    if ((await authorityOf(here, sender)).kind === 'contract')
      throw new Obstacle('none-found', `${only}, and no way is known to have it do so.`, {
        next: "For a smart account, send its first user operation on this chain with the account's own wallet.",
      });
  }
}

/** The address that an action gives code, and the one whose nonce it uses up. */
function addressesTakenBy({ makes, sender, nonce }: Action): Address[] {
  const ofNonce = sender && nonce !== undefined ? createAddress(sender, nonce) : null;
  return [makes, ofNonce].filter(isPresent);
}

/**
 * What lies at the addresses that the actions take or make, and in the contracts that a replay
 * calls.
 */
async function fundsAtStake(
  { here }: Chains,
  actions: Action[],
  made: Set<Address>,
  options: StrandedOptions,
) {
  const taken = actions.flatMap(addressesTakenBy);
  const called = actions.flatMap(({ signed, to }) => (signed && to ? [to] : []));
  const { funds } = await strandedFunds(here, [...made, ...taken, ...called], options);
  const lost = taken.find((address) => funds.has(address) && !made.has(address));
  if (!lost) return funds;
  throw new Obstacle(
    'none-found',
    `A transaction on the way would end the chance of the funds at ${checksum(lost)}.`,
    {
      next: 'Recreate that address first.',
    },
  );
}

/** Those funds, and the sender's own balance of the same assets. */
function balancesToKeep(funds: Map<Address, Funds[]>, anyone: Address): Holder[] {
  const held = [...funds].flatMap(([account, holdings]) =>
    holdings.map(({ asset }) => ({ asset, account })),
  );
  const assets = uniqueBy(held, ({ asset }) => assetKey(asset));
  return [...held, ...assets.map(({ asset }) => ({ asset, account: anyone }))];
}

/**
 * The contracts that the target names and that will be here, its logic aside. It may obey one, as a
 * clone does its factory.
 */
async function contractsItNames(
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

async function attempt(
  chains: Chains,
  recipe: Recipe,
  options: RecreationOptions,
  unmade: Map<Address, Obstacle>,
): Promise<Recreation> {
  const { here, home } = chains;
  const target = recipe.address;
  const gathering = new Gathering(here, home, options.sender, unmade);
  const { isRace } = await gathering.add(recipe, 'target');
  const { studies, adminContracts, oldAdmins, warnings } = gathering.gathered;
  const actions = gathering.inOrder(recipe);
  await requireAbleSenders(chains, actions);

  here.observer.progress('Rehearsing');
  const made = new Set([...studies.values()].flatMap((study) => study.made));
  const funds = await fundsAtStake(chains, actions, made, options);
  const holders = [...funds.keys()].filter((holder) => made.has(holder));
  const readings = new Map<Address, AdminReading>();
  for (const address of [
    target,
    ...holders,
    ...adminContracts,
    ...(await contractsItNames(chains, target, made)),
  ])
    readings.set(address, studies.get(address)?.reading ?? (await adminReading(home, address, [])));
  const anyone = options.sender ?? ANY_SIGNER;
  const rehearsal = await rehearse(here, {
    actions,
    anyone,
    kept: balancesToKeep(funds, anyone),
    readings,
  });
  const judgement = await judgeRehearsal(chains, {
    target,
    actions,
    studies,
    made,
    funds,
    readings,
    rehearsal,
  });
  return {
    actions: asRehearsed(actions, rehearsal),
    isRace,
    admins: judgement.admins,
    oldAdmins: unique([...oldAdmins, ...judgement.oldAdmins]),
    warnings: [...warnings, ...judgement.warnings],
  };
}

/**
 * A contract that fails in the rehearsal may be one owner of several, so the rest is tried again
 * without it.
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
      if (error.unmade === recipe.address || unmade.has(error.unmade)) throw error;
      unmade.set(error.unmade, error);
    }
  }
}
