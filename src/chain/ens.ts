import { dnsEncode, ensNormalize, namehash } from 'ethers';
import { type Address, toAddress } from '../model/address';
import { InputError } from '../model/errors';
import { plainText } from '../model/utils/text';
import { asAddress, encodeCall } from './abi';
import { getCode, type Snapshot } from './chain';
import { readData } from './read';

const REGISTRY = toAddress('0x00000000000C2E074eC69A0dFb2997BA6C7d2e1e');

/** Resolves a name on chain only. Resolvers that answer through a web gateway are not followed. */
export async function resolveEns(at: Snapshot, typed: string, where: string): Promise<Address> {
  const refuse = (why: string): InputError =>
    new InputError(`${where}: ${plainText(typed, 80)} does not resolve to an address`, {
      why,
      next: 'Give the address itself.',
    });
  let name: string;
  let encoded: string;
  try {
    name = ensNormalize(typed);
    encoded = dnsEncode(name, 255);
  } catch {
    throw refuse('It is not a valid ENS name.');
  }
  if ((await getCode(at, REGISTRY)) === '0x')
    throw refuse(`Chain ${at.id} has no ENS registry, and a name may mean another account here.`);
  const labels = name.split('.');
  const parents = labels.slice(0, -1).map((_, index) => labels.slice(index).join('.'));
  const replies = await readData(
    at,
    parents.map((parent) => ({ to: REGISTRY, data: encodeCall('resolver(bytes32)', namehash(parent)) })),
  );
  const depth = replies.findIndex(asAddress);
  const resolver = asAddress(replies[depth]);
  if (!resolver) throw refuse('It has no resolver.');
  const question = encodeCall('addr(bytes32)', namehash(name));
  const [plain, wildcard] = await readData(at, [
    { to: resolver, data: question },
    { to: resolver, data: encodeCall('resolve(bytes,bytes)', encoded, question), size: 96 },
  ]);
  const address =
    (depth === 0 ? asAddress(plain) : null) ??
    (wildcard?.length === 194 ? asAddress(`0x${wildcard.slice(130)}`) : null);
  if (!address) throw refuse('Its resolver has no address for it on chain.');
  return address;
}
