// Some NFTs take a token along wherever they go. That is the NFT's doing, and no harm of the
// exit's.
import { transferCall } from '../../chain/assets';
import { changeOf, tryEach } from '../../chain/simulate/probe';
import type { CarriedAmount } from '../../model/holding';
import { zip } from '../../model/utils/collections';
import { type ExitSubject, RECIPIENT } from '../exit';
import { Search } from './search';

/** What reaches the recipient with each subject, when the holder itself transfers that. */
async function carriedBy(
  { at, around }: Search,
  subjects: ExitSubject[],
): Promise<CarriedAmount[][]> {
  const holder = around.profile.address;
  const tokens = around.guards.filter(({ standard }) => standard === 'erc20');
  const watches = tokens.flatMap((asset) =>
    [holder, RECIPIENT].map((account) => ({ asset, account })),
  );
  const trials = subjects.map(({ asset, amount }) => ({
    call: { from: holder, ...transferCall(asset, holder, RECIPIENT, amount) },
    watches,
  }));
  return (await tryEach(at, trials)).map((result) => {
    const carried: CarriedAmount[] = [];
    for (const [index, asset] of tokens.entries()) {
      const holderChange = changeOf(result, 2 * index);
      const amount = changeOf(result, 2 * index + 1) ?? 0n;
      if (amount > 0n && holderChange === -amount) carried.push({ asset, amount });
    }
    return carried;
  });
}

/**
 * Tries again the calls that moved an NFT and lowered another holding. A plan checks that no more
 * of that leaves.
 */
export async function searchCarrying(search: Search, subjects: ExitSubject[]): Promise<void> {
  const { at, around, names } = search;
  const nfts = subjects.filter(
    (subject) => subject.asset.standard === 'erc721' && search.rejected.has(subject),
  );
  const proofs = zip(nfts, await carriedBy(search, nfts)).map(async ([subject, carries]) => {
    if (carries.length === 0) return;
    const guards = around.guards.filter((guard) => !carries.some(({ asset }) => asset === guard));
    const lenient = new Search(at, { ...around, guards }, names);
    await lenient.prove([[subject, search.rejected.get(subject) ?? []]]);
    const proven = lenient.found.get(subject) ?? [];
    const carrying = proven.map((attempt) => ({ ...attempt, carries }));
    search.record(subject, carrying);
  });
  await Promise.all(proofs);
}
