// What a creation depends on, learnt at home by making it again with one thing changed.
import type { Snapshot } from '../chain/chain';
import { codeFacts } from '../chain/code/bytecode';
import { codeProfileOf } from '../chain/code/code-profile';
import { codesBehind, resolveProxy } from '../chain/code/proxy';
import { contractsAmong } from '../chain/contracts-among';
import { readData } from '../chain/read';
import type { ProbeCall, ProbeResult } from '../chain/simulate/probe';
import { STRANGER } from '../exits/exit';
import { type Address, checksum, hasAddress, toAddress } from '../model/address';
import { isPresent, unique, zip } from '../model/utils/collections';
import { type AdminReading, type AdminSet, adminReading, areSameAdmins } from './admins';
import { addressesNamedIn } from './inner-calls';
import { Obstacle } from './obstacle';
import { addressesMadeBy, blockBefore, isMade, type Recipe, tryCreating } from './try-creation';

export interface RecipeStudy {
  reading: AdminReading;
  /** Its admins when it has just been made. */
  firstAdmins: AdminSet;
  /** Every address that the call gives code. */
  made: Address[];
  /**
   * The contracts without which it comes out otherwise, and that this chain lacks or has other code
   * for.
   */
  needs: Address[];
  /** The only account that can make the call. Null if anyone can. */
  caller: Address | null;
  /** Anyone can make the address with other admins. */
  isRace: boolean;
}

/** How far the contracts that a factory names are followed. */
const HOPS = 3;
const MAX_NAMED = 60;

async function namedBy(home: Snapshot, contract: Address): Promise<Address[]> {
  const { named, stored, codeAddresses, proxy } = await codeProfileOf(home, contract);
  return [...codeAddresses, ...[proxy?.beacon].filter(isPresent), ...named, ...stored];
}

/** The contracts that its call, its code and its factory name. */
async function contractsNamed(home: Snapshot, { address, call }: Recipe): Promise<Address[]> {
  const behind = await codesBehind(home, address);
  const inCode = [...behind.values(), call.to ? '0x' : call.data].flatMap(
    (code) => codeFacts(code).addresses,
  );
  const first = [
    ...[call.to].filter(isPresent),
    ...behind.keys(),
    ...addressesNamedIn(call.data),
    ...inCode,
  ];
  const contracts = await contractsAmong(home, unique(first));
  let followed = contracts.filter((contract) => contract !== address);
  for (let hop = 1; hop < HOPS && contracts.length < MAX_NAMED; hop += 1) {
    const named = (await Promise.all(followed.map((contract) => namedBy(home, contract)))).flat();
    followed = await contractsAmong(
      home,
      unique(named).filter((contract) => !contracts.includes(contract)),
    );
    contracts.push(...followed);
  }
  return contracts.slice(0, MAX_NAMED);
}

async function differingHere(
  here: Snapshot,
  home: Snapshot,
  contracts: Address[],
): Promise<Address[]> {
  const reads = contracts.map((fingerprintOf) => ({ fingerprintOf }));
  const [ours, theirs] = await Promise.all([readData(here, reads), readData(home, reads)]);
  return contracts.filter((_, place) => ours[place] !== theirs[place]);
}

/** A proxy can be made without its logic, and is then of no use. */
async function logicOf(home: Snapshot, { address, call }: Recipe): Promise<Address[]> {
  const proxy = await resolveProxy(home, address);
  const logic = proxy?.implementation;
  return logic && (proxy.kind === 'clone' || hasAddress(call.data, logic)) ? [logic] : [];
}

const withStrangerFor = (call: ProbeCall, admin: Address): ProbeCall => ({
  ...call,
  from: STRANGER,
  data: call.data.replaceAll(admin.slice(2), STRANGER.slice(2)),
});

export async function studyRecipe(
  here: Snapshot,
  home: Snapshot,
  recipe: Recipe,
  suspects: Address[],
): Promise<RecipeStudy> {
  const { address, call, transaction, counter } = recipe;
  const roleSuspects = [
    call.from,
    toAddress(transaction.from),
    STRANGER,
    ...suspects,
    ...addressesNamedIn(call.data).reverse(),
  ];
  const reading = await adminReading(home, address, roleSuspects);
  const places = addressesMadeBy(recipe);
  const watches = [...places.map((codeAt) => ({ codeAt })), ...reading.watches];
  const adminsIn = ({ after }: ProbeResult): AdminSet => reading.read(after.slice(places.length));

  // The state of the day is the better witness, but the same block may have brought something that
  // it needs.
  async function firstThatWorks(): Promise<[Snapshot, ProbeResult]> {
    for (const at of [await blockBefore(home, recipe), home].filter(isPresent)) {
      const [result] = await tryCreating(at, recipe, [call], watches);
      if (result && isMade(result)) return [at, result];
    }
    throw new Obstacle(
      'none-found',
      `The creation of ${checksum(address)} fails when it is tried again at home.`,
    );
  }
  const [at, original] = await firstThatWorks();
  const firstAdmins = adminsIn(original);
  const made = places.filter((_, place) => original.after[place]);
  const isAsOriginal = (result: ProbeResult | undefined): boolean =>
    result !== undefined &&
    isMade(result) &&
    result.after[0] === original.after[0] &&
    areSameAdmins(adminsIn(result), firstAdmins);

  const named = (await contractsNamed(home, recipe)).filter(
    (contract) => !places.includes(contract) && contract !== call.from,
  );
  const differing = await differingHere(here, home, named);
  const blanked = await Promise.all(
    differing.map((contract) => tryCreating(at, recipe, [call], watches, [contract])),
  );
  const logic = await logicOf(home, recipe);
  const needs = zip(differing, blanked).flatMap(([contract, [result]]) =>
    !isAsOriginal(result) || logic.includes(contract) ? [contract] : [],
  );
  const study = { reading, firstAdmins, made, needs };
  if (call.to === null) return { ...study, caller: call.from, isRace: false };

  const swaps = firstAdmins.accounts.map((admin) => withStrangerFor(call, admin));
  const [same, ...swapped] = await tryCreating(
    at,
    recipe,
    [{ ...call, from: STRANGER }, ...swaps],
    watches,
  );
  const takes = (result: ProbeResult | undefined): boolean =>
    result !== undefined &&
    isMade(result) &&
    (counter !== null || !areSameAdmins(adminsIn(result), firstAdmins));
  return {
    ...study,
    caller: isAsOriginal(same) ? null : call.from,
    isRace: [same, ...swapped].some(takes),
  };
}
