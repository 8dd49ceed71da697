// Plays a random history of mistakes, refunds by hand and payments that only look like those. It
// runs the tool in the middle and at the end, and throws as soon as someone is paid twice, or is
// not paid once everything is answered.
import { lotId } from '../../src/model/refunds/memo';
import { min, sum } from '../../src/model/utils/collections';
import { ADMIN, account, HOLDER, MemoryChain, TOKEN } from '../books/memory-chain';
import { refusalsOf, snapshotOf } from './memory-node';

const SENDERS = ['alice', 'bob', 'carol'].map(account);
const [LATER_ADMIN, SUPPORT, EXCHANGE, BATCHER, HOME, OTHER_TOKEN] = [
  'later admin',
  'support',
  'exchange',
  'batch sender',
  'new home',
  'other token',
].map(account);
const UNIT = 10n ** 18n;
/** Few, so that they collide, and one is the sum of two others. */
const AMOUNTS = [100n, 100n, 200n, 300n, 50n].map((whole) => whole * UNIT);
const NO_DOUBT = { matchingViews: [], takeOut: { moves: true }, payouts: [], nameOf: String };

const wholeTokens = (amount) => `${amount}e-18`;
const memoOf = (lots) =>
  lots.map(({ purpose = 'refund', transaction, sender, payee }) => ({
    purpose,
    lot: lotId(transaction, sender),
    payee,
  }));

class History {
  story = [];
  admins = [ADMIN];
  /**
   * Each has what was `sent`, what its sender has `got` for it in any way, and what of that only a
   * person knows: `byHand`.
   */
  mistakes = [];
  overrides = [];
  /** The orders of a plan that waits in a queue. */
  queued = [];

  /** With `readers`, credits come from an endpoint. Without, the rule is given them all. */
  constructor(rules, dice, readers) {
    Object.assign(this, { rules, readers, dice });
    this.chain = new MemoryChain({ standard: this.dice.below(4) === 0 ? 'native' : 'erc20' });
    this.isPruned = readers && this.dice.below(6) === 0;
    // A plain payment of the coin carries no memo, and on a pruned node a person would have to tell
    // of an old one.
    this.hasMemos = this.chain.token !== null && !this.isPruned;
    this.cache = rules.emptyHistory(HOLDER, 0);
    this.name = `${this.chain.standard}${this.isPruned ? ', pruned' : ''}`;
  }

  pick(items) {
    return items[this.dice.below(items.length)];
  }

  fail(what) {
    throw new Error(`${this.name}: ${what}, after ${this.story.join(' ')}`);
  }

  /** Those that a person could refund now. No one does while a plan for the same sender waits. */
  get open() {
    const waiting = this.queued.map(({ to }) => to);
    return this.mistakes.filter(({ sent, got, sender }) => got < sent && !waiting.includes(sender));
  }

  totalOf(sender, field) {
    return sum(
      this.mistakes.flatMap((mistake) => (mistake.sender === sender ? [mistake[field]] : [])),
    );
  }

  /** All or half of what is still due. */
  partOf({ sent, got }) {
    return this.dice.below(2) ? sent - got : (sent - got) / 2n;
  }

  gateFor(contract, history) {
    if (!this.readers) return this.rules.allSeeing(this.chain, contract);
    const at = snapshotOf(
      this.chain,
      refusalsOf(this.rules.RpcError),
      this.isPruned ? this.chain.block - 3 : -1,
    );
    const gate = { history, insiders: [...this.admins, SUPPORT], journalled: [], isTicket: false };
    return (cases) => this.rules.checkRefunds(at, gate, cases);
  }

  async scan({ withCache = this.dice.below(2) === 0 } = {}) {
    const admins = new Set(this.admins);
    const lots = memoOf(this.queued.flatMap((order) => order.lots)).map(({ lot }) => lot);
    const contract = this.chain.contractFacts({
      admins,
      adminAccounts: admins,
      refundWallets: [SUPPORT],
      overrides: this.overrides,
      waiting: [{ asset: `${this.chain.token ?? 'native'}/`, lots }],
      isToBePaid: ({ left }) => left > 0n,
    });
    // Each run opens the cache from its file.
    this.cache = { ...this.cache, credits: { ...this.cache.credits } };
    const gate = this.gateFor(
      contract,
      withCache ? this.cache : this.rules.emptyHistory(HOLDER, 0),
    );
    const [holding] = await this.rules.holdingsOf(
      contract,
      this.chain.assetFacts(),
      gate,
      () => NO_DOUBT,
    );
    return holding;
  }

