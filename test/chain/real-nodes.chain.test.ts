// Where real nodes behave otherwise than anvil does.
import { concat, getCreateAddress, id, Transaction, toBeHex, toQuantity } from 'ethers';
import { expect, it, onTestFinished } from 'vitest';
import { connect, pin } from '../../src/chain/chain';
import { creationBlock } from '../../src/chain/creation';
import { startChain } from '../support/chain';
import { cli, scan, scratch } from '../support/cli';
import { deploy } from '../support/contracts';
import { rpcError, startGateway, TRACING } from '../support/gateway';
import { ETHER, strand, strandCoin, useChain } from '../support/world';

const w = useChain();
const NO_METHOD = rpcError('the method does not exist', -32601);

async function stranded() {
  const [holder, token] = [await deploy(w.admin, 'PlainHolder'), await w.erc20()];
  return { holder, token, ...(await strand(token, w.alice, holder, ETHER)) };
}

it('reads a transaction by its block while geth is still indexing', async () => {
  const { holder, token, hash } = await stranded();
  const { url } = await startGateway(w.url, {
    answer: ({ params }, forward) =>
      params[0] === hash ? rpcError('transaction indexing is in progress') : forward(),
  });
  const report = await scan(url, holder);

  expect([report.complete, report.holding(token).stuck]).toEqual([true, `${ETHER}`]);
});

it('finds a creation on a chain that has no state from before a migration, and none where state is pruned', async () => {
  await w.provider.send('anvil_mine', [90]);
  const { holder } = await stranded();
  const { blockNumber } = await holder.deploymentTransaction().wait();
  const creation = async (firstState) => {
    const { url } = await startGateway(w.url, {
      answer: ({ method, params }, forward) =>
        method === 'eth_getCode' && Number(params[1]) < firstState
          ? rpcError('no historical RPC is available', -32801)
          : forward(),
    });
    return creationBlock(await pin(await connect(url)), holder.target.toLowerCase());
  };

  expect([await creation(blockNumber - 1), await creation(blockNumber + 1)]).toEqual([
    blockNumber,
    null,
  ]);
});

it('gives up a narrow trace_filter for old balances', async () => {
  const holder = await deploy(w.admin, 'PlainHolder');
  await strandCoin(w.alice, holder, ETHER);
  await w.provider.send('anvil_mine', [100]);
  const { url, seen } = await startGateway(w.url, {
    answer({ method, params: [filter] }, forward) {
      if (/^ots_/.test(method)) return NO_METHOD;
      const isTooWide = method === 'trace_filter' && filter.toBlock - filter.fromBlock >= 2;
      return isTooWide
        ? rpcError('Block range too large; currently limited to 2 blocks')
        : forward();
    },
  });

  expect((await scan(url, holder)).holding(null).senders).toMatchObject([
    { address: w.alice.address, hold: null },
  ]);
  expect(seen.calls.filter(({ method }) => method === 'trace_filter').length).toBeLessThan(10);
});

it("names the sender of Polygon's coin from its LogTransfer, and believes no other contract's", async () => {
  const holder = await deploy(w.admin, 'PlainHolder');
  const { hash, blockNumber } = await strandCoin(w.alice, holder, ETHER);
  const event = id('LogTransfer(address,address,address,uint256,uint256,uint256,uint256,uint256)');
  const senders = async (address) => {
    const log = {
      ...{ address, transactionHash: hash, blockNumber: toQuantity(blockNumber), logIndex: '0x0' },
      topics: [
        event,
        ...[address, w.alice.address, holder.target].map((account) => toBeHex(account, 32)),
      ],
      data: concat([ETHER, 0, 0, 0, 0].map((word) => toBeHex(word, 32))),
    };
    const { url } = await startGateway(w.url, {
      async answer({ method, params }, forward) {
        if (TRACING.test(method)) return NO_METHOD;
        if (method === 'eth_getBalance' && Number(params[1]) < blockNumber)
          return rpcError('missing trie node');
        const isAsked =
          method === 'eth_getLogs' &&
          params[0].topics?.[3]?.includes(log.topics[3]) &&
          params[0].topics[0].includes(event);
        return isAsked ? { result: [log] } : forward();
      },
    });
    return (await scan(url, holder)).holding(null).senders.map((sender) => sender.address);
  };

  expect([await senders(toBeHex(0x1010, 20)), await senders(w.bob.address)]).toEqual([
    [w.alice.address],
    [],
  ]);
});

