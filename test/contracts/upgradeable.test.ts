import { UpgradeableContract } from '@openzeppelin/upgrades-core';
import { id, keccak256, toBeHex } from 'ethers';
import { expect, it, vi } from 'vitest';
import { compiled } from '../support/builds';
import { mined } from '../support/chain';
import { deploy } from '../support/contracts';
import { ALICE, BOB, expectRevert, useChain, VARIANTS } from './fixture';

const HARNESS = 'ReleasableUpgradeableHarness';
const NAMESPACE = 'stuck-funds.storage.DisallowList';
const world = useChain();
const { create } = VARIANTS.find(({ name }) => name === 'ReleasableUpgradeable');

it("passes OpenZeppelin's upgrade validation, and takes no slot outside its namespace", () => {
  const build = compiled(HARNESS).info;
  // It prints notes about every contract in the build.
  vi.spyOn(console, 'error').mockImplementation(() => {});
  const contract = new UpgradeableContract(
    HARNESS,
    build.input,
    build.output,
    { kind: 'uups' },
    build.solcVersion,
  );
  expect(contract.getErrorReport().errors).toEqual([]);
  expect(contract.layout.namespaces).toHaveProperty([`erc7201:${NAMESPACE}`]);
  expect(contract.layout.storage.filter((slot) => slot.contract !== 'HarnessBooks')).toEqual([]);
});

it('keeps the list at the slot that ERC-7201 gives', async () => {
  const proxy = await create(world.admin, [ALICE, BOB], true);
  const slot = BigInt(keccak256(toBeHex(BigInt(id(NAMESPACE)) - 1n, 32))) & ~0xffn;
  expect(BigInt(await world.provider.getStorage(proxy, slot))).toBe(2n);
});

it('keeps the list and its locks through an upgrade and a reinitializer', async () => {
  const proxy = await create(world.admin, [ALICE], false);
  await mined(proxy.upgradeToAndCall(await deploy(world.admin, HARNESS), '0x'));
  await expectRevert(proxy.initialize(BOB, [], true), 'InvalidInitialization');
  await expectRevert(proxy.reinitialize([BOB], true), 'ReleasableDisallowLocked', BOB);
  await mined(proxy.reinitialize([], true));
  expect([...(await proxy.disallowedTokens())]).toEqual([ALICE]);
  expect([await proxy.allowUnlocked(), await proxy.disallowUnlocked()]).toEqual([false, false]);
});
