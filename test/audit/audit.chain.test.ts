import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import * as executable from '../support/executable';
import { closedUrl, serve, startGateway } from '../support/gateway';
import { behindProxy } from '../support/proxies';
import { ETHER, strand, useChain } from '../support/world';

const w = useChain();
const SILENT = { code: 0, output: '' };

function auditor(...targets) {
  const dir = scratch();
  const audit = (...flags) => cli(w.url, ['audit', ...targets, ...flags], { dir, key: null });
  const findings = async (...flags) =>
    (await audit('--json', ...flags))
      .json()
      .findings.map(({ kind, message }) => `${kind}: ${message}`);
  return { dir, audit, findings };
}

describe('audit', () => {
  it('reports stuck funds until they are accepted or gone, and then only what is new', async () => {
    const [vault, usd] = [await w.vault(), await w.erc20('USD', 6)];
    const { audit, findings } = auditor(vault);
    expect(await audit()).toMatchObject(SILENT);
    await strand(usd, w.alice, vault, 100_000_000n);
    for (const _run of [1, 2])
      expect(await audit()).toMatchObject({
        code: 3,
        stdout: expect.stringContaining(`100 USD (${usd.target}) is newly stuck`),
      });
    expect((await audit('--accept')).code).toBe(0);
    expect(await audit()).toMatchObject(SILENT);

    // Less than was accepted, and between the same two audits as its rescue.
    await mined(vault.releaseAllERC20(usd, w.alice));
    await strand(usd, w.bob, vault, 40_000_000n);
    expect(await findings()).toEqual([expect.stringMatching(/^stuck: 40 USD/)]);
    await mined(vault.releaseAllERC20(usd, w.bob));
    expect(await audit()).toMatchObject(SILENT);
  });

  it('says on --accept, and not from cron, that an address is no contract', async () => {
    const [vault, nowhere] = [await w.vault(), `0x${'12'.repeat(20)}`];
    const { audit } = auditor(vault, nowhere);
    expect((await audit('--accept')).stderr.match(/\S+ is not a contract/g)).toEqual([
      `${nowhere} is not a contract`,
    ]);
    expect(await audit()).toMatchObject(SILENT);
    expect((await ok(w.url, ['scan', nowhere])).stdout).toContain('not a contract');
  });

  it('reports changes of implementation, admin, roles, list and locks', async () => {
    const [{ box }, vault, token] = [
      await behindProxy(w, 'uups', 'Box'),
      await w.vault(),
      await w.erc20(),
    ];
    const { audit, findings } = auditor(box, vault);
    expect(await audit()).toMatchObject(SILENT);
    const next = await deploy(w.minter, 'BoxV2');
    await mined(box.connect(w.admin).upgradeToAndCall(next, '0x'));
    await mined(box.connect(w.admin).transferOwnership(w.bob));
    await mined(vault.disallowToken(token));
    await mined(vault.lockAllowToken());
    await mined(vault.grantRole(await vault.RELEASER_ROLE(), w.carol));

    expect(await findings()).toEqual([
      expect.stringMatching(`^implementation: .* to ${next.target}`),
      `admin: owner() changed: from ${w.admin.address} to ${w.bob.address}`,
      `disallow-list: disallow list changed: added ${token.target}`,
      'lock: locks changed: locked removals',
      expect.stringContaining(`admin: role holders changed: added ${w.carol.address}`),
    ]);
    await audit('--accept');
    expect(await audit()).toMatchObject(SILENT);
  });

  it('reports a holding that anyone can now take, though nothing was logged', async () => {
    const [holder, token] = [
      await deploy(w.minter, 'OpeningExit', w.admin),
      await w.erc20('USD', 0),
    ];
    await strand(token, w.alice, holder, 9n);
    const { audit, findings } = auditor(holder);
    await audit('--accept');
    await mined(holder.open());
    expect(await findings()).toEqual([`anyone: ANYONE can take 9 USD (${token.target})`]);
  });

  it('passes over dust, deposits, and what its rules name', async () => {
    const [{ box }, staked, spam, small] = [
      await behindProxy(w, 'uups', 'Box'),
      await w.erc20(),
      await deploy(w.minter, 'BreakableToken'),
      await w.erc20('SMALL', 6),
    ];
    const { audit, dir } = auditor(box);
    await mined(staked.mint(w.minter, ETHER));
    await mined(staked.approve(box, ETHER));
    await mined(box.deposit(staked, ETHER));
    await strand(small, w.bob, box, 2n);
    expect(await audit()).toMatchObject(SILENT);

    await strand(small, w.bob, box, 900_000n);
    await strand(spam, w.bob, box, ETHER);
    await mined(spam.setFault(1));
    expect((await audit()).code).toBe(3);
    expect((await audit('--threshold', '1')).code).toBe(4);
    expect(await audit('--known-only')).toMatchObject(SILENT);
    const rules = `    ignore: [${spam.target}]\n    thresholds:\n      ${small.target}: 0.95\n`;
    scratchFile('stuck-funds.config.yaml', `networks:\n  local:\n    url: ${w.url}\n${rules}`, dir);
    expect(await audit()).toMatchObject(SILENT);
    expect((await audit('--threshold', `${small.target}=0.5`)).code).toBe(3);
  });

  it('needs at most 8 requests when nothing is new', async () => {
    const [{ box }, vault, token] = [
      await behindProxy(w, 'transparent-5', 'PlainBox'),
      await w.vault(),
      await w.erc20(),
    ];
    for (const holder of [box, vault]) {
      await strand(token, w.alice, holder, ETHER);
      const { audit, dir } = auditor(holder);
      await audit('--accept');
      await w.provider.send('anvil_mine', [20]);
      const { url, seen } = await startGateway(w.url);
      expect(await cli(url, ['audit', holder], { dir })).toMatchObject(SILENT);
      expect(seen.requests).toBeLessThanOrEqual(8);
    }
  });

  it('goes on past a failing network, and splits a fleet into shards that cover it once', async () => {
    const [fleet, token, dir] = [[], await w.erc20(), scratch()];
    for (let n = 0; n < 6; n += 1)
      fleet.push((await deploy(w.minter, 'DirectRescuer', w.admin)).target);
    const contracts = Object.fromEntries(fleet.map((address, n) => [`c${n}`, address]));
    const networks = {
      down: { url: `${await closedUrl()}/secret-key-1`, contracts: { lost: fleet[0] } },
      local: { url: w.url, contracts },
    };
    scratchFile('stuck-funds.config.json', JSON.stringify({ networks }), dir);
    const audit = (...flags) => executable.cli(null, ['audit', '--json', ...flags], { dir });

    const first = await audit('--metrics', 'out.prom');
    expect([first.code, first.json().contracts.length, first.json().gaps]).toEqual([
      4,
      6,
      [expect.stringMatching(/^down: .*cannot reach/)],
    ]);
    expect(first.output).not.toContain('secret-key-1');
    expect(readFileSync(join(dir, 'out.prom'), 'utf8')).toContain(
      'stuck_funds_audit_complete{network="down"} 0\nstuck_funds_audit_complete{network="local"} 1',
    );
    await strand(token, w.alice, fleet[3], ETHER);
    const shards = await Promise.all(
      ['0/3', '1/3', '2/3', '3/3'].map((shard) => audit('--shard', shard)),
    );
    const covered = shards.map((run) => run.json().contracts.map(({ address }) => address));
    expect([covered.slice(0, 3).flat().sort(), covered[3]]).toEqual([fleet.toSorted(), covered[0]]);
    expect(
      shards
        .slice(0, 3)
        .map(({ code }) => code)
        .sort(),
    ).toEqual([3, 4, 4]);
  });

  it('never replaces a baseline that it cannot read', async () => {
    const vault = await w.vault();
    const { audit, dir } = auditor(vault);
    await audit('--accept');
    const path = join(dir, 'state/baseline/31337', `${vault.target.toLowerCase()}.json`);
    writeFileSync(path, '{"version":1,"fac');
    expect(await audit('--accept')).toMatchObject({
      code: 4,
      stdout: expect.stringContaining('is damaged'),
    });
    expect(readFileSync(path, 'utf8')).toBe('{"version":1,"fac');
  });
});

