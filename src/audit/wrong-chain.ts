// Funds at the address of another network's contract, on a network where that address has no code.
import type { Snapshot } from '../chain/chain';
import { readData } from '../chain/read';
import type { BalanceQuery } from '../holdings/balances';
import { type Funds, strandedFunds } from '../holdings/stranded';
import { worthOf } from '../holdings/worth';
import { type Address, checksum, toAddress } from '../model/address';
import { type AssetId, assetKey, tokenOrZero } from '../model/asset';
import { min, zip } from '../model/utils/collections';
import type { AuditStore, Baseline } from '../store/audit-state';
import { type Difference, describeFunds, isAboveThreshold, type Rules } from './compare';
import { tokenOfKey } from './coverage';
import { idOf } from './ids';

/** A contract of the config, as another network sees it. */
export interface ForeignContract {
  address: Address;
  name: string;
  /** The network that has it. */
  home: string;
}

export type PricedFunds = Funds & { usd: number | null };

/** An asset that a baseline knows is read again, even if the endpoint no longer shows its logs. */
function assetsIn({ holdings, standing }: Baseline): AssetId[] {
  const assets: AssetId[] = [];
  for (const key of [...Object.keys(holdings), ...Object.keys(standing)]) {
    const [token = 'native', id] = key.split('/');
    if (token === 'native') continue;
    if (id) assets.push({ standard: 'erc1155', token: toAddress(token), tokenId: BigInt(id) });
    else assets.push({ standard: 'erc20', token: toAddress(token), tokenId: null });
  }
  return assets;
}

/**
 * What each address holds. One that has code here is left out, since its funds are not stranded.
 */
export async function readForeignFunds(
  at: Snapshot,
  contracts: ForeignContract[],
  store: AuditStore,
  tokens: Address[] | undefined,
  { ignores }: Rules,
): Promise<Map<Address, PricedFunds[]>> {
  const addresses = contracts.map(({ address }) => address);
  if (addresses.length === 0) return new Map();
  const codes = await readData(
    at,
    addresses.map((codeOf) => ({ codeOf, size: 1 })),
  );
  const codeless = addresses.filter((_, place) => codes[place] === '0x');
  const assets = codeless.flatMap((holder): BalanceQuery[] =>
    assetsIn(store.readBaseline(holder)).map((id) => ({ holder, id })),
  );
  const { funds } = await strandedFunds(at, codeless, { tokens, assets, ignores });
  const held = [...funds.values()].flat();
  const worths = new Map(zip(held, await worthOf(at, held)));
  const priced = (holding: Funds): PricedFunds => ({
    ...holding,
    usd: worths.get(holding) ?? null,
  });
  return new Map([...funds].map(([address, list]) => [address, list.map(priced)]));
}

function worthOfPart({ usd, balance }: PricedFunds, amount: bigint): number | null {
  return usd === null ? null : Math.round((100 * usd * Number(amount)) / Number(balance)) / 100;
}

function matters(funds: PricedFunds, amount: bigint, rules: Rules): boolean {
  const { asset } = funds;
  const token = tokenOrZero(asset);
  if (rules.ignores(token)) return false;
  const isFungible = asset.standard === 'native' || asset.standard === 'erc20';
  const usd = worthOfPart(funds, amount) ?? 0;
  if (rules.minUsd !== undefined && isFungible && usd < rules.minUsd) return false;
  return isAboveThreshold(amount, { token, decimals: asset.decimals, isFungible }, rules);
}

/** What is there beyond the baseline. A finding keeps its id until more arrives. */
export function compareForeign(
  { address, home }: ForeignContract,
  network: string,
  held: PricedFunds[],
  { holdings, standing }: Baseline,
  rules: Rules,
): Difference[] {
  return held.flatMap((funds): Difference[] => {
    const { asset, balance } = funds;
    const subject = assetKey(asset);
    const fresh = balance - BigInt(holdings[subject]?.amount ?? 0);
    if (!matters(funds, fresh, rules)) return [];
    const before = standing[subject];
    const reportedBalance = BigInt(before?.amount ?? 0);
    const isSame = before !== undefined && !matters(funds, balance - reportedBalance, rules);
    const usd = worthOfPart(funds, fresh);
    const what = describeFunds(fresh, asset, usd);
    const command = `stuck-funds scan ${checksum(address)} --network ${network} --home ${home}`;
    return [
      {
        id: isSame ? before.id : idOf(address, 'wrong-chain', subject, `${balance}`),
        subject,
        mark: { amount: `${isSame ? min(reportedBalance, balance) : balance}` },
        kind: 'wrong-chain',
        message: `${what} came to this address, but the contract is on ${home}. To see whether it can be recovered: ${command}`,
        home,
        token: asset.token && checksum(asset.token),
        tokenId: asset.tokenId === null ? null : `${asset.tokenId}`,
        amount: `${fresh}`,
        usd,
      },
    ];
  });
}

/** The baseline after this look: with everything accepted, or else only lowered to what is left. */
export function nextForeignBaseline(
  baseline: Baseline,
  held: Funds[],
  differences: Difference[],
  { ignores }: Rules,
  accept: boolean,
): Baseline {
  const isIgnored = (key: string): boolean => ignores(tokenOfKey(key));
  const onlyIgnored = <T>(entries: Record<string, T>): Record<string, T> =>
    Object.fromEntries(Object.entries(entries).filter(([key]) => isIgnored(key)));
  const holdings = onlyIgnored(baseline.holdings);
  for (const { asset, balance } of held) {
    const key = assetKey(asset);
    const amount = accept ? balance : min(balance, BigInt(baseline.holdings[key]?.amount ?? 0));
    if (amount > 0n && !isIgnored(key)) holdings[key] = { amount: `${amount}`, anyone: false };
  }
  const standing = onlyIgnored(baseline.standing);
  if (!accept) {
    for (const { subject, id, mark } of differences) standing[subject] = { id, ...mark };
  }
  return { ...baseline, holdings, standing };
}
