import type { Finding } from '../model/report';
import { uniqueBy } from '../model/utils/collections';
import type { Baseline } from '../store/audit-state';
import type { Webhook } from './webhook';

type Deliveries = Pick<Baseline, 'delivered' | 'undelivered'>;

/** A finding's id is its chain's, a dash, and the id under which it stands. */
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
    const owed = [...(undelivered[webhook.key] ?? []), ...findings.filter(({ id }) => !got.has(id))];
    if (owed.length > 0) undelivered[webhook.key] = uniqueBy(owed, ({ id }) => id);
  }
  return { delivered, undelivered };
}

/** Each delivery is recorded at once, so a crash repeats at most one. */
export async function deliver(webhook: Webhook, baseline: Baseline, save: () => void): Promise<void> {
  const { key } = webhook;
  const { delivered, undelivered } = baseline;
  const isOpen = isOpenIn(baseline);
  for (const finding of undelivered[key] ?? []) {
    if (!(await webhook.deliver(finding))) continue;
    if (isOpen(finding.id)) delivered[key] = [...(delivered[key] ?? []), finding.id];
    undelivered[key] = (undelivered[key] ?? []).filter((other) => other !== finding);
    save();
  }
}
