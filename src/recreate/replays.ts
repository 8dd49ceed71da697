// A transaction that names no chain is valid on every one, so anyone can send its signed bytes
// again.
import { Transaction } from 'ethers';
import { getCode, getNonce, type RpcTransaction, type Snapshot } from '../chain/chain';
import { bisect } from '../chain/logs/page-blocks';
import { nullIfRefused } from '../chain/rpc/rpc-error';
import { getBlockTransactions } from '../chain/transactions';
import { type Address, type Hex, toAddress } from '../model/address';
import { createAddress } from '../model/create-address';
import { findRecipe } from './find-recipe';
import { Obstacle } from './obstacle';

interface SignedFields extends RpcTransaction {
  gas?: Hex;
  gasPrice?: Hex;
  v?: Hex;
  r?: Hex;
  s?: Hex;
}

/** The `v` of a signature that names no chain. EIP-155 puts the chain's id into any other. */
const UNPROTECTED_V = [27, 28];

/** A transaction's signed bytes, if it names no chain and moves no coin. */
export function replayableBytes(transaction: SignedFields): Hex | undefined {
  const { hash, to, input, nonce, value, gas, gasPrice, v, r, s } = transaction;
  if (!UNPROTECTED_V.includes(Number(v)) || BigInt(value) !== 0n || !r || !s) return undefined;
  const word = (hex: Hex): Hex => `0x${hex.slice(2).padStart(64, '0')}`;
  const fields = {
    type: 0,
    chainId: 0,
    to,
    data: input,
    nonce: Number(nonce),
    gasLimit: gas ?? 0,
    gasPrice: gasPrice ?? 0,
  };
  try {
    const signed = Transaction.from({
      ...fields,
      signature: { r: word(r), s: word(s), v: Number(v) },
    });
    return signed.hash === hash ? signed.serialized : undefined;
  } catch {
    // A signature from before 2016 may be of a form that no chain takes now.
    return undefined;
  }
}

/**
 * What a key sent at home with a nonce, no later than `block`. Without old state only a creation
 * can be found.
 */
export async function sentWithNonce(
  home: Snapshot,
  key: Address,
  nonce: number,
  block: number,
): Promise<RpcTransaction> {
  const created = createAddress(key, nonce);
  if ((await getCode(home, created)) !== '0x') return (await findRecipe(home, created)).transaction;
  const isUsed = async (at: number): Promise<boolean> => (await getNonce(home, key, at)) > nonce;
  const minedIn = await bisect(0, block, isUsed).catch(nullIfRefused);
  const transactions = minedIn === null ? null : await getBlockTransactions(home, minedIn);
  const withNonce = transactions?.find(
    (sent) => toAddress(sent.from) === key && Number(sent.nonce) === nonce,
  );
  if (withNonce) return withNonce;
  throw new Obstacle(
    'unknown',
    `What a needed deployer sent with nonce ${nonce} was not found at home.`,
    { next: 'Give --home an endpoint with old state.' },
  );
}
