// Plays a random history whose truth is known, lets the rules refund in the middle of it and at its
// end, and throws as soon as they break a promise.

import { lotId } from '../../src/model/refunds/memo';
import { min, sum } from '../../src/model/utils/collections';
import { ADMIN, account, GATEWAY, HOLDER, MemoryChain, SAFE, TOKEN } from './memory-chain';

const people = (name, count) => Array.from({ length: count }, (_, n) => account(`${name} ${n}`));
const [TREASURY, SHOP, BORROWER, EARNER, PATRON] = [
  'treasury',
  'shop',
  'borrower',
  'earner',
  'patron',
].map(account);
const USERS = people('user', 3);
const SENDERS = [USERS[0], ...people('sender', 4)];
const ELSEWHERE = people('elsewhere', 40);
const UNIT = 10n ** 18n;
/** Shares are rounded down, a unit at a time. */
const SLACK = 1000n;

/**
 * What each kind of contract does by itself. `counts`: a view has what it owes. `vault`: a view has
 * its whole balance. `patron`: who funds it, besides the admin.
 */
const CONTRACTS = {
  holder: { does: ['fund', 'passThrough', 'income'] },
  pool: {
    does: [
      'deposit',
      'withdraw',
      'handOver',
      'borrow',
      'repay',
      'fund',
      'claim',
      'passThrough',
      'takeAndPutBack',
    ],
    named: true,
  },
  countingPool: {
    does: ['deposit', 'withdraw', 'handOver', 'borrow', 'repay', 'fund', 'claim'],
    named: true,
    counts: true,
    patron: SAFE,
  },
  stakingPot: {
    does: ['deposit', 'withdraw', 'fund', 'claim'],
    named: true,
    counts: true,
    patron: PATRON,
  },
  airdrop: { does: ['fund', 'claim'], named: true, patron: PATRON },
  splitter: { does: ['fund', 'claim'], vault: true, patron: PATRON },
  escrow: { does: ['gatewayDeposit', 'withdraw'], approved: true },
  releasable: { does: ['deposit', 'withdraw', 'handOver'], declares: true },
};
const ASSETS = {
  token: {},
  coin: { standard: 'native' },
  feeToken: { feePercent: 10n },
  nft: { standard: 'erc721', contracts: ['holder', 'pool'] },
  rebasingUp: { contracts: ['holder'], factor: 130n },
  rebasingDown: { contracts: ['holder'], factor: 70n },
};
const FOR_NFTS = [
  'mistake',
  'deposit',
  'withdraw',
  'refundByHand',
  'sweepAll',
  'refundBySweeper',
  'runTool',
  'redirect',
];

class History {
  story = [];
  /** What is there of the deposits and of the funding. */
  cash = 0n;
  funding = 0n;
  lent = 0n;
  credits = new Map();
  /** Each has what was `sent`, what is `there`, and what its sender has `got`, less fees. */
  mistakes = [];
  /** The senders who have had a wage, which is a question for their mistakes. */
  earners = new Set();
  nextId = 0n;

  constructor(rules, dice) {
    this.rules = rules;
    this.dice = dice;
    const assetName = this.pick(Object.keys(ASSETS));
    this.asset = ASSETS[assetName];
    const contractName = this.pick(this.asset.contracts ?? Object.keys(CONTRACTS));
    this.contract = CONTRACTS[contractName];
    this.ledger = new MemoryChain(this.asset);
    this.isNft = this.asset.standard === 'erc721';
    this.name = `${assetName} in a ${contractName}`;
  }

  pick(items) {
    return items[this.dice.below(items.length)];
  }

  /** No two are alike. */
  upTo(most) {
    return this.isNft ? 1n : most / 5n + this.dice.partOf((most * 4n) / 5n);
  }

  some() {
    return this.upTo(1000n * UNIT);
  }

  newId() {
    return this.isNft ? this.nextId++ : null;
  }

  get open() {
    return this.mistakes.filter(({ there }) => there > SLACK || (this.isNft && there > 0n));
  }

  isOnlyOne(mistake) {
    return this.mistakes.every((other) => other === mistake || other.sender !== mistake.sender);
  }

  get withCredit() {
    return [...this.credits].filter(
      ([, { amount }]) => amount > UNIT || (this.isNft && amount > 0n),
    );
  }

  credit(user, amount, id) {
    const key = id === null ? user : `${user} ${id}`;
    this.credits.set(key, { user, id, amount: (this.credits.get(key)?.amount ?? 0n) + amount });
  }

  /**
   * Only such a payment from a wallet settles anything. Any other is for the tests in `refunds/`.
   */
  isAllThatIsDue(mistake) {
    return this.mistakes.every(
      (other) => other === mistake || other.sender !== mistake.sender || other.got === other.sent,
    );
  }

