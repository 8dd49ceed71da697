import { type Chain, getBlock, type Snapshot } from '../chain/chain';
import { explorerAdvice } from '../chain/explorer-advice';
import { type BlockGap, describeGap } from '../chain/logs/page-blocks';
import { type Address, checksum } from '../model/address';
import { fullAssetName, tokenOrZero } from '../model/asset';
import { groupDigits } from '../model/utils/text';
import type { Doubt, Reading } from './reading';
import { MAX_IDS_PER_EVENT } from './transfer-events';

const WHY_UNSEARCHED = {
  'max-calls':
    '--max-calls stopped the search of old balances. That search starts over each time, so raise the limit.',
  changes: 'it has changed too often to search. Use an endpoint with a wider range of logs.',
  endpoint:
    'the endpoint did not give the old balances. Use one with old state or a wider range of logs.',
};

function doubtWords(doubt: Doubt): string {
  switch (doubt.kind) {
    case 'index-is-behind':
      return `${doubt.index} is behind the chain, so a token that came after block ${groupDigits(doubt.from)} may be missing. Scan again later.`;
    case 'index-omits':
      return `the index lacks the transfer in ${doubt.transaction}, so it may lack tokens too. Scan again later, or use another.`;
    case 'unsearched':
      return `the transfers of ${fullAssetName(doubt.asset)} that were found may not be all, and ${WHY_UNSEARCHED[doubt.stoppedBy]}`;
  }
}

export const describeDoubt = (holder: Address, doubt: Doubt): string =>
  `${checksum(holder)}: ${doubtWords(doubt)}`;

/** The gap to report if the snapshot's block has left the chain by now. */
export async function replacedBlockGap(at: Snapshot): Promise<string | undefined> {
  const header = await getBlock(at, at.block).catch(() => undefined);
  // Undefined is a request that failed, which shows nothing. Null is a block that has gone.
  if (header === undefined || header?.hash === at.blockHash) return undefined;
  return `Block ${at.block} was replaced during the scan. Scan again.`;
}

/** What of a history is unread, and what to do about it. */
export function historyGaps(
  chain: Chain,
  { history, gaps, doubts, refusal }: Reading,
  ignores: (token: Address) => boolean,
  /** The tokens that the scan is about; empty for all. */
  chosen: Address[],
): string[] {
  const wantsAllTokens = chosen.length === 0;
  const matters = (doubt: Doubt): boolean =>
    doubt.kind !== 'unsearched' || wantsAllTokens || chosen.includes(tokenOrZero(doubt.asset));
  const holder = checksum(history.holder);
  const describeUnread = (gap: BlockGap): string =>
    `${holder}: the logs of ${describeGap(gap)} are unread (${gap.why}). Scan again, or use an endpoint that keeps all history.`;
  const lines = [
    ...gaps.map(describeUnread),
    ...doubts.filter(matters).map((doubt) => describeDoubt(history.holder, doubt)),
  ];
  if (history.searchedTo !== null && wantsAllTokens) {
    lines.push(
      `${holder}: only known tokens and the native coin were checked, since the endpoint serves too few logs and no index answers. Name more with --token or --token-list, or ${explorerAdvice(chain)}.`,
    );
  } else if (refusal) {
    lines.push(
      `${holder}: only known tokens were checked, since the endpoint refuses logs without an address (${refusal}). Name more with --token or --token-list, or use another endpoint.`,
    );
  }
  for (const [token, block] of history.oversized) {
    if (ignores(token)) continue;
    lines.push(
      `${holder}: ${checksum(token)} logged more than ${groupDigits(MAX_IDS_PER_EVENT)} ids at once in block ${block}, and they are unread. Name one to release with --id.`,
    );
  }
  return lines;
}
