import { checksum } from '../model/address';
import { Context, contextOf, contexts } from './shared/context';
import { clientOf } from './shared/networks';
import type { Client, ClientOptions, Connection, ConnectOptions } from './types';

/**
 * Reads the config and the environment as the CLI does. The endpoint is contacted when an operation
 * needs it.
 */
export async function createClient(options: ClientOptions = {}): Promise<Client> {
  return clientOf(await Context.create(options));
}

/** Connects to one chain, with no config. Further URLs are for failover. */
export async function connect(
  url: string | string[],
  options: ConnectOptions = {},
): Promise<Connection> {
  // It reaches only what it is given, whatever the environment names.
  const env = { ...process.env, STUCK_FUNDS_EXPLORER_URL: undefined };
  const context = await Context.create({ env, ...options, rpcUrl: url ?? [], config: false });
  const connection = { chainId: (await context.chain()).id, stateDir: context.stateDir };
  contexts.set(connection, context);
  return connection;
}

/**
 * An address in any form that people paste, a name from the config, or an ENS name. `where` heads
 * an error.
 */
export async function resolveAddress(
  client: Client,
  text: string,
  where = 'the address',
): Promise<string> {
  return checksum(await contextOf(client).address(text, where));
}

/** How many calls this client has made so far, by the host that got them. */
export async function callsUsed(client: Client): Promise<Record<string, number>> {
  const used: Record<string, number> = {};
  for (const context of contextOf(client).reached) {
    const chain = await context.chain().catch(() => undefined);
    for (const [host, calls] of chain?.rpc.meter.used ?? []) used[host] = (used[host] ?? 0) + calls;
  }
  return used;
}
