import { describe, expect, it } from 'vitest';
import { cli } from '../support/cli';
import { deploy } from '../support/contracts';
import { rpcError, startGateway } from '../support/gateway';
import { useChain } from '../support/world';
import { exitOf, expectRefused, expectRescued, stranded } from './support';

const w = useChain();

describe.each([
  ['refuses', () => rpcError('too many arguments, want at most 2', -32602)],
  ['silently drops', (call, forward) => forward({ ...call, params: call.params.slice(0, 2) })],
])('an endpoint that %s state overrides', (_, withOverrides) => {
  const answer = (call, forward) =>
    call.method === 'eth_call' && call.params[2] ? withOverrides(call, forward) : forward();
  const endpoint = async () => ({ url: (await startGateway(w.url, { answer })).url });

  it('proves a known function by a plain call, and says that the proof is weaker', async () => {
    const [funds, options] = [
      await stranded(w, await deploy(w.admin, 'TwoExits')),
      await endpoint(),
    ];

    expect(await exitOf(w, funds, options)).toMatchObject({
      verdict: 'admin',
      caller: w.admin.address,
      proof: 'call',
    });
    expect((await cli(options.url, ['scan', funds.holder])).stdout).toContain('weak proof');
    expect((await expectRescued(w, funds, options)).output).toContain('refuses state overrides');
  });

  it('does not claim that there is no exit', async () => {
    const funds = await stranded(w, await deploy(w.admin, 'BackwardsExit'));

    expect(await exitOf(w, funds, await endpoint())).toEqual({
      verdict: 'unknown',
      note: expect.stringContaining('only known rescue functions'),
    });
  });

  it.each(['erc20', 'native'])(
    "never puts the token in a recipient's place: %s",
    async (standard) => {
      const token = await w.erc20();
      const funds = await stranded(
        w,
        await deploy(w.admin, 'MisleadingExit', token),
        standard,
        token,
      );
      await expectRefused(w, funds, await endpoint());
    },
  );
});

it('gets the arguments of a misleading name right where balances can be measured', async () => {
  const token = await w.erc20();
  await expectRescued(
    w,
    await stranded(w, await deploy(w.admin, 'MisleadingExit', token), 'erc20', token),
  );
});
