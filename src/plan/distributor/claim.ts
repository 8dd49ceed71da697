// Has a distributor pay what is left of its list. Anyone may.
import { asNumber, selectorOf } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { readPaid } from '../../chain/distributor';
import { asDecimals, asSymbol, decimalsRead, symbolRead } from '../../chain/metadata';
import { readData } from '../../chain/read';
import { supportsOverrides } from '../../chain/simulate/state-overrides';
import type { TreeFile } from '../../input/tree-file';
import { type Address, checksum, toAddress, ZERO } from '../../model/address';
import { type Asset, describeAmount, nativeAsset } from '../../model/asset';
import { InputError } from '../../model/errors';
import type { Omission, Plan, Step } from '../../model/plan';
import type { Entry, Tree } from '../../model/refund-list';
import { unique, zip } from '../../model/utils/collections';
import { sentence } from '../../model/utils/text';
import { draftPlan, type Signing } from '../draft';
import { asSimulated, simulateEach, UNGUARDED } from '../simulate-steps';
import { claimStep, type Pushing, planPushes } from './pushes';

export interface ClaimRequest extends Signing, TreeFile {
  file: string;
  /** Only the entries of these. Default: all. */
  recipients: Address[];
}

async function requireList(at: Snapshot, { chainId, distributor, tree, file }: ClaimRequest): Promise<void> {
  if (chainId !== at.id) {
    throw new InputError(`${file} is for chain ${chainId}, and the endpoint serves chain ${at.id}`, {
      next: 'Choose that chain with --network or --rpc-url.',
    });
  }
  const [root] = await readData(at, [{ to: distributor, data: selectorOf('merkleRoot()') }]);
  if (asNumber(root) === BigInt(tree.root)) return;
  throw new InputError(`${checksum(distributor)} is not the distributor of this list`, {
    why: asNumber(root) === null ? 'There is no distributor at that address.' : 'It has another Merkle root.',
    next: 'Check the file and the network.',
  });
}

async function assetAt(at: Snapshot, token: Address): Promise<Asset> {
  if (token === ZERO) return nativeAsset(at.id);
  const [symbol = null, decimals = null] = await readData(at, [symbolRead(token), decimalsRead(token)]);
  return { standard: 'erc20', token, tokenId: null, symbol: asSymbol(symbol), decimals: asDecimals(decimals) };
}

async function entriesOf(at: Snapshot, tree: Tree): Promise<Entry[]> {
  const leaves = [...tree.entries()].map(([, leaf]) => leaf);
  const tokens = unique(leaves.map(([, token]) => token));
  const assets = new Map(zip(tokens, await Promise.all(tokens.map((token) => assetAt(at, toAddress(token))))));
  return leaves.map(([, token, recipient, amount], index) => {
    return { index, asset: assets.get(token) as Asset, recipient: toAddress(recipient), amount: BigInt(amount) };
  });
}

/** A claim pays some entries that a push skips, and for the others it gives the cause. */
async function claimSingly(pushing: Pushing, entries: Entry[]): Promise<{ steps: Step[]; omissions: Omission[] }> {
  // A recipient that passes its refund on at once gains nothing, so the distributor's balance is what counts.
  const claims = entries
    .map((entry) => claimStep(pushing, entry))
    .map((step) => ({ ...step, payments: step.payments.map((payment) => ({ ...payment, onward: true })) }));
  const tried = zip(zip(entries, claims), claims.length > 0 ? await simulateEach(pushing.at, claims, UNGUARDED) : []);
  return {
    steps: tried.flatMap(([[, step], seen]) => (seen.problem ? [] : [asSimulated(step, seen)])),
    omissions: tried.flatMap(([[{ amount, asset, recipient }], { problem }]) => {
      const what = `${describeAmount(amount, asset)} to ${checksum(recipient)}`;
      const next = problem?.includes('NotFunded') ? 'It pays once it holds the whole total of this token.' : undefined;
      return problem ? [{ what, why: sentence(`in a simulation, ${problem}`), next }] : [];
    }),
  };
}

export async function planClaim(at: Snapshot, request: ClaimRequest): Promise<Plan> {
  const { distributor, tree, file, recipients } = request;
  await requireList(at, request);
  const listed = await entriesOf(at, tree);
  const stranger = recipients.find((address) => !listed.some(({ recipient }) => recipient === address));
  if (stranger)
    throw new InputError(`${file} has no refund for ${checksum(stranger)}`, {
      next: 'Check the address and the file.',
    });
  const asked = listed.filter(({ recipient }) => recipients.length === 0 || recipients.includes(recipient));
  const paid = await readPaid(
    at,
    distributor,
    asked.map(({ index }) => index),
  );
  const unpaid = asked.filter((_, place) => !paid[place]);
  const pushing = { at, signing: request, distributor, tree, leadingTo: () => [] };
  // Without state overrides nothing shows which entries a push would skip, while a claim that fails reverts.
  const pushes = (await supportsOverrides(at)) ? await planPushes(pushing, unpaid) : { steps: [], refused: unpaid };
  const { steps, omissions } = await claimSingly(pushing, pushes.refused);
  return draftPlan(at, `Pay the refunds that ${checksum(distributor)} holds`, null, {
    steps: [...pushes.steps, ...steps],
    omissions,
    distributor: { address: distributor, treeFile: file },
  });
}
