import { describe, expect, it } from 'vitest';
import { oldContract } from '../support/long-history';

describe.concurrent('doctor', () => {
  it.each([
    [
      'open',
      {
        source: 'logs',
        logs: { range: null },
        oldState: true,
        traces: { byAccount: true },
        advice: [],
      },
    ],
    [
      'alchemy',
      {
        source: 'transfers-api',
        logs: { range: 10 },
        transfersApi: true,
        traces: { byAccount: false },
      },
    ],
    [
      'infura',
      {
        source: 'logs',
        scanCalls: 5410,
        advice: [expect.stringContaining('--explorer etherscan')],
      },
    ],
    ['quicknode', { source: 'balances', logs: { range: 5 } }],
    [
      'geth',
      { source: 'logs', oldState: false, advice: [expect.stringContaining('archive node')] },
    ],
    ['bnb', { source: 'none', logs: { range: 0 }, scanCalls: null }],
  ])('says what the endpoint %s can do', async (plan, expected) => {
    const { chain, run } = await oldContract({ transfers: 0 });
    const { code, json, calls } = await run(await chain.endpoint(plan), ['doctor', '--json']);

    expect([code, calls < 100, json()]).toMatchObject([
      0,
      true,
      { stateOverrides: true, missingOpcodes: [], ...expected },
    ]);
  });

  it('tries the explorer, and fits one screen', async () => {
    const { chain, run } = await oldContract({ transfers: 0 });
    const endpoint = await chain.endpoint('infura');
    const refusal = 'Free API access is not supported for this chain.';
    const good = await run(endpoint, ['doctor'], { explorer: await chain.explorer() });
    const bad = await run(endpoint, ['doctor'], { explorer: await chain.explorer({ refusal }) });

    expect(good.stdout).toMatch(
      /10,000 blocks at a time[\s\S]*about 300 calls, through the explorer[\s\S]*nothing to add/,
    );
    expect(bad.stdout).toContain(`said: ${refusal}`);
    expect(bad.stdout.split('\n').length).toBeLessThan(24);
  });
});
