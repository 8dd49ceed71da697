import { getCode, isKeyAccount, memoize, type Snapshot } from '../chain/chain';
import { readData } from '../chain/read';
import type { Address } from '../model/address';
import type { Authority } from '../model/authority';
import { proxyAdmin } from './proxy-admin';
import { safe } from './safe';
import { timelock } from './timelock';

const KINDS = [safe, timelock, proxyAdmin];
const MAX_DEPTH = 5;

/** Who stands behind an account. `hints`, such as the signer, are checked for roles that cannot be listed. */
export function authorityOf(at: Snapshot, address: Address, hints: Address[] = [], depth = 0): Promise<Authority> {
  return memoize(at, `authority ${address} ${hints} ${depth}`, async (): Promise<Authority> => {
    if (isKeyAccount(await getCode(at, address))) return { kind: 'key', address };
    const all = await readData(
      at,
      KINDS.flatMap((kind) => kind.reads(address)),
    );
    const behind = depth < MAX_DEPTH ? (account: Address) => authorityOf(at, account, hints, depth + 1) : undefined;
    for (const kind of KINDS) {
      const replies = all.splice(0, kind.reads(address).length);
      const found = await kind.recognise({ at, address, replies, hints, behind });
      if (found) return found;
    }
    return { kind: 'contract', address };
  });
}

/** An account that holds assets for its own signers and can move any of them. */
export const isWallet = ({ kind }: Authority): boolean => kind === 'key' || kind === 'safe' || kind === 'timelock';
