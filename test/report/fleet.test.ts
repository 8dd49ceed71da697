import { describe, expect, it } from 'vitest';
import { holdingsCsv } from '../../src/report/csv';
import { fleetCommands } from '../../src/report/fleet-commands';
import { htmlPage } from '../../src/report/html/page';
import { scanTable } from '../../src/report/text/scan-table';
import { styleFor } from '../../src/report/text/terminal-style';
import { joinNetworks } from '../../src/scan/join-networks';
import { addressOf, BY_ADMIN, holding, reportOf, sender, USDC } from './reports';

const owners = (...names) =>
  names.map((name) => ({ kind: 'key', role: 'owner', address: addressOf(name), behind: [] }));
const safe = (name, behind = owners('ann', 'ben')) => ({
  kind: 'safe',
  address: addressOf(name),
  threshold: 2,
  behind,
});
const timelock = (name, proposer) => ({
  kind: 'timelock',
  address: addressOf(name),
  delay: 86_400,
  behind: [{ ...proposer, role: 'proposer' }],
});
const by = (controller) => ({ exit: { ...BY_ADMIN, caller: controller.address, controller } });
const usdc = (dollars, fields = {}) =>
  holding('USDC', dollars * 1e6, { token: USDC, usd: dollars, ...fields });
const contract = (name, ...holdings) => ({ name, address: addressOf(name), proxy: null, holdings });
const on = (chainId, ...contracts) => ({
  ...reportOf([]),
  chainId,
  block: chainId * 100,
  contracts,
});
const networks = (reports, ...failed) =>
  joinNetworks([...Object.entries(reports).map(([name, report]) => ({ name, report })), ...failed]);
const DOWN = { name: 'op', chainId: 10, gap: 'It was not scanned.' };

describe('the next commands', () => {
  const commandsFor = (report, options = {}) =>
    fleetCommands(report, { repeated: [], ...options }).map(({ parts }) =>
      parts.join(' ').replace('stuck-funds ', ''),
    );
  const file = (name, network = '') => `refunds-${network}${addressOf(name).slice(0, 8)}.json`;

  it('are one for each network, which takes all contracts only if each has such a refund', () => {
    const report = networks({
      main: on(1, contract('a', usdc(1)), contract('b', usdc(2))),
      base: on(8453, contract('a', usdc(1)), contract('b', usdc(2)), contract('clean')),
    });
    expect(commandsFor(report, { isOfConfig: true })).toEqual([
      'rescue --all-contracts --refund --network main',
      'rescue a b --refund --network base',
    ]);
    expect(commandsFor(report)[0]).toBe('rescue a b --refund --network main');
  });

  it("never lend one contract's flags to another", () => {
    const upgraded = usdc(1, { exit: { ...BY_ADMIN, verdict: 'upgrade' } });
    const trapped = holding('LOST', 5, { exit: { verdict: 'none-found' } });
    const held = usdc(1, { senders: [sender('alice', 1e6, 'it may have been paid')] });
    const contracts = [
      contract('held', held),
      contract('a', usdc(1)),
      contract('up', upgraded),
      contract('b', usdc(1)),
    ];
    expect(
      commandsFor(on(1, ...contracts, contract('mixed', usdc(1), trapped)), { isOfConfig: true }),
    ).toEqual([
      'rescue a b --refund',
      'rescue up --refund --via-upgrade',
      `rescue mixed --refund --token ${USDC}`,
      'rescue held --refund --overrides <file>',
      `rescue mixed --refund --pay-from <account> --token ${addressOf('LOST')}`,
    ]);
  });

  it('give each Safe on each network a file of its own', () => {
    const first = contract('a', usdc(1, by(safe('one'))));
    const report = networks({
      main: on(
        1,
        first,
        contract('b', usdc(1, by(safe('two')))),
        contract('c', usdc(1, by(safe('one')))),
      ),
      base: on(8453, first),
    });
    expect(commandsFor(report)).toEqual([
      `rescue a c --refund --network main --safe-batch ${file('a', 'main-')}`,
      `rescue b --refund --network main --safe-batch ${file('b', 'main-')}`,
      `rescue a --refund --network base --safe-batch ${file('a', 'base-')}`,
    ]);
  });
});

describe('the table', () => {
  const tableOf = (report) =>
    scanTable(report, styleFor({}, {}), {
      narrowed: false,
      answersOnly: false,
      all: false,
      repeated: [],
    });
  const reports = {
    main: on(1, contract('vault', usdc(5)), contract('clean')),
    base: on(8453, contract('pool', usdc(70), holding('ODD', 1))),
  };

  it('names each contract at its own block, and ends with the total, the largest first', () => {
    const text = tableOf(networks(reports));
    expect(text).toMatch(
      /^vault {2}0x.* · main · block 100,[\s\S]*\npool {2}0x.* · base · block 845,300,/,
    );
    expect(text).toMatch(
      /Total: \$75(\.00)? is stuck, from 1 sender, in 2 of 3 contracts\. The sum leaves\s+out 1/,
    );
    expect(text).toMatch(/pool +base +\$70.*\n +vault +main +\$5/);
  });

  it('gives no total as whole, nor as clean, while a network is unread', () => {
    expect(tableOf(networks(reports, DOWN))).toMatch(
      /It holds nothing\.[\s\S]*Total: At least \$75[\s\S]*op: It was not/,
    );
    const clean = on(1, contract('a'), contract('b'));
    expect(tableOf(networks({ clean }, DOWN))).toContain(
      'Total: Nothing stuck was found in what could be read',
    );
  });

  it("gives each row of the CSV its own network's block", () => {
    expect(holdingsCsv(networks(reports))).toMatch(/\n1,100,.*\r\n8453,845300,/);
  });
});

describe('the page', () => {
  const pageOf = (report) =>
    htmlPage(report, { all: false, explorerOf: () => undefined, timeOf: () => undefined });
  const times = (page, name) => page.split(addressOf(name)).length - 1;
  const team = safe('team');

  it('opens with a table of the contracts, before any whole address', () => {
    const report = networks({ main: on(1, contract('clean'), contract('<vault>', usdc(5))) });
    const findings = [
      { contract: addressOf('<vault>'), name: '<vault>', network: 'main', message: 'news' },
    ];
    const [opening] = pageOf({ ...report, findings }).split(/0x\w{40}/);
    const words = opening.replace(/<[^>]*>/g, ' ').replace(/\s+/g, ' ');
    expect(words).toMatch(
      /Who can return it &#60;vault&#62; Ethereum \$5\S* 1 0x\S+ clean Ethereum – – Nothing is stuck/,
    );
    expect(words).toContain('&#60;vault&#62; on main: news');
  });

  it("lists a Safe's owners once, across contracts, chains and timelocks", () => {
    const page = pageOf(
      networks({
        main: on(
          1,
          contract('a', usdc(9, by(team))),
          contract('b', usdc(1, by(timelock('delay', team)))),
        ),
        base: on(8453, contract('c', usdc(2, by(team)))),
      }),
    );
    expect([times(page, 'ann'), times(page, 'delay')]).toEqual([1, 1]);
    expect(page).toContain('in a on Ethereum; c on Base.');
  });

  it('lists them again where the same address has other owners', () => {
    const other = contract('b', usdc(1, by(safe('team', owners('ann', 'eve')))));
    const page = pageOf(
      networks({ main: on(1, contract('a', usdc(9, by(team)))), base: on(8453, other) }),
    );
    expect(['ann', 'ben', 'eve'].map((name) => times(page, name))).toEqual([2, 1, 1]);
  });
});
