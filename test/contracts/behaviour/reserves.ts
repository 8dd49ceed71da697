import { expect, it } from 'vitest';
import { mined } from '../../support/chain';
import { deploy } from '../../support/contracts';
import { ALICE, eventsOf, expectRevert, item, KIND, NATIVE } from '../fixture';

const FELL = 'ReleasableProtectedBalanceFell';

export function describeReserves(world, variant) {
  it('lets only the surplus leave', async () => {
    const { holder, erc20, provider } = world;
    await mined(holder.setReserved(NATIVE, 60));
    await mined(holder.setReserved(erc20, 75));
    expect([await holder.releasable(NATIVE), await holder.releasable(erc20)]).toEqual([40n, 25n]);
    await expectRevert(
      holder.releaseETH(ALICE, 41),
      'ReleasableInsufficientSurplus',
      NATIVE,
      40n,
      41n,
    );
    await expectRevert(
      holder.releaseERC20(erc20, ALICE, 26),
      'ReleasableInsufficientSurplus',
      erc20.target,
      25n,
    );
    await mined(holder.releaseAllETH(ALICE));
    await mined(holder.releaseAllERC20(erc20, ALICE));
    expect([await provider.getBalance(holder), await erc20.balanceOf(holder)]).toEqual([60n, 75n]);
  });

  it('releases other assets while it is short of one', async () => {
    const { holder, erc20, provider } = world;
    await mined(holder.setReserved(erc20, 101));
    await expectRevert(
      holder.releaseAllERC20(erc20, ALICE),
      'ReleasableNothingToRelease',
      erc20.target,
    );
    await mined(holder.releaseAllETH(ALICE));
    expect(await provider.getBalance(ALICE)).toBe(100n);
  });

  it('lets a second address take the surplus and no more', async () => {
    const { holder, erc20, admin } = world;
    const second = await deploy(admin, 'SecondAddress', erc20);
    await mined(holder.setReserved(erc20, 60));
    await expectRevert(holder.releaseERC20(second, ALICE, 41), FELL, erc20.target, 59n, 60n);
    await mined(holder.releaseERC20(second, ALICE, 40));
    expect(await erc20.balanceOf(holder)).toBe(60n);
  });

  it('is not fooled by a deposit that refills the balance during the release', async () => {
    const { holder, erc20, admin } = world;
    const second = await deploy(admin, 'SecondAddress', erc20);
    await mined(holder.setReserved(erc20, 60));
    await mined(
      second.setHook(holder, holder.interface.encodeFunctionData('deposit', [erc20.target, 60])),
    );
    await expectRevert(holder.releaseAllERC20(second, ALICE), FELL, erc20.target, 60n, 120n);
  });

  it('protects the native coin from its alias without being told to', async () => {
    const alias = await deploy(world.admin, 'NativeAlias');
    await mined(world.holder.setReservedUnlisted(NATIVE, 60));
    await expectRevert(world.holder.releaseERC20(alias, ALICE, 41), FELL, NATIVE, 59n, 60n);
  });

  it('does not pay a fee out of the reserve', async () => {
    const { holder, admin } = world;
    const token = await deploy(admin, 'FeeToken', true);
    await mined(token.mint(holder, 100));
    await mined(holder.setReservedUnlisted(token, 50));
    await expectRevert(holder.releaseAllERC20(token, ALICE), FELL, token.target, 45n, 50n);
  });

  it.each([
    ['UnindexedNft', 'setReserved'],
    ['FungibleLookingNft', 'setReservedUnlisted'],
    ['TransferableERC721', 'setReserved'],
  ])('lets no NFT of a reserved collection leave as an ERC-20 (%s, %s)', async (name, reserve) => {
    const { holder, admin } = world;
    const nft = await deploy(admin, name);
    for (const id of [1, 2, 3]) await mined(nft.mint(holder, id));
    await mined(holder[reserve](nft, 1));
    await expectRevert(
      holder.releaseERC20(nft, ALICE, 1),
      'ReleasableCollectionReserved',
      nft.target,
      1n,
    );
    await expectRevert(
      holder.releaseAllERC20(nft, ALICE),
      'ReleasableCollectionReserved',
      nft.target,
      1n,
    );
    await expectRevert(
      holder.releaseERC20.staticCall(nft, ALICE, 1, { gasLimit: 130_000 }),
      'ReleasableInsufficientGas',
    );
    const events = await eventsOf(
      holder,
      holder.releaseBatch([item(KIND.erc20, nft, ALICE, 2)], 500_000),
    );
    expect(events.map(([event]) => event)).toEqual(['ReleaseSkipped']);
  });

  it("nor through the collection's second address, and still releases that amount of an ERC-20", async () => {
    const { holder, erc20, admin } = world;
    const nft = await deploy(admin, 'TransferableERC721');
    const second = await deploy(admin, 'FungibleLookingSecondAddress', nft);
    for (const id of [1, 2, 3]) await mined(nft.mint(holder, id));
    await mined(holder.setReserved(nft, 1));
    await expectRevert(holder.releaseERC20(second, ALICE, 2), FELL, nft.target, 2n, 3n);
    await mined(holder.releaseERC20(erc20, ALICE, 2));
  });

  it('releases the surplus of WETH, which burns the gas of a question that it does not know', async () => {
    const { holder, admin } = world;
    const weth = await deploy(admin, 'canonical-weth/build/contracts/WETH9.json');
    await mined(weth.deposit({ value: 10 }));
    await mined(weth.transfer(holder, 10));
    await mined(holder.setReserved(weth, 6));
    await mined(holder.releaseAllERC20(weth, ALICE, { gasLimit: 300_000 }));
    expect(await weth.balanceOf(ALICE)).toBe(4n);
  });

  it('holds back a whole collection of which any is owed', async () => {
    const { holder, erc721, erc1155, admin } = world;
    const second = await deploy(admin, 'SecondAddressERC721', erc721);
    await mined(holder.setReserved(erc721, 1));
    await expectRevert(
      holder.releaseERC721(erc721, ALICE, 1),
      'ReleasableCollectionReserved',
      erc721.target,
      1n,
    );
    await expectRevert(holder.releaseERC721(second, ALICE, 1), FELL, erc721.target, 1n, 2n);
    if (!variant.erc1155) return;
    await mined(holder.setReserved(erc1155, 1));
    await expectRevert(
      holder.releaseERC1155(erc1155, ALICE, 7, 1),
      'ReleasableCollectionReserved',
      erc1155.target,
    );
  });
}
