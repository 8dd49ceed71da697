import { StuckFundsError } from '../model/errors';
import type { Observer } from '../model/observer';
import { unique } from '../model/utils/collections';
import { readSentGaps, writeSentGaps } from '../store/sent-gaps';
import type { NetworkAudit } from './audit';
import { hashOf } from './ids';
import { gapsMessage } from './messages';
import type { Webhook } from './webhook';
import { whileLocked } from './while-locked';

const SETS_REMEMBERED = 100;
const ADDRESS = /^0x[0-9a-f]{40}$/;

/**
 * An id for a set of gaps. It ignores what moves from run to run: blocks, counts, hashes and an
 * endpoint's request ids. Addresses stay.
 */
export function gapsId(gaps: string[]): string {
  // "Blocks 5 to 9 of 3 tokens" becomes "blocks of # token".
  const steady = (gap: string): string =>
    gap
      .toLowerCase()
      .replace(/\w+([-,]\w+)*/g, (word) => (/\d/.test(word) && !ADDRESS.test(word) ? '#' : word))
      .replace(/blocks? #( to #)?/g, 'blocks')
      .replace(/(# \w+?)s\b/g, '$1');
  return hashOf(unique(gaps.map(steady)).toSorted());
}

export interface GapDelivery {
  webhook: Webhook;
  stateDir: string;
  observer: Observer;
  /** What was asked to be audited. Audits that share a state folder each have their own gaps. */
  scope: unknown;
}

/**
 * Sends each set of gaps once. A complete audit forgets them, so gaps that come back are sent
 * again.
 */
export async function deliverGaps(
  { network, gaps }: NetworkAudit,
  { webhook, stateDir, observer, scope }: GapDelivery,
): Promise<void> {
  const key = `${webhook.key}-${hashOf(scope)}`;
  const id = `${network.chainId ?? 0}-${gapsId(gaps)}`;
  let isTried = gaps.length === 0;
  const send = async (): Promise<boolean> => {
    isTried = true;
    return (await webhook.deliver(gapsMessage(id, network, gaps))) === 'taken';
  };
  try {
    await whileLocked(stateDir, `gaps-${key}`, async () => {
      const sent = readSentGaps(stateDir, key);
      if (gaps.length === 0) {
        if (sent.length > 0) writeSentGaps(stateDir, key, []);
        return;
      }
      if (sent.includes(id)) return;
      const isTaken = await send();
      if (isTaken) writeSentGaps(stateDir, key, [...sent, id].slice(-SETS_REMEMBERED));
    });
  } catch (error) {
    if (!(error instanceof StuckFundsError)) throw error;
    observer.warn(`Gaps may be sent to the webhook more than once: ${error.message}.`);
    // A state folder that cannot be used may be the very gap to tell of.
    if (!isTried) await send();
  }
}
