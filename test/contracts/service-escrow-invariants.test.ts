import fc from 'fast-check';
import { beforeAll, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { installErc1820 } from '../support/erc1820';
import { useChain } from '../support/world';
import { ALICE } from './fixture';
import { books, buying, encode, erc777, escrowFor, goodDollar, NEVER, ownToken } from './payments';

const w = useChain();
beforeAll(() => installErc1820(w.minter));

const SEED = 677;
const PRICE = 300n;
const SERVICES = [1, 2];
const OWNER = 0;
const ACCOUNTS = [OWNER, 1, 2];
const sum = (amounts) => amounts.reduce((total, amount) => total + amount, 0n);
const none = () => 0n;
const percent = (amount) => amount / 100n;

/**
 * `inside` is the fee taken out of a transfer, and `onTop` the fee added to it; `blocked` seldom or
 * never passes.
 */
const TOKENS = [
  {
    name: 'ERC-777',
    create: () => erc777(w),
    push: 'send',
    alwaysHooks: true,
    blocked: 'release',
    inside: none,
    onTop: none,
  },
  {
    name: 'G$',
    create: () => goodDollar(w, { onTop: true }),
    push: 'transferAndCall',
    blocked: 'requestRefund',
    inside: none,
    onTop: percent,
  },
  {
    name: 'CallableToken',
    create: () => ownToken(w, 'CallableToken', 18, 100),
    push: 'approveAndCall',
    inside: percent,
    onTop: none,
  },
];

const steps = (weights) =>
  fc.record({
    action: fc.constantFrom(
      ...Object.entries(weights).flatMap(([action, weight]) => Array(weight).fill(action)),
    ),
    who: fc.constantFrom(...ACCOUNTS),
    id: fc.constantFrom(...SERVICES),
    amount: fc.bigInt(1n, 900n),
  });
const PAYING = { push: 1, buy: 3, deposit: 1, transfer: 1, purchase: 1 };
const CLOSING = {
  settle: 1,
  returnTokens: 3,
  claimRefund: 4,
  sendRefunds: 2,
  requestRefund: 1,
  withdraw: 2,
  release: 2,
};
const sequences = fc.noBias(
  fc.tuple(
    ...Array(5).fill(steps(PAYING)),
    ...Array(15).fill(steps({ ...PAYING, ...CLOSING, buy: 1 })),
  ),
);

/**
 * The books as they should be, kept apart from the contract. Each action gives whether it should go
 * through.
 */
function createModel({ inside, onTop, alwaysHooks }) {
  const balances = ACCOUNTS.map(none);
  const services = Object.fromEntries(
    SERVICES.map((id) => [id, { status: 'open', paid: ACCOUNTS.map(none) }]),
  );
  let surplus = 0n;
  const when = (allowed, change) => {
    if (allowed) change();
    return allowed;
  };
  const credit = ({ who, amount }) =>
    when(true, () => {
      balances[who] += amount - inside(amount);
    });
  const purchase = ({ who, id }) =>
    when(services[id].status === 'open' && balances[who] >= PRICE, () => {
      balances[who] -= PRICE;
      services[id].paid[who] += PRICE;
    });
  const withdraw = ({ who, amount }) =>
    when(amount > 0n && balances[who] >= amount + onTop(amount), () => {
      balances[who] -= amount + onTop(amount);
    });
  const actions = {
    push: credit,
    deposit: credit,
    purchase,
    withdraw,
    requestRefund: ({ who }) => withdraw({ who, amount: balances[who] }),
    buy: (step) =>
      services[step.id].status === 'open' &&
      step.amount - inside(step.amount) >= PRICE &&
      credit(step) &&
      purchase(step),
    transfer: (step) =>
      when(true, () => {
        if (alwaysHooks) credit(step);
        else surplus += step.amount - inside(step.amount);
      }),
    release: ({ amount }) =>
      when(surplus >= amount + onTop(amount), () => {
        surplus -= amount + onTop(amount);
      }),
    settle: ({ id }) =>
      when(services[id].status === 'open', () => {
        balances[OWNER] += sum(services[id].paid);
        services[id] = { status: 'settled', paid: ACCOUNTS.map(none) };
      }),
    returnTokens: ({ id }) =>
      when(services[id].status === 'open', () => {
        services[id].status = 'cancelled';
      }),
    claimRefund: ({ who, id }) =>
      when(services[id].status === 'cancelled' && services[id].paid[who] > 0n, () => {
        balances[who] += services[id].paid[who];
        services[id].paid[who] = 0n;
      }),
    sendRefunds: ({ id }) =>
      when(services[id].status === 'cancelled', () => {
        for (const [who, paid] of services[id].paid.entries())
          if (onTop(paid) > 0n) balances[who] += paid;
        services[id].paid.fill(0n);
      }),
  };
  return {
    apply: (step) => actions[step.action](step),
    books() {
      const held = SERVICES.map((id) => sum(services[id].paid));
      const owed = sum([...balances, ...held]);
      return [owed + surplus, owed, ...balances, ...held];
    },
  };
}

it.each(TOKENS)('$name: the escrow holds what it owes, and its books add up', async (kind) => {
  const { provider } = w;
  const token = await kind.create();
  const escrow = await escrowFor(w, token);
  const signers = [w.admin, w.alice, w.bob];
  for (const _ of SERVICES) await mined(escrow.listService(PRICE, NEVER));
  for (const signer of signers) await mined(token.transfer(signer, 100_000));
  const seen = { passed: new Set(), refused: 0 };

  const callFor = ({ action, who, id, amount }) =>
    ({
      push: [who, token, kind.push, escrow, amount, '0x'],
      buy: [who, token, kind.push, escrow, amount, buying(id)],
      transfer: [who, token, 'transfer', escrow, amount],
      deposit: [who, escrow, 'deposit', amount],
      purchase: [who, escrow, 'purchase', id],
      withdraw: [who, escrow, 'withdraw', ALICE, amount],
      requestRefund: [who, escrow, 'requestRefund'],
      claimRefund: [who, escrow, 'claimRefund', id],
      settle: [OWNER, escrow, 'settle', id],
      returnTokens: [OWNER, escrow, 'returnTokens', id],
      sendRefunds: [
        OWNER,
        escrow,
        'sendRefunds',
        id,
        signers.map(({ address }) => address),
        300_000,
      ],
      release: [OWNER, escrow, 'releaseERC20', token, ALICE, amount],
    })[action];

  /** A fixed limit skips estimation, so that a call that reverts is mined too. */
  async function send(who, contract, ...call) {
    const data = encode(contract, ...call);
    const hash = await signers[who].sendUncheckedTransaction({
      to: contract.target,
      data,
      gasLimit: 3e6,
    });
    return mined({ hash, provider }).then(
      () => true,
      (error) => (error.message.endsWith('reverted') ? false : Promise.reject(error)),
    );
  }

  async function run(sequence) {
    const model = createModel(kind);
    for (const step of sequence) {
      if (step.action === 'deposit') await send(step.who, token, 'approve', escrow, 1000);
      const passed = await send(...callFor(step));
      expect(passed, step.action).toBe(model.apply(step));
      if (!passed) {
        seen.refused++;
        continue;
      }
      seen.passed.add(step.action);
      const [balance, reserved, ...parts] = (
        await Promise.all([
          books(escrow, token, ...signers),
          ...SERVICES.map(async (id) => (await escrow.service(id)).held),
        ])
      ).flat();
      expect(balance).toBeGreaterThanOrEqual(reserved);
      expect(reserved).toBe(sum(parts));
      expect([balance, reserved, ...parts], step.action).toEqual(model.books());
    }
  }

  const property = fc.asyncProperty(sequences, async (sequence) => {
    const snapshot = await provider.send('evm_snapshot', []);
    await run(sequence).finally(() => provider.send('evm_revert', [snapshot]));
  });
  await fc.assert(property, { seed: SEED + TOKENS.indexOf(kind), numRuns: 10 });
  // A contract that refused everything would hold what it owes.
  const actions = Object.keys({ ...PAYING, ...CLOSING });
  expect(actions.filter((action) => !seen.passed.has(action) && action !== kind.blocked)).toEqual(
    [],
  );
  expect(seen.refused).toBeGreaterThan(10);
});