  async plan(options) {
    const holding = await this.scan(options);
    return holding
      ? this.rules.refundOrders({ id: 1, block: this.chain.block }, holding, {}).orders
      : [];
  }

  pay(orders) {
    const way = this.pick(
      this.hasMemos ? ['direct', 'through a wallet', 'from a treasury'] : ['direct'],
    );
    const take = (to, amount, lots) =>
      this.chain.transaction(ADMIN, HOLDER, () => this.chain.pay(to, amount), {
        memo: memoOf(lots),
      });
    if (way === 'through a wallet' && orders.length > 0)
      take(
        ADMIN,
        sum(orders.map(({ amount }) => amount)),
        orders.flatMap(({ lots }) => lots),
      );
    for (const { to, amount, lots } of orders) {
      if (way === 'direct') take(to, amount, lots);
      if (way === 'through a wallet') this.chain.payFromWallet(ADMIN, to, amount);
      if (way === 'from a treasury')
        this.chain.payFromWallet(SUPPORT, to, amount, { memo: memoOf(lots) });
      if (this.totalOf(to, 'got') + amount > this.totalOf(to, 'sent'))
        this.fail('a sender is paid twice');
      // A sender's mistakes are interchangeable, so a payment counts for whichever are still open.
      const named = this.mistakes.filter(({ transaction }) =>
        lots.some((lot) => lot.transaction === transaction),
      );
      let rest = amount;
      for (const mistake of [...named, ...this.mistakes.filter(({ sender }) => sender === to)]) {
        const part = min(rest, mistake.sent - mistake.got);
        mistake.got += part;
        rest -= part;
      }
    }
  }

  /**
   * A person says what these senders have had, other than from the contract or under an insider's
   * memo.
   */
  answer(senders) {
    const answered = this.mistakes.filter(({ sender }) => senders.includes(sender));
    const checked = this.chain.block;
    const rows = answered.map(({ transaction, byHand }) => ({
      transaction,
      paid: wholeTokens(byHand),
      checked,
    }));
    const isReplaced = ({ transaction }) => rows.some((row) => row.transaction === transaction);
    this.overrides = [...this.overrides.filter((row) => !isReplaced(row)), ...rows];
  }

  async requireAgreement() {
    const describe = (orders) => orders.map(({ to, amount }) => `${to} ${amount}`).join();
    const hasCache = this.cache.credits.ranges.size > 0;
    const cached = await this.plan({ withCache: true });
    // A cache may know blocks that a pruned node has lost.
    if (
      hasCache &&
      !this.isPruned &&
      describe(cached) !== describe(await this.plan({ withCache: false }))
    )
      this.fail('the cache changes who is paid');
    return cached;
  }

  async play(length) {
    while (this.story.length < length) {
      const possible = WEIGHTED.filter((name) => (EVENTS[name].can ?? hasOpen)(this));
      const name = this.pick(possible);
      this.story.push(name);
      const mistake = hasOpen(this) ? this.pick(this.open) : undefined;
      await EVENTS[name].act(this, mistake);
    }
    this.story.push('run');
    this.pay(await this.requireAgreement());
    this.pay(this.queued.splice(0));
    this.story.push('answers');
    this.answer(SENDERS);
    const rest = await this.plan();
    this.pay(rest);
    if (this.mistakes.some(({ sent, got }) => got < sent))
      this.fail('a sender is not paid once everything is answered');
    this.story.push('again');
    if (rest.length > 0) this.pay(await this.plan());
  }
}

const hasOpen = (h) => h.open.length > 0;
const always = () => true;

/** A refund by hand. `how` gives the payer, and what else the chain shows of it. */
function byHand(how) {
  return (h, mistake) => {
    const {
      from,
      amount = h.partOf(mistake),
      arrives = amount,
      to = mistake.sender,
      ...rest
    } = how(h, mistake);
    h.chain.payFromWallet(from, to, arrives, rest);
    mistake.got += amount;
    if (from !== SUPPORT || !rest.memo) mistake.byHand += amount;
  };
}

