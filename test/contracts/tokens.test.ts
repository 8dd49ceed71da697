import { concat, toBeHex, ZeroAddress, zeroPadBytes } from 'ethers';
import { beforeAll, describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { deploy } from '../support/contracts';
import { deploySafe } from '../support/safe';
import { isolateTests, useChain } from '../support/world';
import { ALICE, BOB, eventsOf, item, KIND } from './fixture';
import {
  decodeError,
  encode,
  MOOD,
  ownToken,
  refused,
  run,
  SUPPLY,
  TRANSFER_WITH_DATA,
} from './payments';

const w = useChain();
let puppet;
let safe;
let token;

beforeAll(async () => {
  puppet = await deploy(w.admin, 'HookPuppet');
  safe = await deploySafe(w.admin, [w.admin], 1);
});

function useToken(name, ...options) {
  beforeAll(async () => {
    token = await ownToken(w, name, ...options);
  });
  isolateTests(w);
}

const held = (...accounts) => Promise.all(accounts.map((who) => token.balanceOf(who)));
const transfer = (to, amount) => token['transfer(address,uint256)'](to, amount);
const setCode = (account, ...parts) => w.provider.send('anvil_setCode', [account, concat(parts)]);

describe.each([['GuardedToken'], ['ERC223Token'], ['CallableToken', 18, 100]])(
  '%s, like the others',
  (name, ...rest) => {
    useToken(name, ...rest);

    it('gives the whole supply and the right to release to an admin that is a Safe', async () => {
      const owned = await deploy(w.admin, name, 'Token', 'TKN', SUPPLY, ...rest, safe, [], true);
      expect([await owned.balanceOf(safe), await owned.totalSupply()]).toEqual([SUPPLY, SUPPLY]);
      expect([await owned.canRelease(safe), await owned.canRelease(w.admin)]).toEqual([
        true,
        false,
      ]);
      expect(await owned.reservesAreComplete()).toBe(true);
    });

    it('refuses a transfer to itself', async () => {
      await mined(token.approve(w.admin, 100));
      await refused(transfer(token, 100), 'ERC20InvalidReceiver', token);
      await refused(token.transferFrom(w.admin, token, 100), 'ERC20InvalidReceiver', token);
    });

    it('hands back another token', async () => {
      const stray = await w.erc20();
      await mined(stray.mint(token, 7));
      await refused(token.connect(w.alice).releaseAllERC20(stray, ALICE), 'ReleasableUnauthorized');
      await mined(token.releaseAllERC20(stray, ALICE));
      expect(await stray.balanceOf(ALICE)).toBe(7n);
    });

    it("lets no function move a holder's balance for the admin", async () => {
      await mined(transfer(ALICE, 1000));
      const [before] = await held(ALICE);
      await refused(token.transferFrom(ALICE, w.admin, 1), 'ERC20InsufficientAllowance');
      const writes = token.interface.fragments.filter(
        (part) => part.type === 'function' && !part.constant,
      );
      // Renouncing comes last, so that every other call is the owner's.
      writes.sort(
        (a, b) => Number(a.name === 'renounceOwnership') - Number(b.name === 'renounceOwnership'),
      );
      for (const fragment of writes) {
        for (const first of [token.target, ALICE]) {
          const addresses = [first, w.admin.address];
          const filler = { bytes: '0x', tuple: item(KIND.erc20, token, ALICE, 1), 'tuple[]': [] };
          const args = fragment.inputs.map(({ type }) =>
            type === 'address' ? addresses.shift() : (filler[type] ?? 1),
          );
          await mined(token[fragment.format()](...args)).catch((error) =>
            expect(error.code).toBe('CALL_EXCEPTION'),
          );
        }
        expect(await token.balanceOf(ALICE), fragment.name).toBeGreaterThanOrEqual(before);
      }
      expect([await token.owner(), await token.totalSupply()]).toEqual([ZeroAddress, SUPPLY]);
    });
  },
);

describe('GuardedToken', () => {
  useToken('GuardedToken');

  it('reaches a contract only while it is listed, and always lets it pay out', async () => {
    await mined(token.approve(w.admin, 10));
    await refused(transfer(puppet, 5), 'GuardedTokenUnlistedRecipient', puppet);
    await refused(token.transferFrom(w.admin, puppet, 5), 'GuardedTokenUnlistedRecipient', puppet);
    await mined(token.addRecipient(puppet));
    await mined(transfer(puppet, 5));
    await mined(token.transferFrom(w.admin, puppet, 5));
    await mined(token.removeRecipient(puppet));
    await refused(transfer(puppet, 5), 'GuardedTokenUnlistedRecipient', puppet);
    await mined(run(puppet, token, 'transfer', ALICE, 10));
    expect(await held(puppet, ALICE)).toEqual([0n, 10n]);
  });

  it('takes an EIP-7702 account for a wallet, but not other code of the same length', async () => {
    await setCode(ALICE, '0xef0100', safe.target);
    await setCode(BOB, '0x600100', safe.target);
    await mined(transfer(ALICE, 5));
    expect(await held(ALICE)).toEqual([5n]);
    await refused(transfer(BOB, 5), 'GuardedTokenUnlistedRecipient', BOB);
  });

  it('keeps its list without repeats or gaps', async () => {
    for (const recipient of [ALICE, BOB, puppet]) await mined(token.addRecipient(recipient));
    expect(await eventsOf(token, token.addRecipient(BOB))).toEqual([]);
    expect(await eventsOf(token, token.removeRecipient(ALICE))).toEqual([
      ['RecipientRemoved', ALICE],
    ]);
    expect(await eventsOf(token, token.removeRecipient(ALICE))).toEqual([]);
    expect([...(await token.recipients())]).toEqual([puppet.target, BOB]);
    for (const recipient of [puppet, BOB]) await mined(token.removeRecipient(recipient));
    expect(await eventsOf(token, token.addRecipient(ALICE))).toEqual([['RecipientAdded', ALICE]]);
    expect([[...(await token.recipients())], await token.isRecipient(BOB)]).toEqual([
      [ALICE],
      false,
    ]);
  });

  it('lets only its owner change the list, and never list the token itself', async () => {
    for (const name of ['addRecipient', 'removeRecipient'])
      await refused(token.connect(w.alice)[name](puppet), 'OwnableUnauthorizedAccount');
    for (const bad of [token, ZeroAddress])
      await refused(token.addRecipient(bad), 'ERC20InvalidReceiver', bad);
  });
});

describe('ERC223Token', () => {
  useToken('ERC223Token');
  const send = (to, amount, data) => token[TRANSFER_WITH_DATA](to, amount, data);

  it('logs both Transfer events', async () => {
    expect(await eventsOf(token, send(ALICE, 5, '0xbeef'))).toEqual([
      ['Transfer', w.admin.address, ALICE, 5n],
      ['Transfer', w.admin.address, ALICE, 5n, '0xbeef'],
    ]);
  });

  it('calls the final hook once the balance has moved, whichever way it is sent', async () => {
    const hooked = (data, balance) => [
      ['Hooked', '0x8943ec02', w.admin.address, 5n, data, balance],
    ];
    await mined(token.approve(w.alice, 5));
    expect(await eventsOf(puppet, send(puppet, 5, '0xbeef'))).toEqual(hooked('0xbeef', 5n));
    expect(await eventsOf(puppet, transfer(puppet, 5))).toEqual(hooked('0x', 10n));
    expect(await eventsOf(puppet, token.connect(w.alice).transferFrom(w.admin, puppet, 5))).toEqual(
      hooked('0x', 15n),
    );
  });

  it('falls back to the older hook, and passes on the reason when either refuses', async () => {
    const legacy = await deploy(w.admin, 'HookLegacyRecipient');
    expect(await eventsOf(legacy, send(legacy, 5, '0xbeef'))).toEqual([
      ['Hooked', w.admin.address, 5n, '0xbeef'],
    ]);
    await refused(transfer(legacy, 0), 'HookRefused');
    await mined(puppet.setMood(MOOD.refuses));
    await refused(transfer(puppet, 5), 'HookRefused');
  });

  it.each([
    ['no hook', 'StipendSender'],
    ["WETH's fallback function", 'canonical-weth/build/contracts/WETH9.json'],
    ['a silent fallback function', 'HookFixedFallback', '0x'],
    ['a fallback function that answers true', 'HookFixedFallback', toBeHex(1, 32)],
    ['an answer that is cut short', 'HookFixedFallback', '0x8943ec02'],
    ['a fallback function that echoes the call', 'HookEchoFallback'],
    ['a hook that refuses and a fallback function that accepts', 'HookSilentRefuser'],
  ])('refuses a contract with %s', async (_, ...mock) => {
    const recipient = await deploy(w.admin, ...mock);
    await refused(transfer(recipient, 5), 'ERC223NotAccepted', recipient);
  });

  it('refuses a Safe, but lets a contract pull the tokens with no hook', async () => {
    await refused(transfer(safe, 5), 'ERC223NotAccepted', safe);
    await mined(puppet.setMood(MOOD.refuses));
    await mined(token.approve(puppet, 5));
    await mined(run(puppet, token, 'transferFrom', w.admin, puppet, 5));
    expect([await token.balanceOf(puppet), await token.allowance(w.admin, puppet)]).toEqual([
      5n,
      0n,
    ]);
  });

  it('does not call an EIP-7702 account', async () => {
    await setCode(ALICE, '0xef0100', token.target);
    await mined(transfer(ALICE, 5));
    expect(await held(ALICE)).toEqual([5n]);
  });

  it('has spent the allowance before a hook can use it again', async () => {
    const other = await deploy(w.admin, 'HookPuppet');
    const pull = encode(token, 'transferFrom', w.admin, puppet, 5);
    await mined(token.approve(other, 5));
    await mined(puppet.arm(other, encode(other, 'run', token, pull)));
    await mined(other.run(token, pull, { gasLimit: 1e6 }));
    expect([decodeError(await puppet.reply())[0], ...(await held(puppet))]).toEqual([
      'ERC20InsufficientAllowance',
      5n,
    ]);
  });
});

describe('CallableToken', () => {
  useToken('CallableToken', 2, 250);
  const payFeesToBob = () => mined(token.setFeeReceiver(BOB));

  it('starts with its decimals, and the admin as fee receiver', async () => {
    expect([await token.decimals(), await token.feeBps(), await token.feeReceiver()]).toEqual([
      2n,
      250n,
      w.admin.address,
    ]);
  });

  it('logs both Transfer events, and tells the hook what arrived', async () => {
    await payFeesToBob();
    const sending = token.transferAndCall(puppet, 1000, '0xbeef');
    expect(await eventsOf(token, sending)).toEqual([
      ['Transfer', w.admin.address, BOB, 25n],
      ['Transfer', w.admin.address, puppet.target, 975n],
      ['Transfer', w.admin.address, puppet.target, 975n, '0xbeef'],
    ]);
    expect(await eventsOf(puppet, sending)).toEqual([
      ['Hooked', '0xa4c0ed36', w.admin.address, 975n, '0xbeef', 975n],
    ]);
  });

  it('tells the fee receiver that all of a payment to it arrived', async () => {
    await mined(token.setFeeReceiver(puppet));
    const [hooked] = await eventsOf(puppet, token.transferAndCall(puppet, 1000, '0x'));
    expect(hooked.slice(3)).toEqual([1000n, '0x', 1000n]);
  });

  it('takes the fee out of plain transfers too, rounded down', async () => {
    await payFeesToBob();
    await mined(token.approve(w.alice, 79));
    await mined(transfer(ALICE, 39));
    await mined(token.connect(w.alice).transferFrom(w.admin, ALICE, 79));
    expect(await held(w.admin, ALICE, BOB)).toEqual([SUPPLY - 118n, 117n, 1n]);
    expect(await token.allowance(w.admin, w.alice)).toBe(0n);
  });

  it('does not let the fee receiver send more than it has', () =>
    refused(
      transfer(ALICE, SUPPLY + 1n),
      'ERC20InsufficientBalance',
      w.admin,
      SUPPLY,
      SUPPLY + 1n,
    ));

  it('holds the owner to the cap, and everyone else off the fee', async () => {
    await refused(ownToken(w, 'CallableToken', 18, 501), 'CallableTokenFeeTooHigh', 501n, 500n);
    await refused(token.setFee(2 ** 16), 'CallableTokenFeeTooHigh');
    expect(await eventsOf(token, token.setFee(500))).toEqual([['FeeSet', 500n]]);
    for (const bad of [token, ZeroAddress])
      await refused(token.setFeeReceiver(bad), 'ERC20InvalidReceiver', bad);
    await refused(token.connect(w.alice).setFee(0), 'OwnableUnauthorizedAccount');
    await refused(token.connect(w.alice).setFeeReceiver(ALICE), 'OwnableUnauthorizedAccount');
  });

  it('needs the answer true from a contract, and none from a wallet', async () => {
    for (const reply of ['0x', toBeHex(0, 32), zeroPadBytes('0xa4c0ed36', 32)]) {
      const recipient = await deploy(w.admin, 'HookFixedFallback', reply);
      await refused(
        token.transferAndCall(recipient, 5, '0x'),
        'CallableTokenNotAccepted',
        recipient,
      );
    }
    await refused(token.transferAndCall(safe, 5, '0x'), 'CallableTokenNotAccepted', safe);
    await mined(puppet.setMood(MOOD.refuses));
    await refused(token.transferAndCall(puppet, 5, '0x'), 'HookRefused');
    await setCode(BOB, '0xef0100', token.target);
    for (const wallet of [ALICE, BOB]) await mined(token.transferAndCall(wallet, 5, '0x'));
    expect(await held(ALICE, BOB)).toEqual([5n, 5n]);
  });

  it('lets a hook spend what arrived, and no more', async () => {
    for (const [amount, succeeds] of [
      [976, false],
      [1950, true],
    ]) {
      await mined(puppet.arm(token, encode(token, 'transfer', ALICE, amount)));
      await mined(token.transferAndCall(puppet, 1000, '0x', { gasLimit: 1e6 }));
      expect(await puppet.succeeded()).toBe(succeeds);
    }
    expect(await held(puppet, ALICE, w.admin)).toEqual([0n, 1902n, SUPPLY - 1902n]);
  });

  it('approves before it calls the spender, which must be a contract', async () => {
    await mined(puppet.arm(token, encode(token, 'transferFrom', w.admin, puppet, 400)));
    const [hooked] = await eventsOf(
      puppet,
      token.approveAndCall(puppet, 1000, '0xbeef', { gasLimit: 1e6 }),
    );
    expect(hooked).toEqual(['Hooked', '0x8f4ffcb1', w.admin.address, 1000n, '0xbeef', 0n]);
    expect([await token.balanceOf(puppet), await token.allowance(w.admin, puppet)]).toEqual([
      390n,
      600n,
    ]);
    await refused(token.approveAndCall(ALICE, 5, '0x'), 'ERC20InvalidSpender', ALICE);
  });
});
