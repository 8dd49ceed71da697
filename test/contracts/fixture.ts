import { Interface, toQuantity, ZeroAddress } from 'ethers';
import { afterAll, beforeAll, expect } from 'vitest';
import { mined, startChain } from '../support/chain';
import { artifact, deploy } from '../support/contracts';

export const NATIVE = ZeroAddress;
export const KIND = { native: 0, erc20: 1, erc721: 2, erc1155: 3 };
/** Accounts that hold nothing, so that a balance is exactly what was released to them. */
export const ALICE = `0x${'11'.repeat(20)}`;
export const BOB = `0x${'22'.repeat(20)}`;

export const item = (kind, token, to, amount, id = 0) => ({ kind, token, to, id, amount });

async function deployBehindProxy(admin, tokens, mutableList) {
  const implementation = await deploy(admin, 'ReleasableUpgradeableHarness');
  const data = implementation.interface.encodeFunctionData('initialize', [
    admin.address,
    tokens,
    mutableList,
  ]);
  return implementation.attach((await deploy(admin, 'HarnessProxy', implementation, data)).target);
}

const direct =
  (name, ...leading) =>
  (admin, tokens, mutableList) =>
    deploy(admin, name, ...leading, admin, tokens, mutableList);

/** `books` marks the harnesses, whose reserves a test can set. */
export const VARIANTS = [
  { name: 'Releasable', erc1155: true, books: true, create: direct('ReleasableHarness') },
  { name: 'ReleasableLite', erc1155: false, books: true, create: direct('ReleasableLiteHarness') },
  { name: 'ReleasableUpgradeable', erc1155: true, books: true, create: deployBehindProxy },
  { name: 'ReleasableVault', erc1155: true, books: false, create: direct('ReleasableVault') },
  {
    name: 'UnstuckToken',
    erc1155: false,
    books: false,
    create: direct('UnstuckToken', 'Unstuck', 'UNS', 1000),
  },
];

/** One node for the file. The returned object is filled in before the first test. */
export function useChain() {
  const world = {};
  beforeAll(async () => {
    Object.assign(world, await startChain());
  });
  afterAll(() => world.stop());
  return world;
}

/**
 * Deploys a variant that holds 100 each of the native coin, `erc20` and `erc1155` #7, and `erc721`
 * #1 and #2.
 */
export async function deployFunded({ admin, provider }, variant) {
  const holder = await variant.create(admin, [], true);
  const erc20 = await deploy(admin, 'BreakableToken');
  const erc721 = await deploy(admin, 'MovableERC721');
  const erc1155 = await deploy(admin, 'MovableERC1155');
  await provider.send('anvil_setBalance', [holder.target, toQuantity(100)]);
  await mined(erc20.mint(holder, 100));
  await mined(erc721.mint(holder, 1));
  await mined(erc721.mint(holder, 2));
  if (variant.erc1155) await mined(erc1155.mint(holder, 7, 100));
  return { holder, erc20, erc721, erc1155 };
}

const errors = new Interface(
  [
    'ReleasableVault',
    'UnstuckToken',
    'RefundDistributor',
    'ReleasableUpgradeableHarness',
    'ReentrancyGuardHarness',
    'RevertingRecipient',
  ]
    .flatMap((name) => artifact(name).abi)
    .filter(({ type }) => type === 'error'),
);

/** Revert data as `[name, ...values]`. */
export function decodeError(data) {
  const error = errors.parseError(data);
  return error ? [error.name, ...error.args] : [data];
}

/** Expects the named custom error, and that its values begin with `values`. */
export async function expectRevert(sending, name, ...values) {
  const outcome = await sending.then(
    () => ['no revert'],
    (error) => decodeError(error.data),
  );
  expect(outcome.slice(0, 1 + values.length)).toEqual([name, ...values]);
}

/** What `contract` logged in a transaction, each as `[name, ...values]`. */
export async function eventsOf(contract, sending) {
  const { logs } = await mined(sending);
  return logs
    .filter((log) => log.address === contract.target)
    .map((log) => contract.interface.parseLog(log))
    .map((event) => [event.name, ...event.args]);
}
