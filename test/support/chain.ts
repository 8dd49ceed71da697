import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { JsonRpcProvider } from 'ethers';
import { startAnvil } from '../../src/demo/anvil';
import { postJson } from './post';

/** The well-known keys of the mnemonic "test test … junk". Deriving them would slow every file. */
const KEYS = [
  '0xac0974bec39a17e36ba4a6b4d238ff944bacb478cbed5efcae784d7bf4f2ff80',
  '0x59c6995e998f97a5a0044966f0945389dc9e86dae88c7a8412f4603b6b78690d',
  '0x5de4111afa1a4b94908f83103eb1f1706367c2e68ca870fc3fb9a804cdab365a',
  '0x7c852118294e51e653712a81e05800f419141751be58f605c371e15141b007a6',
  '0x47e179ec197488593b187f80a00eb0da91f1b9d0b13f8733639f19c30a34926a',
  '0x8b3a350cf5c34c9194ca85829a2df0ec3153be0318b5e2d3348e872092edffba',
  '0x92db14e403b83dfe3df233f83dfa3a0d7096f21ca9b0d6d6b8d88b2b4ec1564e',
  '0x4bbbf85ce3377467afe5d46f804f221813b2bb87f24d81f60f1fcdbf7cbf4356',
  '0xdbda1821b80551c9d65939329250298aa3472ba22feea921c0cf5d620ea67b97',
  '0x2a871d0798f97d79848a013d4936a73bf4cc922c825d33c1cf7073dff6d409c6',
  '0xf214f2b2cd398c806f84e317254e0f0b801d0643303237d97a22a48e01628897',
  '0x701b615bbdfb9de65240bc28bd21bbc0d996645a3dd57e7b12bc2bdf6f192c82',
  '0xa267530f49f8280200edf313ee7af6b827f2a8bce2897751d06a843f644967b1',
  '0x47c99abed3324a2707c28affff1267e45918ec8c3f20b8aa892e8b065d2942dd',
  '0xc526ee95bf44d8fc405a158bb884d9d1238d99f0612e9f33d006bb0789009aaa',
  '0x8166f546bab6da521a8369cab06c5d2b9e46670292d85c875ee9ec20e84ffb61',
  '0xea6c44ac03bff858b476bba40716402b03e41b8e97e276d1baec7c37d42484a0',
  '0x689af8efa8c651a91ad287602527f3af2fe9f6501a7ac4b061667b5a93e037fd',
  '0xde9be858da4a475276426320d5e9262ecfc3ba460bfac56360bfa6c4c28b4ee0',
  '0xdf57089febbacf7ba0bc227dafbffa9fc08a93fdc68e1e42411a14efcf23656e',
];

/** The private key of the node's account at `index`. */
export function keyOf(index = 0) {
  if (!KEYS[index]) throw new Error(`no key is listed for account ${index}`);
  return KEYS[index];
}

/**
 * Sends each call at once and by itself, without ethers' queue, timers and slow decoding of text.
 */
class DirectProvider extends JsonRpcProvider {
  constructor(url) {
    super(url, undefined, { staticNetwork: true, cacheTimeout: -1, pollingInterval: 10 });
    this.url = url;
  }

  async _send(call) {
    return [await postJson(this.url, call)];
  }

  async send(method, params) {
    if (this.destroyed) throw new Error(`${method} was called after the chain had stopped`);
    const call = { jsonrpc: '2.0', id: 1, method, params };
    const [reply] = await this._send(call);
    if (reply.error) throw this.getRpcError(call, reply);
    return reply.result;
  }
}

/** Beyond 500 blocks anvil writes old states to disk, and would leave them in the home folder. */
async function startTidyAnvil(args) {
  const states = mkdtempSync(join(tmpdir(), 'stuck-funds-states-'));
  const node = await startAnvil(['--cache-path', states, ...args]);
  function stop() {
    node.stop();
    rmSync(states, { recursive: true, force: true, maxRetries: 10 });
  }
  return { url: node.url, stop };
}

function startHardhat() {
  const cli = createRequire(import.meta.url).resolve('hardhat/internal/cli/bootstrap.js');
  const child = spawn(process.execPath, [cli, 'node', '--hostname', '127.0.0.1', '--port', '0'], {
    stdio: ['ignore', 'pipe', 'inherit'],
    env: { ...process.env, CI: 'true' },
  });
  return new Promise((resolve, reject) => {
    child.stdout.on('data', (text) => {
      const url = /server at (http:\S+?)\/?\s/.exec(String(text))?.[1];
      if (url) resolve({ url, stop: () => child.kill() });
    });
    child.on('exit', () => reject(new Error('hardhat node did not start')));
  });
}

/** Starts a node on a free loopback port. `admin` is its first account; call `stop` in afterAll. */
export async function startChain({ node = 'anvil', args = [] } = {}) {
  const { url, stop } = await (node === 'hardhat' ? startHardhat() : startTidyAnvil(args));
  const provider = new DirectProvider(url);
  // A node prints each call, which costs both it and this process. Both kinds know this name.
  await provider.send('hardhat_setLoggingEnabled', [false]);
  const [admin, ...users] = await provider.listAccounts();
  return {
    url,
    provider,
    admin,
    users,
    stop() {
      provider.destroy();
      stop();
    },
  };
}

/** Asks directly, since ethers' own wait can miss an instantly mined block. */
async function receiptOf(sending) {
  const { provider, hash } = await sending;
  for (;;) {
    const receipt = await provider.send('eth_getTransactionReceipt', [hash]);
    if (receipt?.status === '0x0') throw new Error(`transaction ${hash} reverted`);
    if (receipt) return { provider, receipt };
    await new Promise((resolve) => setTimeout(resolve, 2));
  }
}

/** Waits for a transaction's receipt. */
export async function mined(sending) {
  const { provider, receipt } = await receiptOf(sending);
  return provider._wrapTransactionReceipt(receipt, await provider.getNetwork());
}

/**
 * Waits as `mined` does, but decodes no receipt: that is slow where there are thousands of logs.
 */
export async function succeeded(sending) {
  await receiptOf(sending);
}