  /** A wage was no refund. */
  get answers() {
    const doubted = this.open.filter(({ sender }) => this.earners.has(sender));
    return doubted.map(({ transaction }) => ({
      transaction,
      paid: '0',
      checked: this.ledger.block,
    }));
  }

  fail(what) {
    throw new Error(`${this.name}: ${what}, after ${this.story.join(' ')}`);
  }

  /** The views and simulations of this contract, as they would come out. */
  simulations({ facts, books }) {
    const { counts, vault, does, patron } = this.contract;
    const drawable = does.includes('claim') && patron === PATRON && this.funding > 0n;
    return {
      matchingViews: counts && this.cash === facts.balance - books.direct ? ['0x18160ddd'] : [],
      movedBetweenOthers: false,
      takeOut: { moves: true, changedView: vault ? '0x01e1d114' : undefined },
      payouts:
        drawable && !vault && this.contract.counts
          ? [{ selector: '0x3d18b912', balance: facts.balance - 1n, views: [this.cash] }]
          : [],
      triedLater: true,
      nameOf: String,
    };
  }

  /** Scans as a machine with no state would, and checks that nothing owed is offered. */
  async scan(records) {
    const { named, approved, declares } = this.contract;
    const facts = this.ledger.assetFacts({
      uses: { named, approved },
      reserved: declares ? this.cash : undefined,
    });
    const contract = this.ledger.contractFacts(records);
    const gate = this.rules.allSeeing(this.ledger, contract);
    const holdings = await this.rules.holdingsOf(contract, facts, gate, (it) =>
      this.simulations(it),
    );
    for (const { stuck, owed, unclear, balance } of holdings)
      if (stuck + owed + unclear !== balance || [stuck, owed, unclear].some((part) => part < 0n))
        this.fail('the parts do not add up');
    const [stuck, owed] = ['stuck', 'owed'].map((part) =>
      sum(holdings.map((holding) => holding[part])),
    );
    if (owed + this.slack < this.cash)
      this.fail(`${this.cash - owed} of the deposits is not called owed`);
    if (!declares && stuck > sum(this.mistakes.map(({ there }) => there)) + this.slack)
      this.fail('more is called stuck than was a mistake');
    return holdings;
  }

  get slack() {
    return this.isNft ? 0n : SLACK;
  }

  /** Books a payment for a mistake, which comes out of what is there of it. */
  settle(mistake, amount) {
    if (mistake.got + amount > mistake.sent + this.slack)
      this.fail('a sender gets more than they sent');
    if (amount > mistake.there + this.slack) this.fail("a sender gets another's money");
    mistake.got += amount;
    mistake.there -= amount;
    // The rules may round a shared loss the other way.
    const other = mistake.there < 0n && this.open[0];
    if (other) [other.there, mistake.there] = [other.there + mistake.there, 0n];
  }

  /** Refunds as the tool does: by a direct exit or through the admin's wallet, with a memo. */
  async refund({ tickets, overrides = [], fee }) {
    const options = {
      transactions: tickets,
      includeUnclear: tickets !== undefined,
      overrides,
      fee,
    };
    // In these histories a part that is swept is everyone's, in proportion.
    for (const holding of await this.scan({ tickets, overrides, sharesShortfall: true })) {
      const { orders } = this.rules.refundOrders(
        { id: 1, block: this.ledger.block },
        holding,
        options,
      );
      const memoOf = (some) =>
        some.flatMap(({ lots }) =>
          lots.map((it) => ({
            purpose: it.purpose,
            lot: lotId(it.transaction, it.sender),
            payee: it.payee,
          })),
        );
      for (const { transaction, amount } of orders.flatMap(({ lots }) => lots))
        this.settle(
          this.mistakes.find((it) => it.transaction === transaction) ??
            this.fail('what is no mistake is refunded'),
          amount,
        );
      const { ledger } = this;
      const { tokenId } = holding.asset;
      if (orders.length > 0 && this.dice.below(3) === 0) {
        ledger.transaction(
          ADMIN,
          HOLDER,
          () => ledger.pay(ADMIN, sum(orders.map(({ amount }) => amount)), tokenId),
          {
            memo: memoOf(orders),
          },
        );
        const net = (amount) => amount - ledger.feeOn(amount);
        for (const { to, amount } of orders)
          ledger.payFromWallet(ADMIN, to, net(net(amount)), { tokenId });
      } else {
        for (const order of orders)
          ledger.transaction(ADMIN, HOLDER, () => ledger.pay(order.to, order.amount, tokenId), {
            memo: memoOf([order]),
          });
      }
    }
  }

