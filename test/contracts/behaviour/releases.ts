import { ZeroAddress } from 'ethers';
import { expect, it } from 'vitest';
import { mined } from '../../support/chain';
import { deploy } from '../../support/contracts';
import { ALICE, BOB, decodeError, eventsOf, expectRevert, item, KIND, NATIVE } from '../fixture';

export function describeReleases(world, variant) {
  it('reports its frozen interface ids', async () => {
    const ids = ['0x01ffc9a7', '0x3db5da2c', '0xfaaef30a', '0xffffffff'];
    const answers = await Promise.all(ids.map((id) => world.holder.supportsInterface(id)));
    expect(answers).toEqual([true, true, variant.erc1155, false]);
    expect(await world.holder.reservesAreComplete()).toBe(!variant.books);
  });

  it('releases some of the native coin, then the rest', async () => {
    const { holder, provider } = world;
    expect(await eventsOf(holder, holder.releaseETH(ALICE, 30))).toEqual([
      ['ReleasedETH', ALICE, 30n],
    ]);
    expect(await eventsOf(holder, holder.releaseAllETH(BOB))).toEqual([['ReleasedETH', BOB, 70n]]);
    expect([await provider.getBalance(ALICE), await provider.getBalance(BOB)]).toEqual([30n, 70n]);
  });

  it('releases some of an ERC-20, then the rest', async () => {
    const { holder, erc20 } = world;
    const token = erc20.target;
    expect(await eventsOf(holder, holder.releaseERC20(token, ALICE, 30))).toEqual([
      ['ReleasedERC20', token, ALICE, 30n],
    ]);
    expect(await eventsOf(holder, holder.releaseAllERC20(token, BOB))).toEqual([
      ['ReleasedERC20', token, BOB, 70n],
    ]);
    expect([await erc20.balanceOf(ALICE), await erc20.balanceOf(BOB)]).toEqual([30n, 70n]);
  });

  it('releases an ERC-721', async () => {
    const { holder, erc721 } = world;
    const events = await eventsOf(holder, holder.releaseERC721(erc721, ALICE, 2));
    expect(events).toEqual([['ReleasedERC721', erc721.target, ALICE, 2n]]);
    expect([await erc721.ownerOf(1), await erc721.ownerOf(2)]).toEqual([holder.target, ALICE]);
  });

  it.each([
    'PunkLikeNft',
    'GasBurningPunks',
    'UnindexedNft',
    'FungibleLookingNft',
    'SilentEarlyNft',
  ])('releases an NFT from before ERC-721, singly and in a batch (%s)', async (name) => {
    const { holder, admin } = world;
    const nft = await deploy(admin, name);
    for (const id of [0, 77, 78]) await mined(nft.mint(holder, id));
    const single = await eventsOf(
      holder,
      holder.releaseERC721(nft, ALICE, 0, { gasLimit: 300_000 }),
    );
    const batch = await eventsOf(
      holder,
      holder.releaseBatch([item(KIND.erc721, nft, BOB, 1, 77)], 300_000),
    );
    expect([...single, ...batch]).toEqual([
      ['ReleasedERC721', nft.target, ALICE, 0n],
      ['ReleasedERC721', nft.target, BOB, 77n],
    ]);
    expect([await nft.balanceOf(ALICE), await nft.balanceOf(BOB)]).toEqual([1n, 1n]);
    await expectRevert(holder.releaseERC721(nft, ALICE, 77), 'ReleasableNotHeld', nft.target, 77n);
    await mined(holder.disallowToken(nft));
    await expectRevert(
      holder.releaseERC721(nft, ALICE, 78),
      'ReleasableTokenDisallowed',
      nft.target,
    );
  });

  it('does not force an ERC-721 on a contract by its `transfer`', async () => {
    const { holder, erc20, admin } = world;
    const nft = await deploy(admin, 'TransferableERC721');
    await mined(nft.mint(holder, 1));
    await expectRevert(holder.releaseERC721(nft, erc20, 1), 'ReleasableTransferFailed', nft.target);
  });

  if (variant.erc1155) {
    it('releases some of an ERC-1155 id, then the rest, and no more', async () => {
      const { holder, erc1155 } = world;
      const events = await eventsOf(holder, holder.releaseERC1155(erc1155, ALICE, 7, 30));
      expect(events).toEqual([['ReleasedERC1155', erc1155.target, ALICE, 7n, 30n]]);
      await expectRevert(
        holder.releaseERC1155(erc1155, BOB, 7, 71),
        'ReleasableInsufficientSurplus',
      );
      await mined(holder.releaseAllERC1155(erc1155, BOB, 7));
      expect([await erc1155.balanceOf(ALICE, 7), await erc1155.balanceOf(BOB, 7)]).toEqual([
        30n,
        70n,
      ]);
    });
  }

  const guardedCalls = ({ erc20, erc721, erc1155 }) => [
    ['releaseETH', ALICE, 1],
    ['releaseAllETH', ALICE],
    ['releaseERC20', erc20.target, ALICE, 1],
    ['releaseAllERC20', erc20.target, ALICE],
    ['releaseERC721', erc721.target, ALICE, 1],
    ['releaseBatch', [item(KIND.native, NATIVE, ALICE, 1)], 200_000],
    ...(variant.erc1155
      ? [
          ['releaseERC1155', erc1155.target, ALICE, 7, 1],
          ['releaseAllERC1155', erc1155.target, ALICE, 7],
        ]
      : []),
  ];

  it('refuses a stranger everything', async () => {
    const { holder, admin, users } = world;
    const [stranger] = users;
    expect([await holder.canRelease(admin), await holder.canRelease(stranger)]).toEqual([
      true,
      false,
    ]);
    const listCalls = [
      ['disallowToken', NATIVE],
      ['allowToken', NATIVE],
      ['lockAllowToken'],
      ['lockDisallowToken'],
    ];
    for (const [name, ...args] of [...guardedCalls(world), ...listCalls]) {
      await expectRevert(
        holder.connect(stranger)[name](...args),
        'ReleasableUnauthorized',
        stranger.address,
      );
    }
  });

  it('refuses address zero, itself and the token as recipients', async () => {
    const { holder, erc20, erc721 } = world;
    for (const to of [ZeroAddress, holder.target]) {
      await expectRevert(holder.releaseETH(to, 1), 'ReleasableInvalidRecipient', to);
      await expectRevert(holder.releaseERC721(erc721, to, 1), 'ReleasableInvalidRecipient', to);
    }
    await expectRevert(
      holder.releaseERC20(erc20, erc20, 1),
      'ReleasableInvalidRecipient',
      erc20.target,
    );
  });

  it('refuses nothing, too much, and what is no such token', async () => {
    const { holder, erc20, erc721 } = world;
    await expectRevert(holder.releaseETH(ALICE, 0), 'ReleasableNothingToRelease', NATIVE);
    await expectRevert(
      holder.releaseETH(ALICE, 101),
      'ReleasableInsufficientSurplus',
      NATIVE,
      100n,
      101n,
    );
    await expectRevert(
      holder.releaseERC20(erc20, ALICE, 101),
      'ReleasableInsufficientSurplus',
      erc20.target,
      100n,
    );
    await expectRevert(holder.releaseERC20(BOB, ALICE, 1), 'ReleasableInvalidToken', BOB);
    await expectRevert(holder.releaseAllERC20(NATIVE, ALICE), 'ReleasableInvalidToken', NATIVE);
    await expectRevert(
      holder.releaseERC721(erc721, ALICE, 3),
      'ReleasableNotHeld',
      erc721.target,
      3n,
    );
    await expectRevert(
      holder.releaseERC721(erc20, ALICE, 1),
      'ReleasableNotHeld',
      erc20.target,
      1n,
    );
  });

  it.each([
    ['returns nothing', ['NoReturnToken'], 100n],
    ['returns false on success', ['FixedReplyToken', true, false], 100n],
    ['takes a fee', ['FeeToken', false], 90n],
  ])('releases a token that %s', async (_, mock, arrives) => {
    const token = await deploy(world.admin, ...mock);
    await mined(token.mint(world.holder, 100));
    await mined(world.holder.releaseAllERC20(token, ALICE));
    expect(await token.balanceOf(ALICE)).toBe(arrives);
  });

  it.each([
    ['returns false', ['FixedReplyToken', false, false], 'releaseERC20'],
    ['returns true', ['FixedReplyToken', false, true], 'releaseERC20'],
    ['is an ERC-721', ['InertERC721'], 'releaseERC721'],
  ])('reverts for a token that %s and moves nothing', async (_, mock, release) => {
    const token = await deploy(world.admin, ...mock);
    await mined(token.mint(world.holder, 1));
    await expectRevert(
      world.holder[release](token, ALICE, 1),
      'ReleasableTransferFailed',
      token.target,
    );
  });

  it('lets no hook re-enter a release, even one that has the right', async () => {
    const { holder, admin, provider } = world;
    const hook = await deploy(admin, 'ReenteringRecipient');
    if (variant.books) await mined(holder.addReleaser(hook));
    const calls = guardedCalls(world);
    for (const [name, ...args] of calls) {
      await mined(hook.arm(holder, holder.interface.encodeFunctionData(name, args)));
      await mined(holder.releaseETH(hook, 1, { gasLimit: 500_000 }));
      expect(decodeError(await hook.reply()), name).toEqual(['ReleasableReentrantCall']);
    }
    expect(await provider.getBalance(holder)).toBe(BigInt(100 - calls.length));
  });
}
