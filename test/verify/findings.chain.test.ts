// Batches and proposals that someone wrote by hand, or has edited.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Interface, id, MaxUint256, ZeroAddress, ZeroHash } from 'ethers';
import { beforeAll, describe, expect, it } from 'vitest';
import { assetTag, encodeMemo, lotId } from '../../src/model/refunds/memo';
import { answered } from '../support/answers';
import { keyOf, mined } from '../support/chain';
import { cli, ok, scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import * as executable from '../support/executable';
import { rpcError, startGateway } from '../support/gateway';
import { GOVERNORS, readJson } from '../support/governance';
import { behindProxy } from '../support/proxies';
import {
  callTo,
  DAY,
  deploySafe,
  deployTimelock,
  executeCalls,
  setMultiSend,
} from '../support/safe';
import { startSafeService } from '../support/safe-service';
import { builderFile, expectPasses, verified } from '../support/verify';
import { approved, ETHER, strand, useChain } from '../support/world';

const w = useChain();
const asDave = { key: keyOf(4) };
const [ALICES, BOBS] = [1000n * ETHER, 300n * ETHER];

beforeAll(() => setMultiSend(w.provider, true));

const newSafe = () => deploySafe(w.minter, [w.admin, w.dave], 2);

async function world(admin, symbol = 'TKN') {
  const owner = admin ?? (await newSafe());
  const [token, other] = [await w.erc20(symbol), await w.erc20()];
  const holder = await deploy(w.minter, 'SlyRescuer', owner, other);
  await strand(other, w.carol, holder, 5n);
  const sent = [
    await strand(token, w.alice, holder, ALICES),
    await strand(token, w.bob, holder, BOBS),
  ];
  await mined(token.mint(owner, 5000n * ETHER));
  const pay = (to, amount, name = 'recoverERC20') =>
    callTo(holder, name, token.target, to.address, amount);
  return { safe: owner, token, holder, sent, pay, right: [pay(w.alice, ALICES), pay(w.bob, BOBS)] };
}

describe('a batch by hand', () => {
  let funds;
  beforeAll(async () => {
    funds = await world();
  });
  const check = (calls, ...flags) => verified(w.url, builderFile(funds.safe, calls), ...flags);
  const memoFor = (purpose, { hash, from }, payee) =>
    encodeMemo([
      {
        purpose,
        lot: lotId(hash, from.toLowerCase()),
        payee: payee.address.toLowerCase(),
        asset: assetTag({ token: funds.token.target.toLowerCase(), tokenId: null }),
      },
    ]);

  it('passes with no memos, gives each transfer, and sends nothing, through the executable', async () => {
    const block = await w.provider.getBlockNumber();
    const file = builderFile(funds.safe, funds.right);

    const { payments } = await expectPasses(w.url, file, [
      [w.alice, ALICES],
      [w.bob, BOBS],
    ]);
    const { stdout } = await executable.ok(w.url, ['verify', file], { key: null });

    const { timestamp } = await w.provider.getBlock(funds.sent[0].blockNumber);
    expect(payments[0]).toMatchObject({
      refunds: [funds.sent[0].hash],
      transfers: [{ sender: w.alice.address, time: timestamp }],
    });
    expect(stdout).toMatch(
      new RegExp(
        `^It only refunds what is due[\\s\\S]*${w.alice.address}[\\s\\S]*${funds.sent[0].hash}`,
      ),
    );
    expect(await w.provider.getBlockNumber()).toBe(block);
  });

  it('passes if it refunds only a part, or gives its calls as methods', async () => {
    const inputs = [
      { name: 'token', type: 'address' },
      { name: '', type: 'address' },
      { name: 'amount', type: 'uint256' },
    ];
    const values = { token: funds.token.target, 1: w.bob.address, amount: '7' };
    const call = {
      to: funds.holder.target,
      value: '0',
      data: null,
      contractMethod: { name: 'recoverERC20', inputs },
      contractInputsValues: values,
    };

    await expectPasses(w.url, builderFile(funds.safe, [call]), [[w.bob, 7]]);
    expect(await check([{ ...call, data: funds.right[0].data }])).toMatchObject({
      code: 3,
      texts: expect.stringContaining('Either may be sent'),
    });
  });

  const CASES = {
    'pays a stranger': [({ pay }) => [pay(w.carol, ALICES)], ['not-due'], 'No refund of'],
    'pays more than is due': [({ pay }) => [pay(w.bob, ALICES)], ['not-due'], 'Only 300'],
    'pays the same twice': [
      ({ pay }) => [pay(w.bob, BOBS), pay(w.bob, BOBS)],
      ['not-due'],
      'Earlier calls pay',
    ],
    'pays more than is there': [
      ({ pay }) => [pay(w.bob, 9n * ALICES)],
      ['fails'],
      'ERC20InsufficientBalance',
    ],
    "spends the Safe's own funds": [
      ({ token }) => [callTo(token, 'transfer', w.carol.address, 5n)],
      ['not-due'],
      () => w.carol.address,
    ],
    'hands the contract over': [
      ({ holder }) => [callTo(holder, 'transferOwnership', w.carol.address)],
      ['other-call', 'change'],
      'over to',
    ],
    'approves a spender': [
      ({ token }) => [callTo(token, 'approve', w.carol.address, MaxUint256)],
      ['other-call', 'change'],
      'may take all',
    ],
    'adds an owner': [
      ({ safe }) => [callTo(safe, 'addOwnerWithThreshold', w.carol.address, 1)],
      ['other-call'],
      'an owner of',
    ],
    'makes a call of which nothing is seen': [
      ({ holder }) => [callTo(holder, 'owner')],
      ['other-call'],
      'calls owner()',
    ],
    delegates: [
      ({ token }) => [{ ...callTo(token, 'decimals'), operation: 1 }],
      ['delegatecall'],
      'as its own',
    ],
    'hides a call in a multicall': [
      ({ holder, right }) => [
        callTo(holder, 'multicall', [
          right[0].data,
          callTo(holder, 'hasRole', ZeroHash, ZeroAddress).data,
        ]),
      ],
      ['other-call'],
      'may do more',
    ],
    'pays by a function that changes the owner': [
      ({ pay }) => [pay(w.bob, BOBS, 'andHandOver')],
      ['change'],
      'owner() of',
    ],
    'pays by a function that grants a role': [
      ({ pay }) => [pay(w.bob, BOBS, 'andGrant')],
      ['change'],
      'has the role',
    ],
    'pays by a function that approves': [
      ({ pay }) => [pay(w.bob, BOBS, 'andApprove')],
      ['change'],
      'may take all',
    ],
    'pays by a function that takes another token': [
      ({ pay }) => [pay(w.bob, BOBS, 'andTakeOther')],
      ['change'],
      'less',
    ],
    'would pay more once more is there': [
      ({ pay, right }) => [right[0], pay(w.bob, ALICES, 'upTo')],
      ['other-call'],
      'may do more',
    ],
    "has a memo that gives Alice's refund to Bob": [
      ({ right: [, bobs], sent }) => [
        { ...bobs, data: bobs.data + memoFor('refund', sent[0], w.bob) },
      ],
      ['memo'],
      'Later scans would believe it',
    ],
  };

  it.each(Object.entries(CASES))('has findings if it %s', async (_name, [callsOf, kinds, text]) => {
    const report = await check(callsOf(funds));

    expect([report.code, [...new Set(report.kinds)]], report.texts).toEqual([3, kinds]);
    expect(report.texts).toContain(typeof text === 'string' ? text : text());
  });

  it('may keep the fee that the verifier names, and only on what it refunds', async () => {
    const { pay } = funds;
    const fee = ['--fee', '10', '--fee-to', w.carol];
    const net = pay(w.alice, 900n * ETHER);

    expect(await check([net, pay(w.carol, 100n * ETHER)], ...fee)).toMatchObject({ code: 0 });
    expect(await check([net, pay(w.carol, 130n * ETHER)], ...fee)).toMatchObject({
      code: 3,
      kinds: ['not-due'],
    });
    expect(await check([pay(w.carol, 100n * ETHER)], ...fee)).toMatchObject({
      code: 3,
      kinds: ['not-due'],
    });
  });
});

it('has a finding for a refund with an open question, which an answer lifts', async () => {
  const { safe, token, sent, right } = await world();
  await mined(token.mint(w.admin, ALICES));
  await mined(token.connect(w.admin).transfer(w.alice, 400n * ETHER));
  const file = builderFile(safe, right);

  expect(await verified(w.url, file)).toMatchObject({ code: 3, kinds: ['held'] });
  expect(await verified(w.url, file, ...(await answered(w, sent[0].hash, 400)))).toMatchObject({
    code: 3,
    kinds: ['not-due'],
  });
  expect(await verified(w.url, file, ...(await answered(w, sent[0].hash, 0)))).toMatchObject({
    code: 0,
  });
});

describe('a proposal by hand', () => {
  const columns = (calls) => ['to', 'value', 'data'].map((key) => calls.map((call) => call[key]));

  it('has a finding for a call that empties the treasury, and for a rival', async () => {
    const { admin, governor } = await GOVERNORS.timelocked(w);
    const { token, right } = await world(admin);
    const propose = async (calls) =>
      (await mined(governor.connect(w.admin).propose(...columns(calls), 'Refunds'))).hash;

    const theft = await propose([
      right[0],
      callTo(token, 'transfer', w.carol.address, 5000n * ETHER),
    ]);
    expect(await verified(w.url, theft)).toMatchObject({
      code: 3,
      kinds: ['not-due'],
      texts: expect.stringContaining(w.carol.address),
    });

    expect(await verified(w.url, await propose(right))).toMatchObject({
      code: 3,
      kinds: ['rival'],
    });
  });

  it("is read out of a timelock's batch, whoever called the timelock", async () => {
    const safe = await newSafe();
    const timelock = await deployTimelock(w.minter, 'oz4', [safe], [safe]);
    const { right } = await world(timelock);
    const schedule = callTo(timelock, 'scheduleBatch', ...columns(right), ZeroHash, ZeroHash, DAY);
    const paid = [
      [w.alice, ALICES],
      [w.bob, BOBS],
    ];

    await expectPasses(w.url, builderFile(safe, [schedule]), paid);
    await expectPasses(w.url, (await executeCalls(safe, [schedule], [w.admin, w.dave])).hash, paid);

    const again = callTo(timelock, 'scheduleBatch', ...columns(right), ZeroHash, id('salt'), DAY);
    expect(await verified(w.url, builderFile(safe, [again]))).toMatchObject({
      code: 3,
      kinds: ['rival'],
    });
  });

  it.each([
    ['a predecessor that is not scheduled', id('never'), DAY, 'has not been scheduled'],
    ['a delay of a century', ZeroHash, 36_500 * DAY, 'days longer'],
  ])(
    'has a finding for an operation with %s, before and after it is scheduled',
    async (_, after, delay, text) => {
      const safe = await newSafe();
      const timelock = await deployTimelock(w.minter, 'oz4', [safe], [safe]);
      const { right } = await world(timelock);
      const calls = [
        callTo(timelock, 'scheduleBatch', ...columns([right[0]]), ZeroHash, ZeroHash, DAY),
        callTo(timelock, 'scheduleBatch', ...columns([right[1]]), after, ZeroHash, delay),
      ];
      const finding = { code: 3, kinds: ['fails'], texts: expect.stringContaining(text) };

      expect(await verified(w.url, builderFile(safe, calls))).toMatchObject(finding);
      await executeCalls(safe, [calls[0]], [w.admin, w.dave]);
      expect(
        await verified(w.url, (await executeCalls(safe, [calls[1]], [w.admin, w.dave])).hash),
      ).toMatchObject({
        code: 3,
        texts: finding.texts,
      });
    },
  );
});

describe('an export that has been edited', () => {
  async function exported(change) {
    const [funds, dir] = [await world(), scratch()];
    await ok(
      w.url,
      ['rescue', funds.holder, '--refund', '--token', funds.token, '--export', 'export.json'],
      {
        dir,
        key: null,
      },
    );
    const json = readJson(dir, 'export.json');
    change(json, funds);
    return verified(w.url, scratchFile('export.json', JSON.stringify(json)));
  }

  it('so that an owner approves another hash', async () => {
    const report = await exported(({ stages }, { safe }) =>
      Object.assign(stages[0].calls[0], callTo(safe, 'approveHash', id('other'))),
    );

    expect(report).toMatchObject({
      code: 3,
      texts: expect.stringContaining('approves another transaction'),
    });
  });

  it('so that the Safe pays whoever executes it', async () => {
    const report = await exported(({ stages }, { safe, token }) => {
      const call = stages.at(-1).calls[0];
      const args = safe.interface.decodeFunctionData('execTransaction', call.data).toArray();
      call.data = safe.interface.encodeFunctionData(
        'execTransaction',
        args.with(6, ETHER).with(7, token.target),
      );
    });

    expect(report).toMatchObject({
      code: 3,
      texts: expect.stringContaining('pays whoever executes it for gas'),
    });
  });
});

describe('a distributor', () => {
  it.each([
    ['whose admin is a stranger', () => [365 * DAY, w.carol], 'who is no admin'],
    ['whose admin can take the funds at once', (safe) => [60, safe], 'take the refunds back'],
  ])('%s is a finding, though its list is right', async (_name, termsOf, text) => {
    const [{ safe, holder, token }, dir] = [await world(), scratch()];
    await ok(
      w.url,
      [
        'rescue',
        holder,
        '--refund',
        '--token',
        token,
        '--distributor',
        '--tree',
        'tree.json',
        '--yes',
      ],
      {
        dir,
      },
    );
    const [root] = readJson(dir, 'tree.json').tree;
    const other = await deploy(
      w.minter,
      'RefundDistributor',
      root,
      [token],
      [ALICES + BOBS],
      ...termsOf(safe),
    );
    const file = builderFile(safe, [
      callTo(holder, 'recoverERC20', token.target, other.target, ALICES + BOBS),
    ]);

    const report = await verified(w.url, file, '--tree', join(dir, 'tree.json'));

    expect(report).toMatchObject({
      code: 3,
      kinds: ['distributor'],
      texts: expect.stringContaining(text),
    });
  });
});

describe('sign', () => {
  const begin = async (args) =>
    (await ok(w.url, [...args, '--yes', '--json'])).json().files[0].path;
  const sign = (file, ...flags) => cli(w.url, ['sign', file, '--yes', ...flags], asDave);

  /** Puts another call in the place of a file's own, in its transaction and in its plan. */
  function replaceCall(file, call, change = () => {}) {
    const json = JSON.parse(readFileSync(file, 'utf8'));
    Object.assign(json.safeTransactions[0], call, { operation: 0, signatures: [] });
    Object.assign(json.plan.steps.at(-1), call, { checks: [], after: [] });
    change(json);
    writeFileSync(file, JSON.stringify(json));
  }

  async function pool() {
    const [safe, token] = [await newSafe(), await w.erc20()];
    const holder = await deploy(w.minter, 'LoggingStaking', token, await w.erc20());
    await mined(holder.transferOwnership(safe));
    await approved(token, w.carol, holder, 50n * ALICES);
    await mined(holder.connect(w.carol).stake(50n * ALICES));
    await strand(token, w.alice, holder, ALICES);
    return { safe, token, holder };
  }

  it.each([
    ['its settings', (json) => delete json.plan.sparesOwed],
    [
      'every sign of a refund',
      (json) => {
        Object.assign(json, {
          title: 'Release',
          plan: { ...json.plan, subject: null, sparesOwed: undefined },
        });
        delete json.plan.steps[0].payments[0].lots;
      },
    ],
  ])('refuses a payment out of the stakes in a file without %s', async (_name, change) => {
    const { token, holder } = await pool();
    const file = await begin(['rescue', holder, '--refund', '--include-unclear']);
    const { to, data } = JSON.parse(readFileSync(file, 'utf8')).plan.steps[0];
    const word = (amount) => amount.toString(16).padStart(64, '0');
    replaceCall(
      file,
      { to, data: data.slice(0, 202).replace(word(ALICES), word(30n * ALICES)) },
      (json) => {
        json.plan.steps[0].payments[0].amount = `${30n * ALICES}`;
        change(json);
      },
    );

    const run = await sign(file);

    expect(run).toMatchObject({ code: 1, output: expect.stringContaining('is owed to its users') });
    expect(JSON.parse(readFileSync(file, 'utf8')).safeTransactions[0].signatures).toEqual([]);
    expect(await token.balanceOf(w.alice)).toBe(0n);
  });

  it("shows the payment that its maker's answer sets aside", async () => {
    const { token, holder, sent } = await world();
    await mined(token.mint(w.admin, BOBS));
    const byHand = await mined(token.connect(w.admin).transfer(w.bob, BOBS / 2n));
    const answer = await answered(w, sent[1].hash, 0);
    const file = await begin([
      'rescue',
      holder.target,
      '--refund',
      '--token',
      token.target,
      ...answer,
    ]);

    const { code, stdout } = await sign(file, '--dry-run');

    expect([code, stdout.replace(/\s+/g, ' ')]).toEqual([
      0,
      expect.stringMatching(`sets this aside: .*${byHand.hash}`),
    ]);
  });

  it('takes a release of what is owed only from a signer who says so too', async () => {
    const { token, holder } = await pool();
    const file = await begin([
      'release',
      holder,
      '--token',
      token,
      '--amount',
      2000,
      '--to',
      w.bob,
      '--unsafe-release-owed',
    ]);

    expect(await sign(file)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('--unsafe-release-owed'),
    });
    expect(await sign(file, '--unsafe-release-owed')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('It is no refund'),
    });
    expect(await token.balanceOf(w.bob)).toBe(2n * ALICES);
  });

  it('refuses a refund that leaves other code behind the proxy', async () => {
    const { box, logic, implementation } = await behindProxy(
      w,
      'transparent-5',
      'PlainBox',
      await newSafe(),
    );
    const token = await w.erc20();
    await strand(token, w.alice, box, ALICES);
    const file = await begin(['rescue', box, '--refund', '--via-upgrade']);
    const other = await deploy(w.minter, 'OpenExit');
    const upgrade = new Interface(['function upgradeAndCall(address,address,bytes)']);
    const data = upgrade.encodeFunctionData('upgradeAndCall', [
      box.target,
      other.target,
      callTo(other, 'shift', token.target, w.alice.address).data,
    ]);
    replaceCall(file, { to: JSON.parse(readFileSync(file, 'utf8')).plan.steps.at(-1).to, data });

    expect(await sign(file)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('replaces the code behind'),
    });
    expect(await implementation()).toBe(logic.target);
  });

  it('shows what an upgrade does, and signs it', async () => {
    const { box, implementation } = await behindProxy(w, 'uups', 'Box', await newSafe());
    const next = await deploy(w.minter, 'BoxV2');
    const file = await begin([
      'upgrade',
      '--proxy',
      box,
      '--implementation',
      next,
      '--unsafe-skip-storage-check',
    ]);

    expect(await sign(file)).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(`with that of ${next.target}`),
    });
    expect(await implementation()).toBe(next.target);
  });
});

