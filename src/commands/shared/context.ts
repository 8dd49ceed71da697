import type { Client, Environment } from '../../operations/types';
import type { Terminal } from './terminal';

/** What every command is given. */
export interface CommandContext {
  client: Client;
  terminal: Terminal;
  env: Environment;
  /** The result, or the error, is to be printed as JSON. */
  json: boolean;
}
