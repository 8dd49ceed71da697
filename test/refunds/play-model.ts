import { failureOf } from '../support/histories';
import { playHistory } from './model';

export const RULES = 'test/books/rules.ts';
export const HISTORIES = Number(process.env.HISTORIES ?? 10_000);

/** The message of the first history in which the property fails, or null. */
export function failure(rules, { readers, runs = HISTORIES, shrinks }) {
  const play = (dice, length) => playHistory(rules, dice, length, { readers });
  return failureOf(play, { events: 7, runs, shrinks });
}
