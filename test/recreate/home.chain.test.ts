import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import Ajv from 'ajv';
import { globSync } from 'tinyglobby';
import { describe, expect, it } from 'vitest';
import { cli, ok, scratch, scratchFile } from '../support/cli';
import { madeAtNonce, madeSafe, safeParts } from '../support/creations';
import { closedUrl, rpcError, startGateway } from '../support/gateway';
import { EXPLORER_KEY, startExplorer } from '../support/indexes';
import { useTwoChains } from './two-chains';

let parts;
const { home, here, strandAt, scanHome, refused, hasCode, releasersOf, ownersOf } = useTwoChains({
  async prepare() {
    parts = await safeParts(home.maker, '1.4.1');
    await safeParts(here.maker, '1.4.1');
  },
});

const reportSchema = createRequire(import.meta.url)('stuck-funds/schemas/report.json');
const isReport = new Ajv({ strict: false }).compile(reportSchema);

async function strandedAtNonce(nonce) {
  const address = await madeAtNonce(home.admin, nonce);
  const { hash } = await strandAt(address);
  return { address, hash };
}

describe('a home with no old state', () => {
  const STATE_READS = /^eth_(call|getCode|getBalance|getTransactionCount|getStorageAt)$/;
  const env = { ETHERSCAN_API_KEY: EXPLORER_KEY };

  async function prunedUrl() {
    await home.provider.send('anvil_mine', [5]);
    const head = await home.provider.getBlockNumber();
    const isOld = ({ method, params }) =>
      STATE_READS.test(method) && Number(params[method === 'eth_getStorageAt' ? 2 : 1]) < head;
    const answer = (call, forward) => (isOld(call) ? rpcError('missing trie node') : forward());
    return (await startGateway(home.endpoint, { answer })).url;
  }

  /** It says that the transaction created the address. */
  async function explorerNaming(hash, address) {
    const entry = {
      block: 0,
      tx: { hash },
      receipt: { contractAddress: address.toLowerCase() },
      traces: [],
    };
    return (await startExplorer(() => [entry], {})).url;
  }

  it('leaves the verdict unknown, which is a gap', async () => {
    const { address } = await strandedAtNonce(1);
    const flags = ['--home', await prunedUrl()];
    const run = await cli(here.url, ['scan', address, ...flags, '--json']);
    expect(run.code).toBe(4);
    expect(run.json()).toMatchObject({
      complete: false,
      gaps: [expect.stringContaining('--home-explorer')],
      contracts: [{ home: { verdict: 'unknown' } }],
    });
    expect(isReport(run.json()), JSON.stringify(isReport.errors)).toBe(true);
    expect((await cli(here.url, ['recreate', address, ...flags, '--yes'])).code).toBe(1);
    expect(await here.nonce()).toBe(0);
  });

  it('is enough with an explorer', async () => {
    const { address, hash } = await madeSafe(parts, [home.bob]);
    await strandAt(address);
    const flags = [
      '--home',
      await prunedUrl(),
      '--home-explorer',
      await explorerNaming(hash, address),
    ];
    await ok(here.url, ['recreate', address, ...flags, '--yes'], { env });
    expect(await ownersOf(address)).toEqual([home.bob.address]);
  });

  it('does not believe an explorer that names the wrong transaction, and old state then finds the right one', async () => {
    const other = await madeSafe(parts, [home.carol]);
    const { address, hash } = await madeSafe(parts, [home.bob]);
    await strandAt(address);
    const explorer = await explorerNaming(other.hash, address);
    const recreateFrom = (url) =>
      cli(
        here.url,
        ['recreate', address, '--home', url, '--home-explorer', explorer, '--yes', '--json'],
        { env },
      );

    expect(await recreateFrom(await prunedUrl())).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('not found at home'),
    });
    expect(await here.nonce()).toBe(0);
    expect((await recreateFrom(home.endpoint)).json().home.transaction).toBe(hash);
    expect([await ownersOf(address), await hasCode(other.address)]).toEqual([
      [home.bob.address],
      false,
    ]);
  });
});

it("takes the creation from a node that knows each contract's creator", async () => {
  const { address, hash } = await madeSafe(parts, [home.bob]);
  await strandAt(address);
  const { url, seen } = await startGateway(home.url);
  const run = await ok(here.url, ['scan', address, '--home', url, '--json']);
  expect(run.json().contracts[0].home).toMatchObject({ verdict: 'possible', transaction: hash });
  expect(seen.calls.map(({ method }) => method)).toContain('ots_getContractCreator');
});

