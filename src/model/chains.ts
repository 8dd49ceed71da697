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
export const chainName = (chainId: number): string =>
  definitionOf(chainId)?.name ?? `${isLocalChain(chainId) ? 'local ' : ''}chain ${chainId}`;

export const coinSymbol = (chainId: number): string =>
  chainId === GNOSIS.id ? GNOSIS.coin : (definitionOf(chainId)?.coin ?? 'ETH');

export const explorerSiteOf = (chainId: number): string | undefined =>
  definitionOf(chainId)?.explorer;

/** Undefined for a host that serves several chains. */
export function chainOfExplorer(host: string): number | undefined {
  const hostOf = (url = ''): string | undefined => url.split('/')[2]?.replace(/^www\./, '');
  const [only, rival] = Object.entries(allChains()).filter(
    ([, { explorer }]) => hostOf(explorer) === host,
  );
  return only && !rival && only[1].explorer?.endsWith(host) ? Number(only[0]) : undefined;
}
