import { dnsEncode, ensNormalize, namehash } from 'ethers';
import { type Address, type Hex, toAddress } from '../../model/address';
import { InputError } from '../../model/errors';
import { plainText } from '../../model/utils/text';
import { asAddress, coder, encodeCall, isTrue, selectorOf } from '../abi';
import { getCode, type Snapshot } from '../chain';
import { readData } from '../read';
import { asRpcError } from '../rpc/rpc-error';
import { revertDataOf } from '../simulate/revert';

const UNIVERSAL_RESOLVER = toAddress('0xeEeEEEeE14D718C2B47D9923Deab1335E144EeEe');
const REGISTRY = toAddress('0x00000000000C2E074eC69A0dFb2997BA6C7d2e1e');
const RESOLVE = 'resolve(bytes,bytes)';
const OFFCHAIN_LOOKUP = 'OffchainLookup(address,string[],bytes,bytes4,bytes)';

/** The address, or why there is none. */
type Answer = { address: Address } | { why: string };

const NO_ADDRESS = { why: 'Its resolver has no address for it on chain.' };
const NO_RESOLVER = { why: 'It has no resolver.' };
const OFF_CHAIN = {
  why: 'Its resolver answers through a web gateway, and stuck-funds contacts only the URLs that you give it.',
};

interface Question {
  name: string;
  /** A call of `addr`, and the same inside one of `resolve` (ENSIP-10). */
  plain: Hex;
  wrapped: Hex;
}

function addressIn(reply: Hex | null | undefined): Answer {
  const address = asAddress(reply);
  return address ? { address } : NO_ADDRESS;
}

function unwrapped(reply: Hex): Hex | undefined {
  try {
    return coder.decode(['bytes'], reply)[0];
  } catch {
    return undefined;
  }
}

/** Undefined if `to` answers as a contract without the function does. */
async function askResolve(
  at: Snapshot,
  to: Address,
  { wrapped }: Question,
): Promise<Answer | undefined> {
  try {
    const reply = unwrapped(await at.rpc.call<Hex>('eth_call', [{ to, data: wrapped }, at.tag]));
    return reply === undefined ? undefined : addressIn(reply);
  } catch (caught) {
    const error = asRpcError(caught);
    if (error.kind !== 'revert') throw error;
    const data = revertDataOf(error) ?? '0x';
    if (data.startsWith(selectorOf(OFFCHAIN_LOOKUP))) return OFF_CHAIN;
    if (data.startsWith(selectorOf('ResolverNotFound(bytes)'))) return NO_RESOLVER;
    return data === '0x' ? undefined : NO_ADDRESS;
  }
}

/**
 * For a chain with no Universal Resolver. A resolver that has `resolve` may keep a stale answer
 * under `addr`.
 */
async function askRegistry(at: Snapshot, question: Question): Promise<Answer> {
  if ((await getCode(at, REGISTRY)) === '0x') {
    return { why: `Chain ${at.id} has no ENS registry, and a name may mean another account here.` };
  }
  const labels = question.name.split('.');
  const parents = labels.slice(0, -1).map((_, index) => labels.slice(index).join('.'));
  const reads = parents.map((parent) => ({
    to: REGISTRY,
    data: encodeCall('resolver(bytes32)', namehash(parent)),
  }));
  const replies = await readData(at, reads);
  const depth = replies.findIndex(asAddress);
  const to = asAddress(replies[depth]);
  if (!to) return NO_RESOLVER;
  const [answer, [isExtended, plain]] = await Promise.all([
    askResolve(at, to, question),
    readData(at, [
      { to, data: encodeCall('supportsInterface(bytes4)', selectorOf(RESOLVE)) },
      { to, data: question.plain },
    ]),
  ]);
  if (answer) return answer;
  if (depth > 0 || isTrue(isExtended)) return NO_ADDRESS;
  return addressIn(plain);
}

function questionOf(typed: string): Question | undefined {
  try {
    const name = ensNormalize(typed);
    const plain = encodeCall('addr(bytes32)', namehash(name));
    return { name, plain, wrapped: encodeCall(RESOLVE, dnsEncode(name, 255), plain) };
  } catch {
    return undefined;
  }
}

async function ask(at: Snapshot, typed: string): Promise<Answer> {
  const question = questionOf(typed);
  if (!question) return { why: 'It is not a valid ENS name.' };
  // Names move out of the old registry, which goes on giving what it last knew.
  if ((await getCode(at, UNIVERSAL_RESOLVER)) === '0x') return askRegistry(at, question);
  return (await askResolve(at, UNIVERSAL_RESOLVER, question)) ?? NO_ADDRESS;
}

/** Resolves a name on chain only. */
export async function resolveEns(at: Snapshot, typed: string, where: string): Promise<Address> {
  const answer = await ask(at, typed);
  if ('address' in answer) return answer.address;
  throw new InputError(`${where}: ${plainText(typed, 80)} does not resolve to an address`, {
    why: answer.why,
    next: 'Give the address itself.',
  });
}
