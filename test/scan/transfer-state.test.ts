import { expect, it } from 'vitest';
import { stateOf } from '../../src/scan/transfer-state';

const fate = (kind, amount) => ({ kind, amount, to: null, transaction: null });
const lot = (due, fates = [], more = {}) => ({ amount: 10n, due, fates, questions: [], ...more });
const claim = (more = {}) => ({ lot: lot(10n), hold: null, unclear: false, ...more });
const underWay = (kind) => [{ kind, sentence: '' }];

it.each([
  ['due', 'nothing stands in its way', { claims: [claim()] }],
  [
    'due',
    'only a part has been paid',
    { lots: [lot(4n, [fate('redirected', 6n)])], claims: [claim()] },
  ],
  ['held', 'it has a hold', { claims: [claim({ hold: { reason: '', liftedBy: 'recipient' } })] }],
  [
    'held',
    'it has a question',
    { claims: [claim({ lot: lot(10n, [], { questions: [{ kind: 'unread' }] }) })] },
  ],
  ['held', 'it is unclear', { claims: [claim({ unclear: true })] }],
  ['held', 'it is skipped', { claims: [claim({ override: 'skip' })] }],
  ['held', 'a queued call may pay it', { claims: [claim()], pending: underWay('obstacle') }],
  ['held', 'the scan could not follow it', { isFollowed: false }],
  [
    'held',
    'a withdrawal may have been of another',
    { lots: [lot(10n, [fate('swept', 10n)], { sharedLoss: {} })] },
  ],
  [
    'waiting',
    'its refund is queued',
    { claims: [claim({ unclear: true })], pending: underWay('refund') },
  ],
  [
    'refunded',
    'all but a fee went back',
    { lots: [lot(0n, [fate('refunded', 9n), fate('fee', 1n)])] },
  ],
  [
    'gone',
    'a part went back and the rest was swept',
    { lots: [lot(4n, [fate('refunded', 6n), fate('swept', 4n)])] },
  ],
  ['gone', 'it was a deposit', {}],
])('is %s if %s', (state, _, facts) => {
  expect(stateOf({ lots: [], claims: [], pending: [], isFollowed: true, ...facts })).toBe(state);
});
