// What a Safe's owners sign, and the call that executes it.
import { concat, keccak256 } from 'ethers';
import { argumentsOf, asNumber, encodeCall, selectorOf, topicOf } from '../chain/abi';
import type { Message } from '../chain/assets';
import { memoize, type Snapshot } from '../chain/chain';
import { readData } from '../chain/read';
import { type Address, checksum, type Hex, toAddress, wordOf, ZERO } from '../model/address';
import { StuckFundsError } from '../model/errors';
import { callTo } from './admin-operation';
import { callOfArguments } from './carried-calls';

/** The five fields by which a Safe limits the gas of its call, and pays someone for it. */
export type GasTerms = [
  safeTxGas: bigint,
  baseGas: bigint,
  gasPrice: bigint,
  gasToken: Address,
  refundReceiver: Address,
];

export interface SafeTransaction extends Message {
  safe: Address;
  /** 1 delegates, which is done only to MultiSend. */
  operation: 0 | 1;
  nonce: number;
  /** Only in someone else's transaction. This tool leaves them all zero. */
  gasTerms?: GasTerms | undefined;
}

export interface OwnerSignature {
  owner: Address;
  signature: Hex;
}

const EXEC_TRANSACTION =
  'execTransaction(address,uint256,bytes,uint8,uint256,uint256,uint256,address,address,bytes)';
const SAFE_TX =
  'SafeTx(address to,uint256 value,bytes data,uint8 operation,uint256 safeTxGas,uint256 baseGas,uint256 gasPrice,address gasToken,address refundReceiver,uint256 nonce)';
const NO_GAS_TERMS: GasTerms = [0n, 0n, 0n, ZERO, ZERO];

export async function readNonce(at: Snapshot, safe: Address): Promise<number> {
  const [reply] = await readData(at, [{ to: safe, data: selectorOf('nonce()') }]);
  return Number(asNumber(reply));
}

/** The parts of an EIP-712 hash, which a Ledger is given and shows. */
export interface SafeHashes {
  domainHash: Hex;
  messageHash: Hex;
  hash: Hex;
}

/**
 * Computed here, and accepted only if the Safe computes the same. Before 1.3.0 its domain has no
 * chain id.
 */
export async function hashesOf(at: Snapshot, transaction: SafeTransaction): Promise<SafeHashes> {
  const { safe, to, value, data, operation, nonce, gasTerms = NO_GAS_TERMS } = transaction;
  const hashOf = (...words: (Hex | bigint | number)[]): Hex =>
    keccak256(`0x${words.map((word) => wordOf(BigInt(word))).join('')}`);
  const messageHash = hashOf(
    topicOf(SAFE_TX),
    to,
    value,
    keccak256(data),
    operation,
    ...gasTerms,
    nonce,
  );
  const domains = [
    hashOf(topicOf('EIP712Domain(uint256 chainId,address verifyingContract)'), at.id, safe),
    hashOf(topicOf('EIP712Domain(address verifyingContract)'), safe),
  ];
  const signature =
    'getTransactionHash(address,uint256,bytes,uint8,uint256,uint256,uint256,address,address,uint256)';
  const asked = encodeCall(signature, to, value, data, operation, ...gasTerms, nonce);
  const safesHash = await memoize(at, `safe hash ${safe} ${messageHash}`, () =>
    at.rpc.call<Hex>('eth_call', [{ to: safe, data: asked }, at.tag]),
  );
  const domainHash = domains.find(
    (domain) => keccak256(concat(['0x1901', domain, messageHash])) === safesHash,
  );
  if (domainHash) return { domainHash, messageHash, hash: safesHash };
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
  { to, value, data, operation, gasTerms = NO_GAS_TERMS }: Omit<SafeTransaction, 'safe' | 'nonce'>,
  signatures: OwnerSignature[],
): Message {
  const sorted = signatures
    .toSorted((a, b) => (a.owner < b.owner ? -1 : 1))
    .map(({ signature }) => signature);
  return callTo(safe, EXEC_TRANSACTION, to, value, data, operation, ...gasTerms, concat(sorted));
}

/** The transaction that a call to `execTransaction` executes. */
export function executedBy(data: Hex): Omit<SafeTransaction, 'safe' | 'nonce'> | undefined {
  const fields = argumentsOf(EXEC_TRANSACTION, data);
  if (!fields) return undefined;
  const [safeTxGas, baseGas, gasPrice, gasToken, refundReceiver] = fields.slice(4) as GasTerms;
  const gasTerms: GasTerms = [
    safeTxGas,
    baseGas,
    gasPrice,
    toAddress(gasToken),
    toAddress(refundReceiver),
  ];
  return { ...callOfArguments(fields), operation: fields[3] === 0n ? 0 : 1, gasTerms };
}
