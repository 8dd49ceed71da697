import { StuckFundsError } from '../../model/errors';

const WRITE_AGAIN =
  'Ask whoever made it to run their command again, after stuck-funds resume --abandon if it says so.';

export const doNotSign = (why: string, next = WRITE_AGAIN): StuckFundsError =>
  new StuckFundsError('this file should not be signed', { why, next });

export const alteredFileError = (why: string): StuckFundsError =>
  doNotSign(
    why,
    'It is not as stuck-funds writes it. Ask whoever sent it for a new one, by another channel.',
  );
