// A contract stores its highest bidder as it stores its keeper. Only one of them can do what a
// stranger cannot.
import { ParamType } from 'ethers';
import { coder } from '../chain/abi';
import type { Snapshot } from '../chain/chain';
import { type ContractFunction, isReadOnly } from '../chain/code/bytecode';
import { type ProbeResult, tryEach } from '../chain/simulate/probe';
import { supportsOverrides } from '../chain/simulate/state-overrides';
import { type Address, type Hex, toAddress } from '../model/address';
import type { Asset } from '../model/asset';
import { chunk, isPresent, unique, zip } from '../model/utils/collections';
import type { Profile } from './profile';

const STRANGER = toAddress('0x5afe000000000000000000000000000000005742');
const SOMEONE = toAddress('0x5afe00000000000000000000000000000005ba11');
const ASSETS_WATCHED = 20;

export interface RightsAttempt extends Pick<ProbeResult, 'ok' | 'reply' | 'before' | 'after'> {
  caller: Address;
}

/** Amounts are zero, so that a balance or an allowance of the caller's makes no difference. */
function blankValue(type: ParamType, address: Address): unknown {
  if (type.isArray()) {
    return Array(Math.max(0, type.arrayLength)).fill(blankValue(type.arrayChildren, address));
  }
  if (type.isTuple()) return type.components.map((component) => blankValue(component, address));
  if (type.type === 'address') return address;
  if (type.type === 'string') return '';
  return type.type.startsWith('bytes') ? `0x${'00'.repeat(Number(type.type.slice(5)))}` : 0;
}

/**
 * Calldata for the function with each address. None if its types, as read from the bytecode, are
 * not valid.
 */
function callsOf({ selector, types }: ContractFunction, addresses: Address[]): Hex[] {
  try {
    const inputs = ParamType.from(`(${types})`).components ?? [];
    const values = addresses.map((address) => inputs.map((input) => blankValue(input, address)));
    return unique(values.map((blanks) => selector + coder.encode(inputs, blanks).slice(2)));
  } catch {
    return [];
  }
}

/**
 * The revert data without the caller's address, which a refusal may have as a word or in its text.
 */
function refusalOf({ reply, caller }: RightsAttempt): Hex {
  const digits = caller.slice(2);
  return reply.replaceAll(digits, '').replaceAll(Buffer.from(digits).toString('hex'), '');
}

/**
 * Whether an account's call got past a check that stopped a stranger's. A depositor can do more
 * than a stranger with its own stake, as by `cancelBid()`. So its call counts only if it sets
 * something, and moves nothing.
 */
export function showsRight(
  called: ContractFunction,
  attempt: RightsAttempt,
  strangerAttempt: RightsAttempt,
  isDepositor: boolean,
): boolean {
  if (strangerAttempt.ok) return false;
  const takesArguments = called.types !== '';
  const movesNothing = attempt.before.every((balance, place) => balance === attempt.after[place]);
  if (attempt.ok) return !isDepositor || (takesArguments && movesNothing);
  // Both calls failed. If they failed differently, the account's got further.
  const mayBeAdminFunction = takesArguments && !isDepositor && called.mutability !== 'payable';
  return mayBeAdminFunction && refusalOf(attempt) !== refusalOf(strangerAttempt);
}

export interface RightsQuery {
  profile: Profile;
  accounts: Address[];
  depositors: Set<Address>;
  /** What the contract holds. */
  assets: Asset[];
}

/**
 * Those of the accounts that are seen to have no right in a contract. None where that cannot be
 * tried.
 */
export async function withoutRights(at: Snapshot, query: RightsQuery): Promise<Address[]> {
  const { profile, accounts, depositors, assets } = query;
  if (accounts.length === 0 || profile.functions.length === 0) return [];
  if (!(await supportsOverrides(at))) return [];
  const heldToken = assets.map(({ token }) => token).find(isPresent);
  const addresses = heldToken ? [SOMEONE, heldToken] : [SOMEONE];
  const calls = profile.functions
    .filter((called) => !isReadOnly(called))
    .flatMap((called) => callsOf(called, addresses).map((data) => ({ called, data })));
  if (calls.length === 0) return accounts;

  const watches = assets
    .slice(0, ASSETS_WATCHED)
    .map((asset) => ({ asset, account: profile.address }));
  const trials = [STRANGER, ...accounts].flatMap((from) =>
    calls.map(({ data }) => ({ call: { from, to: profile.address, data, value: 0n }, watches })),
  );
  const results = await tryEach(at, trials);
  const attempts = zip(trials, results).map(([{ call }, result]) => ({
    ...result,
    caller: call.from,
  }));
  const [strangerAttempts = [], ...attemptsByAccount] = chunk(attempts, calls.length);
  const rightless: Address[] = [];
  for (const [account, accountAttempts] of zip(accounts, attemptsByAccount)) {
    const comparisons = zip(accountAttempts, strangerAttempts);
    const hasRight = zip(calls, comparisons).some(([{ called }, [attempt, strangerAttempt]]) =>
      showsRight(called, attempt, strangerAttempt, depositors.has(account)),
    );
    if (!hasRight) rightless.push(account);
  }
  return rightless;
}
