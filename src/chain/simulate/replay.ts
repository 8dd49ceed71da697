// Where an endpoint has no traces, running a transaction again shows whether it calls a contract.
import { type Address, type Hex, toAddress } from '../../model/address';
import type { Asset } from '../../model/asset';
import { StuckFundsError } from '../../model/errors';
import type { RpcTransaction, Snapshot } from '../chain';
import { stateAt } from '../old-state';
import type { StateOverrides } from '../read';
import { RpcError } from '../rpc/rpc-error';
import { changeOf, type ProbeResult, tryEach } from './probe';
import { supportsOverrides } from './state-overrides';

const GAS = 8_000_000;
/**
 * A hook that is answered costs a little more or less than the real one; any other call burns far
 * more than this.
 */
const GAS_SLACK = 2000;

/**
 * Code that answers these selectors with themselves, as a token's hooks want, and burns all gas on
 * any other call.
 */
function tripwire(answered: Hex[]): Hex {
  const answer = (7 + 10 * answered.length).toString(16).padStart(2, '0');
  const dispatch = answered.map((selector) => `8063${selector.slice(2)}1460${answer}57`).join('');
  return `0x60003560e01c${dispatch}fe5b60e01b60005260206000f3`;
}

/**
 * Whether a transaction that brought `asset` to `holder` calls it, the `harmless` hooks aside. Null
 * if the endpoint lacks the state before its block, or the transaction does not do the same there.
 */
export async function callsHolder(
  at: Snapshot,
  tx: RpcTransaction,
  { asset, account: holder }: { asset: Asset; account: Address },
  harmless: Hex[],
): Promise<boolean | null> {
  if (!tx.to || !tx.blockNumber || !(await supportsOverrides(at))) return null;
  const before = stateAt(at, Number(tx.blockNumber) - 1);
  const call = {
    from: toAddress(tx.from),
    to: toAddress(tx.to),
    data: tx.input,
    value: BigInt(tx.value),
  };
  const run = async (overrides: StateOverrides): Promise<ProbeResult | undefined> => {
    const trial = { call, watches: [{ asset, account: holder }] };
    const options = { gasPerCall: GAS, overrides };
    const results = await tryEach(before, [trial], options).catch(undefinedIfRefused);
    return results?.[0];
  };
  const [real, tripped] = await Promise.all([
    run({}),
    run({ [holder]: { code: tripwire(harmless) } }),
  ]);
  const arrives = (result: ProbeResult): boolean => result.ok && (changeOf(result, 0) ?? 0n) > 0n;
  if (!real || !tripped || !arrives(real)) return null;
  // An account may swallow the failure of a call, so the gas that was burnt is what shows that the
  // holder was called.
  return !arrives(tripped) || tripped.gasUsed > real.gasUsed + GAS_SLACK;
}

function undefinedIfRefused(error: unknown): undefined {
  if (!(error instanceof StuckFundsError)) throw error;
  if (error instanceof RpcError && error.isOutage) throw error;
  return undefined;
}
