import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, scratch } from '../support/cli';
import { closedUrl, rpcError, serve, startGateway } from '../support/gateway';
import { useMarket } from '../support/market';

const w = useMarket();

/** `hook.reply(body)` gives the receiver's status; `hook.got` has the bodies that it took. */
async function receiver() {
  const hook = { got: [], reply: () => 200, dir: scratch() };
  const { url } = await serve((text, _request, response) => {
    const status = hook.reply(JSON.parse(text));
    if (status === 200) hook.got.push(JSON.parse(text));
    response.writeHead(status).end();
  });
  hook.audit = (rpc, ...args) =>
    cli(rpc, ['audit', ...args, '--webhook', url], { dir: hook.dir, key: null });
  return hook;
}

describe('many findings', () => {
  const vaults = [];
  beforeAll(async () => {
    for (const dollars of [30, 10, 600, 20, 50, 40]) {
      vaults.push(await w.vault());
      await w.send(w.usdc, vaults.at(-1), dollars);
    }
  });

  it('are one message, which a reader of single findings takes for the largest', async () => {
    const [few, many] = [await receiver(), await receiver()];
    await few.audit(w.url, ...vaults.slice(0, 5));
    expect(few.got.map(({ usd }) => usd)).toEqual([30, 10, 600, 20, 50]);
    await many.audit(w.url, ...vaults);
    const largest = few.got[2];
    expect(many.got).toEqual([
      {
        ...largest,
        message: `${largest.message}; and 5 more findings: 5 stuck ($150)`,
        findings: [600, 50, 40, 30, 20, 10].map((usd) => expect.objectContaining({ usd })),
        omitted: 0,
      },
    ]);
  });

  it('count as delivered only once that message is taken', async () => {
    const hook = await receiver();
    hook.reply = () => 503;
    expect((await hook.audit(w.url, ...vaults)).stderr).toContain('HTTP 503');
    hook.reply = () => 200;
    await hook.audit(w.url, ...vaults);
    await hook.audit(w.url, ...vaults);
    expect(hook.got.map(({ findings }) => findings.length)).toEqual([6]);
  });

  it('go one by one to a receiver that refuses a digest', async () => {
    const hook = await receiver();
    hook.reply = ({ findings }) => (findings ? 422 : 200);
    expect((await hook.audit(w.url, ...vaults)).stderr).toBe('');
    await hook.audit(w.url, ...vaults);
    expect(hook.got).toHaveLength(6);
  });
});

it('names spam by its address alone', async () => {
  const [vault, fake, hook] = [await w.vault(), await w.token('USDT'), await receiver()];
  await w.drop(fake, vault, 5);
  await hook.audit(w.url, vault, '--include-spam', '--include-unclear');
  expect(hook.got).toMatchObject([
    { message: expect.stringMatching(`^5 ${fake.target} is newly stuck`) },
  ]);
});

describe('gaps', () => {
  it('are sent once while blocks go by, anew when they differ, and again after a complete audit', async () => {
    const [vault, other, hook] = [await w.vault(), await w.vault(), await receiver()];
    // How many blocks of logs the endpoint keeps.
    let kept = 3;
    let head;
    const isPruned = ({ method, params }) =>
      method === 'eth_getLogs' && Number(params[0].fromBlock) <= head - kept;
    const { url } = await startGateway(w.url, {
      answer: (call, forward) => (isPruned(call) ? rpcError('history has been pruned') : forward()),
    });
    const run = async (target = vault) => {
      head = (await mined(w.usdc.mint(w.bob, 1))).blockNumber;
      return (await hook.audit(url, target, '--json', '--no-cache')).json().gaps;
    };
    hook.reply = () => 500;
    await run();
    hook.reply = () => 200;
    const gaps = await run();
    expect(await run()).not.toEqual(gaps);
    expect(hook.got).toMatchObject([
      { schema: 1, kind: 'gap', chainId: 1, contract: vault.target, gaps, omitted: 0 },
    ]);

    kept = 0;
    await run();
    kept = Infinity;
    expect(await run(other)).toEqual([]);
    kept = 3;
    await run();
    expect(hook.got).toHaveLength(2);

    kept = Infinity;
    expect(await run()).toEqual([]);
    kept = 3;
    await run();
    expect(hook.got).toHaveLength(3);
  });

  it('include an endpoint that is down, and are sent even if their record cannot be read', async () => {
    const [vault, hook, url] = [await w.vault(), await receiver(), await closedUrl()];
    for (const _ of [1, 2]) expect((await hook.audit(url, vault)).code).toBe(4);
    expect(hook.got).toMatchObject([
      { kind: 'gap', chainId: 0, message: expect.stringContaining('not audited') },
    ]);

    const folder = join(hook.dir, 'state/gaps');
    const path = join(folder, readdirSync(folder)[0]);
    writeFileSync(path, '{"version":2}');
    expect((await hook.audit(url, vault)).stderr).toContain('more than once');
    expect([hook.got.length, readFileSync(path, 'utf8')]).toEqual([2, '{"version":2}']);
  });
});
