import { toBeHex } from 'ethers';
import { expect, it } from 'vitest';
import { mined } from '../test/support/chain';
import { scratch } from '../test/support/cli';
import { deploy } from '../test/support/contracts';
import { mineMany } from '../test/support/crowd';
import { cli } from '../test/support/executable';
import { startGateway } from '../test/support/gateway';
import { copyTo, madeUpAddresses, manySafes } from '../test/support/holders';
import { approved, useChain } from '../test/support/world';
import { figure, MEASURING_MEMORY, megabytesOf, timed } from './measure';

const w = useChain();
const PER_DROP = 500;

async function widelyHeldToken({ holders, safes, pools, mistakes }) {
  const token = await deploy(w.minter, 'CrowdToken');
  for (let done = 0; done < holders; done += PER_DROP)
    await mined(token.drop(PER_DROP, { gasLimit: 3_000_000 }));
  const first = await token.FIRST();
  await manySafes(
    w,
    Array.from({ length: safes }, (_, n) => toBeHex(first + BigInt(n), 20)),
  );

  const pool = await deploy(w.admin, 'StakingPool', token, await w.erc20('REWARD'));
  const copies = madeUpAddresses(`pool of ${holders}`, pools);
  await copyTo(w, pool, copies, 1);
  await approved(token, w.bob, pool, 10 * pools);
  const stakes = copies.flatMap((copy) => [
    [w.bob, token, 'approve', copy, 10n],
    [w.bob, pool.attach(copy), 'stake', 10n],
  ]);
  await mineMany(w, stakes);
  const senders = w.users.slice(5, 8);
  for (const sender of senders) await mined(token.mint(sender, 7 * mistakes));
  for (let n = 0; n < mistakes; n += 1)
    await mined(
      token.connect(senders[n % senders.length]).transfer(await deploy(w.admin, 'PlainHolder'), 7n),
    );
  return token;
}

it.each([
  [{ holders: 2000, safes: 500, pools: 50, mistakes: 10 }, 500],
  [{ holders: 100_000, safes: 5000, pools: 200, mistakes: 50 }, undefined],
])('a census of %o', async (shape, mostCalls) => {
  const token = await widelyHeldToken(shape);
  const { url, seen } = await startGateway(w.url);
  const args = ['scan', '--everywhere', '--token', token, '--json'];
  const dir = scratch();
  for (const which of ['first', 'second']) {
    seen.calls.length = 0;
    const { ms, result } = await timed(() => cli(url, args, { dir, env: MEASURING_MEMORY }));
    expect(result.json()).toMatchObject({
      complete: true,
      census: {
        stuck: `${7 * shape.mistakes}`,
        owed: `${10 * shape.pools}`,
        wallets: { count: shape.safes },
      },
    });
    const what = `the ${which} census of ${shape.holders} holders`;
    figure(what, `${seen.calls.length} calls, ${Math.round(ms)} ms`, seen.calls.length, mostCalls);
    figure(`${what}, memory`, `${megabytesOf(result)} MB`, megabytesOf(result), 300);
  }
});
