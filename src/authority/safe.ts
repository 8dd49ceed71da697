import { asNumber, asWords, selectorOf } from '../chain/abi';
import { addressOfWord } from '../model/address';
import type { AuthorityKind } from './authority-kind';

export const safe: AuthorityKind = {
  reads: (to) => [
    { to, data: selectorOf('getThreshold()') },
    { to, data: selectorOf('getOwners()'), size: 4096 },
  ],
  async recognise({ address, replies: [needed, listed] }) {
    const [threshold, owners] = [Number(asNumber(needed)), asWords(listed)?.map(addressOfWord)];
    if (owners && threshold > 0 && threshold <= owners.length) return { kind: 'safe', address, threshold, owners };
    return undefined;
  },
};
