// What an endpoint's abilities mean for a scan. It follows the choice in history/sources/read-transfers.ts.
import { aboutCalls } from '../chain/rpc/call-meter';
import { FEW_CALLS, MANY_CALLS } from '../history/sources/cost';
import { FILTERS_PER_SCAN } from '../history/sources/logs';
import { LIKELY_PROBES } from '../history/sources/old-balances';
import { BASE_CALLS } from '../history/sources/source';
import type { Abilities, Advice } from '../model/reports/doctor-report';

/** Receipts and senders' histories, for a few dozen mistakes. */
const INDEX_CALLS = 150;
/** Etherscan's free plan leaves these out: Optimism, BNB Chain, Base and Avalanche. */
const PAID_AT_ETHERSCAN = [10, 56, 8453, 43114];

function sourceOf({
  logs,
  blocksTried,
  explorer,
  transfersApi,
  oldState,
}: Abilities): Pick<Advice, 'source' | 'scanCalls'> {
  const isWhole = logs.range !== 0 && logs.keepsOld && !logs.needsAddress;
  const crawl = isWhole ? FILTERS_PER_SCAN * Math.ceil(blocksTried / (logs.range ?? blocksTried + 1)) : undefined;
  const by = (source: Advice['source'], calls: number) => ({ source, scanCalls: BASE_CALLS + calls });
  if (crawl !== undefined && crawl <= FEW_CALLS) return by('logs', crawl);
  if (explorer && !explorer.problem) return by('explorer', INDEX_CALLS);
  if (transfersApi) return by('transfers-api', INDEX_CALLS);
  if (crawl !== undefined && (crawl <= MANY_CALLS || !oldState)) return by('logs', crawl);
  return oldState && (logs.keepsOld || logs.range === 0)
    ? by('balances', LIKELY_PROBES)
    : { source: 'none', scanCalls: null };
}

function historyOf({ source, scanCalls }: Pick<Advice, 'source' | 'scanCalls'>): string {
  const first = `A first scan of an old contract takes ${aboutCalls(scanCalls ?? 0)}`;
  return {
    logs: `${first}, through the endpoint's logs.`,
    explorer: `${first}, through the explorer.`,
    'transfers-api': `${first}, through the endpoint's transfers API. Role changes are seen only in part.`,
    balances: `${first}, through old balances. It finds only known tokens and the native coin, and ends with a gap.`,
    none: 'A scan cannot read all of the history. It shows the balances of known tokens, and ends with a gap.',
  }[source];
}

function explorerAdvice({ chainId, explorer, hasExplorerKey }: Abilities): string {
  const name = PAID_AT_ETHERSCAN.includes(chainId) ? (chainId === 43114 ? 'routescan' : 'blockscout') : 'etherscan';
  if (chainId === 56)
    return "Add --explorer etherscan. On this chain it needs a paid plan's key, in ETHERSCAN_API_KEY.";
  if (explorer) return `Check the explorer and ETHERSCAN_API_KEY. For this chain, try --explorer ${name}.`;
  const hasKey = name === 'routescan' || (hasExplorerKey && name === 'etherscan');
  return `Add --explorer ${name}${hasKey ? '' : ', with its free key in ETHERSCAN_API_KEY'}.`;
}

export function adviceFor(abilities: Abilities): Advice {
  const { oldState, oldTransactions, stateOverrides, blockOverrides, traces, missingOpcodes } = abilities;
  const { source, scanCalls } = sourceOf(abilities);
  const isIndexed = source === 'explorer' || source === 'transfers-api';
  const hasCoinSenders = traces.byAccount || oldState;
  const consequences = [
    historyOf({ source, scanCalls }),
    !hasCoinSenders &&
      (abilities.explorer && !abilities.explorer.problem
        ? 'Refunds of the native coin are held until you answer, since earlier ones cannot be ruled out.'
        : 'Senders of the native coin are unknown, and refunds of it are held unless it came just now.'),
    isIndexed && !oldState && 'A token whose listed transfers do not add up to its balance is held.',
    oldTransactions === false && "For an old ticket, give the contract's address as well as --tx.",
    !stateOverrides && 'Only known rescue functions are tried, and upgrades are refused.',
    stateOverrides && !blockOverrides && 'A mistake beside deposits of the same token stays unclear.',
    missingOpcodes.length > 0 &&
      `The shipped contracts cannot be deployed: the chain lacks ${missingOpcodes.join(', ')}.`,
  ];
  const wantsExplorer = source !== 'explorer' && (source !== 'logs' || (scanCalls ?? 0) > BASE_CALLS + FEW_CALLS);
  const advice = [
    (wantsExplorer || abilities.explorer?.problem) && explorerAdvice(abilities),
    (!hasCoinSenders || (isIndexed && !oldState)) && 'Use an endpoint with old state (an archive node).',
    !(stateOverrides && blockOverrides) && 'Use an endpoint that takes state and block overrides in eth_call.',
  ];
  const sentences = (all: unknown[]): string[] => all.filter((text) => typeof text === 'string');
  return { source, scanCalls, consequences: sentences(consequences), advice: sentences(advice) };
}
