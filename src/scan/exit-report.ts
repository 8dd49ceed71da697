import { argumentTypes, signatureOf, takesAll } from '../exits/call-template';
import { exitFrom, leadingRoute } from '../exits/rank-routes';
import { type Address, checksum } from '../model/address';
import { type Authority, authoritiesBehind, describeAuthority } from '../model/authority';
import type { Exit, Route } from '../model/holding';
import type { AuthorityReport, EnablingCallReport, ExitReport } from '../model/reports/report';

const ROLES: Partial<Record<Authority['kind'], AuthorityReport['role']>> = {
  timelock: 'proposer',
  'compound-timelock': 'admin',
  'access-manager': 'member',
};

function authorityReport(authority: Authority): AuthorityReport {
  const { kind, address } = authority;
  const controllers = authoritiesBehind(authority).map((account, index): AuthorityReport => {
    const report: AuthorityReport = { role: ROLES[kind] ?? 'owner', ...authorityReport(account) };
    const memberDelay = kind === 'access-manager' && authority.members[index]?.delay;
    return memberDelay ? { ...report, memberDelay } : report;
  });
  if (kind === 'timelock' && authority.executors !== 'anyone') {
    for (const executor of authority.executors) {
      controllers.push({ role: 'executor', ...authorityReport(executor) });
    }
  }
  return {
    kind,
    address: checksum(address),
    ...('threshold' in authority && { threshold: authority.threshold }),
    ...timingOf(authority),
    behind: controllers,
  };
}

function timingOf(authority: Authority): Pick<AuthorityReport, 'voting' | 'delay'> {
  if (authority.kind === 'governor') return { voting: authority.voting };
  return 'delay' in authority ? { delay: authority.delay } : {};
}

function enablingReports(
  { prepared, caller: admin }: Route,
  holder: Address,
): EnablingCallReport[] | undefined {
  if (prepared?.kind !== 'enable') return undefined;
  return prepared.calls.map(({ template, caller = admin, stays }) => {
    const signature = signatureOf(template);
    return {
      contract: checksum(template.via?.address ?? holder),
      ...(caller && { caller: checksum(caller.address) }),
      selector: template.selector,
      ...(signature && { signature }),
      argumentTypes: argumentTypes(template),
      stays,
    };
  });
}

function onwardReport({ onward, payee }: Route): ExitReport | undefined {
  if (onward === undefined || !payee) return undefined;
  // Null: the payee's way out was sought, and none was found.
  const routes = onward === null ? [] : [onward];
  return exitReport(exitFrom(routes), payee);
}

export function exitReport(exit: Exit, holder: Address): ExitReport {
  const { verdict, upgrader, weak, note } = exit;
  const route = leadingRoute(exit);
  const authority = route?.caller ?? upgrader;
  const acting = authority?.kind === 'proxy-admin' ? authority.owner : authority;
  const template = route?.template === 'self' ? undefined : route?.template;
  const report = {
    verdict,
    caller: acting && checksum(acting.address),
    authority: authority && authority.kind !== 'key' ? describeAuthority(authority) : undefined,
    controller: authority && authorityReport(authority),
    selector: template?.selector,
    signature: (template && signatureOf(template)) ?? undefined,
    argumentTypes: template && argumentTypes(template),
    needs: route?.prepared?.kind === 'enable' ? undefined : route?.prepared?.kind,
    enabledBy: route && enablingReports(route, holder),
    pays: route?.pays,
    payee: route?.payee && checksum(route.payee),
    takesAll: (route && exit.routes.every(takesAll)) || undefined,
    onward: route && onwardReport(route),
    proof: route && (weak ? 'call' : 'balances'),
    note,
  } satisfies Record<keyof ExitReport, unknown>;
  const definedFields = Object.entries(report).filter(([, value]) => value !== undefined);
  return Object.fromEntries(definedFields) as unknown as ExitReport;
}
