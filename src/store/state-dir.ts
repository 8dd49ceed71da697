import { homedir } from 'node:os';
import { join } from 'node:path';

export function defaultStateDir(env: NodeJS.ProcessEnv): string {
  if (env.XDG_STATE_HOME) return join(env.XDG_STATE_HOME, 'stuck-funds');
  if (process.platform === 'win32') {
    return join(env.LOCALAPPDATA ?? join(homedir(), 'AppData', 'Local'), 'stuck-funds');
  }
  if (process.platform === 'darwin') {
    return join(homedir(), 'Library', 'Application Support', 'stuck-funds');
  }
  return join(homedir(), '.local', 'state', 'stuck-funds');
}