  async play(length) {
    const always = [
      'mistake',
      'refundByHand',
      'refundPartByHand',
      'refundFromWallet',
      'wages',
      'sweepAll',
      'sweepPart',
      'refundBySweeper',
      'runTool',
      'redirect',
      'rebase',
    ];
    const names = [...always, ...this.contract.does].filter(
      (name) => !this.isNft || FOR_NFTS.includes(name),
    );
    while (this.story.length < length) {
      const name = this.pick(
        names.flatMap((each) =>
          EVENTS[each].can?.(this) === false ? [] : Array(EVENTS[each].weight ?? 1).fill(each),
        ),
      );
      this.story.push(name);
      await EVENTS[name].act(this, this.ledger);
    }

    this.story.push('refund');
    await this.refund({});
    const { named, approved, vault } = this.contract;
    const isPlain = !named && !approved && !vault && !this.story.includes('sweepPart');
    if (isPlain && this.open.some(({ sender }) => !this.earners.has(sender)))
      this.fail('a mistake in a contract with no use for it is not refunded');
    this.story.push('tickets');
    if (this.mistakes.length > 0)
      await this.refund({
        tickets: this.mistakes.map(({ transaction }) => transaction),
        overrides: this.answers,
      });
    if (this.open.length > 0) this.fail('a mistake that never left does not come back whole');
    this.story.push('again');
    await this.refund({});
  }
}

const byUser = (user, act) => (ledger) => ledger.transaction(user, HOLDER, act);
const hasOpen = (h) => h.open.length > 0;

/**
 * Each event has a weight, says whether it can happen now, and acts. The contract spends only what
 * is its own.
 */