const memoFor = (mistake, payee = mistake.sender) => memoOf([{ ...mistake, payee }]);
/** What is due of a transfer shows on chain only while all of its sender's are untouched. */
const isUntouched = (h) =>
  h.open.length > 0 && h.open.every(({ sender }) => h.totalOf(sender, 'got') === 0n);

/** Each has a weight, says whether it can happen now, and acts on a random open mistake. */
const EVENTS = {
  mistake: {
    weight: 6,
    can: always,
    act(h) {
      const sender = h.pick(SENDERS);
      const sent = h.pick(AMOUNTS);
      const transaction = h.chain.transaction(sender, TOKEN, () =>
        h.chain.receive(sender, sent, 'direct'),
      );
      h.mistakes.push({ transaction, sender, sent, got: 0n, byHand: 0n });
    },
  },
  fromContract: {
    weight: 2,
    act(h, mistake) {
      const amount = h.partOf(mistake);
      h.chain.transaction(h.admins.at(-1), HOLDER, () => h.chain.pay(mistake.sender, amount));
      mistake.got += amount;
    },
  },
  fromInsider: { weight: 2, act: byHand((h) => ({ from: h.pick([...h.admins, SUPPORT]) })) },
  testPayment: {
    act: byHand((h, { sent, got }) => ({ from: h.pick(h.admins), amount: (sent - got) / 100n })),
  },
  byBatchSender: {
    weight: 2,
    act: byHand((h) => ({ from: BATCHER, sender: h.pick(h.admins), target: BATCHER })),
  },
  fromExchange: {
    can: isUntouched,
    act: byHand((h, { sent }) => ({
      from: EXCHANGE,
      amount: sent,
      arrives: sent - BigInt(h.dice.below(2)) * (sent / 200n),
    })),
  },
  inOtherToken: {
    // A pruned node does not list other assets, and the plan says so.
    can: (h) => isUntouched(h) && !h.isPruned,
    act: byHand((h, { sent }) => ({ from: h.pick(h.admins), amount: sent, token: OTHER_TOKEN })),
  },
  redirectedWithMemo: {
    can: (h) => isUntouched(h) && h.hasMemos,
    act: byHand((_h, mistake) => ({
      from: SUPPORT,
      to: HOME,
      amount: mistake.sent,
      memo: memoFor(mistake, HOME),
    })),
  },
  strangerWithMemo: {
    can: (h) => isUntouched(h) && h.chain.token !== null,
    act: byHand((_h, mistake) => ({ from: EXCHANGE, memo: memoFor(mistake) })),
  },
  falseMemo: {
    can: (h) => hasOpen(h) && h.chain.token !== null,
    act: (h, mistake) =>
      h.chain.payFromWallet(EXCHANGE, mistake.sender, mistake.sent, { memo: memoFor(mistake) }),
  },
  wage: {
    act: (h, { sender }) => h.chain.payFromWallet(h.pick(h.admins), sender, h.pick(AMOUNTS)),
  },
  income: { act: (h, { sender }) => h.chain.payFromWallet(EXCHANGE, sender, h.pick(AMOUNTS)) },
  newAdmin: { can: (h) => h.admins.length === 1, act: (h) => h.admins.push(LATER_ADMIN) },
  run: { weight: 2, act: async (h) => h.pay(await h.plan()) },
  queue: { act: async (h) => h.queued.push(...(await h.plan())) },
  execute: { can: (h) => h.queued.length > 0, act: (h) => h.pay(h.queued.splice(0)) },
  answer: { act: (h, { sender }) => h.answer([sender]) },
  answerAll: {
    can: isUntouched,
    act(h) {
      if (h.mistakes.every(({ got }) => got === 0n))
        h.overrides = [...h.overrides, { transaction: '*', paid: '0', checked: h.chain.block }];
    },
  },
};
const WEIGHTED = Object.entries(EVENTS).flatMap(([name, { weight = 1 }]) =>
  Array(weight).fill(name),
);

export const playHistory = (rules, dice, length, { readers }) =>
  new History(rules, dice, readers).play(length);
