import type { Address } from '../model/address';
import { StuckFundsError } from '../model/errors';

export interface ObstacleDetails {
  next?: string | undefined;
  /** The contract that could not be made, where a rehearsal shows it. */
  unmade?: Address | undefined;
  /** Someone else may still make that contract, with admins of their own. */
  isOpenToAnyone?: boolean | undefined;
}

/** Why a contract cannot be made here. The message is a whole sentence. */
export class Obstacle extends StuckFundsError {
  readonly unmade: Address | undefined;
  readonly isOpenToAnyone: boolean;

  constructor(
    readonly verdict: 'impossible' | 'none-found' | 'unknown',
    message: string,
    { next, unmade, isOpenToAnyone = verdict === 'unknown' }: ObstacleDetails = {},
  ) {
    super(message, next === undefined ? {} : { next });
    this.unmade = unmade;
    this.isOpenToAnyone = isOpenToAnyone;
  }
}
