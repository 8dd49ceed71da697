// The rule holds the model's property by itself, and each of its clauses is needed for that.
import { expect, it } from 'vitest';
import { bundled, withoutRule } from '../support/without-rule';
import { failure, HISTORIES, RULES } from './play-model';

it('holds for the rule, when it is given every payment', async () => {
  expect(await failure(await bundled(RULES), { readers: false, runs: HISTORIES / 5 })).toBeNull();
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
  [
    "no trust in anyone else's memo",
    'standing',
    'isInsidersOwnPayment',
    '() => true',
    /not paid|do not agree/,
  ],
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

  expect(await failure(rules, { readers: true, shrinks: false })).toMatch(broken);
});

it('shrinks a history that fails to the few events that matter', async () => {
  const rules = await withoutRule(RULES, 'refunds/open-questions', 'waitingQuestions', '() => []');

  expect(await failure(rules, { readers: true })).toMatch(/paid twice, after mistake queue run$/);
});
