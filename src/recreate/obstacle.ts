import { type Explanation, StuckFundsError } from '../model/errors';

/** Why a contract cannot be made here. The message is a whole sentence. */
export class Obstacle extends StuckFundsError {
  constructor(
    readonly verdict: 'impossible' | 'none-found' | 'unknown',
    message: string,
    explanation: Pick<Explanation, 'next'> = {},
  ) {
    super(message, explanation);
  }
}
