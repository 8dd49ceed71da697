import { beforeAll, describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { deploy } from '../support/contracts';
import { ERC1820, installErc1820 } from '../support/erc1820';
import { isolateTests, useChain } from '../support/world';
import { ALICE, eventsOf } from './fixture';
import {
  books,
  buying,
  decodeError,
  encode,
  erc777,
  erc777Puppet,
  escrowFor,
  goodDollar,
  hookCalls,
  linkToken,
  NEVER,
  ownToken,
  refused,
  run,
  scriptedToken,
  TRANSFER_WITH_DATA,
} from './payments';

const w = useChain();
let token;
let escrow;

/** An escrow that lists one service at 600. */
function useEscrow(createToken) {
  beforeAll(async () => {
    token = await createToken();
    escrow = await escrowFor(w, token);
    await mined(escrow.listService(600, NEVER));
  });
  isolateTests(w);
}

describe('on a chain with no ERC-1820 registry', () => {
  isolateTests(w);

  it('deploys, and lets anyone register it later', async () => {
    // The token needs the registry from birth, so the escrow is given the address that it will
    // have.
    const empty = await w.provider.send('evm_snapshot', []);
    await installErc1820(w.minter);
    const { target } = await erc777(w);
    await w.provider.send('evm_revert', [empty]);
    await w.provider.send('anvil_setCode', [target, '0x00']);
    const early = await deploy(w.alice, 'ServiceEscrow', target, w.alice, [], true);
    await refused(early.registerERC777Hook(), 'TokenReceiverNoRegistry', ERC1820);
    await w.provider.send('anvil_setCode', [target, '0x']);
    await installErc1820(w.minter);
    const late = await erc777(w);

    await expect(late.send(early, 5, '0x')).rejects.toThrow('no implementer');
    await mined(late.transfer(early, 7));
    await mined(early.connect(w.bob).registerERC777Hook());
    await mined(late.send(early, 5, '0x'));
    expect(await books(early, late, w.admin)).toEqual([12n, 5n, 5n]);
  });
});

describe('with the registry', () => {
  beforeAll(() => installErc1820(w.minter));

  describe.each([
    ['LINK', () => linkToken(w), 1000n, ['transferAndCall']],
    ['G$ with its fee taken out', () => goodDollar(w, { onTop: false }), 990n, ['transferAndCall']],
    ['G$ with its fee on top', () => goodDollar(w, { onTop: true }), 1000n, ['transferAndCall']],
    ["OpenZeppelin's ERC-777", () => erc777(w), 1000n, ['send']],
    ['ERC223Token', () => ownToken(w, 'ERC223Token'), 1000n, [TRANSFER_WITH_DATA]],
    [
      'CallableToken',
      () => ownToken(w, 'CallableToken', 2, 250),
      975n,
      ['transferAndCall', 'approveAndCall'],
    ],
  ])('%s', (_, createToken, arrives, ways) => {
    useEscrow(createToken);

    it.each(ways)('%s credits what arrived, and buys what its data names', async (way) => {
      expect(await eventsOf(escrow, token[way](escrow, 1000, '0x'))).toEqual([
        ['Deposited', w.admin.address, arrives],
      ]);
      expect(await eventsOf(escrow, token[way](escrow, 1000, buying(1)))).toEqual([
        ['Deposited', w.admin.address, arrives],
        ['ServicePurchased', 1n, w.admin.address, 600n],
      ]);
      expect(await books(escrow, token, w.admin)).toEqual([
        2n * arrives,
        2n * arrives,
        2n * arrives - 600n,
      ]);
      // LINK drops the reason.
      await expect(token[way](escrow, 1000, '0xbeef')).rejects.toMatchObject({
        code: 'CALL_EXCEPTION',
      });
    });

    it('deposit credits what arrived, once', async () => {
      await mined(token.approve(escrow, 1010));
      expect(await eventsOf(escrow, escrow.deposit(1000))).toEqual([
        ['Deposited', w.admin.address, arrives],
      ]);
      expect(await books(escrow, token, w.admin)).toEqual([arrives, arrives, arrives]);
    });
  });

  describe('a token that calls whatever hooks it is told to', () => {
    useEscrow(() => scriptedToken(w));
    const PUSH_HOOKS = ['tokenReceived', 'tokenFallback', 'onTokenTransfer', 'tokensReceived'];
    const hooks = (from, amount) => hookCalls(escrow, token, from, amount);
    const script = (...calls) => mined(token.script(escrow, calls));
    beforeAll(() => mined(token.approve(escrow, 1000)));

    it.each(PUSH_HOOKS)(
      '%s credits a push or a pull once, and leaves the surplus alone',
      async (hook) => {
        await mined(token.transfer(escrow, 500));
        await script(hooks(w.admin, 100)[hook]);
        await mined(token.transfer(escrow, 100));
        await script(hooks(w.admin, 100)[hook]);
        await mined(escrow.deposit(100));
        await script(hooks(w.admin, 100).receiveApproval);
        await mined(token.transfer(ALICE, 1));
        expect(await books(escrow, token, w.admin)).toEqual([800n, 300n, 300n]);
      },
    );

    it.each([...PUSH_HOOKS, 'receiveApproval'])(
      '%s cannot re-enter a pull, a payout or a release',
      async (hook) => {
        await mined(token.transfer(escrow, 500));
        await mined(escrow.deposit(100));
        await script(hooks(ALICE, 100)[hook]);
        await refused(escrow.deposit(100), 'ReleasableReentrantCall');
        await script(hooks(w.admin, 100).tokenFallback, hooks(w.admin, 100)[hook]);
        await refused(escrow.deposit(100), 'ReleasableReentrantCall');
        await script(hooks(w.admin, 100)[hook]);
        await refused(escrow.requestRefund(), 'ReleasableReentrantCall');
        await refused(escrow.releaseERC20(token, ALICE, 1), 'ReleasableReentrantCall');
      },
    );

    it('refuses every hook from a stranger or another token, despite a surplus and an allowance', async () => {
      await mined(token.transfer(escrow, 500));
      const other = await scriptedToken(w);
      for (const [hook, data] of Object.entries(hooks(w.admin, 100))) {
        const error =
          hook === 'receiveApproval'
            ? 'TokenReceiverCallerNotToken'
            : 'TokenReceiverUnacceptedToken';
        await refused(w.alice.call({ to: escrow, data }), error, w.alice);
      }
      for (const data of Object.values(hookCalls(escrow, other, w.admin, 100))) {
        await mined(other.script(escrow, [data]));
        await refused(other.transfer(escrow, 100), 'TokenReceiverUnacceptedToken', other);
      }
    });

    it('refuses an ERC-777 hook about another recipient', async () => {
      await script(encode(escrow, 'tokensReceived', w.admin, w.admin, ALICE, 100, '0x', '0x'));
      await refused(token.transfer(ALICE, 100), 'TokenReceiverWrongRecipient', ALICE);
    });

    it('does not pay a second hook for one transfer out of the surplus', async () => {
      await mined(token.transfer(escrow, 500));
      await script(hooks(w.admin, 100).tokensReceived, hooks(w.admin, 100).onTokenTransfer);
      await refused(token.transfer(escrow, 100), 'TokenReceiverRepeatedHook', token);
    });

    it('refuses a hook that reports more than is there', async () => {
      await script(hooks(w.admin, 101).onTokenTransfer);
      await refused(token.transfer(escrow, 100), 'ServiceEscrowUnbacked', 100n, 101n);
    });

    it('does not credit a pull with tokens that land during it', async () => {
      await mined(token.script(token, [encode(token, 'mint', escrow, 500)]));
      await mined(escrow.deposit(100));
      expect(await books(escrow, token, w.admin)).toEqual([600n, 100n, 100n]);
    });
  });

  describe('a payer with ERC-777 hooks', () => {
    let puppet;
    useEscrow(() => erc777(w));
    beforeAll(async () => {
      puppet = await erc777Puppet(w);
      await mined(token.transfer(puppet, 10_000));
      await mined(run(puppet, token, 'approve', escrow, 10_000));
      await mined(run(puppet, escrow, 'deposit', 1000));
    });
    const reenter = async (inner, ...outer) => {
      await mined(puppet.arm(inner[0], encode(...inner)));
      return puppet.run(escrow, encode(escrow, ...outer), { gasLimit: 1e6 });
    };

    it.each([
      [['deposit', 100], 1500n],
      [['withdraw', 'self', 100], 500n],
    ])('cannot re-enter %j', async (outer, left) => {
      const inners = [
        ['deposit', 1],
        ['purchase', 1],
        ['requestRefund'],
        ['withdraw', ALICE, 1],
        ['claimRefund', 1],
      ];
      for (const inner of inners) {
        await mined(
          reenter([escrow, ...inner], ...outer.map((arg) => (arg === 'self' ? puppet : arg))),
        );
        expect(decodeError(await puppet.reply()), inner[0]).toEqual(['ReleasableReentrantCall']);
      }
      expect(await books(escrow, token, puppet)).toEqual([left, left, left]);
    });

    it('cannot lose a second payment inside a pull', async () => {
      await mined(puppet.arm(token, encode(token, 'send', escrow, 50, '0x')));
      const data = encode(escrow, 'deposit', 100);
      await refused(puppet.run.staticCall(escrow, data), 'ReleasableReentrantCall');
    });

    it('can pay, take it back and pay again in one transaction', async () => {
      const pay = encode(token, 'send', escrow, 50, '0x');
      const calls = [
        pay,
        encode(escrow, 'withdraw', puppet, 50),
        pay,
        encode(escrow, 'deposit', 5),
        pay,
      ];
      await mined(puppet.runAll([token, escrow, token, escrow, token], calls));
      expect(await books(escrow, token, puppet)).toEqual([1105n, 1105n, 1105n]);
    });
  });
});
