import { Interface, id, toQuantity } from 'ethers';
import { beforeAll } from 'vitest';
import { mined } from '../support/chain';
import { artifact, deploy } from '../support/contracts';
import { ERC1820, installErc1820 } from '../support/erc1820';
import { useChain } from '../support/world';

const OZ4_TOKEN = 'oz4/build/contracts/ERC777PresetFixedSupply.json';
export const TO_SEND = '0x75ab9782';
export const RECEIVED = '0x0023de29';

const parts = new Interface(
  [
    'ERC777Token',
    'LockMint',
    'OneDestinationAuthorizer',
    'ERC777HookedAccount',
    'ERC777OpenAuthorizer',
  ]
    .flatMap((name) => artifact(name).abi)
    .filter(({ type }) => type === 'error' || type === 'event'),
);
const named = (parsed) => [parsed.name, ...parsed.args];
export const addressOf = (value) => value.target ?? value.address ?? value;

/**
 * A chain with the ERC-1820 registry. Both kinds of token mint their supply to `alice`, who is
 * their signer.
 */
export function useErc777Chain() {
  const w = useChain();
  beforeAll(() => installErc1820(w.admin));
  return Object.assign(w, {
    ours: ({ supply = 1000n, granularity = 1n, operators = [], admin = w.alice } = {}) =>
      deploy(
        w.alice,
        'ERC777Token',
        'Seven',
        'SVN',
        supply,
        granularity,
        operators,
        admin,
        [],
        true,
      ),
    oz4: ({ supply = 1000n, operators = [] } = {}) =>
      deploy(w.alice, OZ4_TOKEN, 'Seven', 'SVN', operators, supply, w.alice),
    hooked: () => deploy(w.admin, 'ERC777HookedAccount'),
    bare: () => deploy(w.admin, 'ERC777BareAccount'),
    mine: (blocks) => w.provider.send('anvil_mine', [toQuantity(blocks)]),
    /** Makes a wallet's hook of this name run at `implementer`. */
    registerHook(wallet, name, implementer) {
      const registry = new Interface(['function setInterfaceImplementer(address,bytes32,address)']);
      const data = registry.encodeFunctionData('setInterfaceImplementer', [
        wallet.address,
        id(name),
        implementer.target,
      ]);
      return mined(wallet.sendTransaction({ to: ERC1820, data }));
    },
  });
}

/** `[target, calldata]`, in which an argument may be a contract or a signer. */
export const call = (contract, name, ...args) => [
  contract.target,
  contract.interface.encodeFunctionData(name, args.map(addressOf)),
];

/** Has a mock account make these calls in one transaction. */
export const runAs = (account, ...calls) =>
  account.run(
    calls.map(([target]) => target),
    calls.map(([, data]) => data),
  );

/** The custom error that a call ends in, as `[name, ...values]`. */
export const refusal = (sending) =>
  sending.then(
    () => ['no revert'],
    (error) => named(parts.parseError(error.data)),
  );
export const refusalName = async (sending) => (await refusal(sending))[0];

/**
 * All that a transaction logged, each as `[name, ...values]`; the registry's own logs are left out.
 */
export const logged = async (sending) =>
  (await mined(sending)).logs
    .filter(({ address }) => address !== ERC1820)
    .map((log) => named(parts.parseLog(log)));

/** How the call that a hook was armed with ended: `'passes'`, or the name of its error. */
export async function reentry(sending) {
  const [, success, reply] = (await logged(sending)).find(([name]) => name === 'Reentered');
  return success ? 'passes' : parts.parseError(reply).name;
}

export const balances = (token, ...accounts) =>
  Promise.all(accounts.map((account) => token.balanceOf(account)));

/**
 * Sends a call as a signer or a mock account, with no gas estimate, and gives its receipt even if
 * it reverts.
 */
export async function attempt(w, actor, [target, calldata]) {
  const [to, data] = actor.target ? call(actor, 'run', [target], [calldata]) : [target, calldata];
  const from = actor.address ?? w.admin.address;
  const hash = await w.provider.send('eth_sendTransaction', [
    { from, to, data, gas: toQuantity(2_000_000) },
  ]);
  for (;;) {
    const receipt = await w.provider.send('eth_getTransactionReceipt', [hash]);
    if (receipt)
      return {
        passed: receipt.status === '0x1',
        logs: receipt.logs,
        block: BigInt(receipt.blockNumber),
      };
  }
}
