// What a Safe's owners sign, and the call that executes it.
import { concat, keccak256, solidityPacked } from 'ethers';
import { asNumber, coder, encodeCall, selectorOf, topicOf } from '../chain/abi';
import type { Message } from '../chain/assets';
import { getCode, memoize, type Snapshot } from '../chain/chain';
import { readData } from '../chain/read';
import { type Address, checksum, type Hex, toAddress, wordOf, ZERO } from '../model/address';
import { StuckFundsError } from '../model/errors';
import { zip } from '../model/utils/collections';
import { callTo } from './operation';

/** It never has the Safe pay for gas, so the five fields for that are always zero. */
export interface SafeTransaction extends Message {
  safe: Address;
  /** 1 delegates, which is done only to MultiSend. */
  operation: 0 | 1;
  nonce: number;
}

export interface OwnerSignature {
  owner: Address;
  signature: Hex;
}

export const EXEC_TRANSACTION =
  'execTransaction(address,uint256,bytes,uint8,uint256,uint256,uint256,address,address,bytes)';
const SAFE_TX =
  'SafeTx(address to,uint256 value,bytes data,uint8 operation,uint256 safeTxGas,uint256 baseGas,uint256 gasPrice,address gasToken,address refundReceiver,uint256 nonce)';
const NO_REFUND = [0, 0, 0, ZERO, ZERO];

export async function readNonce(at: Snapshot, safe: Address): Promise<number> {
  return Number(asNumber((await readData(at, [{ to: safe, data: selectorOf('nonce()') }]))[0]));
}

/** The parts of an EIP-712 hash, which a Ledger is given and shows. */
export interface SafeHashes {
  domainHash: Hex;
  messageHash: Hex;
  hash: Hex;
}

/** Computed here, and accepted only if the Safe computes the same. Before 1.3.0 its domain has no chain id. */
export async function hashesOf(at: Snapshot, transaction: SafeTransaction): Promise<SafeHashes> {
  const { safe, to, value, data, operation, nonce } = transaction;
  const hashOf = (...words: (Hex | bigint | number)[]): Hex =>
    keccak256(`0x${words.map((word) => wordOf(BigInt(word))).join('')}`);
  const messageHash = hashOf(topicOf(SAFE_TX), to, value, keccak256(data), operation, ...NO_REFUND, nonce);
  const domains = [
    hashOf(topicOf('EIP712Domain(uint256 chainId,address verifyingContract)'), at.id, safe),
    hashOf(topicOf('EIP712Domain(address verifyingContract)'), safe),
  ];
  const signature = 'getTransactionHash(address,uint256,bytes,uint8,uint256,uint256,uint256,address,address,uint256)';
  const asked = encodeCall(signature, to, value, data, operation, ...NO_REFUND, nonce);
  const own = await memoize(at, `safe hash ${safe} ${messageHash}`, () =>
    at.rpc.call<Hex>('eth_call', [{ to: safe, data: asked }, at.tag]),
  );
  const domainHash = domains.find((domain) => keccak256(concat(['0x1901', domain, messageHash])) === own);
  if (domainHash) return { domainHash, messageHash, hash: own };
  throw new StuckFundsError(`Safe ${checksum(safe)} hashes its transactions in an unknown way`, {
    why: 'Safes from version 1.1.1 on are supported.',
    next: "Use --safe-batch, and load that file in the Safe's Transaction Builder.",
  });
}

/** With v = 1, it stands for an owner who sends the transaction or has approved its hash. */
export const approvalBy = (owner: Address): OwnerSignature => ({
  owner,
  signature: `0x${wordOf(owner)}${wordOf(0)}01`,
});

export function execCall(
  safe: Address,
  { to, value, data, operation }: Omit<SafeTransaction, 'safe' | 'nonce'>,
  signatures: OwnerSignature[],
): Message {
  const sorted = signatures.toSorted((a, b) => (a.owner < b.owner ? -1 : 1)).map(({ signature }) => signature);
  return callTo(safe, EXEC_TRANSACTION, to, value, data, operation, ...NO_REFUND, concat(sorted));
}

/** Safe's published deployments of MultiSend, newest first. The build reads them from @safe-global/safe-deployments. */
declare const MULTI_SENDS: { address: string; codeHash: Hex }[];

