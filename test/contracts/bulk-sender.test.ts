import { parseEther } from 'ethers';
import { expect, it } from 'vitest';
import { mined } from '../support/chain';
import { deploy } from '../support/contracts';
import { ETHER, useChain } from '../support/world';

const w = useChain();
const FEE = parseEther('0.007');

async function bulkSender(name = 'BulkSender') {
  const logic = await deploy(w.minter, name);
  const args = [w.treasury.address, w.admin.address, ...(name === 'BulkSender' ? [[], true] : [])];
  const proxy = await deploy(
    w.minter,
    'HarnessProxy',
    logic,
    logic.interface.encodeFunctionData('initialize', args),
  );
  return logic.attach(proxy.target).connect(w.alice);
}

/** What each account gained, with the sender's gas added back. */
async function gains(accounts, send) {
  const before = await Promise.all(accounts.map(w.coin));
  const { fee, from } = await mined(send());
  const after = await Promise.all(accounts.map(w.coin));
  return after.map((now, at) => now - before[at] + (accounts[at].address === from ? fee : 0n));
}
const refusal = (sender, sending) =>
  sending.then(
    () => 'passes',
    (error) => sender.interface.parseError(error.data)?.name,
  );

it('forwards exactly the fee, pays each recipient, and returns the excess', async () => {
  const sender = await bulkSender();
  const send = () => sender.sendEther([w.bob, w.carol], [ETHER, 2n * ETHER], { value: 5n * ETHER });
  expect(await gains([w.alice, w.bob, w.carol, w.treasury, sender], send)).toEqual([
    -3n * ETHER - FEE,
    ETHER,
    2n * ETHER,
    FEE,
    0n,
  ]);
  expect(
    await refusal(sender, sender.sendEther([w.bob], [ETHER], { value: ETHER + FEE - 1n })),
  ).toBe('BulkSenderInsufficientValue');
});

it('charges a VIP once, and then nothing', async () => {
  const sender = await bulkSender();
  expect(await gains([w.alice, w.treasury], () => sender.registerVIP({ value: ETHER }))).toEqual([
    -ETHER / 10n,
    ETHER / 10n,
  ]);
  expect(
    await gains([w.treasury, w.bob], () => sender.sendEther([w.bob], [5n], { value: 5n })),
  ).toEqual([0n, 5n]);
  expect(await refusal(sender, sender.registerVIP({ value: ETHER }))).toBe('BulkSenderAlreadyVIP');
});

it('sends tokens and NFTs straight from the caller', async () => {
  const [sender, token, nft, items] = [
    await bulkSender(),
    await deploy(w.minter, 'NoReturnToken'),
    await w.erc721(),
    await w.erc1155(),
  ];
  await mined(token.mint(w.alice, 10n));
  await mined(nft.mint(w.alice, 1));
  await mined(items.mint(w.alice, 2, 9));
  await mined(token.connect(w.alice).approve(sender, 10n));
  for (const collection of [nft, items])
    await mined(collection.connect(w.alice).setApprovalForAll(sender, true));

  await mined(sender.sendERC20(token, [w.bob, w.carol], [3n, 7n], { value: FEE }));
  await mined(sender.sendERC721(nft, [w.bob], [1], { value: FEE }));
  await mined(sender.sendERC1155(items, [w.bob, w.carol], [2, 2], [4, 5], { value: FEE }));
  expect([
    await token.balanceOf(w.carol),
    await nft.ownerOf(1),
    await items.balanceOf(w.carol, 2),
  ]).toEqual([7n, w.bob.address, 5n]);
  expect(await refusal(sender, sender.sendERC20(token, [w.bob], [1n, 2n], { value: FEE }))).toBe(
    'BulkSenderInvalidLengths',
  );
  expect(await refusal(sender, sender.sendERC20(token, [token], [1n], { value: FEE }))).toBe(
    'BulkSenderInvalidRecipient',
  );
});

it('lets only its owner set fees, withdraw and upgrade', async () => {
  const sender = await bulkSender();
  const owner = sender.connect(w.admin);
  await w.provider.send('anvil_setBalance', [sender.target, '0x64']);
  const calls = [
    ['setTxFee', 1n],
    ['setVIPFee', 2n],
    ['setFeeReceiver', w.dave],
    ['withdrawEther'],
    ['upgradeToAndCall', await deploy(w.minter, 'BulkSender'), '0x'],
  ];
  for (const [name, ...args] of calls) {
    expect(await refusal(sender, sender[name](...args))).toBe('OwnableUnauthorizedAccount');
    expect(await gains([w.admin], () => owner[name](...args))).toEqual([
      name === 'withdrawEther' ? 100n : 0n,
    ]);
  }
  expect([await sender.txFee(), await sender.vipFee(), await sender.feeReceiver()]).toEqual([
    1n,
    2n,
    w.dave.address,
  ]);
});

it('cannot be re-entered from a recipient', async () => {
  const [sender, recipient] = [await bulkSender(), await deploy(w.minter, 'ReenteringRecipient')];
  await mined(
    recipient.arm(
      sender,
      sender.interface.encodeFunctionData('sendEther', [[w.bob.address], [0n]]),
    ),
  );
  await mined(sender.sendEther([recipient], [1n], { value: FEE + 1n, gasLimit: 1_000_000 }));
  expect(sender.interface.parseError(await recipient.reply()).name).toBe('ReleasableReentrantCall');
});

it('keeps VIPs and fees when the faulty first version is upgraded', async () => {
  const first = await bulkSender('BulkSenderV1');
  await mined(first.connect(w.admin).setTxFee(5n));
  await mined(first.connect(w.bob).registerVIP({ value: ETHER }));
  await expect(first.sendEther([w.carol], [ETHER], { value: ETHER + 5n })).rejects.toThrow();
  const next = await deploy(w.minter, 'BulkSender');
  await mined(first.connect(w.admin).upgradeToAndCall(next, '0x'));

  const mended = next.attach(first.target).connect(w.alice);
  expect(
    await gains([w.carol, w.treasury], () =>
      mended.sendEther([w.carol], [ETHER], { value: ETHER + 5n }),
    ),
  ).toEqual([ETHER, 5n]);
  expect(await mended.isVIP(w.bob)).toBe(true);
});
