// What a rehearsal shows of who would control the funds here, and whether they could get them out.
import { profileOf } from '../authority/profile';
import type { Funds } from '../holdings/stranded';
import { type Address, checksum } from '../model/address';
import { isPresent } from '../model/utils/collections';
import type { Action, Chains } from './action';
import { type AdminReading, type AdminSet, readAdmins } from './admins';
import { addressesNamedIn } from './inner-calls';
import { oldAdminsWarning } from './judge-admins';
import { Obstacle } from './obstacle';
import type { Rehearsal } from './rehearse';
import type { RecipeStudy } from './study-recipe';
import { claimingFunction } from './unclaimed';
import { findWayOut } from './way-out';

export interface Rehearsed {
  target: Address;
  actions: Action[];
  studies: Map<Address, RecipeStudy>;
  /** Every address that is given code. */
  made: Set<Address>;
  /** What lies at those addresses. */
  funds: Map<Address, Funds[]>;
  /** Of each contract that holds funds, or has a say in the target. */
  readings: Map<Address, AdminReading>;
  rehearsal: Rehearsal;
}

export interface RehearsalOutcome {
  /** The target's. */
  admins: Address[];
  /** For each contract whose admins here are not those of today, a sentence that says so. */
  oldAdmins: string[];
  warnings: string[];
}

async function oldAdminsOf(
  { here, home }: Chains,
  { studies, made, readings, rehearsal }: Rehearsed,
) {
  const warnings: (string | undefined)[] = [];
  for (const [address, reading] of readings) {
    const first = studies.get(address)?.firstAdmins;
    const today = await readAdmins(home, reading);
    warnings.push(
      oldAdminsWarning({ address, here: rehearsal.admins.get(address) as AdminSet, first, today }),
    );
    const selector =
      made.has(address) &&
      (await claimingFunction(here, home, address, reading, rehearsal.afterwards));
    if (selector)
      throw new Obstacle(
        'none-found',
        `Here anyone could claim ${checksum(address)}, by its function ${selector}.`,
      );
  }
  return warnings.filter(isPresent);
}

async function judgeHolder(
  chains: Chains,
  rehearsed: Rehearsed,
  address: Address,
): Promise<RehearsalOutcome> {
  const { target, actions, studies, made, funds, rehearsal } = rehearsed;
  const { accounts } = rehearsal.admins.get(address) as AdminSet;
  const creation = actions.find(
    ({ makes }) => makes && studies.get(makes)?.made.includes(address),
  ) as Action;
  const suspects = [creation.sender, ...addressesNamedIn(creation.data).reverse()].filter(
    isPresent,
  );
  const query = { address, funds: funds.get(address) ?? [], admins: accounts, suspects, made };
  const { callers, payees, warnings, obstacle } = await findWayOut(chains, {
    ...query,
    afterwards: rehearsal.afterwards,
  });
  if (obstacle && address === target) throw obstacle;
  // A key could put a vault at such an address instead. Any other address can only ever have this
  // code.
  if (obstacle && creation.to === null)
    throw new Obstacle(
      'none-found',
      `It needs ${checksum(address)}, whose own funds would then have no way out.`,
      {
        next: 'Recreate that address instead. That ends the chance of this one.',
      },
    );

  // With no getter to name its admins, they are those who can move its funds.
  const unnamedAdmins = accounts.length === 0 ? callers : [];
  const { named, stored } = await profileOf(chains.home, address);
  const knownAtHome = [...named, ...stored, ...accounts];
  const oldAdmins = [...unnamedAdmins, ...payees]
    .filter((account) => !knownAtHome.includes(account))
    .map(
      (account) =>
        `Here ${checksum(account)} could get the funds of ${checksum(address)}, which no longer names that account at home.`,
    );
  return {
    admins: [...accounts, ...unnamedAdmins],
    oldAdmins,
    warnings: obstacle ? [obstacle.message] : warnings,
  };
}

export async function judgeRehearsal(
  chains: Chains,
  rehearsed: Rehearsed,
): Promise<RehearsalOutcome> {
  const { target, funds, made } = rehearsed;
  const oldAdmins = await oldAdminsOf(chains, rehearsed);
  const judgements = [await judgeHolder(chains, rehearsed, target)];
  for (const holder of funds.keys()) {
    if (holder !== target && made.has(holder))
      judgements.push(await judgeHolder(chains, rehearsed, holder));
  }
  return {
    admins: (judgements[0] as RehearsalOutcome).admins,
    oldAdmins: [...oldAdmins, ...judgements.flatMap((judgement) => judgement.oldAdmins)],
    warnings: judgements.flatMap(({ warnings }) => warnings),
  };
}
