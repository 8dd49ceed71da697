import { dataLength, MaxUint256 } from 'ethers';
import { expect, it } from 'vitest';
import { mined } from '../../support/chain';
import { deploy } from '../../support/contracts';
import { ALICE, BOB, decodeError, eventsOf, expectRevert, item, KIND, NATIVE } from '../fixture';

const GAS = 200_000;
const pay = (to, amount) => item(KIND.native, NATIVE, to, amount);

export function describeBatches(world, variant) {
  it('releases every kind that the variant has', async () => {
    const { holder, erc20, erc721, erc1155 } = world;
    const items = [
      pay(ALICE, 1),
      item(KIND.erc20, erc20, ALICE, 2),
      item(KIND.erc721, erc721, BOB, 0, 1),
      item(KIND.erc1155, erc1155, BOB, 3, 7),
    ];
    expect(await eventsOf(holder, holder.releaseBatch(items, GAS))).toEqual([
      ['ReleasedETH', ALICE, 1n],
      ['ReleasedERC20', erc20.target, ALICE, 2n],
      ['ReleasedERC721', erc721.target, BOB, 1n],
      variant.erc1155
        ? ['ReleasedERC1155', erc1155.target, BOB, 7n, 3n]
        : [
            'ReleaseSkipped',
            3n,
            holder.interface.encodeErrorResult('ReleasableUnsupportedKind', [3]),
          ],
    ]);
  });

  it('skips recipients that revert, burn all gas or reply at length', async () => {
    const { holder, erc721, admin, provider } = world;
    const reverting = await deploy(admin, 'RevertingRecipient');
    const burning = await deploy(admin, 'GasBurningRecipient');
    const bomb = await deploy(admin, 'ReturnBombRecipient');
    const items = [
      pay(reverting, 1),
      pay(burning, 1),
      pay(bomb, 1),
      item(KIND.erc721, erc721, burning, 0, 1),
    ];
    const events = await eventsOf(
      holder,
      holder.releaseBatch([pay(ALICE, 5), ...items, pay(BOB, 6)], GAS),
    );
    const skipped = events.filter(([name]) => name === 'ReleaseSkipped');
    expect(skipped.map(([, index]) => index)).toEqual([1n, 2n, 3n, 4n]);
    expect(decodeError(skipped[0][2])).toEqual(['Refused']);
    expect(dataLength(skipped[2][2])).toBe(256);
    expect(await Promise.all([ALICE, BOB, holder].map((who) => provider.getBalance(who)))).toEqual([
      5n,
      6n,
      89n,
    ]);
  });

  it('applies the rules of a single release, and undoes an item that breaks one', async () => {
    const { holder, erc20, admin } = world;
    const second = await deploy(admin, 'SecondAddress', erc20);
    await mined(holder.disallowToken(erc20));
    const items = [
      item(KIND.erc20, erc20, ALICE, 1),
      item(KIND.erc20, second, ALICE, 1),
      item(KIND.native, erc20, ALICE, 1),
      item(4, NATIVE, ALICE, 1),
      pay(ALICE, 101),
    ];
    const events = await eventsOf(holder, holder.releaseBatch(items, GAS));
    expect(events.map(([, , reason]) => decodeError(reason)[0])).toEqual([
      'ReleasableTokenDisallowed',
      'ReleasableProtectedBalanceFell',
      'ReleasableInvalidToken',
      'ReleasableUnsupportedKind',
      'ReleasableInsufficientSurplus',
    ]);
    expect(await erc20.balanceOf(holder)).toBe(100n);
  });

  it('reverts rather than give an item less than its gas', async () => {
    const { holder } = world;
    const items = [pay(ALICE, 1), pay(BOB, 1)];
    const gasLimit = await holder.releaseBatch.estimateGas(items, GAS);
    const events = await eventsOf(holder, holder.releaseBatch(items, GAS, { gasLimit }));
    expect(events.map(([name]) => name)).toEqual(['ReleasedETH', 'ReleasedETH']);
    await expectRevert(
      holder.releaseBatch.staticCall(items, GAS, { gasLimit: GAS }),
      'ReleasableInsufficientGas',
    );
    await expectRevert(
      holder.releaseBatch.staticCall(items, MaxUint256),
      'ReleasableInsufficientGas',
    );
  });

  it('lets no one else call the item function, during a batch or outside one', async () => {
    const { holder, admin } = world;
    const hook = await deploy(admin, 'ReenteringRecipient');
    await expectRevert(
      holder.releaseBatchItem(pay(ALICE, 1)),
      'ReleasableUnauthorized',
      admin.address,
    );
    await mined(
      hook.arm(holder, holder.interface.encodeFunctionData('releaseBatchItem', [pay(ALICE, 1)])),
    );
    await mined(holder.releaseBatch([pay(hook, 1)], GAS));
    expect(decodeError(await hook.reply())).toEqual(['ReleasableUnauthorized', hook.target]);
  });
}
