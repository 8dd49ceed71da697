import type { Chain } from '../chain/chain';
import { explorerAdvice } from '../chain/explorer-advice';
import { type BlockGap, describeGap } from '../chain/logs/page-blocks';
import { type Address, checksum } from '../model/address';
import { groupDigits } from '../model/utils/text';
import type { Reading } from './reading';
import { MAX_IDS_PER_EVENT } from './transfer-events';

/** What of a history is unread, and what to do about it. */
export function historyGaps(
  chain: Chain,
  { history, gaps, otherGaps, refusal }: Reading,
  ignores: (token: Address) => boolean,
  wantsAllTokens: boolean,
): string[] {
  const holder = checksum(history.holder);
  const unread = (gap: BlockGap): string =>
    `${holder}: the logs of ${describeGap(gap)} are unread (${gap.why}). Scan again, or use an endpoint that keeps all history.`;
  const lines = [...gaps.map(unread), ...otherGaps.map((gap) => `${holder}: ${gap}`)];
  if (history.searchedTo !== null && wantsAllTokens) {
    lines.push(
      `${holder}: only known tokens and the native coin were checked, since the endpoint serves too few logs and no index answers. Name more with --token or --token-list, or ${explorerAdvice(chain)}.`,
    );
  } else if (refusal) {
    lines.push(
      `${holder}: only known tokens were checked, since the endpoint refuses logs without an address (${refusal}). Name more with --token or --token-list, or use another endpoint.`,
    );
  }
  for (const [token, block] of [...history.oversized].filter(([known]) => !ignores(known))) {
    lines.push(
      `${holder}: ${checksum(token)} logged more than ${groupDigits(MAX_IDS_PER_EVENT)} ids at once in block ${block}, and they are unread. Name one to release with --id.`,
    );
  }
  return lines;
}
