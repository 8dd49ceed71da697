// Reports made by hand, for the tests that need no chain.
import { getAddress, id } from 'ethers';

export const addressOf = (name) => getAddress(id(`${name}`).slice(0, 42));

export const [CONTRACT, ADMIN] = ['contract', 'admin'].map(addressOf);
export const USDC = '0xA0b86991c6218b36c1d19D4a2e9Eb0cE3606eB48';
export const BY_ADMIN = {
  verdict: 'admin',
  caller: ADMIN,
  controller: { kind: 'key', address: ADMIN, behind: [] },
  signature: 'rescueERC20(address,address,uint256)',
  pays: 'recipient',
  proof: 'balances',
};
export const BY_ANYONE = {
  verdict: 'anyone',
  signature: 'sweep(address)',
  pays: 'caller',
  proof: 'balances',
};

export function sender(name, amount, hold = null) {
  const transfer = {
    transaction: id(`sent by ${name}`),
    block: 5,
    amount: `${amount}`,
    unclear: false,
    hold,
    override: null,
  };
  const { transaction, block } = transfer;
  return {
    address: addressOf(name),
    amount: `${amount}`,
    transactions: [transaction],
    blocks: [block],
    hold,
    transfers: [transfer],
  };
}

/** All of it stuck, unless `fields` say otherwise. */
export const holding = (symbol, balance, fields = {}) => ({
  standard: 'erc20',
  token: addressOf(symbol),
  tokenId: null,
  symbol,
  decimals: 6,
  balance: `${balance}`,
  usd: null,
  spam: null,
  stuck: `${balance}`,
  owed: '0',
  unclear: '0',
  evidence: 'foreign',
  reason: 'It came by plain transfer, and nothing shows that the contract uses it.',
  senders: [sender('alice', balance)],
  exit: BY_ADMIN,
  ...fields,
});

export const spam = (symbol, fields = {}) =>
  holding(symbol, 10n ** 24n, {
    spam: 'No one sent it by a transfer of their own, and it came in a mass drop.',
    ...fields,
  });

export const reportOf = (holdings, { gaps = [], ...contract } = {}) => ({
  schema: 1,
  chainId: 1,
  block: 21_480_002,
  timestamp: Date.UTC(2026, 11, 20) / 1000,
  complete: gaps.length === 0,
  gaps,
  contracts: [{ address: CONTRACT, proxy: null, holdings, ...contract }],
});

/** 300 senders of USDC, 60 tokens of little worth, and 200 spam tokens. */
export const crowded = () =>
  reportOf([
    holding('USDC', 30_000e6, {
      token: USDC,
      usd: 30_000,
      senders: Array.from({ length: 300 }, (_, at) =>
        sender(at, 100e6, at < 40 ? `reason ${at}` : null),
      ),
    }),
    ...Array.from({ length: 60 }, (_, at) =>
      holding(`T${at}`, 10n ** 21n + 1n, { decimals: 18, usd: 1 }),
    ),
    ...Array.from({ length: 200 }, (_, at) =>
      spam(at % 2 ? `Visit claim-${at}.example` : `AIRDROP${at}`),
    ),
  ]);
