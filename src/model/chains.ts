interface Definition {
  name?: string;
  coin?: string;
  explorer?: string;
}

/** The build fills this from viem's chain definitions. */
declare const CHAINS_JSON: string;

export const isLocalChain = (chainId: number): boolean => chainId === 1337 || chainId === 31337;

/** Reports give this spelling, where viem has XDAI. */
const GNOSIS = { id: 100, coin: 'xDAI' };

let definitions: Record<number, Definition> | undefined;

function allChains(): Record<number, Definition> {
  definitions ??= JSON.parse(CHAINS_JSON) as Record<number, Definition>;
  return definitions;
}

const definitionOf = (chainId: number): Definition | undefined =>
  isLocalChain(chainId) ? undefined : allChains()[chainId];

/** A chain that is unknown, or whose id several claim, goes by its number. */
export function chainName(chainId: number): string {
  if (isLocalChain(chainId)) return `local chain ${chainId}`;
  return definitionOf(chainId)?.name ?? `chain ${chainId}`;
}

export function coinSymbol(chainId: number): string {
  if (chainId === GNOSIS.id) return GNOSIS.coin;
  return definitionOf(chainId)?.coin ?? 'ETH';
}

export const explorerSiteOf = (chainId: number): string | undefined =>
  definitionOf(chainId)?.explorer;

/** Undefined for a host that serves several chains. */
export function chainOfExplorer(host: string): number | undefined {
  const hostOf = (url = ''): string | undefined => url.split('/')[2]?.replace(/^www\./, '');
  const served = Object.entries(allChains()).filter(
    ([, { explorer }]) => hostOf(explorer) === host,
  );
  const [first] = served;
  if (!first || served.length > 1) return undefined;
  const [chainId, { explorer }] = first;
  // An explorer at a path of the host may have neighbours there for other chains.
  return explorer?.endsWith(host) ? Number(chainId) : undefined;
}
