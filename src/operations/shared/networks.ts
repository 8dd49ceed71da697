// Which of the config's networks an operation covers, when it is not told.
import { InputError, type StuckFundsError } from '../../model/errors';
import { plainText } from '../../model/utils/text';
import type { Client } from '../types';
import { type Context, contexts } from './context';

/** A client whose operations all start from this context. */
export function clientOf(context: Context): Client {
  const client = { stateDir: context.stateDir };
  contexts.set(client, context);
  return client;
}

/** The config has several networks, and none was named. */
export const spansNetworks = ({ config, options }: Context): boolean =>
  options.network === undefined && Object.keys(config.networks).length > 1;

/**
 * The networks whose contracts a scan or an audit with no address covers, each at its own URL.
 * `whenNone` is thrown if there are none.
 */
export function networksWithContracts(
  context: Context,
  whenNone: InputError,
  hasWork = ({ contracts }: Context): boolean => contracts.length > 0,
): Context[] {
  const candidates = spansNetworks(context)
    ? Object.values(context.config.networks).map((network) => context.on(network))
    : [context];
  const networks = candidates.filter(hasWork);
  if (networks.length === 0) throw whenNone;
  if (spansNetworks(context) && context.options.rpcUrl) {
    throw new InputError('--rpc-url cannot serve several networks', {
      next: 'Choose one with --network.',
    });
  }
  return networks;
}

export interface NamedNetwork {
  name: string;
  context: Context;
}

/**
 * Every network of the config. Undefined if it has fewer than two, or if a network or an endpoint
 * was chosen.
 */
export function everyNetwork(context: Context): NamedNetwork[] | undefined {
  if (!spansNetworks(context) || context.options.rpcUrl) return undefined;
  // It may point at a fork, for a rehearsal that must not reach the real chains.
  if (context.env.ETH_RPC_URL) {
    context.observer.note(
      "ETH_RPC_URL is set, so only its chain is covered. Unset it to cover the config's networks.",
    );
    return undefined;
  }
  return Object.values(context.config.networks).map((network) => ({
    name: network.name,
    context: context.on(network),
  }));
}

/** A network's failure, as a gap of a report. */
export const failureAsGap = (lead: string, { message, why, next }: StuckFundsError): string =>
  plainText([`${lead}: ${message}.`, why, next].filter(Boolean).join(' '), 1000);