it.each([
  [
    {
      code: 402,
      message: 'Payment Required',
      details: 'You have reached your daily credit limit.',
    },
  ],
  [{ code: -32001, message: "You've reached the usage limit for your current plan." }],
  [{ code: -32005, message: 'Insufficient credits' }],
])('stops asking once the quota is spent: %o', async (error) => {
  const { holder } = await stranded();
  let [requests, refused] = [0, 0];
  const refuse = () =>
    ++requests > 1 && ++refused ? { reply: { jsonrpc: '2.0', id: 1, error } } : undefined;
  const { code, output } = await cli((await startGateway(w.url, { refuse })).url, ['scan', holder]);

  expect([code, refused <= 3, output]).toEqual([4, true, expect.stringContaining(error.message)]);
});

const LEAST_TIP = 25n * 10n ** 9n;
const wantingTip = () =>
  startGateway(w.url, {
    answer: ({ method, params }, forward) =>
      method === 'eth_sendRawTransaction' &&
      Transaction.from(params[0]).maxPriorityFeePerGas < LEAST_TIP
        ? rpcError(
            `transaction gas price below minimum: gas tip cap 1, minimum needed ${LEAST_TIP}`,
          )
        : forward(),
  });

it('raises a tip to the minimum that the node states', async () => {
  const { holder, token } = await stranded();
  const { code } = await cli((await wantingTip()).url, ['rescue', holder, '--refund', '--yes']);

  expect([code, await token.balanceOf(w.alice)]).toEqual([0, ETHER]);
});

it("does not overrule the user's tip, and says how to go on", async () => {
  const [{ holder, token }, { url }, dir] = [await stranded(), await wantingTip(), scratch()];
  const refused = await cli(
    url,
    ['rescue', holder, '--refund', '--yes', '--priority-gas-price', '2gwei'],
    { dir },
  );
  expect([refused.code, await token.balanceOf(w.alice)]).toEqual([1, 0n]);
  const [, next] = /Run stuck-funds (.*)\./.exec(refused.stderr);

  expect([
    (await cli(url, [...next.split(' '), '--yes'], { dir })).code,
    await token.balanceOf(w.alice),
  ]).toEqual([0, ETHER]);
});

it("quotes a rollup's data fee, and the node's estimate where that is higher", async () => {
  const { holder } = await stranded();
  const feeBy = async (answer) => {
    const { url } = await startGateway(w.url, {
      answer: (call, forward) => answer(call) ?? forward(),
    });
    const { stdout, stderr } = await cli(url, [
      'rescue',
      holder,
      '--refund',
      '--dry-run',
      '--legacy',
    ]);
    return Number(/about ([\d.]+) ETH/.exec(stdout + stderr)[1]);
  };
  const plain = await feeBy(() => undefined);
  const withData = await feeBy(({ params }) =>
    /^0x420+f$/.test(params[0]?.to) ? { result: toBeHex(ETHER / 10n, 32) } : undefined,
  );
  const estimated = await feeBy(({ method }) =>
    method === 'eth_estimateGas' ? { result: toQuantity(3_000_000) } : undefined,
  );

  expect(withData - plain).toBeCloseTo(0.1, 2);
  expect(estimated / plain).toBeGreaterThan(20);
});

it('refuses to deploy a contract whose opcodes the chain lacks', async () => {
  const { url, admin, provider, stop } = await startChain({ args: ['--hardfork', 'shanghai'] });
  onTestFinished(stop);
  const { code, stderr } = await cli(url, [
    'deploy',
    'UnstuckToken',
    'Name',
    'SYM',
    '1ether',
    '--yes',
  ]);

  expect([code, await provider.getTransactionCount(admin)]).toEqual([1, 0]);
  expect(stderr).toMatch(/UnstuckToken cannot run on chain 31337[\s\S]*MCOPY/);
  expect((await cli(url, ['doctor', '--json'])).json().missingOpcodes).toEqual(['MCOPY', 'TSTORE']);
});

it('deploys on a node that has no state overrides and refuses a null recipient', async () => {
  const { url } = await startGateway(w.url, {
    answer(call, forward) {
      if (call.params[0]?.to === null)
        return rpcError('invalid argument 0: argument must be a hex string', -32602);
      return call.method === 'eth_call'
        ? forward({ ...call, params: call.params.slice(0, 2) })
        : forward();
    },
  });
  const vault = getCreateAddress({ from: w.admin.address, nonce: await w.nonce() });
  const { code } = await cli(url, ['deploy', 'ReleasableVault', '--yes']);

  expect([code, (await w.provider.getCode(vault)) === '0x']).toEqual([0, false]);
});
