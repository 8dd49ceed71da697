import { spawn } from 'node:child_process';
import { HDNodeWallet } from 'ethers';
import { coder, encodeCall } from '../chain/abi';
import { readBalances } from '../chain/assets';
import { type Chain, getNonce, getReceipt, pin, quantity, type RpcReceipt } from '../chain/chain';
import { shippedArtifact } from '../chain/contracts/artifacts';
import { type Address, checksum, type Hex, toAddress } from '../model/address';
import { type Asset, readableAmount } from '../model/asset';
import { StuckFundsError } from '../model/errors';
import { zip } from '../model/utils/collections';
import { packagePath } from '../model/utils/package';
import { paragraph, type Style, table } from '../report/text/terminal-style';
import { readRecords } from '../store/deployments';

export interface Screen {
  style: Style;
  print(text: string): void;
}

/** Anvil's published test phrase. Its accounts hold nothing anywhere else. */
const TEST_KEY_PHRASE = 'test test test test test test test test test test test junk';

const PEOPLE = ['admin', 'alice', 'bob', 'carol', 'treasury', 'spammer'] as const;
type People = Record<(typeof PEOPLE)[number], Address>;

/** Gas makes a wallet's ether ragged, so it is shown to four decimals. */
const COIN_PRECISION = 10n ** 14n;

function cellOf({ token, decimals }: Asset, balance: bigint | null): string {
  if (!balance) return '–';
  const shown = token ? balance : balance - (balance % COIN_PRECISION);
  return readableAmount(shown, decimals);
}

function columnOf({ symbol, tokenId }: Asset): { title: string; right: boolean } {
  const title = tokenId === null ? `${symbol}` : `${symbol} #${tokenId}`;
  return { title, right: true };
}

/** The demo's chain, with ways to act on it as other people and to show the real commands. */
export class DemoChain {
  readonly env: NodeJS.ProcessEnv;

  constructor(
    private readonly chain: Chain,
    private readonly screen: Screen,
    readonly url: string,
    readonly folder: string,
  ) {
    const { PATH, SystemRoot } = process.env;
    const colour = screen.style.paint.level > 0 ? { FORCE_COLOR: '1' } : {};
    const key = HDNodeWallet.fromPhrase(TEST_KEY_PHRASE).privateKey;
    this.env = {
      PATH,
      SystemRoot,
      ...colour,
      ETH_RPC_URL: url,
      STUCK_FUNDS_STATE_DIR: folder,
      STUCK_FUNDS_PRIVATE_KEY: key,
    };
  }

  /** A second chain, which shares this one's screen and folder. */
  beside(chain: Chain, url: string): DemoChain {
    return new DemoChain(chain, this.screen, url, this.folder);
  }

  /**
   * Anvil's first accounts, by their parts in the stories. The admin's key is the one that signs.
   */
  async people(): Promise<People> {
    const accounts = await this.chain.rpc.call<string[]>('eth_accounts', []);
    const entries = PEOPLE.map((name, index) => [name, toAddress(accounts[index] as string)]);
    return Object.fromEntries(entries);
  }

  say(text: string): void {
    this.screen.print(
      `\n${paragraph(this.screen.style.paint.cyan.bold(`# ${text}`), 0, this.screen.style)}`,
    );
  }

  /** Sends a transaction from one of anvil's unlocked accounts. */
  async send(from: Address, to: Address | null, data: Hex, value = 0n): Promise<RpcReceipt> {
    const hash = await this.chain.rpc.call<Hex>('eth_sendTransaction', [
      { from, to, data, value: quantity(value), gas: quantity(8_000_000) },
    ]);
    for (;;) {
      const receipt = await getReceipt(this.chain, hash);
      if (receipt) return receipt;
    }
  }

  async call(
    from: Address,
    to: Address,
    signature: string,
    args: unknown[] = [],
    value = 0n,
  ): Promise<Hex> {
    const { status, transactionHash } = await this.send(
      from,
      to,
      encodeCall(signature, ...args),
      value,
    );
    if (Number(status) !== 1) throw new StuckFundsError(`the demo's call of ${signature} reverted`);
    return transactionHash;
  }

  async create(
    from: Address,
    name: string,
    types: string[] = [],
    args: unknown[] = [],
  ): Promise<Address> {
    const { contractAddress } = await this.send(
      from,
      null,
      shippedArtifact(name).bytecode + coder.encode(types, args).slice(2),
    );
    return toAddress(contractAddress as string);
  }

  /** Copies a contract to another address, with its first storage slots. */
  async copy(from: Address, to: Address, slots = 0): Promise<void> {
    const { rpc } = this.chain;
    await rpc.call('anvil_setCode', [to, await rpc.call('eth_getCode', [from, 'latest'])]);
    for (let slot = 0; slot < slots; slot++) {
      const word = await rpc.call('eth_getStorageAt', [from, quantity(slot), 'latest']);
      await rpc.call('anvil_setStorageAt', [to, quantity(slot), word]);
    }
  }

  nonceOf(account: Address): Promise<number> {
    return getNonce(this.chain, account, 'latest');
  }

  async setNonce(account: Address, nonce: number): Promise<void> {
    await this.chain.rpc.call('anvil_setNonce', [account, quantity(nonce)]);
  }

  async coinOf(account: Address): Promise<bigint> {
    return BigInt(await this.chain.rpc.call<Hex>('eth_getBalance', [account, 'latest']));
  }

  async wait(seconds: number): Promise<void> {
    await this.chain.rpc.call('evm_increaseTime', [seconds]);
  }

  async ask(to: Address, signature: string, ...args: unknown[]): Promise<bigint> {
    return BigInt(
      await this.chain.rpc.call<Hex>('eth_call', [
        { to, data: encodeCall(signature, ...args) },
        'latest',
      ]),
    );
  }

  /** Runs the real executable and shows all that it prints. */
  async run(args: string[], expected = 0): Promise<void> {
    const shown = args.map((arg) => {
      if (/^0x[0-9a-f]{40}$/.test(arg)) return checksum(toAddress(arg));
      return arg.includes(' ') ? `"${arg}"` : arg;
    });
    this.screen.print(`\n${this.screen.style.paint.bold(`$ stuck-funds ${shown.join(' ')}`)}`);
    const child = spawn(process.execPath, [packagePath('bin/stuck-funds.js'), ...args], {
      cwd: this.folder,
      env: this.env,
      stdio: ['ignore', 'inherit', 'inherit'],
    });
    const code = await new Promise((resolve) => child.on('close', resolve));
    if (code !== expected)
      throw new StuckFundsError(`the demo's ${args[0]} ended with ${code}, not ${expected}`);
  }

  async deploy(...args: string[]): Promise<Address> {
    await this.run(['deploy', ...args, '--yes']);
    return readRecords(this.folder, this.chain.id).at(-1)?.address as Address;
  }

  async showBalances(people: Record<string, Address>, assets: Asset[]): Promise<void> {
    const at = await pin(this.chain);
    const rows = Object.entries(people).map(async ([name, account]) => {
      const holders = assets.map((asset) => ({ asset, account }));
      const balances = await readBalances(at, holders);
      return [name, ...zip(assets, balances).map(([asset, balance]) => cellOf(asset, balance))];
    });
    const columns = [{ title: 'Balances' }, ...assets.map(columnOf)];
    const lines = table(columns, await Promise.all(rows), this.screen.style);
    this.screen.print(`\n${lines.join('\n')}`);
  }
}
