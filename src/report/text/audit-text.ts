import { findingLine } from '../../audit/finding-line';
import type { AuditReport } from '../../model/reports/report';
import { count } from '../../model/utils/text';
import { gapLines } from './scan-table';
import { paragraph, type Style } from './terminal-style';

/** Empty when there is nothing to say. */
export function auditText(
  { findings, gaps, accepted, contracts }: AuditReport,
  style: Style,
): string {
  const closing = accepted
    ? `Accepted ${count(findings.length, 'finding')} in ${count(contracts.length, 'contract')} as the baseline.`
    : findings.length > 0 &&
      'See the details with stuck-funds scan. To accept all this as the baseline, run the audit with --accept.';
  const sections = [
    findings.map((finding) => paragraph(findingLine(finding), 0, style)),
    closing ? [closing] : [],
    gapLines(gaps, style),
  ];
  return sections.flatMap((lines) => (lines.length > 0 ? [lines.join('\n')] : [])).join('\n\n');
}
