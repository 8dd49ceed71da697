import { toQuantity } from 'ethers';
import { expect } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scan } from '../support/cli';
import { ETHER, strand, strandNft } from '../support/world';

/** Strands a new asset of this standard in `holder`. */
export async function stranded(w, holder, standard = 'erc20', given = undefined) {
  if (standard === 'native') {
    await w.provider.send('anvil_setBalance', [holder.target, toQuantity(ETHER)]);
    return { holder, token: null, amount: ETHER, balanceOf: w.coin };
  }
  const token = given ?? (await w[standard]());
  if (standard === 'erc20') await strand(token, w.alice, holder, 1000n);
  else if (standard === 'erc721') await strandNft(token, w.alice, holder, 7);
  else {
    await mined(token.mint(w.alice, 7, 1000n));
    await mined(token.connect(w.alice).safeTransferFrom(w.alice, holder, 7, 1000n, '0x'));
  }
  const balanceOf = (who) =>
    standard === 'erc1155' ? token.balanceOf(who, 7) : token.balanceOf(who);
  return { holder, token, amount: standard === 'erc721' ? 1n : 1000n, balanceOf };
}

/** The exit that a scan reports; with no signer, unless `key` is given. */
export async function exitOf(w, { holder, token }, { url = w.url, flags = [], key = null } = {}) {
  return (await scan(url, holder, flags, { key })).holding(token).exit;
}

const rescueArgs = ({ holder, token }, to) => [
  ...['rescue', holder, '--token', token ?? 'eth'],
  ...['--to', to, '--include-unclear', '--yes'],
];

export async function expectRescued(
  w,
  funds,
  { url = w.url, to = w.treasury, flags = [], ...options } = {},
) {
  const before = await funds.balanceOf(to);
  const run = await ok(url, [...rescueArgs(funds, to), ...flags], options);
  expect((await funds.balanceOf(to)) - before).toBe(funds.amount);
  expect(await funds.balanceOf(funds.holder)).toBe(0n);
  return run;
}

/** `rescue` fails, and sends no transaction. */
export async function expectRefused(w, funds, { url = w.url, flags = [], ...options } = {}) {
  const block = await w.provider.getBlockNumber();
  const run = await cli(url, [...rescueArgs(funds, w.treasury), ...flags], options);
  expect(run.code, run.output).toBe(1);
  expect(await w.provider.getBlockNumber()).toBe(block);
  return run;
}

/** Deploys runtime code, given as hex without a prefix. */
export async function deployCode(signer, code) {
  const length = (code.length / 2).toString(16).padStart(4, '0');
  const { contractAddress } = await mined(
    signer.sendTransaction({ data: `0x61${length}80600a3d393df3${code}` }),
  );
  return { target: contractAddress, getAddress: async () => contractAddress };
}
