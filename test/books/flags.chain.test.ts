import { expect, it } from 'vitest';
import { mined } from '../support/chain';
import { scan } from '../support/cli';
import { deploy } from '../support/contracts';
import { rpcError, startGateway } from '../support/gateway';
import { strand, useChain } from '../support/world';

const w = useChain();

const refusingOverrides = ({ method, params }, forward) =>
  method === 'eth_call' && params[2]
    ? rpcError('too many arguments, want at most 2', -32602)
    : forward();

it.each([
  ['with', undefined],
  ['without', refusingOverrides],
])(
  '%s state overrides, a view is a sign that a token is used only if it is not true of any contract',
  async (_, answer) => {
    const holder = await deploy(w.admin, 'CodeCheckingHolder');
    const supported = await w.erc20();
    const stray = await w.erc20();
    await mined(holder.support(supported));
    for (const token of [supported, stray]) await strand(token, w.alice, holder, 40n);

    const { holding } = await scan((await startGateway(w.url, { answer })).url, holder);
    expect([holding(supported), holding(stray)]).toMatchObject([
      { unclear: '40', reason: expect.stringContaining('names this token') },
      { stuck: '40', evidence: 'foreign' },
    ]);
  },
);
