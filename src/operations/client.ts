import { checksum } from '../model/address';
import { Context, contextOf, contexts } from './shared/context';
import type { Client, ClientOptions, Connection, ConnectOptions } from './types';

/** Reads the config and the environment as the CLI does. The endpoint is contacted when an operation needs it. */
export async function createClient(options: ClientOptions = {}): Promise<Client> {
  const context = await Context.create(options);
  const client = { stateDir: context.stateDir };
  contexts.set(client, context);
  return client;
}

/** Connects to one chain, with no config. Further URLs are for failover. */
export async function connect(url: string | string[], options: ConnectOptions = {}): Promise<Connection> {
  const context = await Context.create({ ...options, rpcUrl: url ?? [], config: false });
  const connection = { chainId: (await context.chain()).id, stateDir: context.stateDir };
  contexts.set(connection, context);
  return connection;
}

/** An address in any form that people paste, a name from the config, or an ENS name. `where` heads an error. */
export async function resolveAddress(client: Client, text: string, where = 'the address'): Promise<string> {
  return checksum(await contextOf(client).address(text, where));
}
