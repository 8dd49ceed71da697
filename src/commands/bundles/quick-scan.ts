// Only for speed: a bundle with `scan --quick` alone loads sooner than the one with every command.
import { quickScan } from '../../operations/quick-scan';
import { scanCommand } from '../scan';
import type { Command } from '../shared/run-command';

export { runCommand } from '../shared/run-command';

export const load = async (): Promise<Command> => scanCommand(quickScan);
