// What a source leaves out or gets wrong must never lead to a second payment, or to a scan that
// passes for whole.
import { id } from 'ethers';
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { oldContract, refundable } from '../support/long-history';
import { approved, ETHER, strand } from '../support/world';

describe.concurrent('an index that', () => {
  it('omits a refund and a mistake is mended from the balances, and not trusted for the rest', async () => {
    const { chain, holder, mistakes, returned, run, due } = await oldContract();
    const endpoint = await chain.endpoint('alchemy', {
      faults: { omit: [returned.hash, mistakes[1].hash] },
    });
    const { code, json } = await run(endpoint, ['scan', holder, '--json']);

    expect([code, refundable(json()), json().gaps]).toEqual([
      4,
      due(),
      [expect.stringContaining('the index lacks')],
    ]);
  });

  it('omits a refund, where there is no old state to mend it from, holds that token', async () => {
    const { chain, holder, tokens, mistakes, returned, run, gains } = await oldContract();
    const [endpoint, explorer] = [
      await chain.endpoint('bnb'),
      await chain.explorer({ faults: { omit: [returned.hash] } }),
    ];
    const refund = () =>
      run(endpoint, ['rescue', holder, '--refund', '--include-unclear', '--yes'], { explorer });

    expect(await gains(tokens[0], [mistakes[0].sender, mistakes[2].sender], refund)).toEqual([
      0n,
      0n,
    ]);
    expect(await tokens[1].balanceOf(holder)).toBe(0n);
  });

  it('blames a stranger, or invents a transfer, gets them nothing', async () => {
    const { chain, holder, tokens, mistakes, run, gains } = await oldContract();
    const [stranger, lost, blamed] = [chain.users[15], mistakes[1], mistakes[3]];
    const [token, from, to] = [tokens[1].target, stranger.address, holder.target].map((text) =>
      text.toLowerCase(),
    );
    const invent = [
      {
        kind: 'erc20',
        token,
        from,
        to,
        amount: lost.amount,
        block: lost.block + 9,
        hash: id('never'),
      },
    ];
    const endpoint = await chain.endpoint('alchemy', {
      faults: { omit: [lost.hash], invent, blame: { [blamed.hash]: from } },
    });
    const refund = () => run(endpoint, ['rescue', holder, '--refund', '--yes']);

    expect(await gains(tokens[1], [stranger, lost.sender, blamed.sender], refund)).toEqual([
      0n,
      lost.amount,
      blamed.amount,
    ]);
  });

  it.each([
    ['a token', ({ tokens }) => tokens[1]],
    ['the coin', () => null],
  ])(
    'lags behind a refund of %s and an equal mistake pays the second sender, not the first',
    async (_, assetOf) => {
      const story = await oldContract({ transfers: 1 });
      const { chain, holder, run, gains, mistake, returnByHand } = story;
      const first = await mistake(assetOf(story), chain.carol, 50n * ETHER);
      await chain.wait(9);
      const upTo = await chain.head();
      await returnByHand(first);
      await mistake(assetOf(story), chain.dave, 50n * ETHER);
      await chain.wait(0.3);
      const endpoint = await chain.endpoint('alchemy', { faults: { upTo } });
      const refund = () => run(endpoint, ['rescue', holder, '--refund', '--yes']);

      expect(await gains(assetOf(story), [chain.carol, chain.dave], refund)).toEqual([
        0n,
        50n * ETHER,
      ]);
    },
  );

  it.each([
    ['lists', false],
    ['omits', true],
  ])("%s a refund from the admin's wallet does not have it paid again", async (_, omits) => {
    const { chain, holder, tokens, mistakes, run, gains } = await oldContract();
    const { hash } = await strand(tokens[1], chain.admin, mistakes[1].sender, mistakes[1].amount);
    await chain.wait(20);
    const endpoint = await chain.endpoint('alchemy', { faults: { omit: omits ? [hash] : [] } });
    const refund = () => run(endpoint, ['rescue', holder, '--refund', '--yes']);

    expect(await gains(tokens[1], [mistakes[1].sender, mistakes[3].sender], refund)).toEqual([
      0n,
      mistakes[3].amount,
    ]);
  });
});

