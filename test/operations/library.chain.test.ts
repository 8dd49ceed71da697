import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import Ajv from 'ajv';
import { Contract } from 'ethers';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { keyOf } from '../support/chain';
import { cli, environment, ok, scratch, scratchFile } from '../support/cli';
import { artifact } from '../support/contracts';
import { rpcError, startGateway } from '../support/gateway';
import { behindProxy } from '../support/proxies';
import { ETHER, strand, strandNft, useChain } from '../support/world';

const w = useChain();
const library = createRequire(import.meta.url)('stuck-funds');

it('the example refunds every sender', async () => {
  const [vault, token] = [await w.vault(), await w.erc20('USD')];
  await strand(token, w.alice, vault, 7n);
  await strand(token, w.bob, vault, 5n);
  const env = environment(w.url, { dir: scratch() });
  const { stdout, stderr } = await promisify(execFile)(
    process.execPath,
    ['examples/refund.mjs', vault.target],
    {
      env,
    },
  );
  expect([stdout, stderr]).toEqual(['USD: 12 base units stuck, way out: admin\ndone\n', '']);
  expect([await token.balanceOf(w.alice), await token.balanceOf(w.bob)]).toEqual([7n, 5n]);
});

it('sends a plan once however often it is asked to, and no plan that was altered', async () => {
  const [chain, signer] = [
    await library.connect(w.url, { stateDir: scratch() }),
    library.keySigner(keyOf(0)),
  ];
  const [vault, token] = [await w.vault(), await w.erc20('USD', 2)];
  await strand(token, w.alice, vault, 1000n);
  const plan = await library.planRelease(chain, vault.target, {
    token: token.target,
    amount: '1.5',
    to: w.dave.address,
    from: signer.address,
  });

  await expect(library.send(chain, structuredClone(plan), { signer })).rejects.toBeInstanceOf(
    library.InputError,
  );
  for (const _again of [1, 2])
    expect((await library.send(chain, plan, { signer })).status).toBe('done');
  expect([await token.balanceOf(w.dave), await library.resume(chain, { signer })]).toEqual([
    150n,
    [],
  ]);
});

it('plans every other kind of write', async () => {
  const [chain, signer] = [
    await library.connect(w.url, { stateDir: scratch() }),
    library.keySigner(keyOf(0)),
  ];
  const from = signer.address;
  const sent = async (planning) =>
    (await library.send(chain, await planning, { signer })).steps.at(-1);
  const { created } = await sent(
    library.planDeploy(chain, 'GuardedToken', { from, arguments: ['Guarded', 'GRD', 100n] }),
  );
  const proxy = (
    await sent(library.planDeploy(chain, 'BulkSender', { from, arguments: [w.treasury.address] }))
  ).created;
  await sent(library.planTransfer(chain, { from, token: created, to: w.bob.address, amount: 40n }));
  await sent(library.planRecipients(chain, created, 'add', [proxy], { from }));
  await sent(library.planDisallow(chain, created, 'add', ['eth'], { from }));
  await sent(library.planLock(chain, created, 'allow', { from }));

  const token = new Contract(created, artifact('GuardedToken').abi, w.provider);
  expect([
    await token.balanceOf(w.bob),
    await token.isRecipient(proxy),
    (await token.disallowedTokens()).length,
    await token.allowUnlocked(),
  ]).toEqual([40n, true, 1, false]);
  expect(
    (
      await sent(
        library.planUpgrade(chain, proxy, { from, implementation: { name: 'BulkSender' } }),
      )
    ).status,
  ).toBe('done');
});

async function configuredClient(vault) {
  const networks = { local: { url: w.url, contracts: { vault: vault.target } } };
  const config = scratchFile(
    'config.json',
    JSON.stringify({ addresses: { treasury: w.treasury.address }, networks }),
  );
  return library.createClient({ config, stateDir: scratch(), env: {} });
}

it("answers tickets and audits by the config's names, and sees each new block", async () => {
  const [vault, token] = [await w.vault(), await w.erc20('USD')];
  const client = await configuredClient(vault);
  expect((await library.scan(client, 'vault')).contracts[0].holdings).toEqual([]);
  const { hash } = await strand(token, w.alice, vault, ETHER);

  expect((await library.scanTransaction(client, hash)).transactions).toEqual(
    (await ok(w.url, ['scan', '--tx', hash, '--json'])).json().transactions,
  );
  expect((await library.audit(client)).findings).toMatchObject([
    { name: 'vault', kind: 'stuck', amount: `${ETHER}` },
  ]);
  await library.audit(client, 'vault', { accept: true });
  expect((await library.audit(client)).findings).toEqual([]);
});

