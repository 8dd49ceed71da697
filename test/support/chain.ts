import { spawn } from 'node:child_process';
import { createRequire } from 'node:module';
import { HDNodeWallet, JsonRpcProvider } from 'ethers';
import { startAnvil } from '../../src/demo/anvil';

const MNEMONIC = 'test test test test test test test test test test test junk';
const keys = HDNodeWallet.fromPhrase(MNEMONIC, '', "m/44'/60'/0'/0");

/** The private key of the node's account at `index`. */
export const keyOf = (index = 0) => keys.deriveChild(index).privateKey;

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
  const { url, stop } = await (node === 'hardhat' ? startHardhat() : startAnvil(args));
  const provider = new JsonRpcProvider(url, undefined, {
    staticNetwork: true,
    cacheTimeout: -1,
    batchMaxCount: 1,
    pollingInterval: 10,
  });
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

/**
 * Waits for a transaction's receipt. Asks directly, since ethers' own wait can miss an instantly
 * mined block.
 */
export async function mined(sending) {
  const tx = await sending;
  for (;;) {
    const receipt = await tx.provider.getTransactionReceipt(tx.hash);
    if (receipt?.status === 0) throw new Error(`transaction ${tx.hash} reverted`);
    if (receipt) return receipt;
    await new Promise((resolve) => setTimeout(resolve, 2));
  }
}