const EVENTS = {
  mistake: {
    weight: 5,
    act(h, ledger) {
      const [sender, id] = [h.pick(SENDERS), h.newId()];
      let sent = 0n;
      const transaction = ledger.transaction(sender, TOKEN, () => {
        sent = ledger.receive(sender, h.some(), 'direct', id);
      });
      h.mistakes.push({ transaction, sender, id, sent, there: sent, got: 0n });
    },
  },
  deposit: {
    weight: 3,
    act(h, ledger, user = h.pick(USERS), id = h.newId(), [to, origin] = [HOLDER, 'deposit']) {
      ledger.transaction(user, to, () => {
        const arrived = ledger.receive(user, h.some(), origin, id);
        h.credit(user, arrived, id);
        h.cash += arrived;
      });
    },
  },
  gatewayDeposit: {
    weight: 3,
    act: (h, ledger) => EVENTS.deposit.act(h, ledger, h.pick(USERS), null, [GATEWAY, 'indirect']),
  },
  handOver: {
    can: (h) => h.withCredit.length > 0,
    act(h) {
      const [, { user, amount }] = h.pick(h.withCredit);
      const part = h.upTo(amount);
      h.credit(user, -part, null);
      h.credit(h.pick(USERS), part, null);
    },
  },
  withdraw: {
    weight: 2,
    can: (h) => h.withCredit.length > 0 && (h.isNft || h.cash > UNIT),
    act(h, ledger) {
      const [, { user, id, amount }] = h.pick(h.withCredit);
      const part = h.upTo(min(amount, h.cash));
      byUser(user, () => ledger.pay(user, part, id))(ledger);
      h.credit(user, -part, id);
      h.cash -= part;
    },
  },
  borrow: {
    weight: 2,
    can: (h) => h.cash > UNIT,
    act(h, ledger, amount = h.upTo(h.cash)) {
      byUser(BORROWER, () => ledger.pay(BORROWER, amount))(ledger);
      h.cash -= amount;
      h.lent += amount;
    },
  },
  repay: {
    weight: 2,
    can: (h) => h.lent > 0n,
    act(h, ledger) {
      byUser(BORROWER, () => {
        h.cash += ledger.receive(BORROWER, h.lent, 'deposit');
      })(ledger);
      h.lent = 0n;
    },
  },
  fund: {
    weight: 2,
    act(h, ledger, from = h.contract.patron ?? ADMIN) {
      ledger.transaction(from, TOKEN, () => {
        // A pot is larger than anyone's mistake.
        h.funding += ledger.receive(from, 10n * h.some(), 'direct');
      });
    },
  },
  claim: {
    weight: 3,
    can: (h) => h.funding > UNIT,
    act(h, ledger, amount = h.upTo(h.funding)) {
      byUser(EARNER, () => ledger.pay(EARNER, amount))(ledger);
      h.funding -= amount;
    },
  },
  passThrough: {
    act: (h, ledger) =>
      byUser(EARNER, () =>
        ledger.pay(h.pick([SHOP, ...SENDERS]), ledger.receive(EARNER, h.some(), 'deposit')),
      )(ledger),
  },
  income: {
    can: (h) => h.asset.standard !== 'native',
    act: (h, ledger) =>
      ledger.transaction(EARNER, TOKEN, () => ledger.receive(EARNER, h.some(), 'indirect')),
  },
  takeAndPutBack: {
    can: (h) => h.cash > UNIT && h.ledger.balanceOf() === h.cash && !h.asset.feePercent,
    act(h, ledger, amount = h.upTo(h.cash)) {
      ledger.transaction(ADMIN, HOLDER, () => ledger.pay(ADMIN, amount));
      ledger.transaction(ADMIN, TOKEN, () => ledger.receive(ADMIN, amount, 'direct'));
    },
  },
  refundByHand: {
    can: hasOpen,
    act(h, ledger, mistake = h.pick(h.open)) {
      const amount = mistake.there;
      ledger.transaction(ADMIN, HOLDER, () => ledger.pay(mistake.sender, amount, mistake.id));
      h.settle(mistake, amount);
    },
  },
  refundPartByHand: {
    can: (h) => h.open.some((mistake) => h.isOnlyOne(mistake)),
    act(h, ledger, mistake = h.pick(h.open.filter((it) => h.isOnlyOne(it)))) {
      const amount = h.upTo(mistake.there);
      ledger.transaction(ADMIN, HOLDER, () => ledger.pay(mistake.sender, amount));
      h.settle(mistake, amount);
    },
  },
  refundFromWallet: {
    can: (h) => h.open.some((it) => it.there === it.sent && h.isAllThatIsDue(it)),
    act(
      h,
      ledger,
      mistake = h.pick(h.open.filter((it) => it.there === it.sent && h.isAllThatIsDue(it))),
    ) {
      ledger.payFromWallet(ADMIN, mistake.sender, mistake.sent);
      h.settle(mistake, mistake.sent);
    },
  },
  wages: {
    can: hasOpen,
    act(h, ledger, { sender } = h.pick(h.open)) {
      ledger.payFromWallet(ADMIN, sender, h.some());
      h.earners.add(sender);
    },
  },
  sweepAll: {
    // Where a stranger's pot lies beside them, no one can tell which transfers an admin meant to
    // sweep.
    can: (h) => hasOpen(h) && h.contract.patron !== PATRON,
    act(h, ledger, swept = h.isNft ? [h.pick(h.open)] : h.open) {
      ledger.transaction(ADMIN, HOLDER, () =>
        ledger.pay(TREASURY, sum(swept.map(({ there }) => there)), swept[0].id),
      );
      for (const mistake of swept)
        Object.assign(mistake, { swept: mistake.there === mistake.sent, there: 0n });
    },
  },
  sweepPart: {
    can: (h) => hasOpen(h) && h.contract.patron !== PATRON,
    act(h, ledger, percent = BigInt(10 + h.dice.below(80))) {
      const parts = h.open.map((mistake) => [mistake, (mistake.there * percent) / 100n]);
      ledger.transaction(ADMIN, HOLDER, () =>
        ledger.pay(TREASURY, sum(parts.map(([, part]) => part))),
      );
      for (const [mistake, part] of parts) mistake.there -= part;
    },
  },
  refundBySweeper: {
    can: (h) => h.mistakes.some((it) => it.swept && h.isAllThatIsDue(it)) && !h.asset.feePercent,
    act(h, ledger, mistake = h.pick(h.mistakes.filter((it) => it.swept && h.isAllThatIsDue(it)))) {
      ledger.payFromWallet(TREASURY, mistake.sender, mistake.sent, { tokenId: mistake.id });
      Object.assign(mistake, { swept: false, got: mistake.sent });
    },
  },
  runTool: {
    act: (h) =>
      h.refund({ fee: h.dice.below(2) ? { basisPoints: 1500n, to: TREASURY } : undefined }),
  },
  redirect: {
    can: hasOpen,
    async act(h, _ledger, mistake = h.pick(h.open)) {
      await h.refund({
        tickets: [mistake.transaction],
        overrides: [
          ...h.answers,
          { transaction: mistake.transaction, recipient: ELSEWHERE[h.story.length] },
        ],
      });
      if (mistake.there > h.slack) h.fail('a redirected refund is not paid whole');
    },
  },
  rebase: {
    weight: 2,
    can: (h) => h.asset.factor !== undefined,
    act(h, ledger, { factor } = h.asset) {
      ledger.rebase((ledger.balanceOf() * factor) / 100n);
      for (const mistake of factor < 100n ? h.mistakes : [])
        mistake.there = (mistake.there * factor) / 100n;
    },
  },
};

export const playHistory = (rules, dice, length) => new History(rules, dice).play(length);
