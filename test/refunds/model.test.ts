// No one is paid twice, everyone is paid once everything is answered, and the cache changes nothing.
import { expect, it } from 'vitest';
import { failuresOf } from '../support/randomness';
import { bundled, withoutRule } from '../support/without-rule';
import { playHistory } from './model';

const RULES = 'test/books/rules.ts';
const HISTORIES = Number(process.env.HISTORIES ?? 10_000);

const failures = (rules, readers, seeds, most) =>
  failuresOf((seed) => playHistory(rules, seed, { readers }), seeds, most);

it('holds for the rule, when it is given every payment', async () => {
  expect(await failures(await bundled(RULES), false, HISTORIES / 5, 5)).toEqual([]);
});

it('holds through the readers, on a node that may have lost old blocks', async () => {
  expect(await failures(await bundled(RULES), true, HISTORIES, 5)).toEqual([]);
});

const TWICE = /paid twice/;
const UNPAID = /not paid/;

it.each([
  ["an insider's payment, of any amount", 'suspicion', 'isFromInsider', '() => false', TWICE],
  ['a payment that an insider had made', 'suspicion', 'hasInsiderAmong', '() => false', TWICE],
  ['about the amount, from anyone', 'suspicion', 'isAboutTheAmount', '() => false', TWICE],
  ['as much in another asset', 'suspicion', 'suspicionInOtherAsset', '() => undefined', TWICE],
  ["an insider's memo", 'settlements', 'settleByMemo', '({ amount }) => amount', TWICE],
  ["a question for anyone else's memo", 'standing', 'claimedByStranger', '() => []', TWICE],
  ["no trust in anyone else's memo", 'standing', 'isInsidersOwnPayment', '() => true', /not paid|do not agree/],
  ['an unread range', 'open-questions', 'unreadQuestions', '() => []', TWICE],
  ['a waiting call', 'open-questions', 'waitingQuestions', '() => []', TWICE],
  ["never choosing among a sender's lots", 'open-questions', 'passQuestionsOn', '() => {}', TWICE],
  [
    'an answer that ends at its block',
    'open-questions',
    'isAnswered',
    "({ kind }, _, answer) => answer && kind !== 'waiting'",
    TWICE,
  ],
  ['an answer that lifts a question', 'open-questions', 'isAnswered', '() => false', UNPAID],
  ['an answer that undoes a settlement by amount', 'tally', 'isUndone', '() => false', UNPAID],
])('fails without %s', async (_, file, name, replacement, broken) => {
  const rules = await withoutRule(RULES, `refunds/${file}`, name, replacement);

  expect(await failures(rules, true, HISTORIES, 1)).toEqual([expect.stringMatching(broken)]);
});
