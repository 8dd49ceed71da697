// The list of refunds that a RefundDistributor pays. Its file is described in docs/formats.md.
import type { StandardMerkleTree } from '@openzeppelin/merkle-tree';
import { type Address, checksum, type Hex } from '../address';
import { type Asset, tokenOrZero } from '../asset';
import type { PaidLot } from '../step';

export const TREE_FILE_VERSION = 1;
export const LEAF_TYPES = ['uint256', 'address', 'address', 'uint256'];

const ENTRY = `(${LEAF_TYPES})`;
export const PUSH = `push(${ENTRY}[],bytes32[],bool[],uint256)`;
export const CLAIM = `claim(${ENTRY},bytes32[])`;

/** The selectors of those two, by which a distributor pays what it owes, whoever calls them. */
export const DISTRIBUTOR_PAYOUTS = ['0x7212a547', '0xf040e8d9'];

export interface RefundListEntry {
  /** Its place in the list. */
  index: number;
  asset: Asset;
  recipient: Address;
  amount: bigint;
  lots?: PaidLot[] | undefined;
}

export type Leaf = [index: string, token: string, recipient: string, amount: string];
export type Tree = StandardMerkleTree<Leaf>;

export const merkleTrees = (): typeof StandardMerkleTree =>
  (require('@openzeppelin/merkle-tree') as typeof import('@openzeppelin/merkle-tree'))
    .StandardMerkleTree;

/**
 * The leaves are not sorted: neighbours are pushed together, and so share nearly all of their
 * proofs.
 */
export function treeOf(entries: RefundListEntry[]): Tree {
  const sorted = entries.toSorted((a, b) => a.index - b.index);
  const leaves = sorted.map(({ index, asset, recipient, amount }): Leaf => {
    return [`${index}`, checksum(tokenOrZero(asset)), checksum(recipient), `${amount}`];
  });
  return merkleTrees().of(leaves, LEAF_TYPES, { sortLeaves: false });
}

export const rootOf = (tree: Tree): Hex => tree.root as Hex;

export function treeFileText(tree: Tree, chainId: number, distributor: Address): string {
  const file = {
    version: TREE_FILE_VERSION,
    chainId,
    distributor: checksum(distributor),
    ...tree.dump(),
  };
  return `${JSON.stringify(file, null, 2)}\n`;
}
