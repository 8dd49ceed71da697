// Without logs or an index, old state still shows in which blocks a refund can have been made.
import { selectorOf } from '../../chain/abi';
import { balanceRead, type Holder } from '../../chain/assets';
import { getNonce, type Snapshot } from '../../chain/chain';
import { stateAt } from '../../chain/old-state';
import { type Read, readData } from '../../chain/read';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import type { Address } from '../../model/address';
import { assetKey } from '../../model/asset';
import { groupBy, remember, unique, uniqueBy, zip } from '../../model/utils/collections';

const MAX_CALLS = 1500;

export interface PaymentSearch {
  payers: Address[];
  payees: Holder[];
  since: number;
  /** Blocks in which a payer got some from the contract, and so may have passed it on at once. */
  sweeps: number[];
}

/**
 * The blocks in which a payer and a payee both did something; null if they cannot all be found. Balances alone would
 * miss a refund that was spent before the next look, so a change of nonce counts too.
 */
export async function findPaymentBlocks(at: Snapshot, search: PaymentSearch): Promise<number[] | null> {
  const { payers, payees, since } = search;
  const assets = uniqueBy(payees, ({ asset }) => assetKey(asset)).map(({ asset }) => asset);
  const accounts = unique([...payers, ...payees.map(({ account }) => account)]);
  const holders = [...payees, ...payers.flatMap((account) => assets.map((asset) => ({ account, asset })))];
  const safeNonce = (to: Address): Read => ({ to, data: selectorOf('nonce()') });
  const [codes, safeNonces] = await Promise.all(
    [accounts.map((codeOf) => ({ codeOf, size: 24 })), accounts.map(safeNonce)].map((reads) => readData(at, reads)),
  );
  const keys = new Set(zip(accounts, codes ?? []).flatMap(([it, code]) => (code === '0x' ? [it] : [])));
  const delegated = new Set(
    zip(accounts, codes ?? []).flatMap(([it, code]) => (code?.startsWith('0xef01') ? [it] : [])),
  );
  const safes = zip(accounts, safeNonces ?? []).flatMap(([it, nonce]) => (nonce?.length === 66 ? [it] : []));
  const reads = [
    ...holders.map((holder) => ({ account: holder.account, read: balanceRead(holder) })),
    ...safes.map((account) => ({ account, read: safeNonce(account) })),
  ];
  const positions = groupBy(reads.keys(), (index) => reads[index]?.account);

  const [states, nonces] = [new Map<number, Promise<unknown[]>>(), new Map<string, Promise<number>>()];
  const stateOn = (block: number): Promise<unknown[]> =>
    remember(states, block, () =>
      readData(
        stateAt(at, block),
        reads.map(({ read }) => read),
      ),
    );
  const nonceOn = (account: Address, block: number): Promise<number> =>
    remember(nonces, `${account} ${block}`, () => getNonce(at, account, block));

  async function between(start: number, end: number, acting: Address[], live: Address[]): Promise<number[] | null> {
    if (states.size + nonces.size > MAX_CALLS) return null;
    const [before, after] = await Promise.all([stateOn(start), stateOn(end)]);
    const differs = (account: Address): boolean =>
      positions.get(account)?.some((it) => before[it] !== after[it]) === true;
    const acted = async (account: Address): Promise<boolean> =>
      differs(account) ||
      ((keys.has(account) || delegated.has(account)) &&
        (await nonceOn(account, start)) !== (await nonceOn(account, end)));
    const those = async (all: Address[], test: (account: Address) => Promise<boolean>): Promise<Address[]> =>
      zip(all, await Promise.all(all.map(test))).flatMap(([account, passes]) => (passes ? [account] : []));

    const stillActing = await those(acting, acted);
    if (payers.length > 0 && stillActing.length === 0) return [];
    // Others can spend for a smart account, so nothing shows that one has been idle.
    const mayHaveSpent = async (it: Address): Promise<boolean> => (!keys.has(it) && !safes.includes(it)) || acted(it);
    const stillLive = live.some(differs) ? live : await those(live, mayHaveSpent);
    if (stillLive.length === 0) return [];
    if (end - start === 1) return [end];
    const middle = Math.floor((start + end) / 2);
    const halves = await Promise.all([
      between(start, middle, stillActing, stillLive),
      between(middle, end, stillActing, stillLive),
    ]);
    return halves.includes(null) ? null : (halves as number[][]).flat();
  }

  const sweeps = unique(search.sweeps.filter((block) => block >= since)).sort((a, b) => a - b);
  const points = unique([Math.max(0, since - 1), ...sweeps, at.block]);
  const all = unique(payees.map(({ account }) => account));
  const stretches = zip(points.slice(0, -1), points.slice(1)).map(([start, end]) => between(start, end, payers, all));
  const found = await Promise.all(stretches).catch(nullIfRefused);
  return !found || found.includes(null) ? null : unique([...sweeps, ...(found as number[][]).flat()]);
}
