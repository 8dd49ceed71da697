import { ZeroAddress, ZeroHash } from 'ethers';
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { deploy } from '../support/contracts';
import { ALICE, expectRevert, useChain } from './fixture';

const world = useChain();
const payable = (contract) =>
  contract.interface.fragments.filter((part) => part.payable).map((part) => part.type);

describe('ReleasableVault', () => {
  const create = (admin = world.admin) => deploy(world.admin, 'ReleasableVault', admin, [], true);

  it('takes the native coin on 2,300 gas, logs nothing, and has no other payable function', async () => {
    const vault = await create();
    const sender = await deploy(world.admin, 'StipendSender');
    const { logs } = await mined(sender.pay(vault, { value: 5 }));
    expect(logs).toEqual([]);
    expect(await world.provider.getBalance(vault)).toBe(5n);
    expect(payable(vault)).toEqual(['fallback']);
  });

  it('takes safe transfers of NFTs', async () => {
    const { admin } = world;
    const vault = await create();
    const erc721 = await deploy(admin, 'TestERC721', 'NFT');
    const erc1155 = await deploy(admin, 'TestERC1155');
    await mined(erc721.mint(admin, 1));
    await mined(erc1155.mint(admin, 7, 5));
    await mined(erc721['safeTransferFrom(address,address,uint256)'](admin, vault, 1));
    await mined(erc1155.safeBatchTransferFrom(admin, vault, [7], [5], '0x'));
    expect([await erc721.ownerOf(1), await erc1155.balanceOf(vault, 7)]).toEqual([
      vault.target,
      5n,
    ]);
  });

  it('gives its roles to the admin, not the deployer, and the right follows the role', async () => {
    const [admin] = world.users;
    const vault = (await create(admin)).connect(admin);
    const role = await vault.RELEASER_ROLE();
    expect([await vault.hasRole(ZeroHash, admin), await vault.canRelease(world.admin)]).toEqual([
      true,
      false,
    ]);
    await mined(vault.grantRole(role, ALICE));
    await mined(vault.revokeRole(role, admin));
    expect([await vault.canRelease(ALICE), await vault.canRelease(admin)]).toEqual([true, false]);
  });

  it('refuses to start with no admin', () =>
    expectRevert(create(ZeroAddress), 'ReleasableVaultInvalidAdmin'));
});

describe('UnstuckToken', () => {
  const create = () =>
    deploy(world.admin, 'UnstuckToken', 'Unstuck', 'UNS', 1000, world.admin, [], true);

  it('hands back its own tokens, and no more than were sent to it', async () => {
    const token = await create();
    await mined(token.transfer(token, 40));
    await expectRevert(
      token.releaseERC20(token, ALICE, 41),
      'ReleasableInsufficientSurplus',
      token.target,
      40n,
    );
    await mined(token.releaseAllERC20(token, ALICE));
    expect([await token.balanceOf(ALICE), await token.balanceOf(world.admin)]).toEqual([40n, 960n]);
  });

  it('has no payable function', async () => expect(payable(await create())).toEqual([]));

  it('passes the right on in two steps, and ends it with ownership', async () => {
    const token = await create();
    const [heir] = world.users;
    const rights = () =>
      Promise.all([world.admin, heir, ZeroAddress].map((who) => token.canRelease(who)));
    await mined(token.transferOwnership(heir));
    expect(await rights()).toEqual([true, false, false]);
    await mined(token.connect(heir).acceptOwnership());
    expect(await rights()).toEqual([false, true, false]);
    await mined(token.connect(heir).renounceOwnership());
    expect(await rights()).toEqual([false, false, false]);
  });
});
