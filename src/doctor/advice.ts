// What an endpoint's abilities mean for a scan. It follows the choice in
// history/sources/read-transfers.ts.
import { aboutCalls } from '../chain/rpc/call-meter';
import { FEW_CALLS, MANY_CALLS } from '../history/sources/cost';
import { FILTERS_PER_SCAN } from '../history/sources/logs';
import { LIKELY_PROBES } from '../history/sources/old-balances';
import { BASE_CALLS } from '../history/sources/source';
import type { Abilities, Advice } from '../model/reports/doctor-report';

/** Receipts and senders' histories, for a few dozen mistakes. */
const INDEX_CALLS = 150;
const BNB_CHAIN = 56;
const AVALANCHE = 43114;
/** Etherscan's free plan leaves these out: Optimism, BNB Chain, Base and Avalanche. */
const PAID_AT_ETHERSCAN = [10, BNB_CHAIN, 8453, AVALANCHE];

type SourceChoice = Pick<Advice, 'source' | 'scanCalls'>;

const by = (source: Advice['source'], calls: number): SourceChoice => ({
  source,
  scanCalls: BASE_CALLS + calls,
});

/** The calls that it takes to read all the logs. Undefined if the endpoint does not serve them. */
function crawlCallsOf({ logs, blocksTried }: Abilities): number | undefined {
  if (logs.range === 0 || !logs.keepsOld || logs.needsAddress) return undefined;
  const blocksPerQuery = logs.range ?? blocksTried + 1;
  return FILTERS_PER_SCAN * Math.ceil(blocksTried / blocksPerQuery);
}

function sourceOf(abilities: Abilities): SourceChoice {
  const { logs, explorer, transfersApi, oldState } = abilities;
  const crawl = crawlCallsOf(abilities);
  if (crawl !== undefined && crawl <= FEW_CALLS) return by('logs', crawl);
  if (explorer && !explorer.problem) return by('explorer', INDEX_CALLS);
  if (transfersApi) return by('transfers-api', INDEX_CALLS);
  if (crawl !== undefined && (crawl <= MANY_CALLS || !oldState)) return by('logs', crawl);
  if (oldState && (logs.keepsOld || logs.range === 0)) return by('balances', LIKELY_PROBES);
  return { source: 'none', scanCalls: null };
}

function describeSource({ source, scanCalls }: SourceChoice): string {
  const first = `A first scan of an old contract takes ${aboutCalls(scanCalls ?? 0)}`;
  return {
    logs: `${first}, through the endpoint's logs.`,
    explorer: `${first}, through the explorer.`,
    'transfers-api': `${first}, through the endpoint's transfers API. Role changes are seen only in part.`,
    balances: `${first}, through old balances. It finds only known tokens and the native coin, and ends with a gap.`,
    none: 'A scan cannot read all of the history. It shows the balances of known tokens, and ends with a gap.',
  }[source];
}

function freeExplorerOf(chainId: number): string {
  if (!PAID_AT_ETHERSCAN.includes(chainId)) return 'etherscan';
  return chainId === AVALANCHE ? 'routescan' : 'blockscout';
}

function explorerAdvice({ chainId, explorer, hasExplorerKey }: Abilities): string {
  const name = freeExplorerOf(chainId);
  if (chainId === BNB_CHAIN) {
    return "Add --explorer etherscan. On this chain it needs a paid plan's key, in ETHERSCAN_API_KEY.";
  }
  if (explorer) {
    return `Check the explorer and ETHERSCAN_API_KEY. For this chain, try --explorer ${name}.`;
  }
  const hasKey = name === 'routescan' || (hasExplorerKey && name === 'etherscan');
  if (hasKey) return `Add --explorer ${name}.`;
  return `Add --explorer ${name}, with its free key in ETHERSCAN_API_KEY.`;
}

const knowsCoinSenders = ({ traces, oldState }: Abilities): boolean => traces.byAccount || oldState;

/** What an explorer or a transfers API lists can be checked only against old balances. */
const isIndexUnchecked = ({ oldState }: Abilities, { source }: SourceChoice): boolean =>
  (source === 'explorer' || source === 'transfers-api') && !oldState;

function consequencesOf(abilities: Abilities, choice: SourceChoice): string[] {
  const { explorer, oldTransactions, stateOverrides, blockOverrides, missingOpcodes } = abilities;
  const hasWorkingExplorer = explorer && !explorer.problem;
  const consequences = [describeSource(choice)];
  if (!knowsCoinSenders(abilities)) {
    consequences.push(
      hasWorkingExplorer
        ? 'Refunds of the native coin are held until you answer, since earlier ones cannot be ruled out.'
        : 'Senders of the native coin are unknown, and refunds of it are held unless it came just now.',
    );
  }
  if (isIndexUnchecked(abilities, choice)) {
    consequences.push('A token whose listed transfers do not add up to its balance is held.');
  }
  if (oldTransactions === false) {
    consequences.push("For an old ticket, give the contract's address as well as --tx.");
  }
  if (!stateOverrides) {
    consequences.push('Only known rescue functions are tried, and upgrades are refused.');
  } else if (!blockOverrides) {
    consequences.push('A mistake beside deposits of the same token stays unclear.');
  }
  if (missingOpcodes.length > 0) {
    consequences.push(
      `The shipped contracts cannot be deployed: the chain lacks ${missingOpcodes.join(', ')}.`,
    );
  }
  return consequences;
}

function remediesOf(abilities: Abilities, choice: SourceChoice): string[] {
  const { stateOverrides, blockOverrides } = abilities;
  const { source, scanCalls } = choice;
  const advice: string[] = [];
  const hasCheapLogs = source === 'logs' && (scanCalls ?? 0) <= BASE_CALLS + FEW_CALLS;
  const wantsExplorer = source !== 'explorer' && !hasCheapLogs;
  if (wantsExplorer || abilities.explorer?.problem) advice.push(explorerAdvice(abilities));
  if (!knowsCoinSenders(abilities) || isIndexUnchecked(abilities, choice)) {
    advice.push('Use an endpoint with old state (an archive node).');
  }
  if (!stateOverrides || !blockOverrides) {
    advice.push('Use an endpoint that takes state and block overrides in eth_call.');
  }
  return advice;
}

export function adviceFor(abilities: Abilities): Advice {
  const choice = sourceOf(abilities);
  return {
    ...choice,
    consequences: consequencesOf(abilities, choice),
    advice: remediesOf(abilities, choice),
  };
}
