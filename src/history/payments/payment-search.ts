// Without logs or an index, old state still shows in which blocks a refund can have been made.
import { selectorOf } from '../../chain/abi';
import { balanceRead, type Holder } from '../../chain/assets';
import { getNonce, type Snapshot } from '../../chain/chain';
import { hasStateAt, stateAt } from '../../chain/old-state';
import { type Read, readData } from '../../chain/read';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import type { Address } from '../../model/address';
import { assetKey } from '../../model/asset';
import type { Transfer } from '../../model/history';
import { groupBy, remember, unique, uniqueBy, zip } from '../../model/utils/collections';

const MAX_CALLS = 1500;
/** For a search that only adds to another check. */
const FEW_PROBES = 120;

export interface PaymentSearch {
  payers: Address[];
  payees: Holder[];
  since: number;
  /** The contract's known transfers. A payer acted where it paid someone, and may have passed that on at once. */
  transfers: Transfer[];
  /** The contract may have paid anyone unseen, so every block in which a payer acted is wanted. */
  anyPayee: boolean;
  mostCalls?: number | undefined;
}

/** How the state shows that an account has acted: by its nonce, its Safe's nonce, or only its balances. */
async function kindsOf(
  at: Snapshot,
  accounts: Address[],
): Promise<Map<Address, 'key' | 'delegated' | 'safe' | 'other'>> {
  const [codes = [], nonces = []] = await Promise.all(
    [accounts.map((codeOf) => ({ codeOf, size: 24 })), accounts.map(safeNonce)].map((reads) => readData(at, reads)),
  );
  return new Map(
    zip(accounts, zip(codes, nonces)).map(([account, [code, nonce]]) => [
      account,
      code === '0x' ? 'key' : code?.startsWith('0xef01') ? 'delegated' : nonce?.length === 66 ? 'safe' : 'other',
    ]),
  );
}

const safeNonce = (to: Address): Read => ({ to, data: selectorOf('nonce()') });

async function those(all: Address[], test: (account: Address) => Promise<boolean>): Promise<Address[]> {
  return zip(all, await Promise.all(all.map(test))).flatMap(([account, passes]) => (passes ? [account] : []));
}

/**
 * The blocks in which a payer and a payee both did something; null if they cannot all be found. Balances alone would
 * miss a refund that was spent before the next look, so a change of nonce counts too.
 */
export async function findPaymentBlocks(at: Snapshot, search: PaymentSearch): Promise<number[] | null> {
  const { payers, since, mostCalls = MAX_CALLS } = search;
  if (since > at.block || search.payees.length === 0) return [];
  if (!(await hasStateAt(at, Math.max(0, since - 1)))) return null;
  const payees = search.anyPayee && payers.length > 0 ? [] : search.payees;
  const assets = uniqueBy(search.payees, ({ asset }) => assetKey(asset)).map(({ asset }) => asset);
  const kinds = await kindsOf(at, unique([...payers, ...payees.map(({ account }) => account)]));
  // A key pays nothing without a transaction.
  const contracts = payers.filter((payer) => kinds.get(payer) !== 'key');
  const reads = [
    ...[...payees, ...contracts.flatMap((account) => assets.map((asset) => ({ account, asset })))].map((holder) => ({
      account: holder.account,
      read: balanceRead(holder),
    })),
    ...[...kinds].flatMap(([account, kind]) => (kind === 'safe' ? [{ account, read: safeNonce(account) }] : [])),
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
    if (states.size + nonces.size > mostCalls) return null;
    async function differs(account: Address): Promise<boolean> {
      const own = positions.get(account) ?? [];
      const [before, after] = own.length > 0 ? await Promise.all([stateOn(start), stateOn(end)]) : [[], []];
      return own.some((index) => before[index] !== after[index]);
    }
    async function hasSent(account: Address): Promise<boolean> {
      if (!['key', 'delegated'].includes(kinds.get(account) as string)) return false;
      const [before, after] = await Promise.all([nonceOn(account, start), nonceOn(account, end)]);
      return before !== after;
    }
    const stillActing = await those(acting, async (payer) => (await hasSent(payer)) || differs(payer));
    if (payers.length > 0 && stillActing.length === 0) return [];
    // Others can spend for a smart account, so nothing shows that one has been idle.
    const mayHaveSpent = async (it: Address): Promise<boolean> =>
      ['delegated', 'other'].includes(kinds.get(it) as string) || hasSent(it);
    const stillLive = (await those(live, differs)).length > 0 ? live : await those(live, mayHaveSpent);
    if (payees.length > 0 && stillLive.length === 0) return [];
    if (end - start === 1) return [end];
    const middle = Math.floor((start + end) / 2);
    const halves = await Promise.all([
      between(start, middle, stillActing, stillLive),
      between(middle, end, stillActing, stillLive),
    ]);
    return halves.includes(null) ? null : (halves as number[][]).flat();
  }

  const outflows = search.transfers.filter(({ incoming, block }) => !incoming && block >= since);
  const sweeps = outflows.flatMap(({ party, block }) => (payers.includes(party) ? [block] : []));
  // Stepping round a known transaction takes two probes, and finding it again some twenty.
  const known = outflows.flatMap(({ call, block }) => (call && payers.includes(call.from) ? [block] : []));
  const around = [...sweeps, ...known].flatMap((block) => [block - 1, block]);
  const points = unique([Math.max(0, since - 1), ...around, at.block]).sort((a, b) => a - b);
  const all = unique(payees.map(({ account }) => account));
  const stretches = zip(points.slice(0, -1), points.slice(1)).map(([start, end]) => between(start, end, payers, all));
  const found = await Promise.all(stretches).catch(nullIfRefused);
  return !found || found.includes(null) ? null : unique([...sweeps, ...(found as number[][]).flat()]);
}

/**
 * The blocks in which an index may lack a refund, and the payees for whom that cannot be told. A balance does not show
 * one that was spent since, so the blocks that the index may not have reached are searched for everyone. For those
 * who are about to be paid, so is the whole time, as far as a few probes go.
 */
export async function findUnlistedBlocks<P extends Holder>(
  at: Snapshot,
  search: Omit<PaymentSearch, 'payees' | 'anyPayee'> & { payees: P[] },
  { unexplained, paid, reach }: { unexplained: P[]; paid: P[]; reach: { block: number; isBehind: boolean } },
): Promise<{ blocks: number[]; unverified: P[] }> {
  const [forUnexplained, late, forPaid] = await Promise.all([
    findPaymentBlocks(at, { ...search, payees: unexplained, anyPayee: false }),
    findPaymentBlocks(at, { ...search, since: Math.max(search.since, reach.block + 1), anyPayee: true }),
    findPaymentBlocks(at, { ...search, payees: paid, anyPayee: false, mostCalls: FEW_PROBES }),
  ]);
  return {
    blocks: unique([forUnexplained, late, forPaid].flatMap((blocks) => blocks ?? [])),
    unverified: !late && reach.isBehind ? search.payees : forUnexplained ? [] : unexplained,
  };
}
