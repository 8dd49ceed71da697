// Finds the networks of the config on which there is something to resume.
import type { Chain } from '../../chain/chain';
import type { Hex } from '../../model/address';
import { asFailure, InputError, StuckFundsError } from '../../model/errors';
import { JournalLock } from '../../send/journal-lock';
import { genesisOf, journalsOf } from '../../send/journals';
import type { Journal } from '../../store/journal';
import { choosePlans, isPlanCalled } from '../shared/choose-plans';
import { contextOf } from '../shared/context';
import { clientOf, everyNetwork, type NamedNetwork } from '../shared/networks';
import type { Client } from '../types';
import type { ResumeOptions } from './resume';

export interface NetworkToResume {
  name: string;
  /** To pass to `resume`. */
  client: Client;
  /** How many plans are unfinished there; or why that is not known, or why none may be resumed. */
  unfinished: number | StuckFundsError;
}

interface Contacted extends NamedNetwork {
  chain: Chain | StuckFundsError;
  /** As the config has it, if the endpoint does not answer. */
  chainId: number | undefined;
  genesis: Hex | null;
}

interface Surveyed extends NamedNetwork {
  plans: Journal[] | StuckFundsError;
}

async function contact(network: NamedNetwork): Promise<Contacted> {
  try {
    const chain = await network.context.chain();
    return { ...network, chain, chainId: chain.id, genesis: await genesisOf(chain) };
  } catch (error) {
    return {
      ...network,
      chain: asFailure(error),
      chainId: network.context.network?.chainId,
      genesis: null,
    };
  }
}

/**
 * A chain and its fork share their journals. A journal does not say which of the two its plan was
 * made on.
 */
function shareJournals(first: Contacted, second: Contacted): boolean {
  if (first.chainId !== second.chainId) return false;
  return first.genesis === null || second.genesis === null || first.genesis === second.genesis;
}

async function openPlans(chain: Chain, stateDir: string): Promise<Journal[]> {
  const journals = await journalsOf(chain, stateDir);
  return journals.filter(({ closed }) => !closed);
}

/**
 * The unfinished plans as `resume` will see them: after what Safes have executed, and what a reorg
 * has undone. It needs no signer.
 */
async function plansAfterCatchingUp(chain: Chain, stateDir: string): Promise<Journal[]> {
  const journalLock = await JournalLock.open(chain, stateDir);
  return journalLock.unfinished().finally(journalLock.release);
}

async function plansOn(
  network: Contacted,
  networks: Contacted[],
  isDryRun: boolean,
): Promise<Journal[]> {
  const { name, chain, context } = network;
  const { stateDir, config } = context;
  if (chain instanceof StuckFundsError) throw chain;
  const twins = networks
    .filter((candidate) => candidate !== network && shareJournals(network, candidate))
    .map((twin) => twin.name);
  // The plans in a shared journal are taken for the default network's.
  if (twins.length === 0 || name === config.defaultNetwork) {
    return isDryRun ? openPlans(chain, stateDir) : plansAfterCatchingUp(chain, stateDir);
  }
  if (twins.some((twin) => twin === config.defaultNetwork)) return [];
  if ((await openPlans(chain, stateDir)).length === 0) return [];
  const names = [name, ...twins].join(' and ');
  throw new InputError(`a plan is unfinished on chain ${chain.id}, which ${names} share`, {
    why: 'It is not known which of them it was made for.',
    next: 'Choose one with --network.',
  });
}

const knownPlans = ({ plans }: Surveyed): Journal[] =>
  plans instanceof StuckFundsError ? [] : plans;

/**
 * The network that has the named plan. If no readable network has it, the networks that could not
 * be read.
 */
function withPlan(networks: Surveyed[], typed: string): Surveyed[] {
  const plans = networks.flatMap(knownPlans);
  const unread = networks.filter((network) => network.plans instanceof StuckFundsError);
  if (unread.length > 0 && !plans.some((plan) => isPlanCalled(plan, typed))) return unread;
  const chosen = choosePlans(plans, typed);
  const holders = networks.filter((network) =>
    knownPlans(network).some((plan) => chosen.includes(plan)),
  );
  return holders.map((network) => ({ ...network, plans: chosen }));
}

/** An option that can serve only one network, if any is given. */
function optionOfOneChain(options: ResumeOptions): string | undefined {
  const values = {
    '--overrides': options.overridesFile ?? options.overrides,
    '--safe-batch': options.safeBatch,
    '--safe-service': options.safeService,
    '--export': options.exportFile,
    'a gas price': options.gasPrice ?? options.priorityGasPrice,
  };
  return Object.entries(values).find(([, value]) => value !== undefined)?.[0];
}

function refuseForSeveral(flag: string, names: string[]): never {
  throw new InputError(`${flag} cannot serve several networks`, {
    why: `Plans are unfinished on ${names.join(', ')}. Nothing was sent.`,
    next: "Choose one with --network, or give a plan's id.",
  });
}

/**
 * The networks that `stuck-funds resume` goes through, given the options that `resume` will get. It
 * sends nothing. Undefined where there is only the client's own: it names a network or an endpoint,
 * or the config has no others.
 */
export async function networksToResume(
  client: Client,
  options: ResumeOptions = {},
): Promise<NetworkToResume[] | undefined> {
  const { plan, abandon, dryRun = false } = options;
  // Plans are given up by name, or on one network.
  if (abandon && plan === undefined) return undefined;
  const networks = everyNetwork(contextOf(client));
  if (!networks) return undefined;
  const contacted = await Promise.all(networks.map(contact));
  const surveyed: Surveyed[] = [];
  // In turn, since two development chains with one id have one lock.
  for (const network of contacted) {
    const plans = await plansOn(network, contacted, dryRun).catch(asFailure);
    surveyed.push({ ...network, plans });
  }
  const chosen = plan === undefined ? surveyed : withPlan(surveyed, plan);
  const unfinished = chosen
    .filter((network) => knownPlans(network).length > 0)
    .map(({ name }) => name);
  const flag = unfinished.length > 1 && !dryRun ? optionOfOneChain(options) : undefined;
  if (flag) {
    // An option of one chain is for the default network, where there is one.
    if (contextOf(client).config.defaultNetwork) return undefined;
    refuseForSeveral(flag, unfinished);
  }
  return chosen.map(({ name, context, plans }) => ({
    name,
    client: clientOf(context),
    unfinished: plans instanceof StuckFundsError ? plans : plans.length,
  }));
}
