import { getCreateAddress, id, Wallet } from 'ethers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { mined, startChain } from '../support/chain';
import { ok, scan, scratch, spawnCli } from '../support/cli';
import { artifact, deploy } from '../support/contracts';
import { startGateway } from '../support/gateway';
import { startLongChain } from '../support/long-chain';
import { ETHER, strand, strandCoin, useChain } from '../support/world';

const MINT = `${id('mint(uint256)').slice(0, 10)}${'1'.padStart(64, '0')}`;
const nextAddress = async (key) =>
  getCreateAddress({ from: key.address, nonce: await key.getNonce() });
const payWithCall = (sender, to, value) => mined(sender.sendTransaction({ to, value, data: MINT }));
const sendersOf = ({ senders }) =>
  senders.filter(({ hold }) => !hold).map(({ address, amount }) => [address, BigInt(amount)]);

describe('coin that came with a call before there was code', () => {
  const w = useChain();

  it('is refunded', async () => {
    const address = await nextAddress(w.admin);
    await payWithCall(w.alice, address, ETHER);
    const before = await w.coin(w.alice);
    await w.vault();
    expect((await spawnCli(w.url, ['rescue', address, '--refund', '--yes'])).code).toBe(0);
    expect(await w.coin(w.alice)).toBe(before + ETHER);
  });

  it('is told from a deposit in the block of the creation', async () => {
    const address = await nextAddress(w.admin);
    const { bytecode } = artifact('CheapCoinBank');
    const fees = (tip) => ({
      gasLimit: 3_000_000,
      maxFeePerGas: 10n ** 11n,
      maxPriorityFeePerGas: tip,
    });
    await w.provider.send('evm_setAutomine', [false]);
    await w.alice.sendTransaction({ to: address, value: ETHER, ...fees(3) });
    await w.admin.sendTransaction({ data: bytecode, ...fees(2) });
    await w.bob.sendTransaction({ to: address, value: 2n * ETHER, ...fees(1) });
    await w.provider.send('evm_mine', []);
    await w.provider.send('evm_setAutomine', [true]);
    expect((await scan(w.url, address)).holding(null)).toMatchObject({
      balance: `${3n * ETHER}`,
      owed: `${2n * ETHER}`,
    });
  });
});

describe('on a long chain', () => {
  it.each([
    ['traces', 'open', false],
    ['old state alone', 'quicknode', false],
    ['old state and 10,000 blocks of logs', 'infura', false],
    ['an explorer alone', 'bnb', true],
  ])('what came long before the code is refunded, with %s', async (_what, plan, hasExplorer) => {
    const chain = await startLongChain();
    const token = await deploy(chain.minter, 'TestERC20', 'TKN', 18);
    const address = await nextAddress(chain.admin);
    // Without old state, a payee's history has to add up to their balance, which a genesis
    // allocation does not.
    const payer = Wallet.createRandom(chain.provider);
    await strandCoin(chain.dave, payer.address, 2n * ETHER);
    await chain.wait(200);
    await payWithCall(payer, address, ETHER);
    await strand(token, chain.bob, address, 2n * ETHER);
    await chain.wait(30);
    await deploy(chain.admin, 'ReleasableVault', chain.admin, [], true);
    await chain.wait(30);
    const before = await chain.provider.getBalance(payer);

    const { url } = await chain.endpoint(plan);
    const options = { dir: scratch(), env: hasExplorer ? (await chain.explorer()).env : {} };
    const tokens = ['--token', token, 'eth'];
    const { holding } = await scan(url, address, tokens, options);
    expect(sendersOf(holding(null))).toEqual([[payer.address, ETHER]]);
    expect(sendersOf(holding(token))).toEqual([[chain.bob.address, 2n * ETHER]]);
    await ok(url, ['rescue', address, '--refund', '--yes', ...tokens], options);
    expect([await chain.provider.getBalance(payer), await token.balanceOf(chain.bob)]).toEqual([
      before + ETHER,
      2n * ETHER,
    ]);
  });
});

describe('without old state or an explorer', () => {
  it('a deposit stays owed, even where the node answers for old blocks as if they were empty', async () => {
    const chain = await startChain();
    onTestFinished(chain.stop);
    const bank = await deploy(chain.admin, 'CheapCoinBank');
    await strandCoin(chain.users[0], bank, ETHER);
    await chain.provider.send('anvil_mine', [5]);
    const head = await chain.provider.getBlockNumber();
    const emptyAnswers = { eth_getCode: '0x', eth_getBalance: '0x0', eth_call: '0x' };
    const { url } = await startGateway(chain.url, {
      answer(call, forward) {
        const isPruned = call.method in emptyAnswers && Number(call.params[1]) < head - 2;
        return isPruned ? { result: emptyAnswers[call.method] } : forward();
      },
    });
    expect((await scan(url, bank)).holding(null)).toMatchObject({ stuck: '0', owed: `${ETHER}` });
  });
});
