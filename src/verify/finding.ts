import type { VerifyFindingKind } from '../model/reports/verify-report';

export interface CallFinding {
  kind: VerifyFindingKind;
  /** The place of its call, from 0. */
  call?: number | undefined;
  text: string;
  next?: string | undefined;
  /**
   * The finding rests on something that could not be read whole, so it may be wrong. It still keeps
   * the calls from passing.
   */
  isUnproven?: boolean | undefined;
}

export interface Remarks {
  findings: CallFinding[];
  /** What the verifier should know, and is no reason to refuse. */
  warnings: string[];
}
