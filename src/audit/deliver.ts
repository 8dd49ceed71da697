import type { Finding } from '../model/reports/report';
import { uniqueBy } from '../model/utils/collections';
import type { Baseline } from '../store/audit-state';
import { digestMessage, findingMessage } from './messages';
import type { Webhook } from './webhook';

type Deliveries = Pick<Baseline, 'delivered' | 'undelivered'>;

/** A finding's id is the chain's id, a dash, and its id in the baseline's `standing`. */
function isOpenIn({ standing }: Baseline): (id: string) => boolean {
  const open = new Set(Object.values(standing).map(({ id }) => id));
  return (id) => open.has(id.slice(id.indexOf('-') + 1));
}

const filtered = <T>(lists: Record<string, T[]>, keep: (item: T) => boolean): Record<string, T[]> =>
  Object.fromEntries(Object.entries(lists).map(([key, list]) => [key, list.filter(keep)]));

/** What each webhook has got and is owed, now that `findings` are open or have been accepted. */
export function nextDeliveries(
  baseline: Baseline,
  findings: Finding[],
  webhook: Webhook | undefined,
  accepted: boolean,
): Deliveries {
  const delivered = filtered(baseline.delivered, isOpenIn(baseline));
  const settled = new Set(accepted ? findings.map(({ id }) => id) : []);
  const undelivered = filtered(baseline.undelivered, ({ id }) => !settled.has(id));
  if (webhook && !accepted) {
    const got = new Set(delivered[webhook.key]);
    const owed = [
      ...(undelivered[webhook.key] ?? []),
      ...findings.filter(({ id }) => !got.has(id)),
    ];
    if (owed.length > 0) undelivered[webhook.key] = uniqueBy(owed, ({ id }) => id);
  }
  return { delivered, undelivered };
}

/** More findings than this go as one message. */
const MOST_SINGLES = 5;

/** A contract's baseline, which holds what each webhook is owed. */
export interface Outbox {
  baseline: Baseline;
  save(): void;
}

function recordDelivery(key: string, { baseline, save }: Outbox, findings: Finding[]): void {
  if (findings.length === 0) return;
  const { delivered, undelivered } = baseline;
  const sent = new Set(findings.map(({ id }) => id));
  delivered[key] = [...(delivered[key] ?? []), ...[...sent].filter(isOpenIn(baseline))];
  undelivered[key] = (undelivered[key] ?? []).filter(({ id }) => !sent.has(id));
  save();
}

/** Each message is recorded as soon as it is taken, so a crash repeats at most one. */
export async function deliver(webhook: Webhook, outboxes: Outbox[]): Promise<void> {
  const { key } = webhook;
  const owedBy = ({ baseline }: Outbox): Finding[] => baseline.undelivered[key] ?? [];
  const owed = outboxes.flatMap(owedBy);
  if (owed.length > MOST_SINGLES) {
    const outcome = await webhook.deliver(digestMessage(owed), { hasFallback: true });
    if (outcome === 'taken') {
      for (const outbox of outboxes) recordDelivery(key, outbox, owedBy(outbox));
    }
    // A receiver that will not have a digest may still take each finding.
    if (outcome !== 'refused') return;
  }
  for (const outbox of outboxes) {
    for (const finding of owedBy(outbox)) {
      const outcome = await webhook.deliver(findingMessage(finding));
      if (outcome === 'taken') recordDelivery(key, outbox, [finding]);
    }
  }
}
