// EthereumJS's client: an EVM and a pool that are neither anvil's nor Hardhat's. It has no traces
// and no state overrides.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  computeAddress,
  JsonRpcProvider,
  Network,
  toQuantity,
  Wallet,
  ZeroAddress,
  ZeroHash,
} from 'ethers';
import { keyOf } from './chain';
import { scratch, scratchFile } from './cli';
import { closedUrl } from './gateway';
import { ETHER } from './world';

const CLIENT = resolve('test/clients/node_modules/@ethereumjs/client/dist/esm/bin/cli.js');
const CHAIN_ID = 31337;
const KEYS = [0, 1, 2, 3].map((index) => keyOf(index));

const GENESIS = {
  config: {
    chainId: CHAIN_ID,
    homesteadBlock: 0,
    eip150Block: 0,
    eip155Block: 0,
    eip158Block: 0,
    byzantiumBlock: 0,
    constantinopleBlock: 0,
    petersburgBlock: 0,
    istanbulBlock: 0,
    berlinBlock: 0,
    londonBlock: 0,
    mergeForkBlock: 0,
    terminalTotalDifficulty: 0,
    terminalTotalDifficultyPassed: true,
    shanghaiTime: 0,
    cancunTime: 0,
  },
  alloc: Object.fromEntries(
    KEYS.map((key) => [computeAddress(key), { balance: toQuantity(1000n * ETHER) }]),
  ),
  baseFeePerGas: toQuantity(10 ** 9),
  coinbase: ZeroAddress,
  difficulty: '0x0',
  extraData: '0x',
  gasLimit: toQuantity(30_000_000),
  mixHash: ZeroHash,
  nonce: '0x0',
  timestamp: '0x0',
};

/** Without syncing, the client opens no peer-to-peer socket. */
const ALONE = { sync: 'none', isSingleNode: true, maxPeers: 0, discDns: false, discV4: false };

function spawnClient(url, engineUrl) {
  const dataDir = scratch();
  const settings = {
    ...ALONE,
    dataDir,
    gethGenesis: scratchFile('genesis.json', JSON.stringify(GENESIS), dataDir),
    saveReceipts: true,
    logFile: false,
    logLevel: 'error',
    rpc: true,
    rpcAddr: '127.0.0.1',
    rpcPort: new URL(url).port,
    rpcEngine: true,
    rpcEngineAddr: '127.0.0.1',
    rpcEnginePort: new URL(engineUrl).port,
    rpcEngineAuth: false,
  };
  const flags = Object.entries(settings).map(([name, value]) => `--${name}=${value}`);
  return spawn(process.execPath, [CLIENT, ...flags], {
    cwd: dataDir,
    stdio: ['ignore', 'ignore', 'inherit'],
  });
}

function connectTo(url) {
  const network = Network.from(CHAIN_ID);
  return new JsonRpcProvider(url, network, {
    staticNetwork: network,
    cacheTimeout: -1,
    batchMaxCount: 1,
  });
}

async function untilListening(child, provider) {
  while (child.exitCode === null && child.signalCode === null) {
    if (await provider.send('eth_chainId', []).catch(() => undefined)) return;
    await sleep(200);
  }
  throw new Error('the EthereumJS client did not start');
}

/** Does a consensus client's part: has a block built from the pool, and makes it the head. */
async function addBlock(provider, engine) {
  const headAt = (hash) => ({ headBlockHash: hash, safeBlockHash: hash, finalizedBlockHash: hash });
  const parent = await provider.getBlock('latest');
  const attributes = {
    timestamp: toQuantity(parent.timestamp + 12),
    suggestedFeeRecipient: ZeroAddress,
    prevRandao: ZeroHash,
    parentBeaconBlockRoot: ZeroHash,
    withdrawals: [],
  };
  const building = await engine.send('engine_forkchoiceUpdatedV3', [
    headAt(parent.hash),
    attributes,
  ]);
  const { executionPayload: block } = await engine.send('engine_getPayloadV3', [
    building.payloadId,
  ]);
  await engine.send('engine_newPayloadV3', [block, [], ZeroHash]);
  await engine.send('engine_forkchoiceUpdatedV3', [headAt(block.blockHash), null]);
}

async function mineUntil(signal, provider, engine) {
  while (!signal.aborted) {
    const { pending } = await provider.send('txpool_content', []);
    await (Object.keys(pending).length > 0 ? addBlock(provider, engine) : sleep(50));
  }
}

/** Starts it on loopback, mining whatever is sent. `admin` has the key that the CLI signs with. */
export async function startEthereumJs() {
  const url = await closedUrl();
  const engineUrl = await closedUrl();
  const child = spawnClient(url, engineUrl);
  const exited = once(child, 'exit');
  process.once('exit', () => child.kill('SIGKILL'));
  const provider = connectTo(url);
  const engine = connectTo(engineUrl);
  await untilListening(child, provider);
  await untilListening(child, engine);
  await addBlock(provider, engine);
  const stopping = new AbortController();
  const mining = mineUntil(stopping.signal, provider, engine);
  const [admin, ...users] = KEYS.map((key) => new Wallet(key, provider));
  async function stop() {
    stopping.abort();
    await mining.finally(() => child.kill('SIGKILL'));
    await exited;
  }
  return { url, provider, admin, users, stop };
}
