import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { concat, hashMessage, Signature, Wallet } from 'ethers';
import { describe, expect, it } from 'vitest';
import { keyOf, mined } from '../support/chain';
import { cli, ok, scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import * as executable from '../support/executable';
import { GOVERNORS } from '../support/governance';
import { callTo, deploySafe, executeCalls, setMultiSend } from '../support/safe';
import { verified } from '../support/verify';
import { strand, useChain } from '../support/world';

const w = useChain();
const textFor = ({ hash }, { address }, chainId = 31337) =>
  `Send the refund of transaction ${hash} on chain ${chainId} to ${address}`;
const paymentsOf = (run) => run.json().steps.flatMap(({ payments }) => payments);

async function mistake(admin = w.admin, sender = w.alice) {
  const holder = await deploy(w.minter, 'DirectRescuer', admin);
  const token = await w.erc20('USD', 0);
  const sent = await strand(token, sender, holder, 3300n);
  const his = await strand(token, w.bob, holder, 900n);
  const balances = (...accounts) =>
    Promise.all(accounts.map((account) => token.balanceOf(account)));
  const redirect = (to, ...flags) => ['rescue', holder, '--tx', sent.hash, '--to', to, ...flags];
  return { holder, token, sent, his, balances, redirect };
}

const overrides = (...rows) => [
  '--overrides',
  scratchFile(
    'rows.csv',
    ['transaction,recipient,signature', ...rows.map((row) => row.join())].join('\n'),
  ),
];

describe('rescue --tx --to', () => {
  it('pays only that part, once on any machine, and leaves the rest to its sender', async () => {
    const { holder, balances, redirect } = await mistake();
    const dir = scratch();
    const part = redirect(w.carol, '--amount', '1600', '--yes');
    expect((await executable.ok(w.url, part, { dir })).stdout).toContain('stays due to its sender');
    await ok(w.url, part, { dir });
    await ok(w.url, part);
    expect(await balances(w.carol, w.alice, w.bob)).toEqual([1600n, 0n, 0n]);

    await ok(w.url, ['rescue', holder, '--refund', '--yes']);
    expect(await balances(w.carol, w.alice, w.bob)).toEqual([1600n, 1700n, 900n]);
  });

  it('refuses a second part that is more than is left, and pays the rest without --amount', async () => {
    const { balances, redirect } = await mistake();
    await ok(w.url, redirect(w.carol, '--amount', '1600', '--yes'));
    const tooMuch = await cli(w.url, redirect(w.dave, '--amount', '1701', '--yes'));
    expect([tooMuch.code, tooMuch.stderr]).toEqual([2, expect.stringContaining('Only 1,700 USD')]);

    await ok(w.url, redirect(w.dave, '--yes'));
    await ok(w.url, redirect(w.dave, '--yes'));
    expect(await balances(w.carol, w.dave, w.alice, w.bob)).toEqual([1600n, 1700n, 0n, 0n]);
  });

  it('holds a part while the sender may have been paid, until a file answers', async () => {
    const { token, sent, balances, redirect } = await mistake();
    await strand(token, w.admin, w.alice, 2000n);
    const part = redirect(w.carol, '--amount', '1000', '--yes');
    expect((await cli(w.url, part)).code).toBe(1);
    expect(await balances(w.carol)).toEqual([0n]);

    const answer = `transaction,paid,checked\n${sent.hash},2000,${await w.provider.getBlockNumber()}`;
    await ok(w.url, [...part, '--overrides', scratchFile('answers.csv', answer)]);
    expect(await balances(w.carol, w.alice)).toEqual([1000n, 2000n]);
  });

  it.each([
    ['an admin has paid a part', 'admin', 3000n],
    ['another wallet has paid the amount', 'treasury', 3300n],
  ])('holds the whole transfer where %s, signed or not', async (_, payer, paid) => {
    const { token, sent, balances, redirect } = await mistake();
    await strand(token, w[payer], w.alice, paid);
    const signature = await w.alice.signMessage(textFor(sent, w.carol));
    for (const flags of [[], ['--signature', signature], ['--amount', '3300']]) {
      const run = await cli(w.url, redirect(w.carol, '--yes', '--json', ...flags));
      expect([run.code, run.json().questions.length]).toEqual([1, 1]);
    }
    expect(await balances(w.carol)).toEqual([0n]);

    const answer = `transaction,paid,checked\n${sent.hash},${paid},${await w.provider.getBlockNumber()}`;
    await ok(w.url, redirect(w.carol, '--yes', '--overrides', scratchFile('answers.csv', answer)));
    expect(await balances(w.carol, w.alice)).toEqual([3300n - paid, paid]);
  });

  it('refuses bad input, and sends nothing', async () => {
    const { holder, sent, his, redirect } = await mistake();
    const nonce = await w.nonce();
    for (const [args, message] of [
      [redirect(w.carol, '--amount', '3301'), 'more than the transfer brought'],
      [redirect(w.carol, '--amount', '0'), 'is not a part of a transfer'],
      [redirect(w.carol, '--amount', '1,600'), 'is not a part of a transfer'],
      [redirect(w.carol, '--amount', '16,00'), 'is not a part of a transfer'],
      [redirect(w.carol, '--amount', '1e3'), 'is not a part of a transfer'],
      [redirect(w.carol, '--amount', '1.000'), 'is ambiguous'],
      [redirect(w.carol, '--amount', '1.5'), 'too many decimals'],
      [redirect(w.carol, '--signature', 'yes'), 'is not a signature'],
      [redirect(w.carol, '--tx', his.hash), 'one transaction at a time'],
      [redirect(w.carol, ...overrides([sent.hash, w.dave.address, ''])), 'already say where'],
      [
        ['rescue', holder, w.treasury, '--tx', sent.hash, '--to', w.carol],
        'a redirect is for one contract',
      ],
      [['rescue', holder, '--to', w.carol, '--amount', '5'], '--amount is only for a redirect'],
      [
        ['rescue', holder, '--to', w.carol, '--share-shortfall'],
        '--share-shortfall is only for refunds',
      ],
    ]) {
      const run = await cli(w.url, [...args, '--yes']);
      expect([run.code, run.stderr]).toEqual([2, expect.stringContaining(message)]);
    }
    expect(await w.nonce()).toBe(nonce);
  });
});

describe("a sender's signature", () => {
  it('is shown in the plan, and the text to sign where it is missing', async () => {
    const { holder, token, sent, his } = await mistake();
    await strand(token, w.treasury, holder, 7n);
    const signature = await w.alice.signMessage(textFor(sent, w.carol));
    const rows = overrides([sent.hash, w.carol.address, signature], [his.hash, w.dave.address, '']);
    const plan = ['rescue', holder, '--refund', '--dry-run', ...rows];

    expect(paymentsOf(await ok(w.url, [...plan, '--json']))).toMatchObject([
      {
        to: w.carol.address,
        redirect: 'signed',
        redirects: [{ sender: w.alice.address, amount: '3300' }],
      },
      {
        to: w.dave.address,
        redirect: 'unsigned',
        redirects: [{ textToSign: textFor(his, w.dave) }],
      },
      { to: w.treasury.address, redirect: null, redirects: [] },
    ]);
    const { stdout } = await ok(w.url, plan);
    expect(stdout).toMatch(
      new RegExp(`Redirect, signed by its sender: 3,300 .* ${w.alice.address}`),
    );
    expect(stdout).toMatch(
      new RegExp(`NOT signed .* ${w.bob.address} .*\n +${textFor(his, w.dave)}\n`),
    );
  });

  it('is refused if another made it, or if it is for another recipient, transaction or chain', async () => {
    const { holder, sent, his, balances } = await mistake();
    for (const [signer, text] of [
      [w.carol, textFor(sent, w.carol)],
      [w.alice, textFor(sent, w.dave)],
      [w.alice, textFor(his, w.carol)],
      [w.alice, textFor(sent, w.carol, 1)],
    ]) {
      const rows = overrides([sent.hash, w.carol.address, await signer.signMessage(text)]);
      const run = await cli(w.url, ['rescue', holder, '--refund', '--yes', ...rows]);
      expect([run.code, run.stderr]).toEqual([2, expect.stringContaining(textFor(sent, w.carol))]);
    }
    expect(await balances(holder)).toEqual([4200n]);
  });

  it("counts by its key where the sender's account has delegated to code", async () => {
    const { token, sent, balances, redirect } = await mistake(w.admin, w.treasury);
    await w.provider.send('anvil_setCode', [
      w.treasury.address,
      concat(['0xef0100', token.target]),
    ]);
    const { compactSerialized } = Signature.from(
      await w.treasury.signMessage(textFor(sent, w.carol)),
    );
    const run = await ok(
      w.url,
      redirect(w.carol, '--signature', compactSerialized, '--yes', '--json'),
    );
    await w.provider.send('anvil_setCode', [w.treasury.address, '0x']);

    expect([paymentsOf(run)[0].redirect, await balances(w.carol)]).toEqual(['signed', [3300n]]);
  });

  it('is asked of a Safe, which needs enough of its owners, and not of code that only echoes', async () => {
    const owners = [w.alice, w.bob].toSorted((a, b) =>
      BigInt(a.address) < BigInt(b.address) ? -1 : 1,
    );
    const safe = await deploySafe(w.minter, owners, 2);
    const { holder, token, balances } = await mistake();
    await mined(token.mint(safe, 50n));
    const sent = await executeCalls(safe, [callTo(token, 'transfer', holder.target, 50n)], owners);
    const message = { message: hashMessage(textFor(sent, w.carol)) };
    const types = { SafeMessage: [{ name: 'message', type: 'bytes' }] };
    const domain = { chainId: 31337, verifyingContract: safe.target };
    const signatures = await Promise.all(
      owners.map((owner) => owner.signTypedData(domain, types, message)),
    );
    const redirect = (signature) =>
      cli(w.url, [
        'rescue',
        holder,
        '--tx',
        sent.hash,
        '--to',
        w.carol,
        '--signature',
        signature,
        '--yes',
        '--json',
      ]);

    const ownersOwn = await w.alice.signMessage(textFor(sent, w.carol));
    for (const signature of [signatures[0], ownersOwn, '0x'])
      expect((await redirect(signature)).code).toBe(2);
    const code = await w.provider.getCode(safe);
    await w.provider.send('anvil_setCode', [safe.target, '0x365f5f37365ff3']);
    expect((await redirect(concat(signatures))).code).toBe(2);
    await w.provider.send('anvil_setCode', [safe.target, code]);

    expect(paymentsOf(await redirect(concat(signatures)))[0].redirect).toBe('signed');
    expect(await balances(w.carol)).toEqual([50n]);
  });

  it('is checked by sign and verify, whatever the file calls it', async () => {
    await setMultiSend(w.provider, true);
    const cosigner = new Wallet(keyOf(9));
    const safe = await deploySafe(w.minter, [w.admin, cosigner.address], 2);
    const { sent, balances, redirect } = await mistake(safe);
    const signature = await w.alice.signMessage(textFor(sent, w.carol));
    const forged = await w.carol.signMessage(textFor(sent, w.carol));
    const dir = scratch();
    await ok(w.url, redirect(w.carol, '--signature', signature, '--yes'), { dir });
    const file = join(
      dir,
      readdirSync(dir).find((name) => name.endsWith('.json')),
    );
    const text = readFileSync(file, 'utf8');
    const sign = (...flags) => cli(w.url, ['sign', file, ...flags], { key: cosigner.privateKey });

    const verify = (given) =>
      verified(w.url, file, ...overrides([sent.hash, w.carol.address, given]));
    expect(await verify(signature)).toMatchObject({ code: 0, payments: [{ redirect: 'signed' }] });
    expect(await verify('')).toMatchObject({ code: 0, payments: [{ redirect: 'unsigned' }] });
    expect((await verify(forged)).code).toBe(2);
    expect((await verified(w.url, file)).texts).toContain(textFor(sent, w.carol));

    writeFileSync(file, text.replace(signature, forged));
    expect((await sign('--yes')).code).toBe(2);
    writeFileSync(file, text.replace(new RegExp(`,\\s*"signature": "${signature}"`), ''));
    expect(readFileSync(file, 'utf8')).toContain('"isSigned": true');
    expect((await sign('--dry-run')).stdout).toContain(textFor(sent, w.carol));
    expect(paymentsOf(await sign('--dry-run', '--json'))[0].redirect).toBe('unsigned');
    expect(await balances(w.carol)).toEqual([0n]);

    writeFileSync(file, text);
    expect(paymentsOf(await sign('--yes', '--json'))[0].redirect).toBe('signed');
    expect(await balances(w.carol)).toEqual([3300n]);
  });

  it("is told in a proposal's text, beside the sender", async () => {
    const { admin } = await GOVERNORS.timelocked(w);
    const { holder, sent, his } = await mistake(admin);
    const signature = await w.alice.signMessage(textFor(sent, w.carol));
    const rows = overrides([sent.hash, w.carol.address, signature], [his.hash, w.dave.address, '']);
    const dir = scratch();
    const run = await ok(
      w.url,
      ['rescue', holder, '--refund', ...rows, '--export', 'out.json', '--yes', '--json'],
      {
        dir,
      },
    );
    const description = readFileSync(
      resolve(dir, run.json().files.find(({ kind }) => kind === 'description').path),
      'utf8',
    );

    expect(description).toContain(
      `\`${w.alice.address}\` sent in \`${sent.hash}\`. Signed by its sender.`,
    );
    expect(description).toMatch(
      new RegExp(`${w.bob.address}.*Not signed.*${textFor(his, w.dave)}`),
    );
  });
});
