import { expect, it } from 'vitest';
import { mined } from '../support/chain';
import { deploy } from '../support/contracts';
import { ALICE, decodeError, useChain } from './fixture';

const world = useChain();

it("shares its lock with OpenZeppelin's ReentrancyGuard, both ways", async () => {
  const { admin } = world;
  const holder = await deploy(admin, 'ReentrancyGuardHarness', admin);
  const hook = await deploy(admin, 'ReenteringRecipient');
  await mined(admin.sendTransaction({ to: holder, value: 10 }));
  await mined(holder.addReleaser(hook));

  await mined(hook.arm(holder, holder.interface.encodeFunctionData('payOut', [ALICE])));
  await mined(holder.releaseETH(hook, 1));
  expect(decodeError(await hook.reply())).toEqual(['ReentrancyGuardReentrantCall']);

  await mined(hook.arm(holder, holder.interface.encodeFunctionData('releaseETH', [ALICE, 1])));
  await mined(holder.payOut(hook));
  expect(decodeError(await hook.reply())).toEqual(['ReleasableReentrantCall']);
});
