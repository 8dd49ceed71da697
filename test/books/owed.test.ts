import { expect, it } from 'vitest';
import { ADMIN, account, HOLDER, MemoryChain, TOKEN } from './memory-chain';
import { allSeeing, holdingsOf } from './rules';

const ALICE = account('alice');
/** The contract has no view that counts its deposits. */
const SILENT = { matchingViews: [], takeOut: { moves: true }, payouts: [], nameOf: String };

function bankWithDeposit(amount) {
  const chain = new MemoryChain();
  chain.transaction(ALICE, HOLDER, () => chain.receive(ALICE, amount, 'deposit'));
  return chain;
}

async function holdingOf(chain) {
  const contract = chain.contractFacts();
  const [holding] = await holdingsOf(
    contract,
    chain.assetFacts(),
    allSeeing(chain, contract),
    () => SILENT,
  );
  return holding;
}

it('counts deposits net of withdrawals, even by someone who also made a mistake', async () => {
  const chain = bankWithDeposit(100n);
  chain.transaction(ALICE, TOKEN, () => chain.receive(ALICE, 50n, 'direct'));
  chain.transaction(ALICE, HOLDER, () => chain.pay(ALICE, 30n));

  expect(await holdingOf(chain)).toMatchObject({ stuck: 0n, owed: 70n, unclear: 50n });
});

it('still owes the deposits that an admin takes out and puts back', async () => {
  const chain = bankWithDeposit(1000n);
  chain.transaction(ADMIN, HOLDER, () => chain.pay(ADMIN, 400n));
  chain.transaction(ADMIN, TOKEN, () => chain.receive(ADMIN, 400n, 'direct'));

  expect((await holdingOf(chain)).owed).toBe(1000n);
});
