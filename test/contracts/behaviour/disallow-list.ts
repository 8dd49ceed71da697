import { expect, it } from 'vitest';
import { mined } from '../../support/chain';
import { ALICE, BOB, eventsOf, expectRevert, NATIVE } from '../fixture';

const listOf = async (holder) => [...(await holder.disallowedTokens())].sort();
const unlocked = async (holder) => [await holder.allowUnlocked(), await holder.disallowUnlocked()];

export function describeDisallowList(world, variant) {
  it('holds back every kind of asset', async () => {
    const { holder, erc20, erc721, erc1155 } = world;
    const refused = 'ReleasableTokenDisallowed';
    for (const token of [NATIVE, erc20, erc721, erc1155]) await mined(holder.disallowToken(token));
    expect([await holder.releasable(NATIVE), await holder.releasable(erc20)]).toEqual([0n, 0n]);
    await expectRevert(holder.releaseETH(ALICE, 1), refused, NATIVE);
    await expectRevert(holder.releaseAllETH(ALICE), refused, NATIVE);
    await expectRevert(holder.releaseERC20(erc20, ALICE, 1), refused, erc20.target);
    await expectRevert(holder.releaseAllERC20(erc20, ALICE), refused, erc20.target);
    await expectRevert(holder.releaseERC721(erc721, ALICE, 1), refused, erc721.target);
    if (!variant.erc1155) return;
    await expectRevert(holder.releaseERC1155(erc1155, ALICE, 7, 1), refused, erc1155.target);
    await expectRevert(holder.releaseAllERC1155(erc1155, ALICE, 7), refused, erc1155.target);
  });

  it('lists each token once, and logs only changes', async () => {
    const { holder } = world;
    for (const token of [NATIVE, ALICE, BOB]) {
      expect(await eventsOf(holder, holder.disallowToken(token))).toEqual([
        ['DisallowToken', token],
      ]);
    }
    expect(await eventsOf(holder, holder.disallowToken(ALICE))).toEqual([]);
    expect(await eventsOf(holder, holder.allowToken(NATIVE))).toEqual([['AllowToken', NATIVE]]);
    expect(await eventsOf(holder, holder.allowToken(NATIVE))).toEqual([]);
    expect(await listOf(holder)).toEqual([ALICE, BOB]);
    await mined(holder.allowToken(BOB));
    expect(await listOf(holder)).toEqual([ALICE]);
    expect(await holder.releasable(NATIVE)).toBe(100n);
  });

  it('locks removals alone', async () => {
    const { holder } = world;
    expect(await eventsOf(holder, holder.lockAllowToken())).toEqual([['AllowTokenLocked']]);
    expect(await eventsOf(holder, holder.lockAllowToken())).toEqual([]);
    expect(await unlocked(holder)).toEqual([false, true]);
    await mined(holder.disallowToken(BOB));
    await expectRevert(holder.allowToken(BOB), 'ReleasableAllowLocked', BOB);
  });

  it('locks additions alone', async () => {
    const { holder } = world;
    await mined(holder.disallowToken(BOB));
    expect(await eventsOf(holder, holder.lockDisallowToken())).toEqual([['DisallowTokenLocked']]);
    expect(await unlocked(holder)).toEqual([true, false]);
    await mined(holder.allowToken(BOB));
    await expectRevert(holder.disallowToken(BOB), 'ReleasableDisallowLocked', BOB);
  });

  it('can be filled and locked from birth', async () => {
    const { admin, erc20, erc721 } = world;
    const holder = await variant.create(admin, [erc20.target, NATIVE, erc20.target], false);
    await mined(erc20.mint(holder, 5));
    await mined(erc721.mint(holder, 9));
    expect(await listOf(holder)).toEqual([NATIVE, erc20.target]);
    expect(await unlocked(holder)).toEqual([false, false]);
    await expectRevert(
      holder.releaseAllERC20(erc20, ALICE),
      'ReleasableTokenDisallowed',
      erc20.target,
    );
    await mined(holder.releaseERC721(erc721, ALICE, 9));
    expect(await erc721.ownerOf(9)).toBe(ALICE);
  });
}
