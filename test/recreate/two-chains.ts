// A home chain and another, which each test finds as the first one did.
import { Contract } from 'ethers';
import { afterAll, afterEach, beforeAll, beforeEach, expect } from 'vitest';
import { cli, ok } from '../support/cli';
import { deploy } from '../support/contracts';
import { rpcError, startGateway, TRACING } from '../support/gateway';
import { ETHER, strandCoin, useChain } from '../support/world';

const GETTERS = [
  'function owner() view returns (address)',
  'function getOwners() view returns (address[])',
  'function getThreshold() view returns (uint256)',
  'function canRelease(address) view returns (bool)',
];

/** Both have a `maker`, at one address. `prepare` adds what all the tests of a file share. */
export function useTwoChains({ hereArgs = [], prepare } = {}) {
  const home = useChain({ args: ['--chain-id', '1'] });
  const here = useChain({ args: ['--chain-id', '4242', ...hereArgs] });
  let gateway;
  let closeGateway;
  let snapshots;

  beforeAll(async () => {
    for (const chain of [home, here]) chain.maker = await deploy(chain.users[7], 'SaltedMaker');
    await prepare?.();
    gateway = await startGateway(home.url, {
      answer: (call, forward) =>
        TRACING.test(call.method) ? rpcError('no such method', -32601) : forward(),
      until: (close) => {
        closeGateway = close;
      },
    });
    home.endpoint = gateway.url;
  });
  afterAll(() => closeGateway?.());
  beforeEach(async () => {
    snapshots = await Promise.all(
      [home, here].map(({ provider }) => provider.send('evm_snapshot', [])),
    );
  });
  afterEach(async () => {
    await Promise.all(
      [home, here].map(({ provider }, place) => provider.send('evm_revert', [snapshots[place]])),
    );
    const methods = gateway.seen.calls.splice(0).map(({ method }) => method);
    expect(
      methods.filter((method) => /send|sign/i.test(method)),
      'home is only read',
    ).toEqual([]);
  });

  const command = (name, address, flags) => [
    name,
    address,
    '--home',
    home.endpoint,
    '--json',
    ...flags,
  ];
  const recreate = (address, flags = [], options = {}) =>
    cli(here.url, command('recreate', address, ['--yes', ...flags]), options);
  const at = (address) => new Contract(address, GETTERS, here.provider);

  return {
    home,
    here,
    recreate,
    /** Alice sends one coin to the address, here. */
    strandAt: (address) => strandCoin(here.alice, address, ETHER),
    hasCode: async (address) => (await here.provider.getCode(address)) !== '0x',
    ownerOf: (address) => at(address).owner(),
    ownersOf: async (address) => [...(await at(address).getOwners())],
    /** Those of the node's accounts that may take funds out of a vault. */
    async releasersOf(vault) {
      const accounts = [here.admin, ...here.users].map(({ address }) => address);
      const answers = await Promise.all(accounts.map((account) => at(vault).canRelease(account)));
      return accounts.filter((_, place) => answers[place]);
    },
    thresholdOf: (address) => at(address).getThreshold(),

    async scanHome(address, flags = []) {
      return (await cli(here.url, command('scan', address, flags), { key: null })).json()
        .contracts[0].home;
    },

    /** The plan's report. The address must have got code, and kept its coin. */
    async recreated(address, flags = [], options = {}) {
      const balance = await here.coin(address);
      const run = await recreate(address, flags, options);
      expect(run.code, run.output).toBe(0);
      expect(await here.provider.getCode(address)).not.toBe('0x');
      expect(await here.coin(address)).toBe(balance);
      return run.json();
    },

    /** The error's text. Nothing must have been mined. */
    async refused(address, flags = [], options = {}) {
      const block = await here.provider.getBlockNumber();
      const run = await recreate(address, flags, options);
      expect(run.code, run.output).toBe(1);
      expect(await here.provider.getBlockNumber()).toBe(block);
      return run.stderr.replace(/\s+/g, ' ');
    },

    async expectRefunded(address, flags = [], options = {}) {
      const before = await here.coin(here.alice);
      await ok(here.url, ['rescue', address, '--refund', '--yes', ...flags], options);
      expect([await here.coin(address), await here.coin(here.alice)]).toEqual([0n, before + ETHER]);
    },
  };
}
