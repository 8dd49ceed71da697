import { z } from 'zod';
import { type Address, toAddress } from '../model/address';
import { InputError } from '../model/errors';
import {
  LEAF_TYPES,
  merkleTrees,
  TREE_FILE_VERSION,
  type Tree,
} from '../model/refunds/refund-list';
import { arrayOf } from '../model/utils/array-schema';
import { parseJson } from './json-file';
import { MIB, readTextFile } from './text-file';

const address = z.string().regex(/^0x[0-9a-f]{40}$/i);
const number = z.string().regex(/^\d{1,78}$/);

const schema = z.object({
  version: z.literal(TREE_FILE_VERSION),
  chainId: z.number(),
  distributor: address.transform((text): Address => toAddress(text)),
  format: z.literal('standard-v1'),
  tree: arrayOf(z.string()),
  values: arrayOf(
    z.object({ value: z.tuple([number, address, address, number]), treeIndex: z.number() }),
  ),
});

export interface TreeFile {
  chainId: number;
  distributor: Address;
  tree: Tree;
}

const MAX_FILE_BYTES = 64 * MIB;
const NEXT = 'Give the file that stuck-funds rescue --distributor wrote, unchanged.';

/**
 * Every entry is checked against the root, and none may be missing, so the file is the whole list
 * of that root.
 */
export function readTreeFile(file: string): TreeFile {
  const json = parseJson(readTextFile(file, "the distributor's list", MAX_FILE_BYTES), file);
  const { version } = (json ?? {}) as { version?: unknown };
  if (typeof version === 'number' && version > TREE_FILE_VERSION) {
    throw new InputError(`${file} was written by a later stuck-funds`, {
      next: 'Upgrade stuck-funds.',
    });
  }
  const { data, error } = schema.safeParse(json);
  if (!data) {
    const [field] = error.issues[0]?.path ?? [];
    const why =
      field === undefined
        ? 'It is not a JSON object.'
        : `Its "${String(field)}" is missing or malformed.`;
    throw new InputError(`${file} is not a distributor's list of refunds`, { why, next: NEXT });
  }
  const { chainId, distributor, values } = data;
  const changed = (): InputError =>
    new InputError(`${file} has been changed`, {
      why: 'Its entries do not give its Merkle root.',
      next: NEXT,
    });
  // A Merkle tree of 3 leaves has 5 nodes.
  const hasEveryLeaf = 2 * values.length - 1 === data.tree.length;
  const isInOrder = values.every(({ value: [index] }, place) => index === `${place}`);
  if (!hasEveryLeaf || !isInOrder) throw changed();
  try {
    return {
      chainId,
      distributor,
      tree: merkleTrees().load({ ...data, leafEncoding: LEAF_TYPES }),
    };
  } catch {
    throw changed();
  }
}
