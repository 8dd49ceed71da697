import { createRequire } from 'node:module';
import { join } from 'node:path';
import { getCreateAddress } from 'ethers';
import { describe, expect, it } from 'vitest';
import { keyOf, mined } from '../support/chain';
import { cli, ok, scratch, spawnCli } from '../support/cli';
import { deploy } from '../support/contracts';
import { rpcError, startGateway } from '../support/gateway';
import { deploySafe } from '../support/safe';
import { ETHER, strand, strandCoin, useChain } from '../support/world';

const w = useChain({ args: ['--accounts', '20'] });
let keysUsed = 5;

/** A key that has sent nothing, and the addresses of its nonces. */
function freshKey() {
  keysUsed += 1;
  const signer = w.users[keysUsed - 1];
  const addressAt = (nonce) => getCreateAddress({ from: signer.address, nonce });
  return { signer, addressAt, options: { key: keyOf(keysUsed), dir: scratch() } };
}

/** A contract of this admin, which owes three senders a refund each. */
async function threeRefunds(admin) {
  const holder = await deploy(w.minter, 'DirectRescuer', admin);
  const token = await w.erc20();
  for (const sender of [w.alice, w.bob, w.carol]) await strand(token, sender, holder, ETHER);
  return { holder, token, refund: ['rescue', holder, '--refund'] };
}

describe('a nonce whose address holds funds', () => {
  it('is kept for a vault, which gets them back', async () => {
    const { signer, addressAt, options } = freshKey();
    const token = await w.erc20();
    await strand(token, w.alice, addressAt(0), 5n * ETHER);
    await mined(token.mint(signer, ETHER));
    const transfer = ['transfer', token, w.bob, '1', '--yes'];

    const refused = await spawnCli(w.url, transfer, options);
    expect([refused.code, await w.nonce(signer)]).toEqual([1, 0]);
    const said = refused.stderr.replace(/\s+/g, ' ');
    expect(said).toContain(`${addressAt(0)} holds 5 TKN`);
    expect(said).toContain(`stuck-funds recreate ${addressAt(0)} --home <url|network>`);

    await ok(w.url, ['deploy', 'ReleasableVault', '--yes'], options);
    await ok(w.url, ['rescue', addressAt(0), '--refund', '--yes'], options);
    await ok(w.url, transfer, options);
    expect([await token.balanceOf(w.alice), await token.balanceOf(w.bob)]).toEqual([
      5n * ETHER,
      ETHER,
    ]);
  });

  it('stops a plan before its first transaction, and is a warning in a dry run and an export', async () => {
    const { signer, addressAt, options } = freshKey();
    const { refund } = await threeRefunds(signer);
    await strandCoin(w.dave, addressAt(2), ETHER);

    const refused = await cli(w.url, [...refund, '--yes'], options);
    expect([refused.code, await w.nonce(signer)]).toEqual([1, 0]);
    const keyless = await ok(w.url, [...refund, '--dry-run', '--json'], { key: null });
    expect(keyless.json().warnings.join()).toContain(`${addressAt(2)} holds 1 ETH`);
    const exported = await cli(w.url, [...refund, '--export', join(scratch(), 'calls.json')], {
      key: null,
    });
    expect(exported.stderr).toContain(addressAt(2));
  });

  it("stops the library's send, even if the funds came after planning", async () => {
    const { signer, addressAt, options } = freshKey();
    const { holder } = await threeRefunds(signer);
    const library = createRequire(import.meta.url)('stuck-funds');
    const client = await library.connect(w.url, { stateDir: options.dir });
    const plan = await library.planRescue(client, holder.target, {
      to: 'senders',
      from: signer.address,
    });
    await strandCoin(w.dave, addressAt(1), ETHER);
    const sending = library.send(client, plan, { signer: library.keySigner(options.key) });
    await expect(sending).rejects.toThrow('the only nonce that reaches stranded funds');
    expect(await w.nonce(signer)).toBe(0);
  });

  it('does not stop a plan that ends before it', async () => {
    const { signer, addressAt, options } = freshKey();
    const { holder, token, refund } = await threeRefunds(signer);
    await strandCoin(w.dave, addressAt(3), ETHER);
    await ok(w.url, [...refund, '--yes'], options);
    expect(await token.balanceOf(holder)).toBe(0n);
  });

  it("is not spent on a Safe's transaction", async () => {
    const { signer, addressAt, options } = freshKey();
    const { refund } = await threeRefunds(await deploySafe(w.minter, [signer], 1));
    await strandCoin(w.dave, addressAt(0), ETHER);
    const refused = await cli(w.url, [...refund, '--yes'], options);
    expect([refused.code, await w.nonce(signer)]).toEqual([1, 0]);
    expect(refused.stderr).toContain(addressAt(0));
  });

  it.each([0, 2])(
    'stops resume, if funds came to nonce %i after the first transaction was signed',
    async (nonce) => {
      const { signer, addressAt, options } = freshKey();
      const { refund } = await threeRefunds(signer);
      const { url } = await startGateway(w.url, {
        answer: (call, forward) =>
          call.method === 'eth_sendRawTransaction' ? rpcError('not today') : forward(),
      });
      expect((await cli(url, [...refund, '--yes'], options)).code).toBe(1);
      await strandCoin(w.dave, addressAt(nonce), ETHER);

      const resumed = await cli(w.url, ['resume', '--yes'], options);
      expect([resumed.code, await w.nonce(signer)]).toEqual([1, 0]);
      expect(resumed.stderr).toContain(addressAt(nonce));
    },
  );

  it('is not spent on a contract that could never release them', async () => {
    const { signer, addressAt, options } = freshKey();
    const token = await w.erc20();
    await strand(token, w.alice, addressAt(0), ETHER);
    await mined((await w.erc1155()).mint(addressAt(0), 1, 1));
    for (const contract of [
      ['ReleasableVault', '--disallow', token, '--immutable'],
      ['UnstuckToken', 'Name', 'SYM', '1ether'],
      ['OneDestinationAuthorizer', w.alice, w.bob],
      ['BulkSender', w.alice],
    ]) {
      const refused = await cli(w.url, ['deploy', ...contract, '--yes'], options);
      expect([refused.code, refused.stderr]).toEqual([1, expect.stringContaining(addressAt(0))]);
    }
    expect(await w.nonce(signer)).toBe(0);
  });
});
