import { id, toBeHex, ZeroAddress } from 'ethers';
import { beforeAll, expect, it } from 'vitest';
import { deployCode, exitOf, expectRescued, stranded } from '../exits/support';
import { mined } from '../support/chain';
import { scan, scratchFile } from '../support/cli';
import { artifact, deploy } from '../support/contracts';
import { useChain } from '../support/world';

const w = useChain();
const OZ5 = '@openzeppelin/contracts';
const SAFE = '@safe-global/safe-contracts/build/artifacts/contracts';
const FIXED_ADMIN = 'InitializableImmutableAdminUpgradeabilityProxy';
const AAVE_PROXY = `@aave/core-v3/artifacts/contracts/protocol/libraries/aave-upgradeability/${FIXED_ADMIN}.sol/${FIXED_ADMIN}.json`;

let logic;
beforeAll(async () => {
  logic = await deploy(w.bob, 'ProxiedExit', w.admin);
});

const oz = (version, name, ...args) =>
  deploy(w.bob, `${version}/build/contracts/${name}.json`, ...args);
/** OpenZeppelin 5 wants a call to be made, and any will do. */
const transparent = (version) => () =>
  oz(version, 'TransparentUpgradeableProxy', logic, w.bob, id('OWNER()').slice(0, 10));
const inSlot = (slot) => () => deploy(w.bob, 'SlotProxy', slot, logic);
const beacon = () => oz(OZ5, 'UpgradeableBeacon', logic, w.bob);
const cloneOf = ({ target }) =>
  deployCode(w.bob, `363d3d373d3d3d363d73${target.slice(2)}5af43d82803e903d91602b57fd5bf3`);

async function fixedAdmin() {
  const proxy = await deploy(w.bob, AAVE_PROXY, w.bob);
  await mined(proxy.initialize(logic, '0x'));
  return proxy;
}

it.each([
  ['OpenZeppelin 3 transparent proxy', 'transparent', transparent('oz3')],
  ['OpenZeppelin 4 transparent proxy', 'transparent', transparent('oz4')],
  ['OpenZeppelin 5 transparent proxy', 'transparent', transparent(OZ5)],
  ['UUPS proxy', 'uups', () => oz('oz4', 'ERC1967Proxy', logic, '0x')],
  ['beacon proxy', 'beacon', async () => oz(OZ5, 'BeaconProxy', await beacon(), '0x')],
  [
    'beacon proxy with no slot',
    'beacon',
    async () => deploy(w.bob, 'FixedBeaconProxy', await beacon()),
  ],
  ['ZeppelinOS proxy', 'zeppelinos', inSlot(id('org.zeppelinos.proxy.implementation'))],
  ['proxy with an immutable admin', 'immutable-admin', fixedAdmin],
  ['ERC-1822 proxy', 'erc1822', inSlot(id('PROXIABLE'))],
  ['proxy with a slot of its own', 'custom', inSlot(id('somewhere else'))],
  ['proxy with a plain variable', 'custom', inSlot(toBeHex(2, 32))],
  ['clone', 'clone', () => cloneOf(logic)],
])('finds the exit behind a %s', async (_, kind, create) => {
  const funds = await stranded(w, await create());
  const report = await scan(w.url, funds.holder, [], { key: null });

  expect(report.contracts[0].proxy).toMatchObject({ kind, implementation: logic.target });
  expect(report.holding(funds.token).exit).toMatchObject({
    verdict: 'admin',
    caller: w.admin.address,
  });
  await expectRescued(w, funds);
});

it('finds the exit behind a clone of a clone', async () => {
  await expectRescued(w, await stranded(w, await cloneOf(await cloneOf(logic))));
});

it("finds the exit in a diamond's facet", async () => {
  const funds = await stranded(w, await deploy(w.bob, 'LoupeDiamond', logic));

  expect((await scan(w.url, funds.holder)).contracts[0].proxy).toMatchObject({
    kind: 'diamond',
    facets: [logic.target],
  });
  await expectRescued(w, funds);
});

it('needs --abi for a diamond that does not list its facets', async () => {
  const funds = await stranded(w, await deploy(w.admin, 'BlindDiamond', logic));
  const flags = ['--abi', scratchFile('abi.json', JSON.stringify(artifact('ProxiedExit').abi))];

  expect((await exitOf(w, funds)).verdict).toBe('none-found');
  await expectRescued(w, funds, { flags });
});

it('has a Safe make the transfer itself', async () => {
  const singleton = await deploy(w.bob, `${SAFE}/Safe.sol/Safe.json`);
  const safe = singleton.attach(
    (await deploy(w.bob, `${SAFE}/proxies/SafeProxy.sol/SafeProxy.json`, singleton)).target,
  );
  await mined(
    safe.setup([w.admin], 1, ZeroAddress, '0x', ZeroAddress, ZeroAddress, 0, ZeroAddress),
  );
  const funds = await stranded(w, safe);
  const report = await scan(w.url, safe, [], { key: null });

  expect(report.contracts[0].proxy).toMatchObject({
    kind: 'safe',
    implementation: singleton.target,
  });
  expect(report.holding(funds.token).exit).toMatchObject({ verdict: 'admin', caller: safe.target });
  await expectRescued(w, funds);
});