it('shows a write, asks, and sends only on a yes', async () => {
  const [vault, token] = [await w.vault(), await w.erc20('USD')];
  const client = await configuredClient(vault);
  await strand(token, w.alice, vault, ETHER);
  const heard = [];
  const rescue = (answer) =>
    library.rescue(client, 'vault', {
      to: 'treasury',
      signer: { env: { STUCK_FUNDS_PRIVATE_KEY: keyOf(0) } },
      onPlan: ({ steps }) => heard.push(steps[0].payments[0].to),
      confirm: async (question) => heard.push(question) && answer,
      onResult: ({ plan }) => heard.push(plan.status),
    });
  const asked = [w.treasury.address, { kind: 'send', transactions: 1 }];

  await expect(rescue(false)).rejects.toThrow('cancelled');
  expect([heard.splice(0), await token.balanceOf(vault)]).toEqual([asked, ETHER]);
  expect(await rescue(true)).toMatchObject({
    plan: { status: 'done' },
    gaps: [],
    unfinished: null,
  });
  expect([heard, await token.balanceOf(w.treasury)]).toEqual([[...asked, 'done'], ETHER]);
});

it('sends nothing on an option that may have meant otherwise', async () => {
  const [vault, token] = [await w.vault(), await w.erc20('USD')];
  const [client, signer] = [await configuredClient(vault), library.keySigner(keyOf(0))];
  const { hash } = await strand(token, w.alice, vault, ETHER);
  const rescue = (options) =>
    library.rescue(client, 'vault', { to: 'senders', signer, ...options });
  const release = (amount) =>
    library.release(client, 'vault', { token: token.target, to: 'treasury', signer, amount });
  const plan = await library.planRescue(client, 'vault', { to: 'senders', from: signer.address });
  for (const [attempt, refusal] of [
    [() => rescue({ to: 'treasury', transactions: [hash] }), 'only for refunds'],
    [() => rescue({ to: 'treasury', overrides: { [hash]: 'skip' } }), 'only for refunds'],
    [() => rescue({ transactions: [] }), '`transactions` is empty'],
    [() => rescue({ confirm: false }), 'not a function'],
    [() => rescue({ confirm: async () => 'n' }), 'cancelled'],
    [() => rescue({ onPlan: () => Promise.reject(new Error('not this plan')) }), 'not this plan'],
    [() => rescue({ signer: keyOf(0) }), /^the signer is not an object$/],
    [() => release(null), 'how much to release is not given'],
    [() => release(1), 'neither text nor a bigint'],
    [() => library.send(client, plan, { signer, confirm: () => false }), 'cancelled'],
  ])
    await expect(attempt()).rejects.toThrow(refusal);

  expect((await library.send(client, plan, { signer, dryRun: true })).status).toBe('planned');
  expect(
    (
      await cli(w.url, [
        'release',
        vault,
        '--token',
        token,
        '--amount',
        'all',
        '--to',
        w.bob,
        '--yes',
      ])
    ).code,
  ).toBe(2);
  expect(await token.balanceOf(vault)).toBe(ETHER);
});

it("finishes a write whose result was not taken, once, and still gives its scan's gaps", async () => {
  const [vault, token] = [await w.vault(), await w.erc20('USD')];
  const { blockNumber } = await strand(token, w.alice, vault, 5n * ETHER);
  const { url } = await startGateway(w.url, {
    answer: ({ method, params }, forward) =>
      method === 'eth_getLogs' && Number(params[0].fromBlock) < blockNumber
        ? rpcError('pruned history unavailable')
        : forward(),
  });
  const client = await library.connect(url, { stateDir: scratch() });
  const options = {
    token: token.target,
    to: w.carol.address,
    amount: '1',
    signer: library.keySigner(keyOf(0)),
  };
  const lost = () => Promise.reject(new Error('not taken'));

  await expect(
    library.release(client, vault.target, { ...options, onResult: lost }),
  ).rejects.toThrow('not taken');
  const { plan, gaps } = await library.release(client, vault.target, options);
  expect([plan.status, await token.balanceOf(w.carol)]).toEqual(['done', ETHER]);
  expect(gaps.join()).toContain('logs');
});

it('the shipped schemas take real reports and the documented config, and refuse wrong ones', async () => {
  const [report, config] = ['report', 'config'].map((name) =>
    new Ajv({ strict: false }).compile(
      createRequire(import.meta.url)(`stuck-funds/schemas/${name}.json`),
    ),
  );
  const { box } = await behindProxy(w, 'transparent-5', 'PlainBox');
  const { hash } = await strandNft(await w.erc721(), w.alice, box, 3);
  const runs = await Promise.all(
    [
      ['scan', '--tx', hash],
      ['scan', box, '--quick'],
      ['audit', box],
    ].map((args) => cli(w.url, [...args, '--json'])),
  );
  for (const run of runs) expect(report(run.json()), JSON.stringify(report.errors)).toBe(true);
  expect(report({ ...runs[0].json(), complete: 'yes' })).toBe(false);

  const documented = parse(
    /```yaml\n([^`]*)/.exec(readFileSync('docs/configuration.md', 'utf8'))[1],
    {
      schema: 'failsafe',
    },
  );
  expect(config(documented), JSON.stringify(config.errors)).toBe(true);
  expect(config({ netwroks: {} })).toBe(false);
});
