// A contract that is four years old, on a long chain, and runs against it that
// count their calls.
import { mined } from './chain';
import { overlappingCli, scratchFile } from './cli';
import { deploy } from './contracts';
import { startLongChain } from './long-chain';
import { ETHER, strand, strandCoin, strandNft } from './world';

const DAYS = 1461;

/** The first three of its tokens are on `list`. The first mistake is returned by hand. */
export async function oldContract({
  transfers = 4,
  payments = 0,
  nfts = 0,
  tokens: count = 2,
  create,
  cli = overlappingCli,
} = {}) {
  const chain = await startLongChain();
  const tokens = [];
  for (let n = 0; n < count; n += 1)
    tokens.push(await deploy(chain.minter, 'TestERC20', `T${n}`, 18));
  const art = await deploy(chain.minter, 'TestERC721', 'ART');
  await chain.wait(DAYS);
  const holder = await (create?.(chain) ?? deploy(chain.admin, 'PlainHolder'));

  /** What is due, as `token sender amount`. */
  const due = new Map();
  const book = (token, sender, amount) => {
    const key = `${token?.target ?? null} ${sender.address}`;
    due.set(key, (due.get(key) ?? 0n) + amount);
  };
  const mistakes = [];
  function sendByMistake(token, sender, amount) {
    if (token === art) return strandNft(art, sender, holder, amount);
    return token ? strand(token, sender, holder, amount) : strandCoin(sender, holder, amount);
  }
  async function mistake(token, sender, amount) {
    const { hash } = await sendByMistake(token, sender, amount);
    mistakes.push({ token, sender, amount, hash, block: await chain.head() });
    book(token, sender, token === art ? 1n : amount);
    return mistakes.at(-1);
  }
  async function returnByHand({ token, sender, amount }) {
    book(token, sender, -amount);
    return mined(
      token ? holder.rescueERC20(token, sender, amount) : holder.rescueETH(sender, amount),
    );
  }

  const assets = [
    ...Array.from({ length: transfers }, (_, n) => tokens[n % count]),
    ...Array(payments).fill(null),
    ...Array(nfts).fill(art),
  ];
  for (const [n, asset] of assets.entries()) {
    await chain.wait((DAYS - 30) / (assets.length + 1));
    await mistake(
      asset,
      chain.users[(n * 5) % 12],
      asset === art ? BigInt(n) : ETHER + BigInt(n) * 10n ** 15n,
    );
  }
  await chain.wait((DAYS - 30) / (assets.length + 1));
  const returned = mistakes[0] && holder.rescueERC20 && (await returnByHand(mistakes[0]));
  await chain.wait(30);

  /** Runs a command line, and adds `calls`: those to the endpoint and to the explorer. */
  async function run(endpoint, args, { explorer, env, ...options } = {}) {
    const count = () => endpoint.seen.calls.length + (explorer?.seen.requests.length ?? 0);
    const before = count();
    const result = await cli(endpoint.url, args, { ...options, env: { ...explorer?.env, ...env } });
    return { ...result, calls: count() - before };
  }

  /** What each of these accounts gains of a token, or of the coin, while `act` runs. */
  async function gains(token, accounts, act) {
    const read = () =>
      Promise.all(
        accounts.map((who) => (token ? token.balanceOf(who) : chain.provider.getBalance(who))),
      );
    const before = await read();
    await act();
    return (await read()).map((after, n) => after - before[n]);
  }

  const lines = (only) =>
    [...due].flatMap(([key, amount]) =>
      amount > 0n && (!only || only.some((token) => key.startsWith(`${token?.target ?? null}`)))
        ? [`${key} ${amount}`]
        : [],
    );
  return {
    ...{ chain, holder, tokens, art, mistakes, returned, mistake, returnByHand, run, gains },
    list: scratchFile(
      'tokens.txt',
      tokens
        .slice(0, 3)
        .map(({ target }) => target)
        .join('\n'),
    ),
    /** Who is due what, to compare with `refundable`. */
    due: (only) => lines(only).sort(),
  };
}

/** Who a scan says can have what back. */
export const refundable = ({ contracts: [{ holdings }] }) =>
  holdings
    .filter(({ stuck, balance }) => stuck === balance)
    .flatMap(({ token, senders }) =>
      senders
        .filter(({ hold }) => !hold)
        .map(({ address, amount }) => `${token} ${address} ${amount}`),
    )
    .sort();
