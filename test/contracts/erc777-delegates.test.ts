import { ZeroAddress } from 'ethers';
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { deploy } from '../support/contracts';
import {
  balances,
  call,
  logged,
  refusal,
  refusalName,
  runAs,
  TO_SEND,
  useErc777Chain,
} from './erc777-fixture';

const w = useErc777Chain();
const openAuthorizer = () => deploy(w.admin, 'ERC777OpenAuthorizer');
const oneDestination = (holder = w.alice, to = w.carol) =>
  deploy(w.admin, 'OneDestinationAuthorizer', holder, to);

/** Alice, who holds 1,000, has named Bob, and he has accepted. */
async function delegated(createAuthorizer = openAuthorizer) {
  const [token, authorizer] = [await w.ours(), await createAuthorizer()];
  const bob = token.connect(w.bob);
  await mined(token.authorizeDelegate(w.bob, authorizer));
  await mined(bob.acceptDelegation(w.alice));
  return { token, authorizer, bob };
}

it("lets a lost cold key's funds reach the hot wallet, and nowhere else", async () => {
  const { token, bob } = await delegated(oneDestination);
  expect(await refusal(bob.send(w.dave, 1, '0x'))).toEqual([
    'OneDestinationWrongRecipient',
    w.dave.address,
    w.carol.address,
  ]);
  expect(await refusalName(bob.send(w.carol, 1, '0x01'))).toBe('OneDestinationDataRefused');
  // Even a thief of the delegate's key who resigns with it does not close the way.
  await mined(bob.resignDelegation());
  await mined(bob.acceptDelegation(w.alice));
  await mined(bob.send(w.carol, 1000, '0x'));
  expect(await balances(token, w.alice, w.bob, w.carol)).toEqual([0n, 0n, 1000n]);
});

describe('a delegate', () => {
  it('asks the authorizer first, and events and hooks show the holder', async () => {
    const [token, authorizer, holder, to] = [
      await w.ours(),
      await openAuthorizer(),
      await w.hooked(),
      await w.hooked(),
    ];
    const bob = token.connect(w.bob);
    await mined(token.send(holder, 9, '0x'));
    expect(
      await logged(runAs(holder, call(token, 'authorizeDelegate', w.bob, authorizer))),
    ).toEqual([['AuthorizedDelegate', w.bob.address, holder.target, authorizer.target]]);
    expect(await logged(bob.acceptDelegation(holder))).toEqual([
      ['DelegationAccepted', w.bob.address, holder.target],
    ]);
    expect([await token.delegateFor(w.bob), await token.authorizerOf(w.bob)]).toEqual([
      holder.target,
      authorizer.target,
    ]);
    const values = [w.bob.address, holder.target, to.target, 4n, '0xaa', '0x'];
    expect(await logged(bob.send(to, 4, '0xaa'))).toEqual([
      ['Asked', to.target, 4n, '0xaa'],
      ['Hooked', call(holder, 'tokensToSend', ...values)[1], 9n, 0n],
      ['Sent', ...values],
      ['Transfer', holder.target, to.target, 4n],
      ['Hooked', call(to, 'tokensReceived', ...values)[1], 5n, 4n],
    ]);
    expect(await refusalName(bob.send(authorizer, 1, '0x'))).toBe('ERC777RecipientWithoutHook');
  });

  it("reaches the holder's tokens by send alone", async () => {
    const { bob } = await delegated();
    expect(await refusalName(bob.transfer(w.carol, 1))).toBe('ERC20InsufficientBalance');
    expect(await refusalName(bob.burn(1, '0x'))).toBe('ERC20InsufficientBalance');
    expect(await refusalName(bob.operatorSend(w.bob, w.carol, 1, '0x', '0x'))).toBe(
      'ERC20InsufficientBalance',
    );
    expect(await refusalName(bob.operatorSend(w.alice, w.carol, 1, '0x', '0x'))).toBe(
      'ERC777UnauthorizedOperator',
    );
    expect(await refusalName(bob.transferFrom(w.alice, w.carol, 1))).toBe(
      'ERC20InsufficientAllowance',
    );
    await mined(bob.authorizeDelegate(w.dave, await openAuthorizer()));
    await mined(bob.connect(w.dave).acceptDelegation(w.bob));
    expect(await refusalName(bob.connect(w.dave).send(w.carol, 1, '0x'))).toBe(
      'ERC20InsufficientBalance',
    );
  });

  it('is not the caller, an operator or address zero, and is named once', async () => {
    const [token, authorizer] = [await w.ours({ operators: [w.dave] }), await openAuthorizer()];
    for (const delegate of [w.alice, w.dave, ZeroAddress]) {
      expect(await refusalName(token.authorizeDelegate(delegate, authorizer))).toBe(
        'ERC777InvalidDelegate',
      );
    }
    await mined(token.authorizeDelegate(w.bob, authorizer));
    expect(await refusalName(token.authorizeOperator(w.bob))).toBe('ERC777InvalidDelegate');
    expect(await refusalName(token.authorizeDelegate(w.bob, authorizer))).toBe(
      'ERC777DelegateAlreadyNamed',
    );
  });

  it('holds no tokens until it resigns', async () => {
    const { token, bob } = await delegated();
    expect(await refusalName(token.send(w.bob, 1, '0x'))).toBe('ERC777DelegateCannotHold');
    expect(await refusalName(token.transfer(w.bob, 1))).toBe('ERC777DelegateCannotHold');
    expect(await logged(bob.resignDelegation())).toEqual([
      ['DelegationResigned', w.bob.address, w.alice.address],
    ]);
    expect(await refusalName(bob.resignDelegation())).toBe('ERC777NotDelegate');
    await mined(token.transfer(w.bob, 3));
    expect(await refusal(bob.acceptDelegation(w.alice))).toEqual([
      'ERC777DelegateCannotHold',
      w.bob.address,
      3n,
    ]);
  });

  it('cannot come to hold tokens by accepting in the middle of a send', async () => {
    const [token, account] = [await w.ours(), await w.hooked()];
    await mined(token.authorizeDelegate(account, await openAuthorizer()));
    await mined(token.send(w.treasury, 5, '0x'));
    await w.registerHook(w.treasury, 'ERC777TokensSender', account);
    await mined(account.arm(TO_SEND, ...call(token, 'acceptDelegation', w.alice)));
    expect(await refusalName(token.connect(w.treasury).send(account, 5, '0x'))).toBe(
      'ERC777DelegateCannotHold',
    );
  });

  it('serves one holder, who alone can revoke it', async () => {
    const { token, authorizer, bob } = await delegated();
    const dave = token.connect(w.dave);
    expect(await refusalName(dave.revokeDelegate(w.bob))).toBe('ERC777DelegateNotNamed');
    await mined(dave.authorizeDelegate(w.bob, await openAuthorizer()));
    expect(await refusal(bob.acceptDelegation(w.dave))).toEqual([
      'ERC777DelegateInUse',
      w.bob.address,
      w.alice.address,
    ]);
    await mined(dave.revokeDelegate(w.bob));
    expect([await token.delegateFor(w.bob), await token.authorizerOf(w.bob)]).toEqual([
      w.alice.address,
      authorizer.target,
    ]);

    expect(await logged(token.revokeDelegate(w.bob))).toEqual([
      ['RevokedDelegate', w.bob.address, w.alice.address],
    ]);
    expect([await token.delegateFor(w.bob), await token.authorizerOf(w.bob)]).toEqual([
      ZeroAddress,
      ZeroAddress,
    ]);
    expect(await refusalName(bob.send(w.carol, 1, '0x'))).toBe('ERC20InsufficientBalance');
    expect(await refusalName(bob.acceptDelegation(w.alice))).toBe('ERC777DelegateNotNamed');
  });

  it('is untouched by being named, until it accepts', async () => {
    const [token, authorizer] = [await w.ours(), await openAuthorizer()];
    await mined(token.authorizeDelegate(w.bob, authorizer));
    await mined(token.send(w.bob, 10, '0x'));
    await mined(token.connect(w.bob).send(w.carol, 4, '0x'));
    expect(await balances(token, w.alice, w.bob, w.carol)).toEqual([990n, 6n, 4n]);
    expect([await token.delegateFor(w.bob), await token.namedAuthorizer(w.alice, w.bob)]).toEqual([
      ZeroAddress,
      authorizer.target,
    ]);
  });
});

