// Everyone who could take the funds of a recreated contract has to be someone who can at home.
import { Contract, concat, toBeHex, ZeroAddress } from 'ethers';
import { expect, it } from 'vitest';
import { mined } from '../support/chain';
import { deploy } from '../support/contracts';
import { addressAt, madeBySalt, madeSafe, safeCreation, safeParts } from '../support/creations';
import { callTo, executeCalls } from '../support/safe';
import { ETHER, strandCoin } from '../support/world';
import { useTwoChains } from './two-chains';

const TRANSPARENT = 'oz4/build/contracts/TransparentUpgradeableProxy.json';
const BEACON = '@openzeppelin/contracts/build/contracts/UpgradeableBeacon.json';
const BEACON_PROXY = '@openzeppelin/contracts/build/contracts/BeaconProxy.json';

let parts;
let logic;
const chains = useTwoChains({
  async prepare() {
    for (const { maker } of [here, home]) {
      parts = await safeParts(maker, '1.3.0');
      logic = await madeBySalt(maker, 'ClonedTill');
    }
  },
});
const { home, here, strandAt, scanHome, recreate, recreated, refused, ownersOf } = chains;

const initializing = () => logic.interface.encodeFunctionData('initialize', [home.admin.address]);

async function expectOldAdmin(address, account) {
  await strandAt(address);
  expect(await scanHome(address)).toMatchObject({ verdict: 'possible', risks: ['old-admins'] });
  expect(await refused(address)).toContain(account.address);
}

/** A Safe of the admin's, with more of `setup` than its owners. */
async function safeWith({ payment = 0n }) {
  const rest = [ZeroAddress, '0x', ZeroAddress, ZeroAddress, payment, home.dave.address];
  const setup = parts.singleton.interface.encodeFunctionData('setup', [
    [home.admin.address],
    1,
    ...rest,
  ]);
  const address = await parts.factory.createProxyWithNonce.staticCall(parts.singleton, setup, 1);
  await strandCoin(home.alice, address, ETHER);
  await mined(
    parts.factory.createProxyWithNonce(parts.singleton, setup, 1, { gasLimit: 1_000_000 }),
  );
  return address;
}

it("refuses a Safe whose setup pays a relayer out of the Safe's coin", async () => {
  const address = await safeWith({ payment: ETHER / 2n });
  await strandAt(address);
  expect(await refused(address)).toMatch(new RegExp(`Making it would move \\w+ out of ${address}`));
});

it("names a proxy's admin that has been replaced at home", async () => {
  const { target } = await madeBySalt(
    home.maker,
    TRANSPARENT,
    logic.target,
    home.bob.address,
    initializing(),
  );
  await mined(
    new Contract(target, ['function changeAdmin(address)'], home.bob).changeAdmin(home.carol),
  );
  await expectOldAdmin(target, home.bob);
});

it("names the other owner that a proxy's beacon has here", async () => {
  const beacon = await madeBySalt(home.maker, BEACON, logic.target, home.bob.address);
  const beaconHere = await madeBySalt(here.maker, BEACON, logic.target, here.bob.address);
  await mined(beaconHere.connect(here.bob).transferOwnership(here.carol));
  const { target } = await madeBySalt(home.maker, BEACON_PROXY, beacon.target, initializing());
  await expectOldAdmin(target, here.carol);
});

it('names the first destination of a forwarder that has been given another', async () => {
  const till = await madeBySalt(home.maker, 'FlushingTill', home.admin.address, home.bob.address);
  await mined(till.connect(home.admin).redirect(home.carol));
  await expectOldAdmin(till.target, home.bob);
});

it('does not seal the funds of a parent to reach those of its child', async () => {
  const parent = await deploy(home.admin, 'TillParent', home.admin);
  const child = addressAt({ address: parent.target }, 1);
  for (const address of [parent.target, child]) await strandAt(address);
  expect(await refused(child)).toContain(
    `${parent.target}, whose own funds would then have no way out`,
  );
});

it('gives a counted Safe its own owner where one transaction made two', async () => {
  const creations = [];
  for (const owner of [home.bob, home.carol])
    creations.push(await safeCreation(parts, [owner], { by: 'createProxy' }));
  const multiSend = await deploy(
    home.dave,
    'safe13/build/artifacts/contracts/libraries/MultiSendCallOnly.sol/MultiSendCallOnly.json',
  );
  const packed = creations.map(({ call }) =>
    concat(['0x00', call.to, toBeHex(0, 32), toBeHex(call.data.length / 2 - 1, 32), call.data]),
  );
  await mined(multiSend.multiSend(concat(packed)));
  const second = addressAt({ address: parts.factory.target }, 2);
  await strandAt(second);
  await recreated(second);
  expect([await ownersOf(creations[0].address), await ownersOf(second)]).toEqual([
    [home.bob.address],
    [home.carol.address],
  ]);
});

it('makes a Safe without a spare owner that only another key could make', async () => {
  const coOwner = await deploy(home.bob, 'OwnedTill', home.bob);
  const { address } = await madeSafe(parts, [coOwner.target, home.admin]);
  await strandAt(address);
  const { steps, warnings } = await recreated(address);
  expect(steps).toHaveLength(1);
  expect(warnings.join()).toContain('The other admins can act without it.');
});

it('warns where the contract exists here with other admins than at home', async () => {
  const { address, safe } = await madeSafe(parts, [home.bob]);
  await strandAt(address);
  await recreated(address);
  await executeCalls(
    safe,
    [callTo(safe, 'swapOwner', toBeHex(1, 20), home.bob.address, home.carol.address)],
    [home.bob],
  );
  const run = await recreate(address);
  expect(run.code).toBe(0);
  expect(run.json().warnings.join()).toContain('Its admins are not those of the home chain');
});
