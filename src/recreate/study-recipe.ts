// What a creation depends on, learnt at home by making it again with one thing changed.
import type { Snapshot } from '../chain/chain';
import { codeFacts } from '../chain/code/bytecode';
import { codeProfileOf } from '../chain/code/code-profile';
import { codesBehind, resolveProxy } from '../chain/code/proxy';
import { contractsAmong } from '../chain/contracts-among';
import { readData } from '../chain/read';
import type { ProbeCall, ProbeResult, Watch } from '../chain/simulate/probe';
import { STRANGER } from '../exits/exit';
import { type Address, checksum, hasAddress, toAddress } from '../model/address';
import { isPresent, unique } from '../model/utils/collections';
import type { Chains } from './action';
import { type AdminReading, type AdminSet, adminReading, areSameAdmins } from './admins';
import { addressesNamedIn } from './inner-calls';
import { Obstacle } from './obstacle';
import { addressesMadeBy, blockBefore, isMade, type Recipe, tryCreating } from './try-creation';

export interface RecipeStudy {
  reading: AdminReading;
  /** The contract's admins when it has just been made. */
  firstAdmins: AdminSet;
  /** Every address that the call gives code. */
  made: Address[];
  /**
   * The contracts that the creation depends on, such as its factory or its singleton, and that this
   * chain lacks or has other code for.
   */
  needs: Address[];
  /** The only account that can make the call. Null if anyone can. */
  caller: Address | null;
  /** Anyone can make the address with other admins. */
  isRace: boolean;
}

/** How the creation is tried at home, and what came of it with nothing changed. */
interface Baseline {
  recipe: Recipe;
  /** Home, at a block at which the creation works. */
  at: Snapshot;
  /** The addresses that the call may give code, with the recipe's own first. */
  possiblyMade: Address[];
  reading: AdminReading;
  /** The code at each of `possiblyMade`, and then the watches of `reading`. */
  watches: Watch[];
  result: ProbeResult;
}

/** A call names a factory, which names a beacon, which names the logic: that is three hops. */
const HOPS = 3;
const MAX_NAMED = 60;

async function addressesNamedBy(home: Snapshot, contract: Address): Promise<Address[]> {
  const { named, stored, codeAddresses, proxy } = await codeProfileOf(home, contract);
  return [...codeAddresses, proxy?.beacon, ...named, ...stored].filter(isPresent);
}

/** The contracts that the call and the made code name, and those that these name in turn. */
async function contractsNamed(home: Snapshot, { address, call }: Recipe): Promise<Address[]> {
  const behind = await codesBehind(home, address);
  const creationCode = call.to ? '0x' : call.data;
  const inCode = [...behind.values(), creationCode].flatMap((code) => codeFacts(code).addresses);
  const firstHop = [call.to, ...behind.keys(), ...addressesNamedIn(call.data), ...inCode];
  const contracts = await contractsAmong(home, unique(firstHop.filter(isPresent)));
  let lastHop = contracts.filter((contract) => contract !== address);
  for (let hop = 1; hop < HOPS && contracts.length < MAX_NAMED; hop += 1) {
    const named = await Promise.all(lastHop.map((contract) => addressesNamedBy(home, contract)));
    const unvisited = unique(named.flat()).filter((account) => !contracts.includes(account));
    lastHop = await contractsAmong(home, unvisited);
    contracts.push(...lastHop);
  }
  return contracts.slice(0, MAX_NAMED);
}

/** Those of the contracts that this chain lacks, or has other code for. */
async function differingHere({ here, home }: Chains, contracts: Address[]): Promise<Address[]> {
  const reads = contracts.map((fingerprintOf) => ({ fingerprintOf }));
  const [codeHere, codeAtHome] = await Promise.all([readData(here, reads), readData(home, reads)]);
  return contracts.filter((_, place) => codeHere[place] !== codeAtHome[place]);
}

/**
 * The logic that the creation gives a proxy. It is needed even if the creation works without it,
 * since a proxy with no logic cannot move its funds.
 */
async function firstLogicOf(home: Snapshot, { address, call }: Recipe): Promise<Address | null> {
  const proxy = await resolveProxy(home, address);
  if (!proxy?.implementation) return null;
  const isFromCreation = proxy.kind === 'clone' || hasAddress(call.data, proxy.implementation);
  return isFromCreation ? proxy.implementation : null;
}

/**
 * Tries the creation at the block before its own, where the state is nearest to what it met. That
 * fails if its own block brought something that it needs, so today's state is the second choice.
 */
