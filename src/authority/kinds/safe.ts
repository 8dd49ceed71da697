// A Safe, from version 1.1.1 on.
import { id } from 'ethers';
import { asNumber, asWords, selectorOf } from '../../chain/abi';
import type { Message } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { contractsAmong } from '../../chain/contracts-among';
import { type Address, addressOfWord, checksum, ZERO } from '../../model/address';
import { type Authority, authoritiesBehind, type Safe } from '../../model/authority';
import { type Acting, callTo, type Operation, type Stage } from '../admin-operation';
import type { CarriedOperation } from '../carried-calls';
import { callsIn, type SafeContent } from '../multi-send';
import {
  approvalBy,
  execCall,
  executedBy,
  hashesOf,
  readNonce,
  type SafeTransaction,
} from '../safe-transaction';
import type { AuthorityKind } from './authority-kind';

/**
 * For an owner who meets the threshold alone. The Safe takes the owner's own call as its approval.
 */
export function soleOwnerOperation({ address }: Safe, by: Authority, call: Message): Operation {
  const sent = execCall(address, { ...call, operation: 0 }, [approvalBy(by.address)]);
  return {
    name: 'The transaction',
    contract: address,
    isBegun: false,
    stages: [{ name: 'execute', by, call: sent }],
  };
}

export interface SafeOperation extends Operation {
  transaction: SafeTransaction;
}

/** Each owner approves on chain, and then anyone executes. The nonce lets that happen once. */
export async function safeOperation(
  { at, prefer, takeNumber }: Acting,
  wallet: Safe,
  content: SafeContent,
): Promise<SafeOperation> {
  const { address, threshold } = wallet;
  const transaction = {
    ...content,
    safe: address,
    nonce: (await readNonce(at, address)) + takeNumber(address),
  };
  const { hash } = await hashesOf(at, transaction);
  const owners = prefer(authoritiesBehind(wallet)).slice(0, threshold);
  const note = `It is bound to the Safe's nonce ${transaction.nonce}, and lapses if another transaction takes that.`;
  const approvals = owners.map(
    (by): Stage => ({
      name: 'approve',
      by,
      call: callTo(address, 'approveHash(bytes32)', hash),
      note,
    }),
  );
  const signatures = owners.map((owner) => approvalBy(owner.address));
  const call = execCall(address, transaction, signatures);
  const stages = [...approvals, { name: 'execute', by: null, call }];
  return {
    name: `Transaction ${transaction.nonce}`,
    contract: address,
    isBegun: false,
    stages,
    transaction,
  };
}

function gasRefundOf({ gasTerms }: SafeContent): string | undefined {
  if (!gasTerms) return undefined;
  const [, , gasPrice, gasToken, refundReceiver] = gasTerms;
  if (gasPrice === 0n) return undefined;
  const payee = refundReceiver === ZERO ? 'whoever executes it' : checksum(refundReceiver);
  const asset = gasToken === ZERO ? 'the native coin' : checksum(gasToken);
  return `pays ${payee} for gas, at ${gasPrice} base units of ${asset} for each unit`;
}

/**
 * The transaction is named by its content, since the call that executes it does not give its nonce.
 */
export async function carriedBySafe(
  at: Snapshot,
  by: Address,
  content: SafeContent,
): Promise<CarriedOperation> {
  const { to, value, data, operation } = content;
  const name = `Transaction ${id([to, value, data, operation].join())}`;
  return {
    name,
    stage: 'execute',
    by,
    calls: await callsIn(at, content),
    also: gasRefundOf(content),
    safeContent: content,
  };
}

export const safe: AuthorityKind<Safe> = {
  reads: (to) => [
    { to, data: selectorOf('getThreshold()') },
    { to, data: selectorOf('getOwners()'), size: 4096 },
  ],
  async recognise({ at, address, replies: [needed, listed], resolve }): Promise<Safe | undefined> {
    const threshold = Number(asNumber(needed));
    const owners = asWords(listed)?.map(addressOfWord);
    if (!owners || !(threshold > 0) || threshold > owners.length) return undefined;
    const contracts = await contractsAmong(at, owners);
    const wallet: Safe = { kind: 'safe', address, threshold, owners };
    if (contracts.length === 0) return wallet;
    return { ...wallet, contractOwners: await Promise.all(contracts.map(resolve)) };
  },
  async carried(reading, { address }, { data }): Promise<CarriedOperation | undefined> {
    const content = executedBy(data);
    return content && carriedBySafe(reading.at, address, content);
  },
  isWallet: () => true,
  walletGetter: 'getThreshold()',
  removalEvent: 'RemovedOwner(address)',
};
