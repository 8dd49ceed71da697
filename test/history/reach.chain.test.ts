// No index says how far it reaches, and the cache must not keep what one had not come to.

import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { oldContract, refundable } from '../support/long-history';
import { ETHER, strand, strandCoin } from '../support/world';

/** Two mistakes, of which an index that reaches `upTo` has only the first. */
async function mistakeAfterReach() {
  const { chain, holder, tokens, run, due, mistake } = await oldContract({ transfers: 0 });
  await mistake(tokens[0], chain.carol, ETHER);
  await chain.wait(20);
  const upTo = await chain.head();
  await mistake(tokens[1], chain.dave, ETHER);
  await chain.wait(3);
  return { chain, holder, run, due, upTo, dir: scratch() };
}

describe.concurrent('an index that lags', () => {
  it.each([
    ['a quiet', false],
    ['a busy', true],
  ])(
    "on %s chain does not have a refund from the admin's wallet paid again, once it is spent",
    async (_, busy) => {
      const { chain, holder, tokens, run, gains, mistake } = await oldContract({
        transfers: 0,
        tokens: 1,
      });
      const [token] = tokens;
      await mistake(token, chain.carol, 3n * ETHER);
      await mistake(token, chain.dave, ETHER);
      await chain.wait(9);
      const upTo = await chain.head();
      await strand(token, chain.admin, chain.carol, 3n * ETHER);
      await mined(token.connect(chain.carol).transfer(chain.bob, 3n * ETHER));
      await chain.wait(0.3);
      const endpoint = await chain.endpoint('alchemy', { busy, faults: { upTo } });
      const refund = () => run(endpoint, ['rescue', holder, '--refund', '--yes']);

      expect(await gains(token, [chain.carol, chain.dave], refund)).toEqual([0n, ETHER]);
    },
  );

  it('does not have an NFT sent to its first sender, once it was returned, sold and sent in again', async () => {
    const { chain, holder, art, run, mistake } = await oldContract({ transfers: 0, tokens: 0 });
    await mistake(art, chain.carol, 7n);
    await chain.wait(9);
    const upTo = await chain.head();
    await mined(holder.rescueERC721(art, chain.carol, 7n));
    await mined(art.connect(chain.carol).transferFrom(chain.carol, chain.dave, 7n));
    await mined(art.connect(chain.dave).transferFrom(chain.dave, holder, 7n));
    await chain.wait(0.3);
    await run(await chain.endpoint('alchemy', { busy: true, faults: { upTo } }), [
      'rescue',
      holder,
      '--refund',
      '--yes',
    ]);

    expect(await art.ownerOf(7n)).toBe(chain.dave.address);
  });

  it('is a gap on a busy chain, and what it had not come to is read by the next scan', async () => {
    const { chain, holder, run, due, upTo, dir } = await mistakeAfterReach();
    const scan = async (faults) =>
      run(await chain.endpoint('alchemy', { busy: true, faults }), ['scan', holder, '--json'], {
        dir,
      });
    const [behind, caughtUp] = [await scan({ upTo }), await scan()];

    expect([behind.code, behind.json().gaps]).toEqual([
      4,
      [expect.stringContaining('is behind the chain')],
    ]);
    expect([caughtUp.code, refundable(caughtUp.json())]).toEqual([0, due()]);
  });

  it('is cached only up to its last transfer on a chain too quiet to show the lag', async () => {
    const { chain, holder, run, due, upTo, dir } = await mistakeAfterReach();
    await run(await chain.endpoint('alchemy', { faults: { upTo } }), ['scan', holder], { dir });
    const { code, json } = await run(await chain.endpoint('open'), ['scan', holder, '--json'], {
      dir,
    });

    expect([code, refundable(json())]).toEqual([0, due()]);
  });
});

describe.concurrent('an index that lacks payments by contracts', () => {
  it('holds the coin of a smart account, and of a sender who has spent their refund on gas, until each is answered', async () => {
    const { chain, holder, run, gains, mistake } = await oldContract({ transfers: 0, tokens: 0 });
    const [account, batch] = [
      await deploy(chain.bob, 'OwnedAccount'),
      await deploy(chain.minter, 'Disperser'),
    ];
    const amount = ETHER / 1000n;
    await mistake(null, chain.carol, amount);
    await strandCoin(chain.bob, account, ETHER);
    const { hash } = await mined(account.execute(holder, ETHER, '0x'));
    await chain.wait(50);
    await mined(batch.connect(chain.admin).disperseCoin(chain.carol, { value: amount }));
    await mined(chain.carol.sendTransaction({ to: chain.carol, gasPrice: amount / 20_000n }));
    await chain.wait(50);
    const endpoint = await chain.endpoint('alchemy', { busy: true, faults: { noInternal: true } });
    const refund = (...flags) =>
      run(endpoint, ['rescue', holder, '--refund', '--yes', '--json', ...flags]);
    const { questions } = (await refund()).json();
    const { answer } = questions.find(({ transaction }) => transaction === hash);
    const answered = () =>
      refund('--overrides', scratchFile('o.json', JSON.stringify([{ ...answer, paid: '0' }])));

    expect(questions).toHaveLength(2);
    expect(await gains(null, [chain.carol, account], answered)).toEqual([0n, ETHER]);
  });
});

describe.concurrent('a history from old balances', () => {
  it('is carried on from the cache, and begun again once an index can list all tokens', async () => {
    const { chain, holder, tokens, list, run, due, mistake } = await oldContract({
      transfers: 4,
      tokens: 4,
    });
    const [known, dir] = [tokens.slice(0, 3), scratch()];
    const scan = async (plan) =>
      run(
        await chain.endpoint(plan, { busy: true }),
        ['scan', holder, '--token-list', list, '--json'],
        { dir },
      );
    const first = await scan('quicknode');
    await mistake(tokens[0], chain.dave, ETHER);
    await chain.wait(1);
    const [second, indexed] = [await scan('quicknode'), await scan('alchemy')];

    expect([second.code, refundable(second.json())]).toEqual([4, due(known)]);
    expect(second.json().gaps).toEqual([expect.stringContaining('only known tokens')]);
    expect(second.calls).toBeLessThan(0.7 * first.calls);
    expect([indexed.code, refundable(indexed.json())]).toEqual([0, due()]);
  });

  it("does not lead to a crawl of the contract's own logs, once the new blocks are few enough to crawl", async () => {
    const { chain, holder, list, run, due } = await oldContract({ transfers: 2 });
    const [endpoint, dir] = [await chain.endpoint('infura', { range: 1000 }), scratch()];
    const scan = () =>
      run(endpoint, ['scan', holder, '--token-list', list, '--json', '--max-calls', '600'], {
        dir,
      });
    await scan();
    await chain.wait(1);
    const { json, calls } = await scan();

    expect([refundable(json()), calls < 300]).toEqual([due(), true]);
  });

  it('that --max-calls cuts short says so, and has no one refunded', async () => {
    const { chain, holder, list, run } = await oldContract({ transfers: 4 });
    const args = ['scan', holder, '--token-list', list, '--json', '--max-calls', '120'];
    const { code, json } = await run(await chain.endpoint('quicknode'), args);

    expect([code, refundable(json())]).toEqual([4, []]);
    expect(json().gaps).toContainEqual(expect.stringContaining('--max-calls stopped the search'));
  });
});
