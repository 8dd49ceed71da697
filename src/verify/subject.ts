// What is verified: calls that someone is asked to send, sign or vote on.
import type { InnerCall, Terms } from '../authority/carried-calls';
import type { SafeContent } from '../authority/multi-send';
import type { CallRequest } from '../chain/simulate/estimate-gas';
import type { Address } from '../model/address';
import type { Authority } from '../model/authority';
import type { CallFinding } from './finding';

export type SubjectRequest =
  /** A transaction of a key. `wait` is the seconds after the request before. */
  | { kind: 'transaction'; from: Address; call: CallRequest; wait: number }
  | { kind: 'safe-transaction'; safe: Address; content: SafeContent; nonce: number }
  /** Calls of which the Transaction Builder makes one transaction. */
  | { kind: 'batch'; safe: Address; calls: InnerCall[] }
  /** An operation that waits on chain. */
  | {
      kind: 'waiting';
      admin: Authority;
      name: string;
      by: Address;
      calls: InnerCall[];
      terms?: Terms | undefined;
    };

export interface CallsToVerify {
  title: string;
  requests: SubjectRequest[];
  /** What is wrong with the subject as it is written, before any simulation. */
  findings?: CallFinding[];
}