describe('a webhook', () => {
  async function receiver() {
    const hook = { bodies: [], status: 200 };
    const { url } = await serve((text, _request, response) => {
      if (hook.status === 200) hook.bodies.push(JSON.parse(text));
      response.writeHead(hook.status).end();
    });
    return Object.assign(hook, { url });
  }

  it('gets each finding once, even from overlapping runs, and again next run if it failed', async () => {
    const [vault, token, hook] = [await w.vault(), await w.erc20(), await receiver()];
    const { audit, dir } = auditor(vault);
    const notify = () => audit('--webhook', `${hook.url}/hook/t0p-s3cret`);
    await strand(token, w.alice, vault, ETHER);
    hook.status = 500;
    const failed = await notify();
    expect(failed).toMatchObject({ code: 3, stderr: expect.stringContaining('HTTP 500') });
    hook.status = 200;
    expect((await Promise.all([notify(), notify(), notify()])).map(({ code }) => code)).toEqual([
      3, 3, 3,
    ]);
    expect(hook.bodies).toMatchObject([
      { kind: 'stuck', contract: vault.target, token: token.target, amount: `${ETHER}` },
    ]);

    await strand(token, w.bob, vault, ETHER);
    await notify();
    expect(hook.bodies).toHaveLength(2);
    const files = readdirSync(join(dir, 'state'), { recursive: true }).filter((file) =>
      file.includes('.json'),
    );
    expect(
      failed.output + files.map((file) => readFileSync(join(dir, 'state', file), 'utf8')),
    ).not.toContain('t0p-s3cret');
  });

  it('of Slack or Discord gets a symbol as text', async () => {
    const [vault, token, hook] = [
      await w.vault(),
      await w.erc20('<!channel> ```@everyone'),
      await receiver(),
    ];
    await strand(token, w.alice, vault, ETHER);
    for (const path of ['/services/T0/B0/x', '/api/webhooks/1/x'])
      await auditor(vault).audit('--webhook', hook.url + path);
    expect(hook.bodies).toMatchObject([
      { text: expect.stringContaining('&lt;!channel&gt;'), mrkdwn: false },
      {
        content: expect.stringMatching(/^```\n[^`]*@everyone[^`]*\n```$/),
        allowed_mentions: { parse: [] },
      },
    ]);
  });
});

