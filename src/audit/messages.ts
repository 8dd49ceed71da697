// What is said to a webhook: one finding, a digest of many, or gaps.
import { checksum, ZERO } from '../model/address';
import { describeUsd } from '../model/asset';
import type { Finding, NetworkReport, WebhookBody } from '../model/reports/report';
import { withoutLures } from '../model/tokens/lure';
import { groupBy } from '../model/utils/collections';
import { count, plainText } from '../model/utils/text';
import { findingLine } from './finding-line';

/**
 * A message has `length` items, and can be worded with any number of the first ones. The rest are
 * counted.
 */
export interface WebhookMessage {
  length: number;
  lines(listed: number): string[];
  json(listed: number): WebhookBody;
}

const MOST_GAP_LENGTH = 500;

const harmless = (finding: Finding): Finding => ({
  ...finding,
  message: withoutLures(finding.message),
});

export function findingMessage(finding: Finding): WebhookMessage {
  const safe = harmless(finding);
  return { length: 1, lines: () => [findingLine(safe)], json: () => ({ schema: 1, ...safe }) };
}

/** A change of code or control has no price, and must not be hidden behind what has one. */
function byUrgency(findings: Finding[]): Finding[] {
  const rank = ({ amount, usd }: Finding): number =>
    amount === undefined ? Number.MAX_VALUE : (usd ?? -1);
  return findings.toSorted(
    (a, b) => Number(a.kind === 'stuck') - Number(b.kind === 'stuck') || rank(b) - rank(a),
  );
}

function countsByKind(findings: Finding[]): string {
  const kinds = [...groupBy(findings, ({ kind }) => kind)].map(([kind, ofKind]) => {
    const usd = ofKind.reduce((total, finding) => total + (finding.usd ?? 0), 0);
    const worth = usd > 0 ? ` (${describeUsd(usd)})` : '';
    return count(ofKind.length, kind, kind) + worth;
  });
  return kinds.join(', ');
}

/**
 * The findings are of one network. As JSON it is the first finding with more fields, so a reader of
 * findings takes it.
 */
export function digestMessage(findings: Finding[]): WebhookMessage {
  const sorted = byUrgency(findings).map(harmless);
  const [first, ...later] = sorted as [Finding, ...Finding[]];
  const where = first.network ?? `chain ${first.chainId}`;
  const title = `${count(sorted.length, 'finding')} on ${where}: ${countsByKind(sorted)}`;
  return {
    length: sorted.length,
    lines(listed): string[] {
      const lines = [plainText(title), ...sorted.slice(0, listed).map(findingLine)];
      const unlisted = sorted.slice(listed);
      if (unlisted.length > 0) {
        lines.push(`Not listed: ${countsByKind(unlisted)}. See all with stuck-funds audit.`);
      }
      return lines;
    },
    json: (listed) => ({
      schema: 1,
      ...first,
      message: `${first.message}; and ${count(later.length, 'more finding')}: ${countsByKind(later)}`,
      findings: sorted.slice(0, listed),
      omitted: sorted.length - listed,
    }),
  };
}

/** As JSON the message has every field that all findings have. */
export function gapsMessage(
  id: string,
  { name, chainId }: NetworkReport,
  gaps: string[],
): WebhookMessage {
  const safeGaps = gaps.map((gap) => plainText(withoutLures(gap), MOST_GAP_LENGTH));
  const network = name ?? (chainId === null ? null : `chain ${chainId}`);
  const audit = network ? `The audit on ${network}` : 'The audit';
  const title = plainText(`${audit} is not complete: ${count(safeGaps.length, 'gap')}`);
  // A gap that is about one contract begins with its address.
  const contract = /^0x[0-9a-fA-F]{40}\b/.exec(safeGaps[0] ?? '')?.[0] ?? checksum(ZERO);
  return {
    length: safeGaps.length,
    lines(listed): string[] {
      const lines = [title, ...safeGaps.slice(0, listed)];
      const unlistedCount = safeGaps.length - listed;
      if (unlistedCount > 0) lines.push(`Not listed: ${count(unlistedCount, 'gap')}.`);
      return lines;
    },
    json: (listed) => ({
      schema: 1,
      id,
      kind: 'gap',
      network: name,
      chainId: chainId ?? 0,
      contract,
      name: null,
      message: `${title}. ${safeGaps[0]}`,
      gaps: safeGaps.slice(0, listed),
      omitted: safeGaps.length - listed,
    }),
  };
}