it("calls someone's wallet no contract", async () => {
  expect((await scanHome(here.bob.address)).verdict).toBe('not-a-contract');
  expect(await refused(here.bob.address)).toContain('no contract on');
});

it("gives a report that the shipped schema takes, and the schema knows the home's fields", async () => {
  const { address } = await strandedAtNonce(1);
  const report = (await ok(here.url, ['scan', address, '--home', home.endpoint, '--json'])).json();
  expect(isReport(report), JSON.stringify(isReport.errors)).toBe(true);
  report.contracts[0].home.verdict = 'perhaps';
  expect(isReport(report)).toBe(false);
});

function configured(others = {}) {
  const dir = scratch();
  const networks = { ...others, main: { url: home.endpoint }, side: { url: here.url } };
  scratchFile('stuck-funds.config.json', JSON.stringify({ networks }), dir);
  return (...args) => cli(null, [...args, '--network', 'side'], { dir });
}

describe.each([['scan'], ['recreate']])('bad input to %s', (command) => {
  it.each([
    [
      'the same chain as home',
      () => ['--home', 'side'],
      '--home is chain 4242, and so is the endpoint',
    ],
    ['a misspelt network', () => ['--home', 'mian'], 'Did you mean "main"?'],
    ['an explorer with no home', () => ['--home-explorer', `${home.endpoint}/api`], '--home'],
  ])('%s', async (_what, flags, words) => {
    const { address } = await strandedAtNonce(0);
    const run = await configured()(
      command,
      address,
      ...flags(),
      ...(command === 'recreate' ? ['--yes'] : []),
    );
    expect(run).toMatchObject({ code: 2, stderr: expect.stringContaining(words) });
    expect(await here.nonce()).toBe(0);
  });
});

it("keeps a secret in the home's URL out of the output and the state folder", async () => {
  const secret = 'h0meS3cretKey0123456789abcdef';
  const { address } = await strandedAtNonce(1);
  const dir = scratch();
  const echoing = await startGateway(home.endpoint, {
    answer: (call, forward) =>
      call.method === 'eth_getCode' ? rpcError(`key ${secret} is revoked`) : forward(),
  });
  const runs = [];
  for (const url of [echoing.url, 'rpc.invalid', home.endpoint]) {
    const flags = ['--home', `${url}/v2/${secret}?key=${secret}`];
    runs.push(await cli(here.url, ['scan', address, ...flags], { dir }));
    runs.push(await cli(here.url, ['recreate', address, ...flags, '--yes', '--json'], { dir }));
  }
  expect(runs.map(({ code }) => code === 0)).toEqual([false, false, false, false, true, true]);

  const files = globSync('**', { cwd: dir, dot: true, absolute: true });
  expect(files.join()).toContain('journal');
  for (const text of [
    ...runs.map(({ output }) => output),
    ...files.map((file) => file + readFileSync(file, 'utf8')),
  ])
    expect(text).not.toContain(secret);
});

describe("among the config's networks", () => {
  it('a scan finds the home, and the command that it suggests works', async () => {
    const { address } = await strandedAtNonce(1);
    const run = configured();
    const { contracts } = (await run('scan', address, '--json')).json();
    expect(contracts[0].home).toMatchObject({ verdict: 'possible', network: 'main', chainId: 1 });

    const text = (await run('scan', address)).stdout.replace(/\\\n/g, '');
    const suggested = /stuck-funds (recreate .*)/.exec(text)[1].split(/ +/);
    expect((await run(...suggested, '--yes')).code).toBe(0);
    expect(await releasersOf(address)).toEqual([here.admin.address]);
  });

  it('a ticket finds it too', async () => {
    const { address, hash } = await strandedAtNonce(1);
    const run = configured();
    const report = (await run('scan', '--tx', hash, '--json')).json();
    expect(report.transactions).toMatchObject([{ outcome: 'no-code' }]);
    expect(isReport(report), JSON.stringify(isReport.errors)).toBe(true);
    const text = (await run('scan', '--tx', hash)).stdout.replace(/\s+/g, ' ');
    expect(text).toContain(`stuck-funds scan ${address} --home main`);
  });

  it('one that does not answer gets a warning, and hides no other', async () => {
    const { address } = await strandedAtNonce(1);
    const run = await configured({ down: { url: await closedUrl() } })('scan', address, '--json');
    expect(run.json().contracts[0].home.network).toBe('main');
    expect(run.stderr).toContain('down was not asked');
  });
});
