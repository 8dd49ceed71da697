import { AbiCoder, Contract, Interface, id, ZeroAddress } from 'ethers';
import { expect } from 'vitest';
import { mined } from '../support/chain';
import { artifact, deploy } from '../support/contracts';
import { ERC1820 } from '../support/erc1820';

export const SUPPLY = 1_000_000n;
export const NEVER = 2n ** 64n - 1n;
export const MOOD = { accepts: 0, refuses: 1, burnsGas: 2 };
export const TRANSFER_WITH_DATA = 'transfer(address,uint256,bytes)';

export const addressOf = (account) => account.target ?? account.address ?? account;
export const buying = (serviceId) => AbiCoder.defaultAbiCoder().encode(['uint256'], [serviceId]);

export const encode = (contract, name, ...args) =>
  contract.interface.encodeFunctionData(
    name,
    args.map((arg) => addressOf(arg)),
  );

/** Has a `HookPuppet` make a call. */
export const run = (puppet, contract, ...call) => puppet.run(contract, encode(contract, ...call));

const errors = new Interface(
  ['GuardedToken', 'ERC223Token', 'CallableToken', 'ServiceEscrow', 'HookPuppet']
    .flatMap((name) => artifact(name).abi)
    .filter(({ type }) => type === 'error'),
);

/** Revert data as `[name, ...values]`. */
export function decodeError(data) {
  const error = data?.length >= 10 && errors.parseError(data);
  return error ? [error.name, ...error.args] : [data];
}

/** Expects the named custom error, and that its values begin with `values`. */
export async function refused(sending, name, ...values) {
  const outcome = await sending.then(
    () => ['no revert'],
    (error) => decodeError(error.data ?? error.message),
  );
  expect(outcome.slice(0, 1 + values.length)).toEqual([name, ...values.map(addressOf)]);
}

/** One of our tokens, with its supply in `w.admin`'s hands. */
export const ownToken = (w, name, ...options) =>
  deploy(w.admin, name, 'Token', 'TKN', SUPPLY, ...options, w.admin, [], true);

export const escrowFor = (w, token) => deploy(w.admin, 'ServiceEscrow', token, w.admin, [], true);

export const linkToken = (w) => deploy(w.admin, '@chainlink/contracts/abi/v0.4/LinkToken.json');

export const erc777 = (w) =>
  deploy(
    w.admin,
    'oz4/build/contracts/ERC777PresetFixedSupply.json',
    'Token',
    'TKN',
    [],
    SUPPLY,
    w.admin,
  );

/** G$ with a fee of 1%, which is added to each transfer or taken out of it. */
export async function goodDollar(w, { onTop }) {
  const fees = await deploy(w.admin, 'HookGoodDollarFees', onTop);
  const token = await deploy(
    w.admin,
    '@gooddollar/goodprotocol/artifacts/contracts/token/GoodDollar.sol/GoodDollar.json',
  );
  const initialize = token['initialize(string,string,uint256,address,address,address,address)'];
  await mined(initialize('GoodDollar', 'G$', 0, fees, fees, w.treasury, w.admin));
  await mined(token.mint(w.admin, SUPPLY));
  return token;
}

export async function scriptedToken(w) {
  const token = await deploy(w.admin, 'HookScriptedToken');
  await mined(token.mint(w.admin, SUPPLY));
  return token;
}

/** A `HookPuppet` with both ERC-777 hooks registered. */
export async function erc777Puppet(w) {
  const puppet = await deploy(w.admin, 'HookPuppet');
  const registry = new Contract(ERC1820, [
    'function setInterfaceImplementer(address,bytes32,address)',
  ]);
  for (const name of ['ERC777TokensSender', 'ERC777TokensRecipient'])
    await mined(run(puppet, registry, 'setInterfaceImplementer', ZeroAddress, id(name), puppet));
  return puppet;
}

/** A call of each of `TokenReceiver`'s hooks, by name. */
export const hookCalls = (receiver, token, from, amount) => ({
  tokenReceived: encode(receiver, 'tokenReceived', from, amount, '0x'),
  tokenFallback: encode(receiver, 'tokenFallback', from, amount, '0x'),
  onTokenTransfer: encode(receiver, 'onTokenTransfer', from, amount, '0x'),
  tokensReceived: encode(receiver, 'tokensReceived', from, from, receiver, amount, '0x', '0x'),
  receiveApproval: encode(receiver, 'receiveApproval', from, amount, token, '0x'),
});

/** What an escrow holds and owes, then each account's balance in it. */
export const books = (escrow, token, ...accounts) =>
  Promise.all([
    token.balanceOf(escrow),
    escrow.reserved(token),
    ...accounts.map((who) => escrow.balances(who)),
  ]);
