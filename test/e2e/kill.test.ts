import { expect, it } from 'vitest';
import { ok, scratch } from '../support/cli';
import { cli } from '../support/executable';
import { faulty, strandedFor } from '../support/refunds';
import { useChain } from '../support/world';

const w = useChain();

// Each step writes twice, when it is signed and when it has a result; the plan then writes once
// more to close.
it.each([
  ['WalletRescuer', 'a token', 4],
  ['WalletRescuer', 'the coin', 4],
  ['DirectRescuer', 'a token', 3],
])('pays everyone once, wherever a refund from %s of %s is killed', async (name, asset, steps) => {
  const { args, expectPaidOnce } = await strandedFor(w, name, { coin: asset === 'the coin' });
  const nonce = await w.nonce();
  let kills = 0;
  for (let write = 1; write <= 2 * steps + 1; write += 1) {
    // A torn line is a kill before the write, with something to clean up.
    for (const kind of [asset === 'the coin' ? 'before' : 'torn', 'after']) {
      const [snapshot, dir] = [await w.provider.send('evm_snapshot', []), scratch()];
      const killed = await cli(w.url, args, { dir, ...faulty(kind, write) });
      expect(killed.code, `${kind} ${write}: ${killed.output}`).toBe('SIGKILL');
      // Before the first line is whole there is no plan to resume.
      const resumes = (write + kills++) % 3 === 0 && (write > 1 || kind === 'after');
      await ok(w.url, resumes ? ['resume', '--yes'] : args, { dir });

      await expectPaidOnce(`killed ${kind} write ${write}`);
      expect(await w.nonce()).toBe(nonce + steps);
      await w.provider.send('evm_revert', [snapshot]);
    }
  }
  expect((await cli(w.url, args, faulty('before', 2 * steps + 2))).code).toBe(0);
});
