import { expect, it } from 'vitest';
import { lotId } from '../../src/model/refunds/memo';
import { ADMIN, account, HOLDER, MemoryChain, TOKEN } from './memory-chain';
import { allSeeing, holdingsOf } from './rules';

const [ALICE, BOB, CAROL, CHILD] = ['alice', 'bob', 'carol', 'child'].map(account);
const ALICES_MISTAKE = `0x${'ab'.repeat(32)}`;
const SILENT = { matchingViews: [], takeOut: { moves: true }, payouts: [], nameOf: String };

it.each(['first', 'last'])(
  "books a contract's own refund in a batch whose %s memo passes on another's",
  async (place) => {
    const chain = new MemoryChain();
    const bobs = chain.transaction(BOB, TOKEN, () => chain.receive(BOB, 50n, 'direct'));
    chain.transaction(CAROL, TOKEN, () => chain.receive(CAROL, 7n, 'direct'));
    chain.transaction(ADMIN, CHILD, () => chain.receive(CHILD, 100n, 'direct'));
    const ownEntry = { lot: lotId(bobs), payee: BOB, purpose: 'refund' };
    const passedEntry = {
      lot: lotId(ALICES_MISTAKE),
      payee: ALICE,
      purpose: 'refund',
      holder: CHILD,
    };
    const memo = place === 'first' ? [passedEntry, ownEntry] : [ownEntry, passedEntry];
    const payBoth = () => [chain.pay(BOB, 50n), chain.pay(ALICE, 100n)];
    chain.transaction(ADMIN, HOLDER, payBoth, { memo });

    const contract = chain.contractFacts();
    const gate = allSeeing(chain, contract);
    const [{ lots }] = await holdingsOf(contract, chain.assetFacts(), gate, () => SILENT);
    const lotOf = (sender) => lots.find((lot) => lot.sender === sender);
    expect(lotOf(BOB).fates).toMatchObject([{ kind: 'refunded', amount: 50n }]);
    expect([BOB, CAROL].map((sender) => lotOf(sender).left)).toEqual([0n, 7n]);
  },
);
