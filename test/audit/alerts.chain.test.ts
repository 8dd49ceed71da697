import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { mined } from '../support/chain';
import { scratch } from '../support/cli';
import { deploy } from '../support/contracts';
import { cli } from '../support/executable';
import { rpcError, serve, startGateway } from '../support/gateway';
import { behindProxy } from '../support/proxies';
import { ETHER, strand, useChain } from '../support/world';

const w = useChain();

/** `hook.reply(finding)` gives the receiver's status; `hook.got` has the findings that it took. */
async function watch(...targets) {
  const dir = scratch();
  const hook = { got: [], reply: () => 200 };
  const { url } = await serve(async (text, _request, response) => {
    const finding = JSON.parse(text);
    if (finding.kind === 'gap') return response.writeHead(200).end();
    const status = await hook.reply(finding);
    if (status === 200) hook.got.push(finding.message.replace(/ \(0x.*| is newly stuck/, ''));
    response.writeHead(status).end();
  });
  const via = (rpc, ...flags) =>
    cli(rpc, ['audit', ...targets, '--webhook', url, ...flags], { dir, key: null });
  return { dir, hook, via, audit: (...flags) => via(w.url, ...flags) };
}

const refusing = async (matches) =>
  (
    await startGateway(w.url, {
      answer: (call, forward) => (matches(call) ? rpcError('missing trie node') : forward()),
    })
  ).url;

it('sends a finding again when it grows, and not when it shrinks', async () => {
  const [vault, token] = [await w.vault(), await w.erc20()];
  const { audit, hook } = await watch(vault);
  const coin = async (amount) => {
    await w.provider.send('anvil_setBalance', [vault.target, `0x${(amount * ETHER).toString(16)}`]);
    await w.provider.send('anvil_mine', [1]);
  };
  await strand(token, w.alice, vault, ETHER);
  await strand(token, w.bob, vault, 2n * ETHER);
  await coin(5n);
  await audit();
  await mined(vault.releaseERC20(token, w.bob, 2n * ETHER));
  await coin(3n);
  await audit();
  expect(hook.got).toEqual(['5 ETH', '3 TKN']);
  await coin(5n);
  await audit();
  expect(hook.got.slice(2)).toEqual(['5 ETH']);
});

it('keeps an undelivered finding that has gone, and lets no refused one hold up the rest', async () => {
  const [vault, first, second] = [await w.vault(), await w.erc20('ONE'), await w.erc20('TWO')];
  const { audit, hook } = await watch(vault);
  for (const token of [first, second]) await strand(token, w.alice, vault, ETHER);
  hook.reply = ({ token }) => (token === first.target ? 400 : 200);
  expect((await audit()).stderr).toContain('HTTP 400');
  expect(hook.got).toEqual(['1 TWO']);
  await mined(vault.releaseAllERC20(first, w.alice));
  hook.reply = () => 200;
  await audit();
  await audit();
  expect(hook.got).toEqual(['1 TWO', '1 ONE']);
});

it('takes nothing as gone from an endpoint that is behind', async () => {
  const [vault, token] = [await w.vault(), await w.erc20()];
  const { audit, via, hook } = await watch(vault);
  const before = await w.provider.send('eth_blockNumber', []);
  const { url } = await startGateway(w.url, {
    answer: (call, forward) =>
      call.method === 'eth_blockNumber'
        ? { result: before }
        : forward(JSON.parse(JSON.stringify(call).replaceAll('"latest"', `"${before}"`))),
  });
  await strand(token, w.alice, vault, ETHER);
  await audit();
  expect(await via(url)).toMatchObject({ code: 4, stdout: expect.stringContaining('behind') });
  await audit();
  expect(hook.got).toEqual(['1 TKN']);
});

it('neither reports nor accepts roles that it could not read', async () => {
  const vault = await w.vault();
  const { audit, via, hook } = await watch(vault);
  const url = await refusing(({ method, params }) => method === 'eth_getLogs' && params[0].address);
  expect((await via(url, '--accept')).code).toBe(4);
  expect((await audit()).code).toBe(0);
  await mined(vault.grantRole(await vault.RELEASER_ROLE(), w.carol));
  expect((await via(url, '--accept')).code).toBe(4);
  await audit();
  expect(hook.got).toEqual([
    expect.stringMatching(`^role holders changed: added ${w.carol.address} [^,]*$`),
  ]);
});

it('does not take an unread implementation for a changed one', async () => {
  const { box } = await behindProxy(w, 'uups', 'Box');
  const { audit, via, hook } = await watch(box);
  await audit();
  const url = await refusing(
    (call) =>
      JSON.stringify(call).includes('360894a13ba1a3210667c828492db98dca3e2076') &&
      JSON.stringify(call).length < 6000,
  );
  const run = await via(url);
  expect([run.code, hook.got]).toEqual([4, []]);
});

it('keeps what was accepted of a token while it is unread or ignored, and follows the others', async () => {
  const [vault, spam] = [await w.vault(), await deploy(w.minter, 'BreakableToken')];
  const { audit, hook } = await watch(vault);
  const coin = (amount) => w.provider.send('anvil_setBalance', [vault.target, amount]);
  await strand(spam, w.alice, vault, ETHER);
  await coin('0xffffff');
  await audit('--accept');
  await audit('--known-only');
  await mined(spam.setFault(1));
  expect((await audit('--accept')).code).toBe(4);
  await coin('0x0');
  await audit();
  await coin('0xffff');
  await mined(spam.setFault(0));
  await audit();
  expect(hook.got).toEqual([expect.stringContaining('ETH')]);
});

it('sends once when a shard overlaps a whole audit, and goes on after a kill', async () => {
  const [vault, first, second] = [await w.vault(), await w.erc20('ONE'), await w.erc20('TWO')];
  const { audit, hook } = await watch(vault);
  for (const token of [first, second]) await strand(token, w.alice, vault, ETHER);
  const killed = audit();
  hook.reply = () => (hook.got.length === 0 ? 200 : killed.child.kill('SIGKILL') && 500);
  expect((await killed).code).toBe('SIGKILL');
  hook.reply = () => sleep(700, 200);
  await Promise.all([audit(), audit('--shard', '0/1')]);
  expect(hook.got).toEqual(['1 ONE', '1 TWO']);
});

it('audits the other contracts when one baseline is damaged', async () => {
  const [damaged, vault, token] = [await w.vault(), await w.vault(), await w.erc20()];
  const { audit, hook, dir } = await watch(damaged, vault);
  await audit();
  writeFileSync(join(dir, 'state/baseline/31337', `${damaged.target.toLowerCase()}.json`), '{');
  await strand(token, w.alice, vault, ETHER);
  expect(await audit()).toMatchObject({ code: 3, stdout: expect.stringContaining('is damaged') });
  expect(hook.got).toEqual(['1 TKN']);
});
