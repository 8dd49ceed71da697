import { main } from './commands/program/main';

export { main };

/** Runs this process's command line. */
export async function start(): Promise<void> {
  // A reader that has gone, as `head` does, is no reason to stop halfway through sending.
  for (const stream of ['stdout', 'stderr'] as const) process[stream].on('error', () => {});
  process.exitCode = await main(process.argv.slice(2), process);
}
