import { asNumber, selectorOf } from '../../chain/abi';
import { getCode, type Snapshot } from '../../chain/chain';
import { codeFacts } from '../../chain/code/bytecode';
import { interfaceOf } from '../../chain/code/contract-interface';
import { readFungible } from '../../chain/metadata';
import { readData } from '../../chain/read';
import { collectionKind, multiTokenStandard } from '../../holdings/nft-collections';
import { type Address, checksum, wordOf } from '../../model/address';
import type { Asset } from '../../model/asset';
import { InputError } from '../../model/errors';

/** An ERC-20, or a whole collection of ERC-721s. */
export interface CensusToken extends Asset {
  token: Address;
  /** Null if the token does not say. */
  supply: bigint | null;
}

const WAYS_TO_SEND = [
  'transfer(address,uint256)',
  'transferFrom(address,address,uint256)',
  'transferPunk(address,uint256)',
  'send(address,uint256,bytes)',
];

/**
 * A staking pool keeps balances too, but has no function that sends them. Code that shows no
 * functions, or delegates further, may have one.
 */
async function mayBeSent(at: Snapshot, token: Address): Promise<boolean> {
  const { functions, codes, has } = await interfaceOf(at, token);
  if (functions.length === 0) return true;
  return codeFacts(codes.at(-1) ?? '0x').delegates || WAYS_TO_SEND.some(has);
}

async function refusalOf(at: Snapshot, token: Address): Promise<InputError> {
  const name = checksum(token);
  if ((await getCode(at, token)) === '0x') {
    return new InputError(`there is no contract at ${name} on chain ${at.id}`, {
      next: "Check the token's address, and that the endpoint serves its network.",
    });
  }
  if (await multiTokenStandard(at, token)) {
    return new InputError(`${name} keeps a balance for each id, so it has no one total`, {
      why: 'A census is of an ERC-20 or an ERC-721.',
      next: "Leave out --everywhere, and give an explorer's list of its holders as --address-list.",
    });
  }
  return new InputError(`${name} is not a token`, {
    why: 'It does not keep balances that can be transferred.',
    next: `Give the token's address. To see what is stuck in this contract: stuck-funds scan ${name}`,
  });
}

/** Throws an `InputError` unless the address is a token whose holders can be counted. */
export async function readCensusToken(at: Snapshot, token: Address): Promise<CensusToken> {
  const [replies, fungible, isSendable] = await Promise.all([
    readData(at, [
      { to: token, data: selectorOf('balanceOf(address)') + wordOf(token) },
      { to: token, data: selectorOf('totalSupply()') },
    ]),
    readFungible(at, token),
    mayBeSent(at, token),
  ]);
  const [balance = null, supply = null] = replies.map(asNumber);
  if (balance === null || !isSendable) throw await refusalOf(at, token);
  const isCollection = !fungible.decimals && (await collectionKind(at, token)) !== undefined;
  if (isCollection) return { ...fungible, standard: 'erc721', decimals: null, token, supply };
  return { ...fungible, token, supply };
}
