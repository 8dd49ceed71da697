// Only for speed: a bundle with `scan` alone loads sooner than the one with every command.
export { runCommand } from '../shared/run-command';

export const COMMANDS = { scan: () => import('../scan') };
