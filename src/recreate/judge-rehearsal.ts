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
  /** How to read the admins of each contract that holds funds, or has a say in the target. */
  readings: Map<Address, AdminReading>;
  rehearsal: Rehearsal;
}

export interface RehearsalOutcome {
  /** The admins that the target would have here. */
  admins: Address[];
  /** For each contract whose admins here are not those of today, a sentence that says so. */
  oldAdmins: string[];
  warnings: string[];
}

/**
 * A warning for each contract whose admins here would not be today's. A contract that a stranger
 * could claim is an obstacle.
 */
async function judgeAdmins(
  chains: Chains,
  { studies, made, readings, rehearsal }: Rehearsed,
): Promise<string[]> {
  const warnings: string[] = [];
  for (const [address, reading] of readings) {
    const here = rehearsal.admins.get(address) as AdminSet;
    const first = studies.get(address)?.firstAdmins;
    const today = await readAdmins(chains.home, reading);
    const warning = oldAdminsWarning({ address, here, first, today });
    if (warning) warnings.push(warning);

    if (!made.has(address)) continue;
    const selector = await claimingFunction(chains, address, reading, rehearsal.afterwards);
    if (selector) {
      throw new Obstacle(
        'none-found',
        `Here anyone could claim ${checksum(address)}, by its function ${selector}.`,
      );
    }
  }
  return warnings;
}

/** The action that gives the address its code, itself or through a constructor. */
function creationOf({ actions, studies }: Rehearsed, address: Address): Action {
  return actions.find(({ makes }) => makes && studies.get(makes)?.made.includes(address)) as Action;
}

/** Whether the funds at the address could leave once it is made, and who could get them. */
async function judgeHolder(
  chains: Chains,
  rehearsed: Rehearsed,
  address: Address,
): Promise<RehearsalOutcome> {
  const { target, made, funds, rehearsal } = rehearsed;
  const { accounts } = rehearsal.admins.get(address) as AdminSet;
  const creation = creationOf(rehearsed, address);
  const namedInCreation = addressesNamedIn(creation.data).reverse();
  const { callers, payees, warnings, obstacle } = await findWayOut(chains, {
    address,
    funds: funds.get(address) ?? [],
    admins: accounts,
    suspects: [creation.sender, ...namedInCreation].filter(isPresent),
    made,
    afterwards: rehearsal.afterwards,
  });
  if (obstacle && address === target) throw obstacle;
  // Where a key makes this holder, the key could save its funds with a vault instead. Where a
  // factory does, the address can never have other code, so nothing is lost and a warning will do.
  if (obstacle && creation.to === null) {
    throw new Obstacle(
      'none-found',
      `It needs ${checksum(address)}, whose own funds would then have no way out.`,
      { next: 'Recreate that address instead. That ends the chance of this one.' },
    );
  }

  // With no getter to name its admins, they are those who can move its funds.
  const unnamedAdmins = accounts.length === 0 ? callers : [];
  const { named, stored } = await profileOf(chains.home, address);
  const knownAtHome = [...named, ...stored, ...accounts];
  const strangers = [...unnamedAdmins, ...payees].filter(
    (account) => !knownAtHome.includes(account),
  );
  const oldAdmins = strangers.map(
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
  const oldAdmins = await judgeAdmins(chains, rehearsed);
  const targetOutcome = await judgeHolder(chains, rehearsed, target);
  const outcomes = [targetOutcome];
  for (const holder of funds.keys()) {
    if (holder === target || !made.has(holder)) continue;
    outcomes.push(await judgeHolder(chains, rehearsed, holder));
  }
  return {
    admins: targetOutcome.admins,
    oldAdmins: [...oldAdmins, ...outcomes.flatMap((outcome) => outcome.oldAdmins)],
    warnings: outcomes.flatMap(({ warnings }) => warnings),
  };
}
