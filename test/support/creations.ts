// The ways in which a contract gets its address.
import {
  Contract,
  ContractFactory,
  getCreate2Address,
  getCreateAddress,
  keccak256,
  toQuantity,
  ZeroAddress,
  ZeroHash,
} from 'ethers';
import { mined } from './chain';
import { artifact, deploy } from './contracts';

const SAFE_ARTIFACTS = {
  '1.2.0': [
    'safe12/build/contracts/GnosisSafe.json',
    'safe12/build/contracts/GnosisSafeProxyFactory.json',
  ],
  '1.3.0': [
    'safe13/build/artifacts/contracts/GnosisSafe.sol/GnosisSafe.json',
    'safe13/build/artifacts/contracts/proxies/GnosisSafeProxyFactory.sol/GnosisSafeProxyFactory.json',
  ],
  '1.4.1': [
    '@safe-global/safe-contracts/build/artifacts/contracts/Safe.sol/Safe.json',
    '@safe-global/safe-contracts/build/artifacts/contracts/proxies/SafeProxyFactory.sol/SafeProxyFactory.json',
  ],
};

export const addressAt = ({ address }, nonce) => getCreateAddress({ from: address, nonce });

export const setNonce = ({ provider, address }, nonce) =>
  provider.send('anvil_setNonce', [address, toQuantity(nonce)]);

/** The address of a contract that the key creates with this nonce. It has no way out. */
export async function madeAtNonce(key, nonce) {
  await setNonce(key, nonce);
  return (await deploy(key, 'SealedTill', key)).target;
}

export async function creationCode(name, ...args) {
  const { abi, bytecode } = artifact(name);
  return (await new ContractFactory(abi, bytecode).getDeployTransaction(...args)).data;
}

/**
 * Has a `SaltedMaker` make a contract, whose address is then the same on every chain with that
 * maker.
 */
export async function madeBySalt(maker, name, ...args) {
  const code = await creationCode(name, ...args);
  await mined(maker.make(ZeroHash, code));
  return new Contract(
    getCreate2Address(maker.target, ZeroHash, keccak256(code)),
    artifact(name).abi,
    maker.runner,
  );
}

const safeSingleton = (maker, version) => madeBySalt(maker, SAFE_ARTIFACTS[version][0]);
export const safeFactory = (maker, version) => madeBySalt(maker, SAFE_ARTIFACTS[version][1]);

export async function safeParts(maker, version) {
  return {
    singleton: await safeSingleton(maker, version),
    factory: await safeFactory(maker, version),
  };
}

/** The address that a factory's call would give now, and the call. */
export async function safeCreation(
  { singleton, factory },
  owners,
  { threshold = 1, by = 'createProxyWithNonce' } = {},
) {
  const settings = [owners.map((owner) => owner.address ?? owner), threshold];
  const unused = [ZeroAddress, '0x', ZeroAddress, ZeroAddress, 0, ZeroAddress];
  const setup = singleton.interface.encodeFunctionData('setup', [...settings, ...unused]);
  const args = by === 'createProxy' ? [singleton.target, setup] : [singleton.target, setup, 1];
  const call = {
    to: factory.target,
    value: '0',
    data: factory.interface.encodeFunctionData(by, args),
  };
  return { address: await factory[by].staticCall(...args), call };
}

export async function madeSafe(parts, owners, options) {
  const { address, call } = await safeCreation(parts, owners, options);
  const { hash } = await mined(parts.factory.runner.sendTransaction(call));
  return { address, call, hash, safe: parts.singleton.attach(address) };
}
