import { StuckFundsError } from '../../model/errors';

export const doNotSign = (why: string, next = 'Ask whoever made it to run their command again.'): StuckFundsError =>
  new StuckFundsError('this file should not be signed', { why, next });

export const altered = (why: string): StuckFundsError =>
  doNotSign(why, 'It is not as stuck-funds writes it. Ask whoever sent it for a new one, by another channel.');
