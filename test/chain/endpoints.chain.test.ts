import { beforeAll, describe, expect, it } from 'vitest';
import { connect, pin } from '../../src/chain/chain';
import { toAddress } from '../../src/model/address';
import { scanBalances } from '../../src/scan/scan-balances';
import replies from '../fixtures/rpc-errors.json';
import { closedUrl, serve, startGateway } from '../support/gateway';
import { strand, useChain } from '../support/world';

const w = useChain();
const KEPT_FROM = 120;
let vault;
let tokens;
beforeAll(async () => {
  vault = await w.vault();
  tokens = [await w.erc20('OLD'), await w.erc20('NEW')];
  for (const token of tokens) {
    for (const amount of [1n, 2n, 4n]) await strand(token, w.alice, vault, amount);
    await w.provider.send('anvil_mine', [KEPT_FROM]);
  }
});

async function look(urls, options, timeoutMs) {
  const [{ holdings, gaps }] = await scanBalances(
    await pin(await connect(urls, { timeoutMs })),
    [{ address: toAddress(vault.target) }],
    options,
  );
  return {
    held: Object.fromEntries(holdings.map(({ asset, balance }) => [asset.symbol, balance])),
    gaps,
  };
}
const WHOLE = { held: { OLD: 7n, NEW: 7n }, gaps: [] };

const widthOf = ({ params: [filter] }) => Number(filter.toBlock) - Number(filter.fromBlock) + 1;
const isLogs = (call) => call.method === 'eth_getLogs';

/** An endpoint that gives `reply` for whatever `fails`, with its HTTP status if it has one. */
function failing({ status = 200, code, message, data }, fails) {
  const error = { code, message, data };
  return startGateway(w.url, {
    answer: async (call, forward) => ((await fails(call, forward)) ? { error } : forward()),
    async refuse(body) {
      const calls = [body].flat();
      const forward = async (call) => ({ result: await w.provider.send(call.method, call.params) });
      if (
        status === 200 ||
        !(await Promise.all(calls.map((call) => fails(call, () => forward(call))))).includes(true)
      )
        return undefined;
      return { status, reply: code === undefined ? message : { jsonrpc: '2.0', id: null, error } };
    },
  });
}

const REPLAYS = {
  async range(reply) {
    const { url, seen } = await failing(
      reply,
      (call) => isLogs(call) && widthOf(call) > Math.min(reply.limit ?? 100, 100),
    );
    expect(await look(url)).toEqual(WHOLE);
    // A stated limit is used, not searched for: beside the pages there are only a few refusals and
    // samples.
    const pages = 260 / Math.min(reply.limit ?? 100, 30);
    expect(seen.calls.filter(isLogs).length).toBeLessThan(3 * (pages + 25));
  },
  async results(reply) {
    const { url } = await failing(
      reply,
      async (call, forward) => isLogs(call) && (await forward()).result.length > 2,
    );
    expect(await look(url)).toEqual(WHOLE);
  },
  async 'address-required'(reply) {
    const { url } = await failing(reply, (call) => isLogs(call) && !call.params[0].address);
    expect(await look(url, { tokens: [toAddress(tokens[1].target)] })).toEqual({
      held: { NEW: 7n },
      gaps: [expect.stringContaining('--token-list')],
    });
  },
  async rate(reply) {
    const limited = new Set();
    const once = (call) =>
      !limited.has(call.method) &&
      /Logs|call/.test(call.method) &&
      Boolean(limited.add(call.method));
    const result = await look((await failing(reply, once)).url);
    // Waiting does not help with a quota.
    if (/daily|monthly/i.test(reply.message)) expect(result.gaps.join()).toContain(reply.message);
    else expect(result).toEqual(WHOLE);
  },
  async batch({ status, code, message, data, limit = 3 }) {
    const error = { code, message, data };
    const shapes = [
      (body) => [{ id: body[0].id, error }],
      () => ({ id: null, error }),
      (body) => body.map(({ id }) => ({ id, error })),
    ];
    for (const shape of shapes) {
      const most = /not supported/.test(message) ? 1 : Math.min(limit, 10);
      const refuse = (body) =>
        Array.isArray(body) && body.length > most ? { status, reply: shape(body) } : undefined;
      expect(await look((await startGateway(w.url, { refuse })).url)).toEqual(WHOLE);
    }
  },
  async pruned(reply) {
    const { url } = await failing(
      reply,
      (call) => isLogs(call) && Number(call.params[0].fromBlock) < KEPT_FROM,
    );
    expect(await look(url)).toEqual({
      held: { NEW: 7n },
      gaps: [expect.stringMatching(/blocks \d to 119 are unread/)],
    });
  },
  async archive(reply) {
    const head = await w.provider.getBlockNumber();
    const limited = await failing(
      { message: 'range too wide' },
      (call) => isLogs(call) && widthOf(call) > 100,
    );
    const isOld = ({ method, params }) => method === 'eth_getCode' && Number(params[1]) < head;
    const { url } = await startGateway(limited.url, {
      answer: (call, forward) => (isOld(call) ? { error: reply } : forward()),
    });
    expect(await look(url)).toEqual(WHOLE);
  },
  async gas(reply) {
    const { url } = await failing(
      reply,
      ({ method, params }) => method === 'eth_call' && params[0].data.length > 1700,
    );
    expect(await look(url)).toEqual(WHOLE);
  },
  async size(reply) {
    if (!/topics/.test(reply.message))
      return Promise.all([
        REPLAYS.gas(reply),
        /code size|returndata/.test(reply.message) || REPLAYS.results(reply),
      ]);
    const { url } = await failing(
      reply,
      (call) => isLogs(call) && call.params[0].topics?.some((list) => list?.length > 3),
    );
    return expect(await look(url)).toEqual(WHOLE);
  },
};

