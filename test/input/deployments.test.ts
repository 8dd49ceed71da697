import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readAddressList } from '../../src/input/lists/address-list';
import { findDeployments } from '../../src/input/project/find-deployments';
import { nameDeployments } from '../../src/input/project/name-deployments';
import { folderWith } from './support';

const address = (n) => `0x${String(n + 1).repeat(40)}`;

/** `behind` gives, by a proxy's place in `names`, the places of its implementations. */
function namesFor(names, behind = {}, proxiable = []) {
  const deployed = names.map((name, at) => ({ name, address: address(at), chainId: 1 }));
  const implementations = new Map(
    Object.entries(behind).map(([at, codes]) => [address(Number(at)), codes.map(address)]),
  );
  const entries = nameDeployments(
    deployed,
    { implementations, proxiable: new Set(proxiable.map(address)) },
    1,
  );
  return deployed.map((contract) => entries.find(([, named]) => named === contract.address)[0]);
}

it.each([
  [['Vault', 'ERC1967Proxy'], { 1: [0] }, ['Vault-impl', 'Vault']],
  [['Vault', 'ERC1967Proxy', 'VaultV2'], { 1: [0, 2] }, ['Vault-impl', 'Vault', 'VaultV2-impl']],
  [['Vault', '', ''], { 1: [0], 2: [0] }, ['Vault-impl', 'Vault', 'Vault-2']],
  [['Vault', 'Treasury'], { 1: [0] }, ['Vault-impl', 'Treasury']],
  [['VaultImpl', 'BeaconProxy'], { 1: [0] }, ['VaultImpl', 'Vault']],
  [['Pool', 'Pool_Implementation'], { 0: [1] }, ['Pool', 'Pool_Implementation']],
  [['Vault', 'Vault', 'ERC1967Proxy'], { 2: [1] }, ['Vault-2', 'Vault-impl', 'Vault']],
  [['ERC1967Proxy', ''], { 0: [7], 1: [7] }, ['ERC1967Proxy', 'proxy-222222']],
  [['USDC', 'ERC1967Proxy'], { 1: [0] }, ['USDC-impl', 'our-USDC']],
])('%j with the proxies %j become %j', (names, behind, expected) =>
  expect(namesFor(names, behind)).toEqual(expected),
);

it('marks UUPS code that no proxy runs now', () =>
  expect(namesFor(['VaultV2'], {}, [0])).toEqual(['VaultV2-impl']));

const manifest = (...proxies) =>
  JSON.stringify({
    manifestVersion: '3.2',
    admin: { address: address(7) },
    proxies: proxies.map((n) => ({ address: address(n), kind: 'uups' })),
    impls: { abc: { address: address(8), layout: { storage: [], types: {} } } },
  });

const project = () =>
  folderWith({
    '.openzeppelin/mainnet.json': manifest(0, 1),
    '.openzeppelin/arbitrum-one.json': manifest(2),
    '.openzeppelin/unknown-100.json': manifest(3),
    '.openzeppelin/copy.json': manifest(4),
    'ignition/deployments/chain-1/deployed_addresses.json': JSON.stringify({
      'Main#ERC1967Proxy': address(0),
      'Main#Vault': address(0),
    }),
  });

it("finds a manifest's proxies on the chain that its name gives, under any name that another record has", () => {
  const deployedOn = (chainId) =>
    findDeployments(project(), chainId).map((contract) => [contract.name, contract.address]);
  expect(deployedOn(1)).toEqual([
    ['Vault', address(0)],
    ['', address(1)],
  ]);
  expect([42161, 100, 10].map(deployedOn)).toEqual([[['', address(2)]], [['', address(3)]], []]);
});

it('takes a manifest as an address list, but not that of another chain', () => {
  const listed = (name, chainId) =>
    readAddressList(join(project(), '.openzeppelin', name), 'address list', chainId).map(
      ({ text }) => text,
    );
  expect(listed('mainnet.json', 1)).toEqual([address(0), address(1)]);
  expect(listed('copy.json', 10)).toEqual([address(4)]);
  expect(() => listed('mainnet.json', 10)).toThrow('no address for chain 10');
});