describe('an authorizer', () => {
  it('is a contract, and neither the delegate nor an operator of the holder', async () => {
    const { token, authorizer } = await delegated();
    const other = await openAuthorizer();
    expect(await refusalName(token.authorizeDelegate(w.dave, w.carol))).toBe(
      'ERC777InvalidAuthorizer',
    );
    expect(await refusalName(token.authorizeDelegate(other, other))).toBe(
      'ERC777InvalidAuthorizer',
    );
    await mined(token.authorizeOperator(other));
    expect(await refusalName(token.authorizeDelegate(w.dave, other))).toBe(
      'ERC777InvalidAuthorizer',
    );
    expect(await refusalName(token.authorizeOperator(authorizer))).toBe('ERC777InvalidAuthorizer');
    await mined(token.connect(w.dave).authorizeOperator(authorizer));
    expect(await token.isOperatorFor(authorizer, w.dave)).toBe(true);
  });

  it('serves one delegate, and is free again once that one is revoked', async () => {
    const { token, authorizer } = await delegated(oneDestination);
    expect(await refusal(token.authorizeDelegate(w.dave, authorizer))).toEqual([
      'ERC777AuthorizerInUse',
      authorizer.target,
      w.alice.address,
    ]);
    await mined(token.revokeDelegate(w.bob));
    await mined(token.authorizeDelegate(w.dave, authorizer));
    expect(await token.namedAuthorizer(w.alice, w.dave)).toBe(authorizer.target);
  });

  it('cannot be taken by a stranger, nor named for its own destination', async () => {
    const [token, authorizer] = [await w.ours(), await oneDestination()];
    expect([await authorizer.holder(), await authorizer.destination()]).toEqual([
      w.alice.address,
      w.carol.address,
    ]);
    expect(await refusalName(token.connect(w.dave).authorizeDelegate(w.bob, authorizer))).toBe(
      'ERC777InvalidAuthorizer',
    );
    expect(await refusalName(token.authorizeDelegate(w.carol, authorizer))).toBe(
      'ERC777InvalidAuthorizer',
    );
  });

  it('needs a holder and a different destination', async () => {
    for (const pair of [
      [ZeroAddress, w.carol],
      [w.alice, ZeroAddress],
      [w.alice, w.alice],
    ]) {
      expect(await refusalName(oneDestination(...pair))).toBe('OneDestinationInvalidAddresses');
    }
  });
});
