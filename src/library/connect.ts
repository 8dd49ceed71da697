import { resolve } from 'node:path';
import { connect as connectChain } from '../chain/chain';
import { defaultStateDir } from '../store/state-dir';
import { chains } from './handles';
import type { Connection, ConnectOptions } from './types';

/** Connects to one chain. Further URLs are for failover. */
export async function connect(
  url: string | string[],
  { stateDir, ...options }: ConnectOptions = {},
): Promise<Connection> {
  const chain = await connectChain(url, options);
  const connection = {
    chainId: chain.id,
    stateDir: resolve(stateDir ?? (process.env.STUCK_FUNDS_STATE_DIR || defaultStateDir(process.env))),
  };
  chains.set(connection, chain);
  return connection;
}
