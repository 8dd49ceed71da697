import { StandardMerkleTree } from '@openzeppelin/merkle-tree';
import { Contract, toQuantity } from 'ethers';
import { mined } from '../support/chain';
import { deploy } from '../support/contracts';
import { NATIVE } from './fixture';

export const CLAIM_PERIOD = 30 * 86_400;
export const GAS_PER_ENTRY = 200_000;

const MINT = ['function mint(address, uint256)'];
const addressOf = (account) => account.target ?? account.address ?? account;

/** A list from rows of `[token, recipient, amount]`, with the arguments that pay its entries. */
export function refundList(rows) {
  const entries = rows.map(([token, to, amount], index) => [
    index,
    addressOf(token),
    addressOf(to),
    BigInt(amount),
  ]);
  const tree = StandardMerkleTree.of(entries, ['uint256', 'address', 'address', 'uint256']);
  const totals = new Map();
  for (const [, token, , amount] of entries) totals.set(token, (totals.get(token) ?? 0n) + amount);
  return {
    entries,
    totals,
    root: tree.root,
    claimArgs: (index) => [entries[index], tree.getProof(index)],
    pushArgs(indexes = [...entries.keys()], gasPerEntry = GAS_PER_ENTRY) {
      const { leaves, proof, proofFlags } = tree.getMultiProof(indexes);
      return [leaves, proof, proofFlags, gasPerEntry];
    },
  };
}

export const deployDistributor = (admin, { root, totals }) =>
  deploy(
    admin,
    'RefundDistributor',
    root,
    [...totals.keys()],
    [...totals.values()],
    CLAIM_PERIOD,
    admin,
  );

/** Adds to a balance of a mock token or the native coin. */
export async function fund({ admin, provider }, account, token, amount) {
  if (token !== NATIVE)
    return mined(new Contract(addressOf(token), MINT, admin).mint(account, amount));
  const balance = await provider.getBalance(account);
  return provider.send('anvil_setBalance', [account.target, toQuantity(balance + BigInt(amount))]);
}

export async function mineAt({ provider }, timestamp) {
  await provider.send('evm_setNextBlockTimestamp', [Number(timestamp)]);
  await provider.send('evm_mine', []);
}