describe.concurrent('between two looks at the balances', () => {
  it.each([
    [
      'a user borrowed is unclear',
      'unclear',
      (holder, token, { bob }) => holder.connect(bob).borrow(token, ETHER),
    ],
    [
      'the admin moved is owed',
      'owed',
      (holder, token, { bob }) => holder.rescueERC20(token, bob, ETHER),
    ],
  ])(
    'a deposit in the place of an equal mistake that %s, and stays',
    async (_, verdict, takeOut) => {
      const create = ({ admin }) => deploy(admin, 'QuietLender');
      const { chain, holder, tokens, list, run, mistake } = await oldContract({
        transfers: 0,
        create,
      });
      const [token, endpoint] = [tokens[0], await chain.endpoint('quicknode')];
      await mined(holder.grant(chain.bob, ETHER));
      await approved(token, chain.dave, holder, ETHER);
      await mistake(token, chain.carol, ETHER);
      await chain.wait(200);
      await mined(takeOut(holder, token, chain));
      await mined(holder.connect(chain.dave).supply(token, ETHER));
      await chain.wait(200);
      const { json } = await run(endpoint, ['scan', holder, '--token-list', list, '--json']);
      await run(endpoint, ['rescue', holder, '--refund', '--token-list', list, '--yes']);

      expect(json().contracts[0].holdings).toMatchObject([{ stuck: '0', [verdict]: `${ETHER}` }]);
      expect(await token.balanceOf(holder)).toBe(ETHER);
    },
  );

  it('a refund that was spent at once, and an equal mistake, are both found', async () => {
    const { chain, holder, tokens, list, run, gains, mistake, returnByHand } = await oldContract({
      transfers: 0,
    });
    const first = await mistake(tokens[0], chain.carol, ETHER);
    await chain.wait(200);
    await returnByHand(first);
    await mined(tokens[0].connect(chain.carol).transfer(chain.bob, ETHER));
    await mistake(tokens[0], chain.dave, ETHER);
    await chain.wait(200);
    const refund = async () =>
      run(await chain.endpoint('quicknode'), [
        'rescue',
        holder,
        '--refund',
        '--token-list',
        list,
        '--yes',
      ]);

    expect(await gains(tokens[0], [chain.carol, chain.dave], refund)).toEqual([0n, ETHER]);
  });

  it('no override lifts the hold on a refund that cannot be ruled out', async () => {
    const { chain, holder, tokens, mistakes, run, gains } = await oldContract({ transfers: 2 });
    const { hash } = await strand(tokens[1], chain.bob, chain.dave, mistakes[1].amount);
    await chain.wait(5);
    const [endpoint, explorer] = [
      await chain.endpoint('bnb'),
      await chain.explorer({ faults: { omit: [hash] } }),
    ];
    const overrides = scratchFile('to.csv', `${mistakes[1].hash},${chain.dave.address}`);
    const refund = () =>
      run(endpoint, ['rescue', holder, '--refund', '--overrides', overrides, '--yes'], {
        explorer,
      });

    expect(await gains(tokens[1], [chain.dave], refund)).toEqual([0n]);
  });
});

describe.concurrent('where nothing lists its own logs', () => {
  it.each([
    ['an approval', 'BridgeEscrow', (holder, token, { bob }) => holder.trust(token, bob)],
    ['an announcement', 'Announcer', (holder, token) => holder.announce(token, ETHER)],
  ])('%s by a call straight to the contract still ties the token to it', async (_, name, tie) => {
    const create = ({ admin }) => deploy(admin, name);
    const { chain, holder, tokens, run } = await oldContract({ create });
    await mined(tie(holder, tokens[1], chain));
    await chain.wait(10);
    const { code, json } = await run(await chain.endpoint('alchemy'), ['scan', holder, '--json']);

    expect([
      code,
      json()
        .contracts[0].holdings.map(({ evidence }) => evidence)
        .sort(),
    ]).toEqual([0, ['foreign', null]]);
  });

  it('a contract that may have approved someone through its admin has nothing stuck, and a gap', async () => {
    const create = ({ admin }) => deploy(admin, 'BridgeEscrow');
    const { chain, holder, tokens, run } = await oldContract({ create });
    const account = await deploy(chain.admin, 'OwnedAccount');
    await mined(holder.transferOwnership(account));
    await mined(
      account.execute(
        holder,
        0,
        holder.interface.encodeFunctionData('trust', [tokens[1].target, chain.bob.address]),
      ),
    );
    await chain.wait(10);
    const { json } = await run(await chain.endpoint('alchemy'), ['scan', holder, '--json']);

    expect([refundable(json()), json().gaps]).toEqual([
      [],
      [expect.stringContaining('does not list approvals')],
    ]);
  });
});
