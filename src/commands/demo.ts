import { runDemo } from '../demo/demo';
import { EXIT } from '../model/errors';
import type { Context } from './shared/context';

export async function run({ terminal }: Context, _: [], { keep }: { keep?: boolean }): Promise<number> {
  await runDemo({ keep: keep === true, style: terminal.out, print: (text) => terminal.print(text) });
  return EXIT.done;
}
