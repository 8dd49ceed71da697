import { Wallet } from 'ethers';
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { scan, spawnCli } from '../support/cli';
import { ETHER, strand, strandCoin, useChain } from '../support/world';

const w = useChain();

async function fundedKey() {
  const wallet = Wallet.createRandom(w.provider);
  const token = await w.erc20();
  await strand(token, w.alice, wallet.address, ETHER);
  await strandCoin(w.alice, wallet.address, ETHER);
  return { wallet, token };
}

describe('an address with no code', () => {
  it('has no way out if it has never sent anything', async () => {
    const { wallet } = await fundedKey();
    const { holdings } = await scan(w.url, wallet.address);
    const note = expect.stringContaining(`stuck-funds scan ${wallet.address} --home <url|network>`);
    expect(holdings.map(({ exit }) => exit)).toEqual(
      Array(2).fill({ verdict: 'none-found', note }),
    );

    const table = (await spawnCli(w.url, ['scan', wallet.address])).stdout.replace(/\s+/g, ' ');
    expect(table).toContain('no one is known to hold its key');
    expect(table).not.toContain('stuck-funds rescue');
  });

  it('has a key if it is the signer, is named by --from, or has sent a transaction', async () => {
    const { wallet, token } = await fundedKey();
    const callerBy = async (flags, options) =>
      (await scan(w.url, wallet.address, flags, options)).holding(token).exit.caller;
    expect(await callerBy([], { key: wallet.privateKey })).toBe(wallet.address);
    expect(await callerBy(['--from', wallet.address], { key: null })).toBe(wallet.address);
    await mined(wallet.sendTransaction({ to: w.bob }));
    expect(await callerBy([])).toBe(wallet.address);
  });
});
