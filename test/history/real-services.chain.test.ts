// What real indexes and nodes do, as their own source shows it.
import { describe, expect, it } from 'vitest';
import { deploy } from '../support/contracts';
import { rpcError, startGateway } from '../support/gateway';
import { oldContract, refundable } from '../support/long-history';

describe('Blockscout', () => {
  it("lists a proxy's delegate calls with a value, and they pay no one", async () => {
    const create = async ({ admin }) =>
      deploy(
        admin,
        'oz4/build/contracts/ERC1967Proxy.json',
        await deploy(admin, 'PlainHolder'),
        '0x',
      );
    const { chain, holder, run, due } = await oldContract({ transfers: 0, payments: 2, create });
    const explorer = await chain.explorer({ faults: { blockscout: true } });

    const { json } = await run(await chain.endpoint('bnb'), ['scan', holder, '--json'], {
      explorer,
    });

    const [{ stuck, balance, senders }] = json().contracts[0].holdings;
    const sent = senders.map(({ address, amount }) => `null ${address} ${amount}`);
    expect([stuck, sent.sort()]).toEqual([balance, due()]);
  });

  it('gives its rows with status 2 while blocks wait to be traced', async () => {
    const { chain, holder, run, due } = await oldContract({ transfers: 2, payments: 2 });
    const explorer = await chain.explorer({ faults: { blockscout: true, untraced: true } });

    const { code, json, stderr } = await run(
      await chain.endpoint('infura'),
      ['scan', holder, '--json'],
      { explorer },
    );

    expect([code, refundable(json())]).toEqual([0, due()]);
    expect(stderr).not.toContain('goes on without');
  });
});

it("waits for Alchemy's index where that is a moment behind its node", async () => {
  const { chain, holder, run, due } = await oldContract();
  const endpoint = await chain.endpoint('alchemy', { faults: { pastHead: 3 } });

  const { code, json } = await run(endpoint, ['scan', holder, '--json']);

  expect([code, refundable(json())]).toEqual([0, due()]);
});

it('has a gap where a pruned Erigon gives no logs, and refuses only a query with no filter', async () => {
  const { chain, holder, run } = await oldContract();
  const oldest = (await chain.head()) - 10;
  const erigon = await startGateway((await chain.endpoint('open')).url, {
    async answer({ method, params: [filter] = [] }, forward) {
      if (method !== 'eth_getLogs') return forward();
      if (!filter.address && !filter.topics)
        return rpcError('old data not available due to pruning');
      return {
        result: (await forward()).result.filter(({ blockNumber }) => Number(blockNumber) >= oldest),
      };
    },
  });

  const { code, json } = await run(erigon, ['scan', holder, '--json']);

  expect([code, json().gaps.join()]).toEqual([4, expect.stringContaining('are unread')]);
});

it('does not advise an explorer to someone who has given one', async () => {
  const { chain, holder, run } = await oldContract();
  const explorer = await chain.explorer({ refusal: 'Invalid API Key' });

  const { json } = await run(await chain.endpoint('quicknode'), ['scan', holder, '--json'], {
    explorer,
  });

  expect(json().gaps).toEqual([expect.stringContaining('try another --explorer')]);
});