/** Those that stand on this chain with the published code. */
export function multiSendsOf(at: Snapshot): Promise<Address[]> {
  return memoize(at, 'multi-sends', async () => {
    const addresses = MULTI_SENDS.map(({ address }) => toAddress(address));
    const codes = await Promise.all(addresses.map((address) => getCode(at, address)));
    return zip(MULTI_SENDS, codes).flatMap(([{ address, codeHash }, code]) =>
      keccak256(code) === codeHash ? [toAddress(address)] : [],
    );
  });
}

const MULTI_SEND = 'multiSend(bytes)';
/** Well under what one transaction may use (EIP-7825), and what a node passes on. */
const GAS_PER_TRANSACTION = 10_000_000;
const DIGITS_PER_TRANSACTION = 2 * 100_000;

export type Content = Omit<SafeTransaction, 'safe' | 'nonce'> & { calls: number };

/** Where a Safe keeps the address of a contract that checks its transactions. */
const SAFE_GUARD_SLOT = topicOf('guard_manager.guard.address');

/** Whether one call can be turned into several. A Safe that has its transactions checked may be refused MultiSend. */
export function canAddCalls(at: Snapshot, safe: Address): Promise<boolean> {
  return memoize(at, `adds calls ${safe}`, async () => {
    const checker = await at.rpc.call<Hex>('eth_getStorageAt', [safe, SAFE_GUARD_SLOT, at.tag]);
    return BigInt(checker === '0x' ? 0 : checker) === 0n && (await multiSendsOf(at)).length > 0;
  });
}

function inGroups<Call extends Message & { gas?: number }>(calls: Call[]): Call[][] {
  const groups: Call[][] = [];
  let gas = 0;
  let digits = 0;
  for (const call of calls) {
    const ownGas = call.gas ?? 100_000;
    const ownDigits = call.data.length + 170;
    const last = groups.at(-1);
    if (last && gas + ownGas <= GAS_PER_TRANSACTION && digits + ownDigits <= DIGITS_PER_TRANSACTION) {
      last.push(call);
      gas += ownGas;
      digits += ownDigits;
    } else {
      groups.push([call]);
      gas = ownGas;
      digits = ownDigits;
    }
  }
  return groups;
}

/**
 * As few transactions as make these calls in order: one for each, on a chain with no MultiSend.
 * `ending` gives the calls with which each has to end, where it can.
 */
export async function contentsFor<Call extends Message & { gas?: number }>(
  at: Snapshot,
  safe: Address,
  calls: Call[],
  ending: (group: Call[]) => Message[] = () => [],
): Promise<Content[]> {
  const [multiSend] = await multiSendsOf(at);
  const mayAdd = await canAddCalls(at, safe);
  const groups = multiSend ? inGroups(calls) : calls.map((call) => [call]);
  return groups.map((group): Content => {
    const all = group.length > 1 || mayAdd ? [...group, ...ending(group)] : group;
    const [{ to, value, data }] = all as [Message];
    if (!multiSend || all.length === 1) return { to, value, data, operation: 0, calls: 1 };
    return {
      to: multiSend,
      value: 0n,
      data: encodeCall(MULTI_SEND, packCalls(all)),
      operation: 1,
      calls: group.length,
    };
  });
}

const packCalls = (calls: Message[]): Hex =>
  concat(
    calls.map(({ to, value, data }) =>
      solidityPacked(['uint8', 'address', 'uint256', 'uint256', 'bytes'], [0, to, value, data.length / 2 - 1, data]),
    ),
  );

/** The plain calls that a transaction makes. Undefined if it delegates to other code, or has MultiSend do more. */
export async function callsIn(
  at: Snapshot,
  { to, value, data, operation }: SafeTransaction,
): Promise<Message[] | undefined> {
  if (operation === 0) return [{ to, value, data }];
  if (!(await multiSendsOf(at)).includes(to)) return undefined;
  try {
    const calls: Message[] = [];
    for (let rest: string = coder.decode(['bytes'], `0x${data.slice(10)}`)[0].slice(2); rest; ) {
      const end = 170 + 2 * Number(`0x${rest.slice(106, 170)}`);
      calls.push({
        to: toAddress(`0x${rest.slice(2, 42)}`),
        value: BigInt(`0x${rest.slice(42, 106)}`),
        data: `0x${rest.slice(170, end)}`,
      });
      rest = rest.slice(end);
    }
    return encodeCall(MULTI_SEND, packCalls(calls)) === data ? calls : undefined;
  } catch {
    return undefined;
  }
}
