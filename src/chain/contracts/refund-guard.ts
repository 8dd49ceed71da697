// The contract that keeps a batch or a proposal from paying twice. It stands at the same address on
// every chain.
import { concat, getCreate2Address, keccak256, ZeroHash } from 'ethers';
import { type Address, CREATE2_DEPLOYER, type Hex, toAddress } from '../../model/address';
import { asNumber, coder, encodeCall } from '../abi';
import type { Message } from '../assets';
import { getCode, type Snapshot } from '../chain';
import { readData } from '../read';
import { nullIfRefused } from '../rpc/rpc-error';
import { shippedArtifact } from './artifacts';

const ADVANCE = 'advance((bytes32,uint256,uint256)[])';

export interface Advance {
  lot: Hex;
  seen: bigint;
  next: bigint;
}

export function guardAddress(): Address {
  const codeHash = keccak256(shippedArtifact('RefundGuard').bytecode);
  return toAddress(getCreate2Address(CREATE2_DEPLOYER, ZeroHash, codeHash));
}

/** Anyone can make this call, any number of times. */
export function installCall(): Message {
  const deployment = concat([ZeroHash, shippedArtifact('RefundGuard').bytecode]);
  const args = coder.encode(['address', 'bytes'], [guardAddress(), deployment]);
  const data = concat([ZeroHash, shippedArtifact('RefundGuardInstaller').bytecode, args]);
  return { to: CREATE2_DEPLOYER, value: 0n, data };
}

export function advanceCall(advances: Advance[]): Message {
  const tuples = advances.map(({ lot, seen, next }) => [lot, seen, next]);
  return { to: guardAddress(), value: 0n, data: encodeCall(ADVANCE, tuples) };
}

/** Whether a call can do nothing but install the guard, or change its caller's totals there. */
export function isGuardCall({ to, value, data }: Message): boolean {
  if (value !== 0n) return false;
  return to === CREATE2_DEPLOYER ? data === installCall().data : to === guardAddress();
}

export async function guardState(at: Snapshot): Promise<'deployed' | 'deployable' | 'unavailable'> {
  if ((await getCode(at, guardAddress())) !== '0x') return 'deployed';
  const { to, data } = installCall();
  const created = await at.rpc
    .call<Hex>('eth_call', [{ to, data }, at.tag], { impatient: true })
    .catch(nullIfRefused);
  return created && created !== '0x' ? 'deployable' : 'unavailable';
}

export async function readTotals(
  at: Snapshot,
  asked: { caller: Address; lot: Hex }[],
): Promise<(bigint | null)[]> {
  const to = guardAddress();
  const reads = asked.map(({ caller, lot }) => ({
    to,
    data: encodeCall('totalOf(address,bytes32)', caller, lot),
  }));
  return (await readData(at, reads)).map(asNumber);
}
