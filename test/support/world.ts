import { afterAll, afterEach, beforeAll, beforeEach } from 'vitest';
import { mined, startChain } from './chain';
import { deploy } from './contracts';

export const ETHER = 10n ** 18n;

/** A chain for one test file. Its fields are set once `beforeAll` has run. */
export function useChain(options) {
  const world = {
    vault: (...list) => deploy(world.admin, 'ReleasableVault', world.admin, list, true),
    /**
     * Tokens come from an account of their own, so that the admin's nonce counts only what the CLI
     * sends.
     */
    erc20: (symbol = 'TKN', decimals = 18) => deploy(world.minter, 'TestERC20', symbol, decimals),
    erc721: (symbol = 'NFT') => deploy(world.minter, 'TestERC721', symbol),
    erc1155: () => deploy(world.minter, 'TestERC1155'),
    coin: (who) => world.provider.getBalance(who),
    nonce: (who = world.admin) => world.provider.getTransactionCount(who),
  };
  beforeAll(async () => {
    const chain = await startChain(options);
    const [alice, bob, carol, dave, treasury] = chain.users;
    Object.assign(world, chain, { alice, bob, carol, dave, treasury, minter: chain.users.at(-1) });
  });
  afterAll(() => world.stop?.());
  return world;
}

/** Undoes what each test of the enclosing block does to the chain. */
export function isolateTests(world) {
  let snapshot: string;
  beforeEach(async () => {
    snapshot = await world.provider.send('evm_snapshot', []);
  });
  afterEach(() => world.provider.send('evm_revert', [snapshot]));
}

/**
 * Gives `sender` an ERC-20 and has them send it to `to` by a plain transfer. Returns the receipt.
 */
export async function strand(token, sender, to, amount) {
  await mined(token.mint(sender, amount));
  return mined(token.connect(sender).transfer(to, amount));
}

/**
 * A second mistake of the same amount. Its sender gets that in halves, since the whole would look
 * like a refund of the first.
 */
export async function strandAgain(token, sender, to, amount) {
  for (const half of [amount / 2n, amount - amount / 2n]) await mined(token.mint(sender, half));
  return mined(token.connect(sender).transfer(to, amount));
}

export async function strandNft(nft, sender, to, id) {
  await mined(nft.mint(sender, id));
  return mined(nft.connect(sender).transferFrom(sender, to, id));
}

export const strandCoin = (sender, to, value) => mined(sender.sendTransaction({ to, value }));

/** Gives `user` an ERC-20, and lets `spender` take it. */
export async function approved(token, user, spender, amount) {
  await mined(token.mint(user, amount));
  await mined(token.connect(user).approve(spender, amount));
}

/** How output names a token that is not well known. */
export const named = (symbol, { target }) =>
  `${symbol} (${target.slice(0, 6)}…${target.slice(-4)})`;
