import type { Command } from '../shared/run-command';

export { runCommand } from '../shared/run-command';

export const COMMANDS = {
  scan: async () => {
    const { scanCommand } = await import('../scan');
    const { scan } = await import('../../operations/scan');
    return scanCommand(scan);
  },
  claim: () => import('../claim'),
  release: () => import('../release'),
  rescue: () => import('../rescue'),
  recreate: () => import('../recreate'),
  disallow: () => import('../disallow'),
  lock: () => import('../lock'),
  deploy: () => import('../deploy'),
  upgrade: () => import('../upgrade'),
  recipients: () => import('../recipients'),
  transfer: () => import('../transfer'),
  audit: () => import('../audit'),
  resume: () => import('../resume'),
  verify: () => import('../verify'),
  sign: () => import('../sign'),
  accounts: () => import('../accounts'),
  doctor: () => import('../doctor'),
  init: () => import('../init'),
  names: () => import('../names'),
  demo: () => import('../demo'),
} satisfies Record<string, () => Promise<Command>>;

/** `scan --everywhere`. */
export const loadCensus = (): Promise<Command> => import('../census');

export type CommandName = keyof typeof COMMANDS;
