// The stages by which an admin contract is brought to make calls. Sending, --safe-batch and
// --export all work from these.
import { keccak256 } from 'ethers';
import { encodeCall } from '../chain/abi';
import type { Message } from '../chain/assets';
import type { RpcLog, Snapshot } from '../chain/chain';
import { type Address, type Hex, wordOf } from '../model/address';
import type { Authority } from '../model/authority';
import type { InnerCall, Terms } from './carried-calls';

export interface Stage {
  /** A verb: `propose`, `queue`, `execute`. */
  name: string;
  /** Null: anyone. */
  by: Authority | null;
  /** In words, if others than `by` would do as well. */
  whoElse?: string | undefined;
  call: Message;
  /** Seconds that have to pass after the stage before. */
  wait?: number | undefined;
  /** Known only for the next stage: when it can be made, in seconds since 1970. */
  readyAt?: number | undefined;
  /** Why the next stage cannot be made yet, if no time says so. */
  blocked?: string | undefined;
  /** What whoever sends it from a file has to know. */
  note?: string | undefined;
}

/** An operation that can no longer be executed, whether or not it was. */
export interface Ending {
  /** Undefined if only the contract's logs tell. */
  wasExecuted: boolean | undefined;
  /** What happened if it was not, as a sentence. */
  otherwise: string;
  /** The log that its execution leaves. */
  log: { events: string[]; matches(log: RpcLog): boolean };
}

/** Some calls on their way through one contract. */
export interface Operation {
  /** For example `Proposal 12`. */
  name: string;
  contract: Address;
  /** Its first stage is on chain. */
  isBegun: boolean;
  /** Those that remain, in order. The last makes the calls. */
  stages: Stage[];
  ending?: Ending | undefined;
}

/** The operations that wait in one contract. */
export interface Waiting {
  /** `id` is set where equal calls can wait under different ones. */
  operations: { name: string; calls: InnerCall[]; id?: Hex; terms?: Terms }[];
  /** False if the endpoint did not serve them all. */
  complete: boolean;
}

/**
 * In a TimelockController, the salt depends only on how often the call has been executed before. So
 * a plan made elsewhere for the same call finds the operation that is waiting, and does not put a
 * second beside it that any executor could run.
 */
export interface Salting {
  round: number;
  /** The operation that has to be executed first. */
  predecessor?: Hex | undefined;
}

export interface Acting {
  at: Snapshot;
  /** The block of the plan. */
  since: number;
  /** Sorts accounts so that those at hand come first. */
  prefer(accounts: Authority[]): Authority[];
  /** A choice that has to stay the same for as long as the operation lasts, such as its salt. */
  remember(key: string, choose: () => Promise<string> | string): Promise<string>;
  /**
   * For a contract that numbers its operations: how many earlier ones of this export will take a
   * number. Counts this one.
   */
  takeNumber(contract: Address): number;
  /** The calls that wait in an account, or in one behind it. */
  waitingBehind(account: Authority): Promise<Message[]>;
  /** Who proposes to a Governor; null if that is left open. */
  proposer: Address | null;
  /** The text of a proposal. */
  describe(): string;
  /** The seconds that may pass before the first stage is mined. */
  lead: number;
}

export const callTo = (to: Address, signature: string, ...args: unknown[]): Message => ({
  to,
  data: encodeCall(signature, ...args),
  value: 0n,
});

/** Names an operation among a plan's remembered choices. */
export function operationKey(contract: Address, calls: Message[]): string {
  const packedCalls = calls.map(
    ({ to, value, data }) => wordOf(to) + wordOf(value) + keccak256(data).slice(2),
  );
  const hash = keccak256(`0x${packedCalls.join('')}`);
  return `${contract} ${hash}`;
}

export const sameCall = (a: Message, b: Message): boolean =>
  a.to === b.to && a.value === b.value && a.data === b.data;

/** Whether a log's first argument is this id, be it indexed or not. */
export const logsIdFirst =
  (id: Hex | bigint) =>
  ({ topics, data }: RpcLog): boolean =>
    [topics[1], data.slice(0, 66)].includes(`0x${wordOf(BigInt(id))}`);

export const isoTime = (seconds: number): string =>
  new Date(seconds * 1000).toISOString().replace('.000', '');