describe('every known reply', () => {
  it.each(replies)('$kind from $provider is coped with', (reply) => REPLAYS[reply.kind](reply));
  it.each(['range', 'results', 'address-required', 'rate', 'batch', 'pruned', 'gas'])(
    '%s in words never seen is coped with',
    (kind) => REPLAYS[kind]({ code: 7, message: 'computer says no' }),
  );
});

describe('an endpoint', () => {
  it('is left alone for as long as Retry-After says', async () => {
    const times = [];
    const refuse = () =>
      times.push(Date.now()) === 1
        ? { status: 429, reply: 'slow down', headers: { 'retry-after': '1' } }
        : undefined;
    expect(await look((await startGateway(w.url, { refuse })).url)).toEqual(WHOLE);
    expect(times[1] - times[0]).toBeGreaterThanOrEqual(990);
  });

  it('that cuts a list of logs short without a word is asked for the rest', async () => {
    const [busy, first, last] = [await w.vault(), await w.erc20('FIRST'), await w.erc20('LAST')];
    for (let n = 0; n < 26; n += 1) await first.mint(busy, 1n);
    await strand(last, w.bob, busy, 3n);
    const { url } = await startGateway(w.url, {
      answer: async (call, forward) =>
        isLogs(call) ? { result: (await forward()).result.slice(0, 25) } : forward(),
    });
    const [{ holdings }] = await scanBalances(await pin(await connect(url)), [
      { address: toAddress(busy.target) },
    ]);
    expect(holdings.map(({ balance }) => balance)).toEqual([26n, 3n]);
  });

  it('that answers old ranges with no logs is found out', async () => {
    const answer = async (call, forward) =>
      isLogs(call)
        ? { result: (await forward()).result.filter((log) => Number(log.blockNumber) >= KEPT_FROM) }
        : forward();
    expect(await look((await startGateway(w.url, { answer })).url)).toEqual({
      held: { NEW: 7n },
      gaps: [expect.stringContaining('its header shows')],
    });
  });

  it('that runs no code without an address is read by plain calls', async () => {
    const { url } = await startGateway(w.url, {
      answer: (call, forward) =>
        call.method === 'eth_call' && !call.params[0].to ? { result: '0x' } : forward(),
    });
    expect(await look(url)).toEqual(WHOLE);
  });

  it.each([
    ['null', null],
    ['rubbish', [{ topics: 5 }]],
    ['more than 16 MiB', 'x'.repeat(17 * 2 ** 20)],
  ])('that answers for one block with %s leaves a gap there', async (_name, result) => {
    const covers = ({ params: [filter] }) =>
      filter.topics?.length === 2 &&
      Number(filter.fromBlock) <= 200 &&
      Number(filter.toBlock) >= 200;
    const { url } = await startGateway(w.url, {
      answer: (call, forward) => (isLogs(call) && covers(call) ? { result } : forward()),
    });
    expect(await look(url)).toEqual({
      ...WHOLE,
      gaps: [expect.stringContaining('block 200 are unread')],
    });
  });

  it('that is down, hangs, serves another chain or has pruned is failed over from', async () => {
    const hanging = await serve(() => {});
    const pruned = await failing({ message: 'pruned history unavailable' }, isLogs);
    const other = await startGateway(w.url, {
      answer({ method }, forward) {
        if (method === 'eth_chainId') return { result: '0x1' };
        return method === 'eth_getLogs' ? { result: [] } : forward();
      },
    });
    expect(
      await look([await closedUrl(), hanging.url, pruned.url, other.url, w.url], {}, 1500),
    ).toEqual(WHOLE);
    await expect(look(hanging.url, {}, 100)).rejects.toMatchObject({
      why: expect.stringContaining('No answer within'),
    });
  });
});
