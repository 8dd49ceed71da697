import { readFileSync } from 'node:fs';
import { concat, solidityPacked, ZeroAddress, ZeroHash, zeroPadValue } from 'ethers';
import { mined } from './chain';
import { artifact, deploy } from './contracts';

const safeArtifact = (path) =>
  `@safe-global/safe-contracts/build/artifacts/contracts/${path}.sol/${path.split('/').pop()}.json`;

export async function deploySafe(deployer, owners, threshold) {
  const singleton = await deploy(deployer, safeArtifact('Safe'));
  const handler = await deploy(deployer, safeArtifact('handler/CompatibilityFallbackHandler'));
  const safe = singleton.attach(
    (await deploy(deployer, safeArtifact('proxies/SafeProxy'), singleton)).target,
  );
  await mined(
    safe.setup(owners, threshold, ZeroAddress, '0x', handler, ZeroAddress, 0, ZeroAddress),
  );
  return safe;
}

export async function deployOldSafe(deployer, owners, threshold) {
  const singleton = await deploy(deployer, 'safe12/build/contracts/GnosisSafe.json');
  const safe = singleton.attach(
    (await deploy(deployer, 'safe12/build/contracts/GnosisSafeProxy.json', singleton)).target,
  );
  await mined(
    safe.setup(owners, threshold, ZeroAddress, '0x', ZeroAddress, ZeroAddress, 0, ZeroAddress),
  );
  return safe;
}

/** Puts MultiSendCallOnly 1.4.1 where Safe has deployed it, or takes it away again. */
export const setMultiSend = (provider, isThere) =>
  provider.send('anvil_setCode', [
    '0x9641d764fc13c8B624c04430C7356C1C7C8102e2',
    isThere ? artifact(safeArtifact('libraries/MultiSendCallOnly')).deployedBytecode : '0x',
  ]);

export const callTo = (contract, name, ...args) => ({
  to: contract.target,
  value: '0',
  data: contract.interface.encodeFunctionData(name, args),
});

/** Has these owners approve a call. Returns the call that executes it, which anyone may send. */
export async function approveCall(safe, { to, value, data, operation = 0 }, owners) {
  const call = [to, value, data, operation, 0, 0, 0, ZeroAddress, ZeroAddress];
  const hash = await safe.getTransactionHash(...call, await safe.nonce());
  const sorted = owners.toSorted((a, b) => (BigInt(a.address) < BigInt(b.address) ? -1 : 1));
  for (const owner of sorted) await mined(safe.connect(owner).approveHash(hash));
  const signatures = concat(
    sorted.flatMap(({ address }) => [zeroPadValue(address, 32), ZeroHash, '0x01']),
  );
  return callTo(safe, 'execTransaction', ...call, signatures);
}

/** One MultiSend call, approved by these owners. */
export async function executeCalls(safe, calls, owners) {
  const multiSend = await deploy(safe.runner, safeArtifact('libraries/MultiSendCallOnly'));
  const packed = calls.map(({ to, value, data }) =>
    solidityPacked(
      ['uint8', 'address', 'uint256', 'uint256', 'bytes'],
      [0, to, value, data.length / 2 - 1, data],
    ),
  );
  const batch = { ...callTo(multiSend, 'multiSend', concat(packed)), operation: 1 };
  return mined(safe.runner.sendTransaction(await approveCall(safe, batch, owners)));
}

export const callsInBatch = (path) => JSON.parse(readFileSync(path, 'utf8')).transactions;

/** Does what the Transaction Builder does with a file. */
export const executeBatch = (safe, path, owners) => executeCalls(safe, callsInBatch(path), owners);

export const DAY = 86_400;

export const deployTimelock = (deployer, oz, proposers, executors) =>
  deploy(
    deployer,
    `${oz}/build/contracts/TimelockController.json`,
    DAY,
    proposers,
    executors,
    ...(oz === 'oz3' ? [] : [ZeroAddress]),
  );

export async function passTime(provider, seconds) {
  await provider.send('evm_increaseTime', [seconds]);
  await provider.send('evm_mine', []);
}
