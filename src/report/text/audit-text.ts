import { findingLine } from '../../audit/finding-line';
import type { AuditReport } from '../../model/reports/report';
import { count } from '../../model/utils/text';
import { gapLines } from './scan-table';
import { joinSections, paragraph, type Style } from './terminal-style';

function closingLines({ findings, accepted, contracts }: AuditReport): string[] {
  if (accepted) {
    const what = `${count(findings.length, 'finding')} in ${count(contracts.length, 'contract')}`;
    return [`Accepted ${what} as the baseline.`];
  }
  if (findings.length === 0) return [];
  return [
    'See the details with stuck-funds scan. To accept all this as the baseline, run the audit with --accept.',
  ];
}

/** Empty when there is nothing to say. */
export function auditText(report: AuditReport, style: Style): string {
  return joinSections([
    report.findings.map((finding) => paragraph(findingLine(finding), 0, style)),
    closingLines(report),
    gapLines(report.gaps, style),
  ]);
}
