import { expect, it } from 'vitest';
import { mined } from '../../support/chain';
import { deploy } from '../../support/contracts';
import { ALICE, BOB, decodeError, expectRevert, NATIVE } from '../fixture';

const FELL = 'ReleasableProtectedBalanceFell';
const FAULT = {
  none: 0,
  reverts: 1,
  burnsGas: 2,
  silent: 3,
  hugeReply: 4,
  costly: 5,
  needsGas: 6,
  revertsOnZero: 7,
};

export function describeGuard(world, variant) {
  async function disallowWithSecondAddress(fault) {
    const { holder, erc20, admin } = world;
    await mined(holder.disallowToken(erc20));
    await mined(erc20.setFault(FAULT[fault]));
    return deploy(admin, 'SecondAddress', erc20);
  }

  it.each(['none', 'hugeReply', 'revertsOnZero'])(
    'protects a disallowed ERC-20 (fault: %s)',
    async (fault) => {
      const second = await disallowWithSecondAddress(fault);
      await expectRevert(
        world.holder.releaseAllERC20(second, ALICE),
        FELL,
        world.erc20.target,
        0n,
        100n,
      );
    },
  );

  it.each(['costly', 'needsGas'])(
    'cannot be switched off by a low gas limit (fault: %s)',
    async (fault) => {
      const second = await disallowWithSecondAddress(fault);
      const outcomes = new Set();
      for (let gasLimit = 120_000; gasLimit <= 840_000; gasLimit += 60_000) {
        const outcome = await world.holder.releaseAllERC20
          .staticCall(second, ALICE, { gasLimit })
          .then(
            () => 'released',
            (error) => (error.data?.length > 2 ? decodeError(error.data)[0] : 'out of gas'),
          );
        outcomes.add(outcome);
      }
      outcomes.delete('out of gas');
      expect([...outcomes]).toEqual(['ReleasableInsufficientGas', FELL]);
    },
  );

  it.each(['reverts', 'burnsGas', 'silent'])(
    'is not blocked by a broken token (fault: %s)',
    async (fault) => {
      const { holder, erc20, provider } = world;
      await mined(holder.disallowToken(erc20));
      await mined(erc20.setFault(FAULT[fault]));
      await mined(holder.releaseAllETH(ALICE));
      expect(await provider.getBalance(ALICE)).toBe(100n);
    },
  );

  it('is not blocked by a listed address with no code', async () => {
    const { holder, erc20 } = world;
    await mined(holder.disallowToken(BOB));
    await mined(holder.releaseAllERC20(erc20, ALICE, { gasLimit: 200_000 }));
    expect(await erc20.balanceOf(ALICE)).toBe(100n);
  });

  it('lets no NFT of a disallowed collection leave as an ERC-20', async () => {
    const { holder, admin } = world;
    const nft = await deploy(admin, 'TransferableERC721');
    const second = await deploy(admin, 'FungibleLookingSecondAddress', nft);
    for (const id of [1, 2]) await mined(nft.mint(holder, id));
    await mined(holder.disallowToken(nft));
    await expectRevert(holder.releaseERC20(nft, ALICE, 1), 'ReleasableTokenDisallowed', nft.target);
    await expectRevert(holder.releaseERC20(second, ALICE, 1), FELL, nft.target, 1n, 2n);
  });

  it('protects a disallowed ERC-721', async () => {
    const { holder, erc721, admin } = world;
    const second = await deploy(admin, 'SecondAddressERC721', erc721);
    await mined(holder.disallowToken(erc721));
    await expectRevert(holder.releaseERC721(second, ALICE, 1), FELL, erc721.target, 1n, 2n);
  });

  if (variant.erc1155) {
    it('protects a disallowed ERC-1155', async () => {
      const { holder, erc1155, admin } = world;
      const second = await deploy(admin, 'SecondAddressERC1155', erc1155);
      await mined(holder.disallowToken(erc1155));
      await expectRevert(
        holder.releaseERC1155(second, ALICE, 7, 1),
        FELL,
        erc1155.target,
        99n,
        100n,
      );
    });
  }

  it('protects a disallowed alias of the native coin', async () => {
    const alias = await deploy(world.admin, 'NativeAlias');
    await mined(world.holder.disallowToken(alias));
    await expectRevert(world.holder.releaseETH(ALICE, 1), FELL, alias.target, 99n, 100n);
  });

  if (variant.books) {
    it('protects the disallowed native coin from its alias', async () => {
      const alias = await deploy(world.admin, 'NativeAlias');
      await mined(world.holder.disallowToken(NATIVE));
      await expectRevert(world.holder.releaseERC20(alias, ALICE, 1), FELL, NATIVE, 99n, 100n);
    });
  }
}
