import { describe, expect, it } from 'vitest';
import { encodeCall } from '../../src/chain/abi';
import { SLOTS } from '../../src/chain/code/proxy';
import { rescueCalldata } from '../../src/exits/upgrade/one-use-code';
import { draftStep } from '../../src/plan/draft';
import { cautionsOf } from '../../src/plan/through-admins/cautions';
import { describeProposal } from '../../src/plan/through-admins/proposal-text';

const address = (digit) => `0x${digit.repeat(40)}`;
const CONTRACT = address('c');
const ADMIN = address('9');
const TOKEN = address('a');
const ALICE = address('1');
const asset = { standard: 'erc20', token: TOKEN, tokenId: null, symbol: 'TOK', decimals: 0 };

const paying = (from) => [{ asset, from, to: ALICE, amount: 5n, arrives: 5n }];
const requiring = (read) => [{ address: CONTRACT, read, equals: '0x00', otherwise: 'reworded' }];
const IN_SLOT = { slot: SLOTS.implementation };
const IN_BEACON = { data: encodeCall('implementation()') };

const stepWith = (fields) =>
  draftStep({
    description: 'do the thing',
    actor: { kind: 'key', address: ADMIN },
    to: CONTRACT,
    data: encodeCall('transfer(address,uint256)', ALICE, 5n),
    ...fields,
  });

describe("a proposal's list of calls", () => {
  it.each([
    ['an exit', CONTRACT, { payments: paying(CONTRACT) }],
    ["a treasury's refund", CONTRACT, { to: TOKEN, payments: paying(ADMIN) }],
    ["a second contract's exit", CONTRACT, { payments: paying(address('d')), mustFinish: true }],
    ["transfer's call of the recipient", null, { to: ALICE, payments: paying(ADMIN) }],
  ])('names only the function of %s', (_, subject, fields) => {
    const steps = [stepWith(fields)];
    expect(describeProposal({ title: 'T', subject, steps }, steps)).not.toContain('do the thing');
  });

  it.each([
    ['a call that pays nothing', CONTRACT, {}],
    ['an exit whose name is unknown', CONTRACT, { data: '0x12345678', payments: paying(CONTRACT) }],
    ["a wallet's forward", CONTRACT, { to: TOKEN, payments: paying(ADMIN), mustFinish: true }],
    [
      'an upgrade that pays',
      CONTRACT,
      { payments: paying(CONTRACT), requires: requiring(IN_SLOT) },
    ],
    ['one-use code', CONTRACT, { data: rescueCalldata([], 1), payments: paying(CONTRACT) }],
    ["transfer's call of the token", null, { to: TOKEN, payments: paying(ADMIN) }],
  ])('gives the purpose of %s', (_, subject, fields) => {
    const steps = [stepWith(fields)];
    expect(describeProposal({ title: 'T', subject, steps }, steps)).toContain(', to do the thing');
  });
});

it('cautions against undoing a later upgrade, however the requirement is worded', () => {
  const caution = [expect.stringContaining('would undo that upgrade')];
  expect(cautionsOf([stepWith({ requires: requiring(IN_SLOT) })])).toEqual(caution);
  expect(cautionsOf([stepWith({ requires: requiring(IN_BEACON) })])).toEqual(caution);

  const restore = stepWith({ requires: requiring(IN_SLOT), mustFinish: true });
  const pause = stepWith({ requires: requiring({ data: encodeCall('paused()') }) });
  expect(cautionsOf([restore, pause])).toEqual([]);
});
