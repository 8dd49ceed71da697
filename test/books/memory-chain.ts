// A chain in memory, with one contract and one token or collection. It records what a scan would
// gather of them. No object here begins with a spread, which makes all that reads it slow in Node
// 20.
import { createHash } from 'node:crypto';

const digest = (text) => createHash('sha256').update(text).digest('hex');
export const account = (name) => `0x${digest(name).slice(0, 40)}`;

export const [HOLDER, TOKEN, ADMIN, SAFE, GATEWAY, COLLECTOR] = [
  'holder',
  'token',
  'admin',
  'safe',
  'gateway',
  'collector',
].map(account);
const hashes = Array.from({ length: 200 }, (_, n) => `0x${digest(`transaction ${n}`)}`);

export class MemoryChain {
  block = 0;
  transfers = [];
  walletPayments = [];
  /** By token id, which is null for what is fungible. */
  balances = new Map();
  pastBalances = new Map([[0, 0n]]);
  senders = new Map([[SAFE, { kind: 'wallet', nonce: 1 }]]);

  /**
   * `standard` is `erc20`, `native` or `erc721`. `feePercent` of each transfer goes to a collector,
   * and is logged.
   */
  constructor({ standard = 'erc20', feePercent = 0n } = {}) {
    Object.assign(this, { standard, feePercent, token: standard === 'native' ? null : TOKEN });
  }

  balanceOf(id = null) {
    return this.balances.get(id) ?? 0n;
  }

  /** Mines a block with one transaction, in which `act` moves funds. Returns its hash. */
  transaction(from, to, act, { selector = '0x11111111', memo = [] } = {}) {
    this.block += 1;
    this.current = {
      block: this.block,
      transaction: hashes[this.block],
      call: { from, to, selector, index: 0, unsigned: false, memo },
    };
    act();
    this.pastBalances.set(this.block, this.balanceOf());
    return this.current.transaction;
  }

  feeOn(amount) {
    return (amount * this.feePercent) / 100n;
  }

  log(incoming, party, amount, id, origin) {
    const { standard, token } = this;
    const { block, transaction, call } = this.current;
    if (amount > 0n)
      this.transfers.push({
        block,
        transaction,
        call,
        standard,
        token,
        tokenId: id,
        incoming,
        party,
        amount,
        origin,
      });
    this.balances.set(id, this.balanceOf(id) + (incoming ? amount : -amount));
  }

  /** Each of these returns what arrived. */
  receive(from, amount, origin, id = null) {
    if (!this.senders.has(from)) this.senders.set(from, { kind: 'key', nonce: 1 });
    this.log(true, from, amount - this.feeOn(amount), id, origin);
    return amount - this.feeOn(amount);
  }

  pay(to, amount, id = null) {
    this.log(false, COLLECTOR, this.feeOn(amount), id);
    this.log(false, to, amount - this.feeOn(amount), id);
    return amount - this.feeOn(amount);
  }

  /**
   * A payment from a wallet, of which `amount` arrives. `sender` and `target` are those of its
   * transaction.
   */
  payFromWallet(
    from,
    to,
    amount,
    { tokenId = null, token = this.token, sender = from, target = token ?? to, memo } = {},
  ) {
    const standard = token === this.token ? this.standard : 'erc20';
    const record = () => {
      const { block, transaction, call } = this.current;
      this.walletPayments.push({
        block,
        transaction,
        call,
        standard,
        token,
        tokenId,
        from,
        to,
        amount,
      });
    };
    return this.transaction(sender, target, record, { memo });
  }

  /** Those payments as a reader would list them, each with its transaction. */
  credits() {
    return this.walletPayments.map((payment) => ({
      index: 0,
      decimals: payment.tokenId === null ? 18 : null,
      ...payment,
      call: { actors: [payment.call.from, payment.call.to], memo: payment.call.memo },
    }));
  }

  /** The balance changes with no transfer, in a block of its own. */
  rebase(balance) {
    this.transaction(COLLECTOR, TOKEN, () => this.balances.set(null, balance));
  }

  contractFacts(rest = {}) {
    const admins = new Set([ADMIN]);
    return {
      address: HOLDER,
      isAccount: false,
      wallet: null,
      admins,
      adminAccounts: admins,
      senders: this.senders,
      isRescueFunction: () => false,
      ...rest,
    };
  }

  assetFacts(rest = {}) {
    const { standard, token } = this;
    return [...this.balances].map(([tokenId, balance]) => {
      const transfers = this.transfers.filter((transfer) => transfer.tokenId === tokenId);
      const net = transfers.reduce(
        (sum, { incoming, amount }) => sum + (incoming ? amount : -amount),
        0n,
      );
      return {
        asset: { standard, token, tokenId, symbol: 'T', decimals: tokenId === null ? 18 : null },
        balance,
        transfers,
        pastBalances: net === balance ? new Map() : this.pastBalances,
        settled: [],
        gateways: new Set([GATEWAY]),
        uses: {},
        ...rest,
      };
    });
  }
}