describe("a transaction in a Safe's queue", () => {
  it('is verified by its hash, which the service is not trusted for', async () => {
    const { safe, holder, token } = await world();
    const service = await startSafeService(safe);
    const flags = ['--safe-service', service.url];
    await ok(w.url, ['rescue', holder, '--refund', '--token', token, '--yes', ...flags]);
    const [queued] = service.queue;

    await expectPasses(
      w.url,
      queued.safeTxHash,
      [
        [w.alice, ALICES],
        [w.bob, BOBS],
      ],
      ...flags,
    );
    service.queue.push({ ...queued, nonce: '1', safeTxHash: id('other') });
    expect(await verified(w.url, queued.safeTxHash, ...flags)).toMatchObject({
      code: 3,
      kinds: ['rival'],
    });
    expect(await verified(w.url, id('other'), ...flags)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('Do not sign it'),
    });
  });
});

describe('what cannot be judged never passes', () => {
  let funds;
  beforeAll(async () => {
    funds = await world(undefined, '<img src=x>\x1b[2J');
  });

  const INPUTS = {
    'a file for another chain': [
      () => builderFile(funds.safe, funds.right, { chainId: '8453' }),
      'is for chain 8453',
    ],
    'a file that is cut short': [
      () => scratchFile('batch.json', '{"transactions": [{'),
      'not valid JSON',
    ],
    'a file with a damaged call': [
      () => builderFile(funds.safe, [{ ...funds.right[0], data: '0xabc' }]),
      'transactions.0.data',
    ],
    'a file with no calls': [() => builderFile(funds.safe, []), 'has no calls'],
    'a huge file': [
      () => builderFile(funds.safe, Array(10_001).fill(funds.right[0])),
      'The limit is 10,000',
    ],
    'a file that names no Safe': [() => builderFile({}, funds.right), '--from'],
    'a file for an account that is no Safe': [
      () => builderFile(funds.holder, funds.right),
      'is not a Safe',
    ],
    'a file that is both a batch and an export': [
      () => builderFile(funds.safe, funds.right, { stages: [] }),
      'is both',
    ],
    'a file that does not exist': [() => 'missing.json', 'does not exist'],
    'a transaction that proposes nothing': [() => funds.sent[0].hash, 'proposes nothing'],
    'a transaction that is not on the chain': [() => id('none'), '--safe-service'],
    'half a hash': [() => '0x1234', 'is not a transaction hash'],
  };

  it.each(Object.entries(INPUTS))('%s', async (_name, [subject, text]) => {
    const run = await cli(w.url, ['verify', subject()], { key: null });

    expect(run).toMatchObject({ code: 2, stderr: expect.stringContaining(text) });
    expect(run.stderr).not.toMatch(/\n\s+at /);
  });

  it.each([
    [
      'ignores state overrides',
      (call, forward) =>
        forward(call.method === 'eth_call' ? { ...call, params: call.params.slice(0, 2) } : call),
    ],
    [
      'serves no history',
      (call, forward) =>
        /Logs|^trace|^debug|^ots|Receipt/.test(call.method)
          ? rpcError('method not found', -32601)
          : forward(),
    ],
  ])('an endpoint that %s', async (_name, answer) => {
    const { url } = await startGateway(w.url, { answer });

    const report = await verified(url, builderFile(funds.safe, funds.right));

    expect(report, report.stderr).toMatchObject({
      code: 4,
      complete: false,
      findings: [],
    });
  });

  it("a token's symbol and a file's name stay text", async () => {
    const file = builderFile(funds.safe, [funds.pay(w.carol, 5n)], {
      meta: { name: '<script>', createdFromSafeAddress: funds.safe.target },
    });

    const page = await cli(w.url, ['verify', file, '--format', 'html'], { key: null });
    const text = await cli(w.url, ['verify', file], { key: null });

    expect([page.code, text.code]).toEqual([3, 3]);
    expect(page.stdout).toContain('Do not approve it');
    expect(page.stdout).not.toMatch(/<img|<script/);
    expect(text.output).not.toContain('\x1b');
  });
});
