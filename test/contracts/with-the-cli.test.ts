import { expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli } from '../support/cli';
import { deploy } from '../support/contracts';
import { strand, strandCoin, useChain } from '../support/world';
import { deployDistributor, refundList } from './distributor-fixture';
import { ALICE, BOB, NATIVE } from './fixture';

const w = useChain();

it.each([
  [['PunkLikeNft']],
  [['UnindexedNft']],
  [['FungibleLookingNft']],
  [['GasBurningPunks', 'UnindexedNft', 'FungibleLookingNft']],
])('rescue --refund returns %j from a ReleasableVault', async (names) => {
  const vault = await w.vault();
  const nfts = [];
  for (const name of names) {
    const nft = await deploy(w.minter, name);
    await mined(nft.mint(w.alice, 77));
    await mined(nft.connect(w.alice)[nft.transfer ? 'transfer' : 'transferPunk'](vault, 77));
    nfts.push(nft);
  }
  const run = await cli(w.url, [
    'rescue',
    vault,
    '--refund',
    '--yes',
    ...nfts.flatMap((nft) => ['--token', nft]),
  ]);
  expect(run.code, run.output).toBe(0);
  for (const nft of nfts) expect(await nft.balanceOf(w.alice)).toBe(1n);
});

it('scan shows what a RefundDistributor holds as owed, and rescue leaves that alone', async () => {
  const token = await w.erc20();
  const list = refundList([
    [token, ALICE, 100],
    [token, BOB, 200],
    [NATIVE, ALICE, 50],
  ]);
  const distributor = await deployDistributor(w.admin, list);
  await strand(token, w.treasury, distributor, 300n);
  await strandCoin(w.treasury, distributor, 50n);
  await mined(distributor.claim(...list.claimArgs(0)));

  const report = (await cli(w.url, ['scan', distributor, '--json'])).json();
  const owed = (standard, amount) =>
    expect.objectContaining({ standard, owed: amount, stuck: '0', evidence: 'declared' });
  expect(report.contracts[0].holdings).toEqual(
    expect.arrayContaining([owed('erc20', '200'), owed('native', '50')]),
  );

  await strand(token, w.carol, distributor, 7n);
  const run = await cli(w.url, ['rescue', distributor, '--refund', '--yes']);
  expect([await token.balanceOf(distributor), await w.coin(distributor)], run.output).toEqual([
    200n,
    50n,
  ]);
});
