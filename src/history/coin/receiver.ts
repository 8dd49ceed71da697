// What a contract does with a plain payment of the native coin. Gas cannot tell: under EIP-8037 new
// storage is paid for from gas that `gasleft()` does not show. So the payment is tried on code that
// fails where it would store or log.

import { askContract } from '../../chain/ask-contract';
import { quantity, type Snapshot } from '../../chain/chain';
import { OPCODE_GROUPS, withoutOpcodes } from '../../chain/code/bytecode';
import type { CodeProfile } from '../../chain/code/code-profile';
import { doesNothingWhenPaid } from '../../chain/code/plain-payment';
import type { StateOverrides } from '../../chain/read';
import { supportsOverrides } from '../../chain/simulate/state-overrides';
import { callIfOffered } from '../../chain/traces';
import { type Hex, toAddress } from '../../model/address';
import { min, zip } from '../../model/utils/collections';

export interface Receiver {
  /** The contract changes its storage or calls out, so a plain payment is a deposit. */
  records: boolean;
  logs: boolean;
  /** The contract refuses a plain payment today, so those that it took may have been expected. */
  refuses: boolean;
  /** The contract takes a payment with any calldata, and does nothing with it. */
  ignoresData: boolean;
  /** Nothing can be simulated, and the contract's code does not show that it ignores the coin. */
  mayCount: boolean;
}

const PAYER = toAddress('0x5afe00000000000000000000000000000000fee5');
const ONE_COIN = 10n ** 18n;
const SSTORE = 0x55;
const CALLS = OPCODE_GROUPS.storeOrCall.filter((opcode) => opcode !== SSTORE);
const NO_FUNCTION = '0x5afe5afe';
/**
 * A transaction that pays and logs stays below this, even through a proxy; one that makes a storage
 * entry does not.
 */
const RECORDING_GAS = 42_000;

/**
 * Overrides that make the contract's code fail at `opcodes`. The last code behind a proxy fails at
 * `inLast` too.
 */
function failingAt(
  { codeAddresses, codes }: CodeProfile,
  opcodes: number[],
  inLast: number[] = [],
): StateOverrides {
  const overrides: StateOverrides = {};
  for (const [index, [address, original]] of zip(codeAddresses, codes).entries()) {
    const isLast = index === codes.length - 1;
    const code = withoutOpcodes(original, isLast ? [...opcodes, ...inLast] : opcodes);
    if (code) overrides[address] = { code };
  }
  return overrides;
}

const paymentOf = ({ address }: CodeProfile, data: Hex): Record<string, Hex> => ({
  from: PAYER,
  to: address,
  data,
  value: quantity(ONE_COIN),
});
const FUNDED_PAYER: StateOverrides = { [PAYER]: { balance: quantity(ONE_COIN * ONE_COIN) } };

type AccountChanges = Record<string, { balance?: Hex; storage?: Record<Hex, Hex> } | undefined>;

/**
 * A guard against reentrancy stores, and puts back what was there. Only a trace shows that a
 * payment which makes no call leaves all storage as it was.
 */
async function leavesNoRecord(at: Snapshot, profile: CodeProfile): Promise<boolean> {
  if (at.lacks.has('debug_traceTransaction')) return false;
  const stateOverrides = { ...failingAt(profile, CALLS, OPCODE_GROUPS.delegate), ...FUNDED_PAYER };
  const options = { tracer: 'prestateTracer', tracerConfig: { diffMode: true }, stateOverrides };
  const params = [paymentOf(profile, '0x'), at.tag, options];
  const changes = await callIfOffered<{ pre?: AccountChanges; post?: AccountChanges }>(
    at,
    'debug_traceCall',
    params,
  );
  const before = changes?.pre?.[profile.address];
  const after = changes?.post?.[profile.address];
  const hasArrived = BigInt(after?.balance ?? 0) - BigInt(before?.balance ?? 0) === ONE_COIN;
  const changedSlots = Object.keys({ ...before?.storage, ...after?.storage });
  return hasArrived && changedSlots.length === 0;
}

async function simulate(at: Snapshot, profile: CodeProfile): Promise<Receiver> {
  // The payer has no code, since some contracts take payments only from keys.
  const takes = async (data: Hex, overrides: StateOverrides = {}): Promise<boolean> => {
    const params = [paymentOf(profile, data), at.tag, { ...overrides, ...FUNDED_PAYER }];
    return (await askContract(at, params)) !== null;
  };
  // A proxy has to delegate; the code behind it would do so only to have a library act for it.
  const inert = failingAt(profile, OPCODE_GROUPS.storeOrCall, OPCODE_GROUPS.delegate);
  const [accepts, acceptsWhenInert, acceptsWhenSilent, ignoresData] = await Promise.all([
    takes('0x'),
    takes('0x', inert),
    takes('0x', failingAt(profile, OPCODE_GROUPS.log)),
    takes(NO_FUNCTION, inert),
  ]);
  return {
    records: accepts && !acceptsWhenInert && !(await leavesNoRecord(at, profile)),
    logs: accepts && !acceptsWhenSilent,
    refuses: !accepts,
    ignoresData,
    mayCount: false,
  };
}

/** A splitter takes a payment in silence, and shares out its balance later. */
function ignoresCoin({ codes }: CodeProfile): boolean {
  const readsBalance = codes.some(
    (code) => withoutOpcodes(code, OPCODE_GROUPS.balance) !== undefined,
  );
  return !readsBalance && doesNothingWhenPaid(codes.at(-1) ?? '0x');
}

/**
 * Without state overrides the only payer known to have the coin is the contract itself. An estimate
 * counts all gas.
 */
async function estimate(at: Snapshot, profile: CodeProfile, balance: bigint): Promise<Receiver> {
  const payment = {
    from: profile.address,
    to: profile.address,
    value: quantity(min(balance, ONE_COIN)),
  };
  const gas = await askContract(at, [payment], 'eth_estimateGas');
  const records = Number(gas) > RECORDING_GAS;
  return {
    records,
    logs: false,
    refuses: gas === null,
    ignoresData: false,
    mayCount: !ignoresCoin(profile),
  };
}

export async function readReceiver(
  at: Snapshot,
  profile: CodeProfile,
  balance: bigint,
): Promise<Receiver> {
  if (await supportsOverrides(at)) return simulate(at, profile);
  return estimate(at, profile, balance);
}