it('keeps hostile symbols as text in CSV, HTML and metrics', async () => {
  const [vault, dir] = [await w.vault(), scratch()];
  for (const symbol of ['=cmd(),"x"', '<script>alert(1)</script>', 'a\\"}\n\u001b[2J\u202eb'])
    await strand(await w.erc20(symbol, 2), w.alice, vault, 12_345n);
  const { parse } = await import('csv-parse/sync');
  const rows = parse((await ok(w.url, ['scan', vault, '--format', 'csv'])).stdout, {
    columns: true,
    bom: true,
  });
  expect(rows.map(({ symbol, stuck, senders }) => [symbol, stuck, senders])).toEqual(
    ['\'=cmd(),"x"', '<script>alert(1)</script>', 'a\\"} [2Jb'].map((symbol) => [
      symbol,
      '123.45',
      w.alice.address,
    ]),
  );

  const page = (
    await cli(w.url, ['audit', vault, '--format', 'html', '--metrics', 'm.prom'], { dir })
  ).stdout;
  expect(page).toContain('&#60;script&#62;');
  expect(page).not.toMatch(/<script|src=|<link/);
  expect(page).toMatch(new RegExp(`${w.alice.address}[\\s\\S]*<svg[^>]*3 transfers`));
  const samples = readFileSync(join(dir, 'm.prom'), 'utf8')
    .split('\n')
    .filter((line) => line && !line.startsWith('#'));
  for (const sample of samples)
    expect(sample).toMatch(/^stuck_funds_\w+(\{(\w+="([^"\\]|\\["\\n])*",?)+\})? [\d.]+$/);
  expect(samples.filter((sample) => sample.endsWith('part="stuck"} 123.45'))).toHaveLength(3);
  expect(readdirSync(dir).sort()).toEqual(['m.prom', 'state']);
});

it('watches defaultAdmin(), and takes it as first seen where a version 1 baseline lacks it', async () => {
  const holder = await deploy(w.minter, 'DefaultAdminHolder', w.admin);
  const { dir, audit, findings } = auditor(holder);
  await audit('--accept');
  const path = join(dir, 'state/baseline/31337', `${holder.target.toLowerCase()}.json`);
  const { getters: _getters, facts, ...stored } = JSON.parse(readFileSync(path, 'utf8'));
  const { 'defaultAdmin()': watched, ...older } = facts;
  expect(watched).toEqual([w.admin.address]);
  writeFileSync(path, JSON.stringify({ ...stored, version: 1, facts: older }, null, 2));

  expect(await audit()).toMatchObject(SILENT);
  await mined(holder.setDefaultAdmin(w.bob));
  expect(await findings()).toEqual([
    `admin: defaultAdmin() changed: from ${w.admin.address} to ${w.bob.address}`,
  ]);
});
