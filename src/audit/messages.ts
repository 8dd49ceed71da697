// What is said to a webhook: one finding, a digest of many, or gaps.
import { checksum, ZERO } from '../model/address';
import { describeUsd } from '../model/asset';
import type { Finding, NetworkReport, WebhookBody } from '../model/reports/report';
import { withoutLures } from '../model/tokens/lure';
import { groupBy } from '../model/utils/collections';
import { count, plainText } from '../model/utils/text';
import { findingLine } from './finding-line';

/** It has `length` items, and can be worded with any number of the first ones. The rest are counted. */
export interface WebhookMessage {
  length: number;
  lines(listed: number): string[];
  json(listed: number): WebhookBody;
}

const MOST_GAP_LENGTH = 500;

const harmless = (finding: Finding): Finding => ({ ...finding, message: withoutLures(finding.message) });

export function findingMessage(finding: Finding): WebhookMessage {
  const safe = harmless(finding);
  return { length: 1, lines: () => [findingLine(safe)], json: () => ({ schema: 1, ...safe }) };
}

/** A change of code or control has no price, and must not be hidden behind what has one. */
function byUrgency(findings: Finding[]): Finding[] {
  const rank = ({ amount, usd }: Finding): number => (amount === undefined ? Number.MAX_VALUE : (usd ?? -1));
  return findings.toSorted((a, b) => Number(a.kind === 'stuck') - Number(b.kind === 'stuck') || rank(b) - rank(a));
}

function tally(findings: Finding[]): string {
  const kinds = [...groupBy(findings, ({ kind }) => kind)].map(([kind, own]) => {
    const usd = own.reduce((total, finding) => total + (finding.usd ?? 0), 0);
    return count(own.length, kind, kind) + (usd > 0 ? ` (${describeUsd(usd)})` : '');
  });
  return kinds.join(', ');
}

/** The findings are of one network. As JSON it is the first finding with more fields, so a reader of findings takes it. */
export function digestMessage(findings: Finding[]): WebhookMessage {
  const all = byUrgency(findings).map(harmless);
  const [first, ...others] = all as [Finding, ...Finding[]];
  const title = `${count(all.length, 'finding')} on ${first.network ?? `chain ${first.chainId}`}: ${tally(all)}`;
  return {
    length: all.length,
    lines: (listed) => [
      plainText(title),
      ...all.slice(0, listed).map(findingLine),
      ...(listed < all.length ? [`Not listed: ${tally(all.slice(listed))}. See all with stuck-funds audit.`] : []),
    ],
    json: (listed) => ({
      schema: 1,
      ...first,
      message: `${first.message}; and ${count(others.length, 'more finding')}: ${tally(others)}`,
      findings: all.slice(0, listed),
      omitted: all.length - listed,
    }),
  };
}

/** As JSON it has every field that all findings have. */
export function gapsMessage(id: string, { name, chainId }: NetworkReport, gaps: string[]): WebhookMessage {
  const all = gaps.map((gap) => plainText(withoutLures(gap), MOST_GAP_LENGTH));
  const where = name ?? (chainId === null ? null : `chain ${chainId}`);
  const title = plainText(`The audit${where ? ` on ${where}` : ''} is not complete: ${count(all.length, 'gap')}`);
  return {
    length: all.length,
    lines: (listed) => [
      title,
      ...all.slice(0, listed),
      ...(listed < all.length ? [`Not listed: ${count(all.length - listed, 'gap')}.`] : []),
    ],
    json: (listed) => ({
      schema: 1,
      id,
      kind: 'gap',
      network: name,
      chainId: chainId ?? 0,
      contract: /^0x[0-9a-fA-F]{40}\b/.exec(all[0] ?? '')?.[0] ?? checksum(ZERO),
      name: null,
      message: `${title}. ${all[0]}`,
      gaps: all.slice(0, listed),
      omitted: all.length - listed,
    }),
  };
}
