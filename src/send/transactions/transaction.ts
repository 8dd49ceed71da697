import { Transaction } from 'ethers';
import {
  type Chain,
  getNonce,
  getReceipt,
  getTransaction,
  nonceAt,
  pin,
  type Snapshot,
} from '../../chain/chain';
import { asRpcError, nullIfRefused } from '../../chain/rpc/rpc-error';
import { type CallRequest, estimateGas, GAS_CAP } from '../../chain/simulate/estimate-gas';
import { type Address, checksum, type Hex, toAddress } from '../../model/address';
import { describeAmount, nativeAsset } from '../../model/asset';
import { StuckFundsError } from '../../model/errors';
import { groupDigits } from '../../model/utils/text';
import type { Signer } from '../../signers/signer';
import type { Signed, Task } from '../../store/journal-format';
import type { Session } from '../session';
import { dataFee, paddedDataFee } from './data-fee';
import { currentFees, type Fees, paddedGas } from './fees';

export function requireSigner({ signer }: Pick<Session, 'signer'>): Signer {
  if (signer) return signer;
  throw new StuckFundsError('a transaction has to be signed, and there is no signer', {
    next: 'Set STUCK_FUNDS_PRIVATE_KEY, or use --keystore, --account, --interactive or --ledger.',
  });
}

/** Returns the account's balance. */
export async function requireGasMoney(
  chain: Chain,
  account: Address,
  needed: bigint,
): Promise<bigint> {
  const balance = BigInt(await chain.rpc.call<Hex>('eth_getBalance', [account, 'latest']));
  if (balance >= needed) return balance;
  const coin = nativeAsset(chain.id);
  throw new StuckFundsError(`${checksum(account)} has too little to pay for gas`, {
    why: `It has ${describeAmount(balance, coin)}, and up to ${describeAmount(needed, coin)} is needed.`,
    next: 'Fund it, and run the command again.',
  });
}

/**
 * A node that lags estimates on state without the step before, so a failed estimate is repeated at
 * the pinned block.
 */
async function estimateAt(
  at: Snapshot,
  from: Address,
  call: CallRequest,
): Promise<number | { problem: string }> {
  const estimate = await estimateGas(at, from, call);
  if (typeof estimate === 'number' || (await pin(at)).block > at.block) return estimate;
  return (await estimateGas(at, from, call, at.tag).catch(nullIfRefused)) ?? estimate;
}

export function refuseOverCap(gas: number, what: string): void {
  if (gas <= GAS_CAP) return;
  throw new StuckFundsError(`one transaction cannot ${what}`, {
    why: `It needs ${groupDigits(gas)} gas, and a transaction may use ${groupDigits(GAS_CAP)} (EIP-7825).`,
    next: 'Do it in parts.',
  });
}

export interface Unsigned extends CallRequest {
  nonce: number;
  gasLimit: bigint;
}

/** The balance is read again only once what is known to be left no longer covers a transaction. */
async function reserveGasMoney(
  { chain, learnt }: Session,
  account: Address,
  { data, gasLimit, value }: Unsigned,
  fees: Fees,
): Promise<void> {
  const feeForData = await dataFee(chain, data);
  const needed = gasLimit * fees.most + feeForData + value;
  let balance = learnt.gasMoney;
  if (balance === undefined || balance < needed) {
    balance = await requireGasMoney(chain, account, needed);
  }
  learnt.gasMoney = balance - needed - paddedDataFee(feeForData);
}

/**
 * Signs, checks who signed, and writes the transaction to the journal. Only then may it be
 * broadcast.
 */
export async function signAndRecord(
  session: Session,
  task: Task,
  unsigned: Unsigned,
  fees: Fees,
  block: number,
  balances?: Signed['balances'],
): Promise<Signed> {
  const { chain, journal } = session;
  const signer = requireSigner(session);
  await reserveGasMoney(session, signer.address, unsigned, fees);
  const { accessList = null } = unsigned;
  const price =
    fees.priority === null
      ? { type: accessList ? 1 : 0, gasPrice: fees.most }
      : { type: 2, maxFeePerGas: fees.most, maxPriorityFeePerGas: fees.priority };
  const transaction = Transaction.from({ ...unsigned, ...price, accessList, chainId: chain.id });
  const raw = await signer.sign(transaction);
  const signed = Transaction.from(raw);
  const isBySigner = toAddress(signed.from ?? '') === signer.address;
  if (!isBySigner || signed.unsignedHash !== transaction.unsignedHash) {
    throw new StuckFundsError(
      `the signature is not that of ${checksum(signer.address)} on this transaction`,
      {
        why: 'Nothing was sent with it.',
        next: 'Check that the device and its account have not changed.',
      },
    );
  }
  const entry: Signed = {
    type: 'signed',
    ...task,
    from: signer.address,
    nonce: unsigned.nonce,
    hash: signed.hash as Hex,
    raw,
    block,
    balances,
  };
  journal.append(entry);
  return entry;
}

