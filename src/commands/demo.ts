import { runDemo } from '../demo/demo';
import { EXIT } from '../model/errors';
import type { CommandContext } from './shared/context';

export const withoutConfig = true;

export async function run(
  { terminal }: CommandContext,
  _: [],
  { keep }: { keep?: boolean },
): Promise<number> {
  await runDemo({
    keep: keep === true,
    style: terminal.out,
    print: (text) => terminal.print(text),
  });
  return EXIT.done;
}