async function baselineOf(
  home: Snapshot,
  recipe: Recipe,
  reading: AdminReading,
): Promise<Baseline> {
  const possiblyMade = addressesMadeBy(recipe);
  const watches = [...possiblyMade.map((codeAt) => ({ codeAt })), ...reading.watches];
  const before = await blockBefore(home, recipe);
  for (const at of [before, home].filter(isPresent)) {
    const [result] = await tryCreating(at, recipe, [recipe.call], watches);
    if (result && isMade(result)) return { recipe, at, possiblyMade, reading, watches, result };
  }
  throw new Obstacle(
    'none-found',
    `The creation of ${checksum(recipe.address)} fails when it is tried again at home.`,
  );
}

function adminsIn({ reading, possiblyMade }: Baseline, { after }: ProbeResult): AdminSet {
  return reading.read(after.slice(possiblyMade.length));
}

function hasFirstAdmins(baseline: Baseline, result: ProbeResult): boolean {
  return areSameAdmins(adminsIn(baseline, result), adminsIn(baseline, baseline.result));
}

/** Whether a changed creation still made the address, with the same code and the same admins. */
function matchesBaseline(baseline: Baseline, result: ProbeResult | undefined): boolean {
  if (!result || !isMade(result)) return false;
  const hasSameCode = result.after[0] === baseline.result.after[0];
  return hasSameCode && hasFirstAdmins(baseline, result);
}

/** Takes away the code of each named contract in turn. It is needed if the outcome changes. */
async function neededContracts(chains: Chains, baseline: Baseline): Promise<Address[]> {
  const { recipe, at, possiblyMade, watches } = baseline;
  const { call } = recipe;
  const named = await contractsNamed(chains.home, recipe);
  const candidates = named.filter(
    (contract) => !possiblyMade.includes(contract) && contract !== call.from,
  );
  const differing = await differingHere(chains, candidates);
  const resultsWithout = await Promise.all(
    differing.map((contract) => tryCreating(at, recipe, [call], watches, [contract])),
  );
  const logic = await firstLogicOf(chains.home, recipe);
  return differing.filter(
    (contract, place) =>
      contract === logic || !matchesBaseline(baseline, resultsWithout[place]?.[0]),
  );
}

const withStrangerFor = (call: ProbeCall, admin: Address): ProbeCall => ({
  ...call,
  from: STRANGER,
  data: call.data.replaceAll(admin.slice(2), STRANGER.slice(2)),
});

/** Whether a stranger's call, with this result, would take the address from its admins. */
function takesAddress(baseline: Baseline, result: ProbeResult | undefined): boolean {
  if (!result || !isMade(result)) return false;
  // A factory that counts gives the address to whoever calls first, with any arguments.
  if (baseline.recipe.counter !== null) return true;
  return !hasFirstAdmins(baseline, result);
}

/** Has a stranger make the factory's call: as it is, and with the stranger for each admin. */
async function whoCanCall(
  baseline: Baseline,
  admins: Address[],
): Promise<Pick<RecipeStudy, 'caller' | 'isRace'>> {
  const { recipe, at, watches } = baseline;
  const { call } = recipe;
  if (call.to === null) return { caller: call.from, isRace: false };
  const sameCall = { ...call, from: STRANGER };
  const swappedCalls = admins.map((admin) => withStrangerFor(call, admin));
  const results = await tryCreating(at, recipe, [sameCall, ...swappedCalls], watches);
  const canAnyoneCall = matchesBaseline(baseline, results[0]);
  return {
    caller: canAnyoneCall ? null : call.from,
    isRace: results.some((result) => takesAddress(baseline, result)),
  };
}

/** `suspects` are asked about for roles, beside the accounts that the creation itself names. */
export async function studyRecipe(
  chains: Chains,
  recipe: Recipe,
  suspects: Address[],
): Promise<RecipeStudy> {
  const { address, call, transaction } = recipe;
  const roleSuspects = [
    call.from,
    toAddress(transaction.from),
    STRANGER,
    ...suspects,
    ...addressesNamedIn(call.data).reverse(),
  ];
  const reading = await adminReading(chains.home, address, roleSuspects);
  const baseline = await baselineOf(chains.home, recipe, reading);
  const firstAdmins = adminsIn(baseline, baseline.result);
  const made = baseline.possiblyMade.filter((_, place) => baseline.result.after[place]);
  const needs = await neededContracts(chains, baseline);
  const { caller, isRace } = await whoCanCall(baseline, firstAdmins.accounts);
  return { reading, firstAdmins, made, needs, caller, isRace };
}