/**
 * Signs a call with the signer's nonce at `at`. If the signer has sent anything since the checks at
 * `at`, the nonce clashes.
 */
export async function signCall(
  session: Session,
  at: Snapshot,
  task: Task,
  call: CallRequest,
  expected: number,
  balances?: Signed['balances'],
): Promise<Signed | { problem: string }> {
  const { address } = requireSigner(session);
  const [nonce, pending, estimate, fees] = await Promise.all([
    nonceAt(at, address),
    getNonce(at, address, 'pending'),
    estimateAt(at, address, call),
    currentFees(at, session, session.learnt),
  ]);
  if (pending > nonce) {
    throw new StuckFundsError(`${checksum(address)} has another transaction under way`, {
      why: `Nonce ${nonce} is taken by one that is not part of this plan, and it might move the same funds.`,
      next: 'Wait until it is mined, and run the command again.',
    });
  }
  if (typeof estimate !== 'number') return estimate;
  const wanted = Math.max(Math.ceil(estimate * 1.2), paddedGas(expected));
  const capped = Math.min(wanted, GAS_CAP, fees.blockGasLimit);
  const gasLimit = BigInt(Math.max(estimate, capped));
  const { to, data, value, accessList } = call;
  const unsigned = { to, data, value, accessList, nonce, gasLimit };
  return signAndRecord(session, task, unsigned, fees, at.block, balances);
}

/** What nodes say if they have the transaction already, or another with its nonce. */
const HARMLESS =
  /already ?(known|imported|in (the )?mempool|exists|been used)|known transaction|nonce (is )?too low|oldnonce|stale|replacement|same nonce|higher priority/i;
const UNDERPRICED =
  /underpriced|less than block base fee|below (the )?current base fee|fee ?(cap)? (is )?too low|too low for the next block|(price|tip|fee).* (below|less than|lower than) .*minimum/i;

/**
 * A pool holds one transaction of an EIP-7702 account, and may learn that it was mined later than
 * the receipts do.
 */
const POOL_IS_BEHIND = /(in-flight transaction limit|gapped-nonce tx).* delegated accounts?/i;

export type Broadcast =
  | { kind: 'sent' }
  /** `least` is the least tip, or gas price, that the node says it takes. */
  | { kind: 'underpriced'; least: bigint | undefined }
  /** The node should take the same bytes in a while. */
  | { kind: 'deferred'; said: string };

const SENT: Broadcast = { kind: 'sent' };

/**
 * An RPC error never proves that the transaction was not sent: the reply may be what was lost. So
 * the caller goes on to watch the chain.
 */
export async function broadcast(
  chain: Chain,
  { raw, hash }: Pick<Signed, 'raw' | 'hash'>,
): Promise<Broadcast> {
  try {
    await chain.rpc.call('eth_sendRawTransaction', [raw], { impatient: true });
    return SENT;
  } catch (caught) {
    const error = asRpcError(caught);
    if (error.isOutage || HARMLESS.test(error.said)) return SENT;
    if (POOL_IS_BEHIND.test(error.said)) return { kind: 'deferred', said: error.said };
    const least = /minimum(?: needed| of| is)?:? (\d+)/i.exec(error.said)?.[1];
    if (UNDERPRICED.test(error.said)) {
      return { kind: 'underpriced', least: least ? BigInt(least) : undefined };
    }
    if ((await getTransaction(chain, hash)) ?? (await getReceipt(chain, hash))) return SENT;
    throw new StuckFundsError(`${chain.rpc.label} did not accept the transaction`, {
      why: error.said,
      next: 'Mend the cause and run stuck-funds resume, or give the plan up with stuck-funds resume --abandon.',
    });
  }
}
